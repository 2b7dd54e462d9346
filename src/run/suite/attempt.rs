//! What one process of a suite reported, and how it ended.

use std::collections::HashSet;

use crate::input::display::{DisplayedSuite, Doubt};
use crate::input::event::Totals;
use crate::input::stream::SuiteEvents;
use crate::outcome::{End, TestResult};
use crate::run::job::Streams;
use crate::text;

/// libtest's exit code, both when tests fail and when it refuses its arguments.
pub const LIBTEST_FAILURE: i32 = 101;

/// One process of a suite, after its end.
pub struct Attempt {
    /// The tests that it was given by name.
    pub asked: Vec<String>,
    pub results: Vec<TestResult>,
    /// The tests that had started and not ended.
    pub running: Vec<String>,
    /// The harness names a test only when it has ended, so that `running` is not to be relied on.
    pub hides_running_tests: bool,
    /// The tests that a display shows to have ended, whether or not that settles their results.
    pub ended: HashSet<String>,
    /// Tests whose result a display does not settle.
    pub doubts: Vec<Doubt>,
    /// All of the display, if it leaves a doubt.
    pub display: String,
    /// At least one suite started.
    pub has_started: bool,
    /// Every suite that started has totals that agree with its results.
    pub totals_agree: bool,
    /// The sum of the suites' totals, if each gave them.
    pub totals: Option<Totals>,
    pub end: End,
    /// The test whose time ran out.
    pub overdue: Option<String>,
    /// The harness exits with 1 for failed tests. For libtest that would be a sanitizer's doing.
    pub may_fail_with_one: bool,
    /// What the process wrote, without what the harness printed itself.
    pub streams: Streams,
}

impl Attempt {
    pub fn new(end: End, streams: Streams) -> Attempt {
        Attempt {
            asked: Vec::new(),
            results: Vec::new(),
            running: Vec::new(),
            hides_running_tests: false,
            ended: HashSet::new(),
            doubts: Vec::new(),
            display: String::new(),
            has_started: false,
            totals_agree: true,
            totals: None,
            end,
            overdue: None,
            may_fail_with_one: false,
            streams,
        }
    }

    pub fn add_events(&mut self, events: SuiteEvents) {
        self.running
            .extend(events.running().into_iter().map(str::to_owned));
        self.add_suite(events.results, events.totals, events.totals_agree);
    }

    pub fn add_display(&mut self, suite: DisplayedSuite) {
        let adds_up = suite.adds_up();
        self.running.extend(suite.running);
        self.doubts.extend(suite.doubts);
        self.ended.extend(suite.ended);
        self.add_suite(suite.results, suite.totals, adds_up);
    }

    fn add_suite(&mut self, results: Vec<TestResult>, totals: Option<Totals>, totals_agree: bool) {
        let before = if self.has_started {
            self.totals
        } else {
            Some(Totals::default())
        };
        self.totals = before.zip(totals).map(|(sum, next)| Totals {
            passed: sum.passed.saturating_add(next.passed),
            failed: sum.failed.saturating_add(next.failed),
            ignored: sum.ignored.saturating_add(next.ignored),
        });
        self.has_started = true;
        self.totals_agree &= totals_agree;
        self.results.extend(results);
    }

    /// Whether a test's own cargo says that it compiles a package.
    pub fn shows_cargo_compiling(&self) -> bool {
        let mut failures = self.results.iter().filter_map(TestResult::failure);
        has_compiling_line(&self.streams.stdout)
            || has_compiling_line(&self.streams.stderr)
            || failures.any(|failure| has_compiling_line(&failure.output))
    }

    /// The harness's complaint about its arguments. A runner may have merged the two streams.
    pub fn complaint(&self) -> Option<String> {
        first_error(&self.streams.stderr).or_else(|| first_error(&self.streams.stdout))
    }

    pub fn has_timed_out(&self) -> bool {
        matches!(self.end, End::TimedOut(_))
    }

    /// Whether the process ran to its end, and its results, totals and exit status agree.
    pub fn is_clean(&self) -> bool {
        self.totals_agree && self.agrees_with(&self.results)
    }

    /// Whether its totals and exit status are those of these results.
    pub fn agrees_with(&self, results: &[TestResult]) -> bool {
        let totals = Totals::of(results);
        let status_agrees = match self.end {
            End::Exited(0) => totals.failed == 0,
            End::Exited(LIBTEST_FAILURE) => totals.failed > 0,
            End::Exited(1) => totals.failed > 0 && self.may_fail_with_one,
            _ => false,
        };
        self.totals == Some(totals) && status_agrees
    }
}

/// Looks for a line such as `   Compiling anyhow v1.0.0`, with or without colour.
fn has_compiling_line(printed: &str) -> bool {
    printed.lines().any(|line| {
        line.contains("   Compiling")
            && console::strip_ansi_codes(line).starts_with("   Compiling ")
    })
}

fn first_error(printed: &str) -> Option<String> {
    let plain = text::strip_ansi(printed);
    let error = plain
        .lines()
        .find_map(|line| line.strip_prefix("error: "))?;
    Some(error.to_owned())
}
