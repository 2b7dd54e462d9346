//! What cargo says around the suites, in a log of one run of it or of several.

use super::announcement::{Announcement, SuiteKind};

/// Starts the line with the command and the status of a suite that failed.
pub const UNSUCCESSFUL_EXIT: &str = "  process didn't exit successfully";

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

/// The status, if the line is cargo's and says that a suite's process did not just fail, but died.
pub fn status_of_death(plain: &str) -> Option<&str> {
    let is_ordinary = plain.ends_with(": 101)") || plain.ends_with(": 1)");
    let has_died = plain.starts_with(UNSUCCESSFUL_EXIT) && !is_ordinary;
    has_died.then(|| plain.rsplit_once("` ").map_or("", |(_, status)| status))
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
            // If more targets have failed than cargo counts, an earlier run stopped at one.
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
