//! Holding the suites of a log against what cargo says of them.
//!
//! A CI service reads cargo's stream and the tests' apart, so only the order within each can be
//! trusted.

use super::announcement::{Announcement, SuiteKind};
use super::cargo_line::{self, CargoLine, FailedTargets};
use super::line::Line;
use super::log_suites::{self, Identity};
use super::{DisplayedRun, DisplayedSuite, REMEDY};
use crate::input::defaults::InputDefaults;
use crate::input::event::{self, Event};
use crate::outcome::{Results, RunError, SuiteId};

const UNSHOWN_FAILURE: &str = "cargo reports a failed target whose failure the log does not show";
const STOPPED_EARLY: &str = "cargo stopped at the first failing target, or the log is cut short; \
    run it with `--no-fail-fast`";
const NO_CLOSING_LINES: &str = "it stops before cargo's closing lines, so suites may be missing";

/// The target that a displayed suite is of. Merged doctests and the others are two displays of one.
pub struct Owner {
    pub target: usize,
    pub id: Option<SuiteId>,
}

/// Gives each suite its owner, and adds to the results whatever shows that the log is not whole.
/// `foreign` are announcements of a cargo that a test started.
pub fn owners(
    display: &DisplayedRun,
    foreign: &[&str],
    defaults: &InputDefaults,
    results: &mut Results,
) -> Vec<Owner> {
    let runs = CargoRuns::of(lines_of_cargo(display, foreign, results), results);
    let suites = &display.suites;
    let pairs = runs.pair(suites, results);
    if let Some(cause) = runs.unexplained_failure(suites, pairs.as_deref()) {
        results.add_incomplete(cause);
    }
    let Some(pairs) = pairs else {
        return (0..suites.len())
            .map(|target| Owner { target, id: None })
            .collect();
    };
    let ids = runs.ids(defaults, results);
    pairs
        .into_iter()
        .map(|target| Owner {
            target,
            id: ids[target].clone(),
        })
        .collect()
}

/// A line of cargo's, with its number in the log.
struct NumberedLine {
    number: usize,
    line: CargoLine,
}

impl NumberedLine {
    fn parse(number: usize, line: &Line) -> Option<NumberedLine> {
        let line = CargoLine::parse(number, &line.plain)?;
        Some(NumberedLine { number, line })
    }
}

/// All of cargo's lines, in their order.
fn lines_of_cargo(
    display: &DisplayedRun,
    foreign: &[&str],
    results: &mut Results,
) -> Vec<CargoLine> {
    let mut lines = lines_outside_suites(display, results);
    lines.extend(lines_inside_suites(&display.suites, foreign));
    lines.sort_by_key(|numbered| numbered.number);
    lines.into_iter().map(|numbered| numbered.line).collect()
}

/// Also adds to the results the damage that the lines outside every suite show.
fn lines_outside_suites(display: &DisplayedRun, results: &mut Results) -> Vec<NumberedLine> {
    let mut lines = Vec::new();
    for (number, line) in &display.outside {
        let line = Line::new(line);
        if let Some(cause) = damage(*number, &line) {
            results.errors.push(RunError::Incomplete(cause));
        }
        if let Some(numbered) = NumberedLine::parse(*number, &line) {
            lines.push(numbered);
        }
    }
    if let Some((_, last)) = display.outside.last()
        && Announcement::is_cut(&Line::new(last).plain)
    {
        results.add_incomplete("it stops while cargo announces a suite, so it is cut short");
    }
    lines
}

/// Cargo's stream may have overtaken the tests', which puts its lines inside an earlier suite.
fn lines_inside_suites(suites: &[DisplayedSuite], foreign: &[&str]) -> Vec<NumberedLine> {
    let mut foreign = foreign.to_vec();
    let mut lines = Vec::new();
    for suite in suites {
        for line in suite.other_output.lines().map(Line::new) {
            if let Some(at) = foreign.iter().position(|it| *it == line.raw) {
                foreign.swap_remove(at);
            } else if !is_end_of_a_tests_own_build(&line)
                && let Some(numbered) = NumberedLine::parse(suite.first_line + 1, &line)
            {
                lines.push(numbered);
            }
        }
    }
    lines
}

/// `cargo test` builds with the profile `test`, so this line starts no new run of it.
fn is_end_of_a_tests_own_build(line: &Line) -> bool {
    line.plain.starts_with("    Finished `dev`")
}

/// What a line outside every suite shows to be wrong. `position` counts from 0.
fn damage(position: usize, line: &Line) -> Option<String> {
    let plain = &*line.plain;
    let number = position + 1;
    if let Some(status) = cargo_line::status_of_death(plain) {
        Some(format!(
            "a suite's process died {status} on line {number}; {REMEDY}"
        ))
    } else if line.summary().is_some() || plain.ends_with(" ... FAILED") {
        Some(format!(
            "line {number} belongs to no suite, so lines are missing"
        ))
    } else if let Some((_, Event::SuiteStarted { .. })) = event::parse(plain.as_bytes()) {
        Some(format!(
            "line {number} starts a suite in JSON, among others in text; {REMEDY}"
        ))
    } else {
        None
    }
}

