//! What cargo says around the suites, in a log of one run of it or of several.

use super::log_suites::Announcement;

pub enum CargoLine {
    /// The build is done, so the suites that follow are those of a new run.
    Finished,
    Announced(Announcement),
    BuildFailed,
    /// It follows that target's announcement.
    TargetFailed {
        is_doc: bool,
        package: Option<String>,
    },
    /// `--no-fail-fast` ends with the number of the failed targets.
    Count(usize),
}

impl CargoLine {
    pub fn parse(number: usize, plain: &str) -> Option<CargoLine> {
        let Some(error) = plain.strip_prefix("error: ") else {
            return match plain.starts_with("    Finished ") {
                true => Some(CargoLine::Finished),
                false => Announcement::parse(number, plain).map(CargoLine::Announced),
            };
        };
        if error.starts_with("could not compile") {
            return Some(CargoLine::BuildFailed);
        }
        if let Some((kind @ ("test" | "doctest"), flags)) = error.split_once(" failed, to rerun") {
            let package = flags
                .split_once("-p ")
                .and_then(|(_, rest)| rest.split(' ').next());
            let package = package.map(str::to_owned);
            return Some(CargoLine::TargetFailed {
                is_doc: kind == "doctest",
                package,
            });
        }
        let count = error
            .strip_suffix(" target failed:")
            .or(error.strip_suffix(" targets failed:"));
        Some(CargoLine::Count(count?.parse().ok()?))
    }
}

/// Whether every run of cargo went on after its failed targets.
#[derive(Default)]
pub struct FailedTargets {
    uncounted: usize,
    has_stopped: bool,
}

impl FailedTargets {
    pub fn follow(&mut self, line: &CargoLine) {
        match line {
            CargoLine::TargetFailed { .. } => self.uncounted += 1,
            // A count that is too low leaves over the target at which an earlier run stopped.
            CargoLine::Count(count) => {
                self.has_stopped |= std::mem::take(&mut self.uncounted) != *count
            }
            CargoLine::Finished | CargoLine::Announced(_) | CargoLine::BuildFailed => {}
        }
    }

    pub fn has_stopped_early(&self) -> bool {
        self.has_stopped || self.uncounted > 0
    }
}
