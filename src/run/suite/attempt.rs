//! What one process of a suite reported, and how it ended.

use std::collections::HashSet;

use crate::input::display::{DisplayedSuite, Doubt};
use crate::input::event::Totals;
use crate::input::stream::SuiteEvents;
use crate::outcome::{End, TestResult};
use crate::run::job::Streams;
use crate::text;

pub struct Attempt {
    /// The tests that it was given by name.
    pub asked: Vec<String>,
    pub results: Vec<TestResult>,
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
    /// Without what the harness printed itself.
    pub streams: Streams,
}

impl Attempt {
    /// Whether a test's own cargo says that it compiles a package.
    pub fn shows_cargo_compiling(&self) -> bool {
        let failures = self.results.iter().filter_map(TestResult::failure);
        let mut texts = [&*self.streams.stdout, &*self.streams.stderr]
            .into_iter()
            .chain(failures.map(|it| &*it.output));
        texts.any(|text| text.lines().any(is_cargo_compiling))
    }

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

    /// The harness's complaint about its arguments. A runner may have merged the two streams.
    pub fn complaint(&self) -> Option<String> {
        let printed = [&self.streams.stderr, &self.streams.stdout].map(|it| text::strip_ansi(it));
        let mut lines = printed.iter().flat_map(|printed| printed.lines());
        lines.find_map(|line| Some(line.strip_prefix("error: ")?.to_owned()))
    }

    pub fn has_timed_out(&self) -> bool {
        matches!(self.end, End::TimedOut(_))
    }

    /// Whether it ran to its end, and all that it said agrees.
    pub fn is_clean(&self) -> bool {
        self.totals_agree && self.agrees_with(&self.results)
    }

    /// Whether its totals and exit status are those of these results.
    pub fn agrees_with(&self, results: &[TestResult]) -> bool {
        let totals = Totals::of(results);
        let status_agrees = match self.end {
            End::Exited(0) => totals.failed == 0,
            End::Exited(101) => totals.failed > 0,
            End::Exited(1) => totals.failed > 0 && self.may_fail_with_one,
            _ => false,
        };
        self.totals == Some(totals) && status_agrees
    }
}

/// As in `   Compiling anyhow v1.0.0`, with or without colour.
fn is_cargo_compiling(line: &str) -> bool {
    line.contains("   Compiling") && console::strip_ansi_codes(line).starts_with("   Compiling ")
}