/// Whether another suite of its size starts among its lines, and has no totals of its own. A suite
/// that dies before its first result takes the lines and totals of such a one.
fn holds_unended_suite(suite: &DisplayedSuite) -> bool {
    let lines: Vec<_> = suite.other_output.lines().map(Line::new).collect();
    let starts = lines.iter().filter_map(Line::planned);
    let ends = lines.iter().filter_map(|line| Some(line.totals()?.sum()));
    starts.filter(|size| *size == suite.planned).count()
        > ends.filter(|size| *size == suite.planned).count()
}

/// What cargo says in all its runs in the log.
#[derive(Default)]
struct CargoRuns {
    announced: Vec<Announcement>,
    /// The kind of each target that cargo names as failed.
    failed_kinds: Vec<SuiteKind>,
    failed_targets: FailedTargets,
}

impl CargoRuns {
    fn of(lines: Vec<CargoLine>, results: &mut Results) -> CargoRuns {
        let mut runs = CargoRuns::default();
        let mut cargo_run = 0;
        for line in lines {
            runs.failed_targets.follow(&line);
            match line {
                CargoLine::Finished | CargoLine::Count(_) => cargo_run += 1,
                CargoLine::Announced(mut announcement) => {
                    announcement.cargo_run = cargo_run;
                    runs.announced.push(announcement);
                }
                CargoLine::BuildFailed => results.add_incomplete("it shows a failed build"),
                CargoLine::TargetFailed { kind, package } => {
                    runs.failed_kinds.push(kind);
                    if let Some(last) = runs.announced.last_mut() {
                        last.has_failed = true;
                        last.package = package;
                    }
                }
            }
        }
        runs
    }

    /// For each suite, the index of its announcement. `None` if cargo announces nothing, or if the
    /// two do not go together, which makes the results incomplete.
    fn pair(&self, suites: &[DisplayedSuite], results: &mut Results) -> Option<Vec<usize>> {
        if self.announced.is_empty() {
            if let Some(suite) = suites.iter().find(|suite| holds_unended_suite(suite)) {
                results.add_incomplete(format!(
                    "the suite from line {} may have died and another followed it; \
                     save standard error too, with `2>&1`",
                    suite.first_line + 1
                ));
            }
            return None;
        }
        match log_suites::pair(suites, &self.announced) {
            Ok(pairs) => Some(pairs),
            Err(cause) => {
                results.add_incomplete(cause);
                None
            }
        }
    }

    /// The id of each announced suite. One that is ambiguous makes the results incomplete.
    fn ids(&self, defaults: &InputDefaults, results: &mut Results) -> Vec<Option<SuiteId>> {
        let mut ids = Vec::new();
        for identity in log_suites::identify(&self.announced, defaults) {
            ids.push(match identity {
                Identity::Known(id) => Some(id),
                Identity::Unknown => None,
                Identity::Ambiguous(cause) => {
                    results.add_incomplete(cause);
                    None
                }
            });
        }
        ids
    }

    /// How cargo and the suites disagree on what failed. `pairs` has each suite's announcement.
    fn unexplained_failure(
        &self,
        suites: &[DisplayedSuite],
        pairs: Option<&[usize]>,
    ) -> Option<String> {
        let targets = pairs.map_or_else(Vec::new, |pairs| self.paired_targets(suites, pairs));
        if let Some(target) = targets.iter().find(|it| it.has_failed_only_for_cargo()) {
            Some(format!("{UNSHOWN_FAILURE}: `{}`", target.announcement.text))
        } else if self.lacks_failing_suites(suites, SuiteKind::Executable)
            || self.lacks_failing_suites(suites, SuiteKind::Doctests)
        {
            Some(UNSHOWN_FAILURE.into())
        } else if self.failed_targets.has_stopped_early() {
            Some(STOPPED_EARLY.into())
        } else if targets.iter().any(PairedTarget::has_failed_only_in_suites) {
            Some(NO_CLOSING_LINES.into())
        } else {
            None
        }
    }

    fn paired_targets(&self, suites: &[DisplayedSuite], pairs: &[usize]) -> Vec<PairedTarget<'_>> {
        let mut targets = Vec::new();
        for announcement in &self.announced {
            targets.push(PairedTarget {
                announcement,
                has_failed_suite: false,
            });
        }
        for (suite, target) in suites.iter().zip(pairs) {
            targets[*target].has_failed_suite |= has_failed(suite);
        }
        targets
    }

    /// Under `-q` nothing is announced, and only the number of each kind can be compared.
    fn lacks_failing_suites(&self, suites: &[DisplayedSuite], kind: SuiteKind) -> bool {
        let reported = self.failed_kinds.iter().filter(|failed| **failed == kind);
        let shown = suites.iter().filter(|it| has_failed(it) && kind.fits(it));
        reported.count() > shown.count()
    }
}

/// What cargo says of a target, beside what its suites show.
struct PairedTarget<'a> {
    announcement: &'a Announcement,
    has_failed_suite: bool,
}

impl PairedTarget<'_> {
    fn has_failed_only_for_cargo(&self) -> bool {
        self.announcement.has_failed && !self.has_failed_suite
    }

    fn has_failed_only_in_suites(&self) -> bool {
        self.has_failed_suite && !self.announcement.has_failed
    }
}

fn has_failed(suite: &DisplayedSuite) -> bool {
    suite.totals.is_none_or(|totals| totals.failed > 0)
}
