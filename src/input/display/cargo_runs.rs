//! Holding the suites of a log against what cargo says of them.
//!
//! A CI service reads cargo's stream and the tests' apart, so only the order within each can be
//! trusted.

use super::cargo_line::{CargoLine, FailedTargets};
use super::line::Line;
use super::log::REMEDY;
use super::log_suites::{self, Announcement};
use super::{Display, DisplayedSuite};
use crate::input::{InputDefaults, event};
use crate::outcome::name::DocName;
use crate::outcome::{Results, RunError, SuiteId};

/// The target that a displayed suite is of. Merged doctests and the others are two displays of one.
pub struct Owner {
    pub target: usize,
    pub id: Option<SuiteId>,
}

/// Gives each suite its owner, and adds to the results whatever shows that the log is not whole.
/// `foreign` are announcements of a cargo that a test started.
pub fn owners(
    display: &Display,
    foreign: &[&str],
    defaults: &InputDefaults,
    results: &mut Results,
) -> Vec<Owner> {
    let runs = CargoRuns::of(lines_of_cargo(display, foreign, results), results);
    let suites = &display.suites;
    let pairs = match &runs.announced[..] {
        [] => None,
        announced => log_suites::pair(suites, announced)
            .map_err(|it| results.add_incomplete(it))
            .ok(),
    };
    if let Some(cause) = runs.unexplained_failure(suites, pairs.as_deref()) {
        results.add_incomplete(cause);
    }
    let Some(pairs) = pairs else {
        return (0..suites.len())
            .map(|target| Owner { target, id: None })
            .collect();
    };
    let ids = log_suites::identify(&runs.announced, defaults).into_iter();
    let ids: Vec<_> = ids
        .map(|id| id.map_err(|doubt| results.add_incomplete(doubt)).ok()?)
        .collect();
    pairs
        .into_iter()
        .map(|target| Owner {
            target,
            id: ids[target].clone(),
        })
        .collect()
}

/// In their own order.
fn lines_of_cargo(display: &Display, foreign: &[&str], results: &mut Results) -> Vec<CargoLine> {
    let mut lines = Vec::new();
    for (number, line) in &display.outside {
        let line = Line::new(line);
        results
            .errors
            .extend(damage(*number, &line).map(RunError::Incomplete));
        lines.extend(CargoLine::parse(*number, &line.plain).map(|line| (*number, line)));
    }
    if display
        .outside
        .last()
        .is_some_and(|(_, line)| Announcement::is_cut(&Line::new(line).plain))
    {
        results.add_incomplete("it stops while cargo announces a suite, so it is cut short");
    }
    let mut foreign = foreign.to_vec();
    for suite in &display.suites {
        // Cargo's stream may have overtaken the tests'.
        let number = suite.first_line + 1;
        for line in suite.other_output.lines().map(Line::new) {
            if let Some(at) = foreign.iter().position(|it| *it == line.raw) {
                foreign.swap_remove(at);
            } else if !line.plain.starts_with("    Finished `dev`") {
                lines.extend(CargoLine::parse(number, &line.plain).map(|line| (number, line)));
            }
        }
    }
    lines.sort_by_key(|(number, _)| *number);
    lines.into_iter().map(|(_, line)| line).collect()
}

/// What a line outside every suite shows to be wrong.
fn damage(number: usize, line: &Line) -> Option<String> {
    let (plain, number) = (&*line.plain, number + 1);
    let is_ordinary_status = plain.ends_with(": 101)") || plain.ends_with(": 1)");
    let event = event::parse(plain.as_bytes()).map(|(_, event)| event);
    if plain.starts_with("  process didn't exit successfully") && !is_ordinary_status {
        let status = plain.rsplit_once("` ").map_or("", |(_, status)| status);
        Some(format!(
            "a suite's process died {status} on line {number}; {REMEDY}"
        ))
    } else if plain.starts_with("test result: ") || plain.ends_with(" ... FAILED") {
        Some(format!(
            "line {number} belongs to no suite, so lines are missing"
        ))
    } else if matches!(event, Some(event::Event::SuiteStarted { .. })) {
        Some(format!(
            "line {number} starts a suite in JSON, among others in text; {REMEDY}"
        ))
    } else {
        None
    }
}

#[derive(Default)]
struct CargoRuns {
    announced: Vec<Announcement>,
    /// For each target that cargo names as failed, whether it is of doctests.
    failed: Vec<bool>,
    stops: FailedTargets,
}

impl CargoRuns {
    fn of(lines: Vec<CargoLine>, results: &mut Results) -> CargoRuns {
        let (mut runs, mut run) = (CargoRuns::default(), 0);
        for line in lines {
            runs.stops.follow(&line);
            match line {
                CargoLine::Finished | CargoLine::Count(_) => run += 1,
                CargoLine::Announced(announcement) => runs.announced.push(announcement.in_run(run)),
                CargoLine::BuildFailed => results.add_incomplete("it shows a failed build"),
                CargoLine::TargetFailed { is_doc, package } => {
                    runs.failed.push(is_doc);
                    if let Some(last) = runs.announced.last_mut() {
                        last.mark_failed(package);
                    }
                }
            }
        }
        runs
    }

    /// `pairs` has the announcement of each suite.
    fn unexplained_failure(
        &self,
        suites: &[DisplayedSuite],
        pairs: Option<&[usize]>,
    ) -> Option<String> {
        let mut shows_failure = vec![false; self.announced.len()];
        for (suite, target) in suites.iter().zip(pairs.unwrap_or_default()) {
            shows_failure[*target] |= has_failed(suite);
        }
        let targets = || {
            self.announced
                .iter()
                .zip(&shows_failure)
                .filter(|_| pairs.is_some())
        };
        if let Some((target, _)) = targets().find(|(target, shows)| target.has_failed() && !**shows)
        {
            Some(format!(
                "cargo reports a failed target whose failure the log does not show: `{}`",
                target.text
            ))
        } else if [false, true]
            .into_iter()
            .any(|is_doc| self.lacks_failing_suites(suites, is_doc))
        {
            Some("cargo reports a failed target whose failure the log does not show".into())
        } else if self.stops.has_stopped_early() {
            Some("cargo stopped at the first failing target, or the log is cut short; run it with `--no-fail-fast`".into())
        } else if targets().any(|(target, shows)| *shows && !target.has_failed()) {
            Some("it stops before cargo's closing lines, so suites may be missing".into())
        } else {
            None
        }
    }

    /// Under `-q` nothing is announced, and only the number of each kind can be compared.
    fn lacks_failing_suites(&self, suites: &[DisplayedSuite], is_doc: bool) -> bool {
        let is_of_kind = |suite: &&DisplayedSuite| {
            suite
                .results
                .first()
                .is_none_or(|test| DocName::parse(&test.name).is_some() == is_doc)
        };
        let failing = suites
            .iter()
            .filter(|suite| has_failed(suite))
            .filter(is_of_kind);
        self.failed.iter().filter(|it| **it == is_doc).count() > failing.count()
    }
}

fn has_failed(suite: &DisplayedSuite) -> bool {
    suite.totals.is_none_or(|totals| totals.failed > 0)
}
