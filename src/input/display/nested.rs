//! The lines of a harness that a test runs, as trybuild does, in a log without a list of the tests.
//!
//! They are told by counting: a suite has a line for each test that it announces, and no more.

use std::ops::Range;

use super::announcement::Announcement;
use super::line::Line;
use crate::outcome::name::DocName;

/// Makes the lines of every nested harness mere output. Returns the lines with which a test's own
/// cargo announced a suite.
pub fn set_aside<'a>(lines: &mut [Line<'a>]) -> Vec<&'a str> {
    let mut announcements = Vec::new();
    for suite in outer_suites(lines) {
        let part = suite.part_with_test_lines(lines);
        let Some(stray_tests) = part.stray_test_lines(lines) else {
            continue;
        };
        announcements.extend(part.inner_announcements(lines));
        for at in part.inner.into_iter().flatten().chain(stray_tests) {
            lines[at].make_output();
        }
    }
    announcements
}

/// A suite that stands in no other, or the first part of one.
struct OuterSuite {
    planned: usize,
    /// The lines after `running N tests`, without the totals.
    body: Range<usize>,
    /// The whole suites inside the body, with their first and last lines.
    inner: Vec<Range<usize>>,
}

impl OuterSuite {
    fn is_in_inner_suite(&self, at: usize) -> bool {
        self.inner.iter().any(|inner| inner.contains(&at))
    }

    /// The suite up to its own first heading.
    fn part_with_test_lines(mut self, lines: &[Line]) -> OuterSuite {
        let mut body = self.body.clone();
        if let Some(at) = body.find(|at| lines[*at].is_heading() && !self.is_in_inner_suite(*at)) {
            self.body.end = at;
        }
        self.inner.retain(|inner| inner.end <= self.body.end);
        self
    }

    /// The positions of the test lines that are neither the suite's own nor in an inner suite.
    /// `None` if counting does not tell them from its own.
    fn stray_test_lines(&self, lines: &[Line]) -> Option<Vec<usize>> {
        let mut tests = Vec::new();
        for at in self.body.clone() {
            if !self.is_in_inner_suite(at) && lines[at].test(None).is_some() {
                tests.push(at);
            }
        }
        if tests.len() == self.planned {
            return Some(Vec::new());
        }
        let (own, stray): (Vec<_>, Vec<_>) = tests
            .into_iter()
            .partition(|at| has_name_of_libtest(&lines[*at]));
        (own.len() == self.planned).then_some(stray)
    }

    fn inner_announcements<'a>(&self, lines: &[Line<'a>]) -> Vec<&'a str> {
        self.inner
            .iter()
            .filter_map(|inner| announcement_at_end(&lines[self.body.start..inner.start]))
            .collect()
    }
}

/// A `running N tests` whose totals have not come yet.
struct OpenSuite {
    start: usize,
    planned: usize,
}

/// Each `running N tests` goes with the next totals of as many, as brackets do.
fn outer_suites(lines: &[Line]) -> Vec<OuterSuite> {
    let mut open = Vec::new();
    let mut closed: Vec<OuterSuite> = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some(planned) = line.planned() {
            open.push(OpenSuite { start: at, planned });
        }
        if let Some(totals) = line.totals()
            && let Some(suite) = open.pop_if(|suite| suite.planned == totals.sum())
        {
            let first_inner = closed.partition_point(|it| it.body.start <= suite.start);
            let inner = closed
                .drain(first_inner..)
                .map(|inner| inner.body.start - 1..inner.body.end + 1)
                .collect();
            closed.push(OuterSuite {
                planned: suite.planned,
                body: suite.start + 1..at,
                inner,
            });
        }
    }
    closed
}

/// Whether the line's test is named by a Rust path, or as a doctest.
fn has_name_of_libtest(line: &Line) -> bool {
    line.test(None).is_some_and(|test| {
        let is_path = test
            .name
            .chars()
            .all(|c| c.is_alphanumeric() || "_:#".contains(c));
        is_path || DocName::parse(&test.name).is_some()
    })
}

/// The announcement in which the lines end, but for blank lines and those of tests.
fn announcement_at_end<'a>(lines: &[Line<'a>]) -> Option<&'a str> {
    let last = lines
        .iter()
        .rfind(|line| !line.plain.is_empty() && line.test(None).is_none())?;
    Announcement::parse(0, &last.plain).map(|_| last.raw)
}
