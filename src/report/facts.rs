//! What a report tells of an unexpected result: its entry, its failure and its output.

use super::field::{self, Field};
use super::{Verbosity, mismatch, output};
use crate::judge::{JudgedRun, JudgedTest, KEY_DOES_NOT_HOLD};
use crate::manifest::Matcher;
use crate::outcome::{Failure, FailureKind, Verdict};
use crate::text;

/// Every field, for a report that a program passes on. Only very long texts are cut.
pub fn full(judged: &JudgedRun, test: &JudgedTest) -> Vec<Field> {
    let mut fields = Vec::new();
    if let Some(place) = judged.place(test) {
        fields.push(Field::new("entry", place.to_string()));
    }
    if let Some(issue) = test.entry.and_then(|entry| entry.about.issue.as_ref()) {
        let url = judged.manifest().issue_url(issue);
        fields.push(Field::new(
            "issue",
            url.unwrap_or_else(|| issue.to_string()),
        ));
    }
    if let Some(tally) = test.tally() {
        fields.push(Field::new("runs", tally.to_string()));
    }
    if let Some(failure) = test.failure() {
        add_failure(&mut fields, test, failure);
    }
    for hint in judged.hints(test) {
        fields.push(Field::new("note", hint));
    }
    fields
}

fn add_failure(fields: &mut Vec<Field>, test: &JudgedTest, failure: &Failure) {
    if test.verdict == Verdict::Mismatch {
        let any = Matcher::default();
        add_comparison(fields, pin_of(test).unwrap_or(&any), failure);
    } else {
        fields.push(Field::new("failure", describe(failure)));
    }
    if let (FailureKind::Forbidden, Some(rule)) = (failure.kind, &failure.rule) {
        fields.push(Field::new("rule", rule.clone()));
    }
}

fn pin_of<'a>(test: &JudgedTest<'a>) -> Option<&'a Matcher> {
    test.entry?.matcher.as_ref()
}

fn describe(failure: &Failure) -> String {
    /// Bytes from each end of a message; `-v` shows the rest.
    const MESSAGE_END: usize = 2000;
    const MESSAGE_LINES: usize = 20;
    let message = text::truncate_middle(&failure.message, MESSAGE_END);
    let message = text::truncate_lines(&message, MESSAGE_LINES);
    format!("{}\n{}", failure.summary(), message.trim_end())
}

/// What was expected and what happened, and how they differ.
fn add_comparison(fields: &mut Vec<Field>, matcher: &Matcher, failure: &Failure) {
    const PIN_WIDTH: usize = 1000;
    fields.push(Field::new(
        "expected",
        text::truncate_end(&matcher.to_string(), PIN_WIDTH),
    ));
    fields.push(Field::new("actual", describe(failure)));
    let diffs = mismatch::diffs(matcher, failure);
    if diffs.is_empty()
        && let Some(matched) = mismatch::how_far_regex_got(matcher, failure)
    {
        fields.push(Field::new("matched", matched));
    }
    fields.extend(diffs);
}

/// What a person needs to know of a test, with nothing said twice. A diff says all that `expected`
/// and `actual` do, and under `-v` the whole output has the message.
pub fn brief(judged: &JudgedRun, test: &JudgedTest, verbosity: Verbosity) -> Vec<Field> {
    let mut fields = full(judged, test);
    let Some(failure) = test.failure() else {
        return fields;
    };
    if fields.iter().any(|field| field::is_diff(field.key)) {
        fields.retain(|field| !is_said_by_diff(field));
        for field in fields.iter_mut().filter(|field| field.key == "actual") {
            field.value = format!(
                "{}, with - for the pin and + for this run",
                failure.summary()
            );
        }
    } else if shows_whole_output(test, verbosity) && failure.output.contains(&failure.message) {
        for field in &mut fields {
            if matches!(field.key, "failure" | "actual") {
                field.value = failure.summary();
            }
        }
    }
    fields
}

fn is_said_by_diff(field: &Field) -> bool {
    match field.key {
        "expected" => true,
        "note" => field.value.ends_with(KEY_DOES_NOT_HOLD),
        _ => false,
    }
}

fn shows_whole_output(test: &JudgedTest, verbosity: Verbosity) -> bool {
    verbosity == Verbosity::Verbose || test.verdict == Verdict::Xfail
}

/// The output that a person needs beside [`brief`].
pub fn brief_output(test: &JudgedTest, verbosity: Verbosity) -> String {
    /// From each end.
    const LINES: usize = 50;
    let Some(failure) = test.failure() else {
        return String::new();
    };
    match test.verdict {
        _ if shows_whole_output(test, verbosity) => failure.output.clone(),
        Verdict::Mismatch if pin_of(test).is_some_and(|pin| mismatch::has_diff(pin, failure)) => {
            String::new()
        }
        Verdict::Mismatch => {
            text::truncate_lines(&failure.evidence.printed_lines().join("\n"), LINES / 2)
        }
        _ => text::truncate_lines(&output::without_message(failure), LINES),
    }
}
