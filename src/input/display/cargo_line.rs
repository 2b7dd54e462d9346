//! What cargo says around the suites, in a log of one run of it or of several.

use super::announcement::{Announcement, SuiteKind};

pub enum CargoLine {
    /// The build is done, so the suites that follow are those of a new run.
    Finished,
    Announced(Announcement),
    BuildFailed,
    /// The line follows the announcement of the target that failed.
    TargetFailed {
        kind: SuiteKind,
        package: Option<String>,
    },
    /// `--no-fail-fast` ends with the number of the failed targets.
    Count(usize),
}

impl CargoLine {
    pub fn parse(number: usize, plain: &str) -> Option<CargoLine> {
        if let Some(error) = plain.strip_prefix("error: ") {
            CargoLine::of_error(error)
        } else if plain.starts_with("    Finished ") {
            Some(CargoLine::Finished)
        } else {
            Announcement::parse(number, plain).map(CargoLine::Announced)
        }
    }

    fn of_error(error: &str) -> Option<CargoLine> {
        if error.starts_with("could not compile") {
            return Some(CargoLine::BuildFailed);
        }
        match error.split_once(" failed, to rerun") {
            Some(("test", flags)) => Some(CargoLine::failed(SuiteKind::Executable, flags)),
            Some(("doctest", flags)) => Some(CargoLine::failed(SuiteKind::Doctests, flags)),
            _ => {
                let count = error
                    .strip_suffix(" target failed:")
                    .or(error.strip_suffix(" targets failed:"))?;
                count.parse().ok().map(CargoLine::Count)
            }
        }
    }

    /// `flags` are those with which cargo says that the target can be run again.
    fn failed(kind: SuiteKind, flags: &str) -> CargoLine {
        let package = flags
            .split_once("-p ")
            .and_then(|(_, rest)| rest.split(' ').next());
        CargoLine::TargetFailed {
            kind,
            package: package.map(str::to_owned),
        }
    }
}

/// Whether every run of cargo went on after its failed targets.
#[derive(Default)]
pub struct FailedTargets {
    /// The targets that have failed since the last count.
    uncounted: usize,
    has_stopped: bool,
}

impl FailedTargets {
    pub fn follow(&mut self, line: &CargoLine) {
        match line {
            CargoLine::TargetFailed { .. } => self.uncounted += 1,
            // A count that is too low leaves over the target at which an earlier run stopped.
            CargoLine::Count(count) => {
                self.has_stopped |= self.uncounted != *count;
                self.uncounted = 0;
            }
            CargoLine::Finished | CargoLine::Announced(_) | CargoLine::BuildFailed => {}
        }
    }

    pub fn has_stopped_early(&self) -> bool {
        self.has_stopped || self.uncounted > 0
    }
}
