//! The lines of a harness that a test runs, as trybuild does, in a log that has no list of the tests.
//!
//! They are told by counting: a suite has a line for each test that it announces, and no more.

use std::ops::Range;

use super::line::Line;
use super::log_suites::Announcement;
use crate::outcome::name::DocName;

/// Makes those lines mere output. Returns the lines with which a test's own cargo announced a suite.
pub fn set_aside<'a>(lines: &mut [Line<'a>]) -> Vec<&'a str> {
    let mut announcements = Vec::new();
    for Shown {
        planned,
        body,
        inner,
    } in whole_suites(lines)
    {
        let own_end = body
            .clone()
            .find(|at| lines[*at].is_heading() && !inner.iter().any(|it| it.contains(at)));
        let own = body.start..own_end.unwrap_or(body.end);
        let mut foreign: Vec<_> = inner.into_iter().filter(|it| it.end <= own.end).collect();
        let is_foreign = |at: &usize| foreign.iter().any(|it| it.contains(at));
        let tests: Vec<_> = own
            .clone()
            .filter(|at| !is_foreign(at) && lines[*at].test(None).is_some())
            .collect();
        let (paths, others): (Vec<_>, Vec<_>) = tests
            .iter()
            .partition(|at| has_name_of_libtest(&lines[**at]));
        let announced = foreign
            .iter()
            .map(|it| announcement_before(&lines[own.start..it.start]));
        let announced: Vec<_> = announced.flatten().collect();
        if tests.len() > planned && paths.len() == planned {
            foreign.extend(others.into_iter().map(|at: usize| at..at + 1));
        } else if tests.len() != planned {
            continue;
        }
        announcements.extend(announced);
        for at in foreign.into_iter().flatten() {
            lines[at].make_output();
        }
    }
    announcements
}

/// A suite that stands in no other.
struct Shown {
    planned: usize,
    /// The lines between its first and its totals.
    body: Range<usize>,
    /// The whole suites inside it, with their first and last lines.
    inner: Vec<Range<usize>>,
}

/// Each `running N tests` goes with the next totals of as many, as brackets do.
fn whole_suites(lines: &[Line]) -> Vec<Shown> {
    let (mut open, mut closed) = (Vec::new(), Vec::<Shown>::new());
    for (at, line) in lines.iter().enumerate() {
        open.extend(line.planned().map(|planned| (at, planned)));
        let Some(totals) = line.totals() else {
            continue;
        };
        if let Some((start, planned)) = open.pop_if(|(_, planned)| *planned == totals.sum()) {
            let inner = closed.split_off(closed.partition_point(|it| it.body.start <= start));
            let inner = inner
                .into_iter()
                .map(|it| it.body.start - 1..it.body.end + 1)
                .collect();
            closed.push(Shown {
                planned,
                body: start + 1..at,
                inner,
            });
        }
    }
    closed
}

fn has_name_of_libtest(line: &Line) -> bool {
    line.test(None).is_some_and(|test| {
        let is_path = test
            .name
            .chars()
            .all(|c| c.is_alphanumeric() || "_:#".contains(c));
        is_path || DocName::parse(&test.name).is_some()
    })
}

fn announcement_before<'a>(lines: &[Line<'a>]) -> Option<&'a str> {
    let last = lines
        .iter()
        .rfind(|line| !line.plain.is_empty() && line.test(None).is_none())?;
    Announcement::parse(0, &last.plain).map(|_| last.raw)
}
