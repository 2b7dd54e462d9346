//! The line or the dot that a test gets as it ends.

use anstyle::Style;

use super::style::{self, BAD, EXPECTED, FAINT, GOOD, paint};
use super::{Format, ReportOptions, Verbosity, detail};
use crate::judge::{JudgedRun, JudgedTest};
use crate::outcome::{SuiteId, Verdict};

pub const DOTS_PER_LINE: usize = 80;
/// More of them would push all else off the screen.
const MAX_NAMED_XFAILS: usize = 20;

/// Gives the lines of tests that come suite by suite.
pub struct Lines {
    verbosity: Verbosity,
    /// Many xfails of one suite get one line with their number.
    counts_xfails: bool,
    /// The xfails of the current suite, held back until it is known whether they are too many.
    waiting: Option<Xfails>,
}

struct Xfails {
    suite: SuiteId,
    count: usize,
    lines: String,
}

impl Lines {
    pub fn new(verbosity: Verbosity, is_on_terminal: bool) -> Lines {
        let counts_xfails = is_on_terminal && verbosity == Verbosity::Normal;
        Lines {
            verbosity,
            counts_xfails,
            waiting: None,
        }
    }

    /// What to print now.
    pub fn add(&mut self, test: &JudgedTest) -> String {
        let is_next_suite = self
            .waiting
            .as_ref()
            .is_some_and(|it| it.suite != test.suite.id);
        let earlier = if is_next_suite {
            self.end_suite()
        } else {
            String::new()
        };
        let line = line(test, self.verbosity).unwrap_or_default();
        if !self.counts_xfails || test.verdict != Verdict::Xfail {
            return if earlier.is_empty() {
                line
            } else {
                earlier + &line
            };
        }
        let xfails = self.waiting.get_or_insert_with(|| Xfails {
            suite: test.suite.id.clone(),
            count: 0,
            lines: String::new(),
        });
        xfails.count += 1;
        if xfails.count <= MAX_NAMED_XFAILS {
            xfails.lines += &line;
        }
        earlier
    }

    pub fn end_suite(&mut self) -> String {
        match self.waiting.take() {
            None => String::new(),
            Some(xfails) if xfails.count <= MAX_NAMED_XFAILS => xfails.lines,
            Some(Xfails { suite, count, .. }) => {
                let tests = format!("{count} tests of {suite}");
                style::heading(EXPECTED, "xfail", &tests, Some("`-v` names them"))
            }
        }
    }
}

pub fn style_of(test: &JudgedTest) -> Style {
    match test.verdict {
        _ if test.fails_the_run => BAD,
        Verdict::Pass => GOOD,
        Verdict::Ignored => FAINT,
        _ => EXPECTED,
    }
}

/// A test's line, if it gets one.
pub fn line(test: &JudgedTest, verbosity: Verbosity) -> Option<String> {
    let is_shown = match verbosity {
        Verbosity::Quiet => false,
        Verbosity::Normal => test.verdict != Verdict::Pass,
        Verbosity::Verbose => true,
    };
    if !is_shown {
        return None;
    }
    let notes = notes(test);
    let notes = Some(notes.as_str()).filter(|notes| !notes.is_empty());
    let word = test.verdict.as_str();
    Some(style::heading(style_of(test), word, test.name(), notes))
}

/// What follows the name on a test's line.
fn notes(test: &JudgedTest) -> String {
    let tally = test.tally().map(|tally| tally.to_string());
    let mut notes = Vec::new();
    if let Some(bug) = test.bug_name() {
        notes.push(bug);
    }
    if let Some(reason) = detail::ignore_reason(test) {
        notes.push(reason);
    }
    if test.verdict == Verdict::Ignored && test.entry.is_some() {
        notes.push("(listed, but not run)");
    }
    if let Some(tally) = &tally {
        notes.push(tally);
    }
    if test.verdict == Verdict::Flaky && test.is_fixed() {
        notes.push("(`prune` with this `--repeat` drops its entry)");
    }
    notes.join("  ")
}

/// A test's character, given how many came before it.
pub fn dot(test: &JudgedTest, before: usize) -> String {
    let character = match test.verdict {
        Verdict::Pass => ".",
        Verdict::Fail => "F",
        Verdict::Ignored => "i",
        Verdict::Xfail => "x",
        Verdict::Xpass => "X",
        Verdict::Mismatch => "M",
        Verdict::Flaky => "f",
        Verdict::Lost => "L",
    };
    let style = if test.verdict == Verdict::Pass {
        Style::new()
    } else {
        style_of(test)
    };
    let mut painted = paint(style, character);
    if (before + 1).is_multiple_of(DOTS_PER_LINE) {
        painted.push('\n');
    }
    painted
}

/// What a run would have shown as it went, but for the lines of tests that the groups will name.
pub fn of_run(judged: &JudgedRun, format: Format, options: &ReportOptions) -> String {
    if format == Format::Dot {
        dots(judged)
    } else if options.verbosity == Verbosity::Verbose {
        lines_of_expected(judged.tests(), options)
    } else {
        lines_of_expected(judged.notable_tests(), options)
    }
}

fn dots(judged: &JudgedRun) -> String {
    let tests = judged.tests().enumerate();
    let mut dots: String = tests.map(|(before, test)| dot(&test, before)).collect();
    if !judged.counts.total().is_multiple_of(DOTS_PER_LINE) {
        dots.push('\n');
    }
    dots
}

fn lines_of_expected<'a>(
    tests: impl Iterator<Item = JudgedTest<'a>>,
    options: &ReportOptions,
) -> String {
    let mut lines = Lines::new(options.verbosity, options.is_on_terminal);
    let mut out = String::new();
    for test in tests.filter(|test| !test.is_unexpected()) {
        out += &lines.add(&test);
    }
    out + &lines.end_suite()
}
