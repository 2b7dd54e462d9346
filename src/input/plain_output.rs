//! The output of a test that nextest ran, without the harness's own display around it.
//!
//! This does not go through [`super::display`], which answers another question. That reader learns
//! the results of many tests from whole lines, and leaves a test in doubt where its output gets in
//! the way. Here nextest has given the result, the display is that of a single test, and nothing is
//! captured. What is wanted is the test's output byte for byte, with the blank lines and the spaces
//! that `display` trims, even if it shares a line with the harness's words or the totals are
//! missing. So the text is cut at the harness's first words and at its last, and no line between
//! them is read.

use crate::outcome::{Failure, extract};

/// The standard output of a harness that ran one test, uncaptured, with its plain display.
pub struct PlainOutput<'a> {
    /// What the test itself printed.
    pub body: String,
    /// What stands under `failures:`.
    notes: &'a str,
    pub began: bool,
    pub reached_end: bool,
    /// The harness counted the test as passed.
    pub says_ok: bool,
}

impl<'a> PlainOutput<'a> {
    pub fn parse(stdout: &'a str) -> PlainOutput<'a> {
        let after_start = after_start(stdout);
        let mut text = after_start.unwrap_or(stdout);
        let mut output = PlainOutput {
            body: String::new(),
            notes: "",
            began: after_start.is_some(),
            reached_end: false,
            says_ok: false,
        };
        if let Some((before, summary)) = text.rsplit_once("\ntest result: ") {
            output.reached_end = true;
            output.says_ok = summary.starts_with("ok");
            text = before;
        }
        // The heading stands above the notes, and again above the test's name.
        const FAILURES: &str = "\nfailures:\n";
        if output.reached_end
            && !output.says_ok
            && let Some((before_name, _)) = text.rsplit_once(FAILURES)
            && let Some((before, notes)) = before_name.rsplit_once(FAILURES)
        {
            output.notes = notes;
            text = before;
        }
        output.body = without_test_line(text).to_owned();
        output
    }

    /// `stderr` is empty where it is mixed into the standard output.
    pub fn failure(&self, test: &str, stderr: &str) -> Failure {
        let output = format!("{}{stderr}", self.body);
        let with_panics = if stderr.is_empty() { &output } else { stderr };
        let (heading, note) = self.notes.trim().split_once('\n').unwrap_or_default();
        let is_mimic_message = heading.ends_with(" ----") && !heading.ends_with(" stdout ----");
        let complaint = note.strip_prefix("note: ");
        let failure = if is_mimic_message {
            extract::from_mimic_message(note, &output, with_panics)
        } else if !stderr.is_empty() && complaint.is_none() {
            return extract::from_streams(test, &self.body, stderr);
        } else {
            extract::from_libtest(test, with_panics, complaint)
        };
        if stderr.is_empty() {
            failure
        } else {
            failure.with_streams(&self.body, stderr)
        }
    }
}

fn after_start(stdout: &str) -> Option<&str> {
    let (_, rest) = stdout.split_once("running 1 test")?;
    Some(rest.strip_prefix('\n').unwrap_or(rest))
}

/// Drops `test NAME ... ok`, which on one thread has the test's output in its middle, and on
/// several comes after it.
fn without_test_line(text: &str) -> &str {
    let before_status = before_status(text);
    if let Some(rest) = before_status
        && let Some(start) = rest.strip_suffix(" ... ").and_then(|it| it.rfind("test "))
    {
        return &rest[..start];
    }
    after_dots(before_status.unwrap_or(text)).unwrap_or(text)
}

fn before_status(text: &str) -> Option<&str> {
    let text = text.trim_end();
    text.strip_suffix("FAILED").or(text.strip_suffix("ok"))
}

/// What follows `test NAME ... `, if the first line starts with that.
fn after_dots(text: &str) -> Option<&str> {
    let rest = text.strip_prefix("test ")?;
    let dots = rest.lines().next()?.find(" ... ")?;
    Some(&rest[dots + " ... ".len()..])
}
