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
    counts_xfails: bool,
    /// Where they may be counted, the xfails that wait for the end of their suite.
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
        let new = || Xfails {
            suite: test.suite.id.clone(),
            count: 0,
            lines: String::new(),
        };
        let xfails = self.waiting.get_or_insert_with(new);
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
    let shown = match verbosity {
        Verbosity::Quiet => false,
        Verbosity::Normal => test.verdict != Verdict::Pass,
        Verbosity::Verbose => true,
    };
    shown.then(|| {
        let reason = detail::ignore_reason(test);
        let unchecked = (test.verdict == Verdict::Ignored && test.entry.is_some())
            .then_some("(listed, but not run)");
        let tally = test.tally().map(|tally| tally.to_string());
        let outdated = (test.verdict == Verdict::Flaky && test.is_fixed())
            .then_some("(`prune` with this `--repeat` drops its entry)");
        let notes: Vec<_> = [
            test.bug_name(),
            reason,
            unchecked,
            tally.as_deref(),
            outdated,
        ]
        .into_iter()
        .flatten()
        .collect();
        let notes = Some(notes.join("  ")).filter(|notes| !notes.is_empty());
        style::heading(
            style_of(test),
            test.verdict.as_str(),
            test.name(),
            notes.as_deref(),
        )
    })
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
    let painted = paint(style, character);
    painted
        + if (before + 1).is_multiple_of(DOTS_PER_LINE) {
            "\n"
        } else {
            ""
        }
}

/// What a run would have shown as it went, but for the lines of the tests that the groups will name.
pub fn of_run(judged: &JudgedRun, format: Format, options: &ReportOptions) -> String {
    if format == Format::Dot {
        let dots: String = judged
            .tests()
            .enumerate()
            .map(|(before, test)| dot(&test, before))
            .collect();
        return dots
            + if judged.counts.total().is_multiple_of(DOTS_PER_LINE) {
                ""
            } else {
                "\n"
            };
    }
    let mut lines = Lines::new(options.verbosity, options.is_on_terminal);
    let mut line = |test: JudgedTest| match test.is_unexpected() {
        true => String::new(),
        false => lines.add(&test),
    };
    let all: String = match options.verbosity {
        Verbosity::Verbose => judged.tests().map(&mut line).collect(),
        _ => judged.notable_tests().map(&mut line).collect(),
    };
    all + &lines.end_suite()
}
