//! What every format says about one test.

use super::field::{self, Field};
use super::{ReportOptions, SuggestedCommands, advice, facts};
use crate::judge::{Group, JudgedRun, JudgedTest};
use crate::outcome::{Outcome, Verdict};
use crate::text;

/// The verdict in one line.
pub fn headline(test: &JudgedTest) -> String {
    let mut line = what_happened(test);
    if let Some(tally) = test.tally() {
        line += &format!("; {tally}");
    }
    if let Some(label) = test.label() {
        line += &format!(" ({label})");
    }
    line
}

fn what_happened(test: &JudgedTest) -> String {
    match test.verdict {
        Verdict::Pass => "passed".into(),
        Verdict::Fail => failure_line(test),
        Verdict::Ignored => ignore_reason(test).unwrap_or("ignored").into(),
        Verdict::Xfail => "expected failure".into(),
        Verdict::Xpass => "passed, but is listed as failing".into(),
        Verdict::Mismatch => format!("failed, but not as listed: {}", failure_line(test)),
        Verdict::Flaky if test.needed_retry => {
            format!("was as expected only on a retry: {}", failure_line(test))
        }
        Verdict::Flaky if test.failure().is_some() => "is listed as flaky".into(),
        Verdict::Flaky => "passed, and is listed as flaky".into(),
        Verdict::Lost => "was selected, but has no result".into(),
    }
}

/// Empty if the test did not fail.
fn failure_line(test: &JudgedTest) -> String {
    const WIDTH: usize = 300;
    let Some(failure) = test.failure() else {
        return String::new();
    };
    match failure.message.lines().next() {
        Some(first) => format!(
            "{}: {}",
            failure.summary(),
            text::truncate_end(first, WIDTH)
        ),
        None => failure.summary(),
    }
}

pub fn ignore_reason<'a>(test: &JudgedTest<'a>) -> Option<&'a str> {
    match test.outcome {
        Outcome::Ignored(reason) => reason.as_ref().map(|reason| &*reason.0),
        _ => None,
    }
}

/// Why a verdict is unexpected, and what to do about it.
pub fn of_test(
    judged: &JudgedRun,
    test: &JudgedTest,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    let mut fields = facts::full(judged, test);
    fields.extend(advice::next_steps(
        judged,
        &Group::of_one(*test),
        suggestions,
    ));
    fields
}

/// The captured output of a test that failed.
pub fn output<'a>(test: &JudgedTest<'a>) -> &'a str {
    test.failure().map_or("", |failure| &failure.output)
}

/// [`of_test`] as plain lines, then the test's output.
pub fn test_text(judged: &JudgedRun, test: &JudgedTest, options: &ReportOptions) -> String {
    field::plain(&of_test(judged, test, &options.suggestions), output(test))
}
