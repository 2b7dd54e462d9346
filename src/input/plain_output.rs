//! The output of a test that nextest ran, without the harness's own display around it.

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
        let after_start = stdout
            .split_once("running 1 test")
            .map(|(_, rest)| rest.strip_prefix('\n').unwrap_or(rest));
        let text = after_start.unwrap_or(stdout);
        let end = text.rsplit_once("\ntest result: ");
        let (before_end, says_ok) = (
            end.map(|(before, _)| before),
            end.is_some_and(|(_, result)| result.starts_with("ok")),
        );
        let mut sections = before_end.unwrap_or(text).rsplitn(3, "\nfailures:\n");
        let (body, notes) = match (sections.next(), sections.next(), sections.next()) {
            (_, Some(notes), Some(body)) if before_end.is_some() && !says_ok => (body, notes),
            _ => (before_end.unwrap_or(text), ""),
        };
        let (began, reached_end) = (after_start.is_some(), before_end.is_some());
        PlainOutput {
            body: without_status(body),
            notes,
            began,
            reached_end,
            says_ok,
        }
    }

    /// `stderr` is empty where it is mixed into the standard output.
    pub fn failure(&self, test: &str, stderr: &str) -> Failure {
        let output = format!("{}{stderr}", self.body);
        let (heading, note) = self.notes.trim().split_once('\n').unwrap_or_default();
        if heading.ends_with(" ----") && !heading.ends_with(" stdout ----") {
            let printed = if stderr.is_empty() {
                &self.body
            } else {
                stderr
            };
            return self.with_streams(extract::from_mimic_message(note, &output, printed), stderr);
        }
        if !stderr.is_empty() && !note.starts_with("note: ") {
            return extract::from_streams(test, &self.body, stderr);
        }
        let panics = if stderr.is_empty() { &output } else { stderr };
        self.with_streams(
            extract::from_libtest(test, panics, note.strip_prefix("note: ")),
            stderr,
        )
    }

    fn with_streams(&self, failure: Failure, stderr: &str) -> Failure {
        if stderr.is_empty() {
            failure
        } else {
            failure.with_streams(&self.body, stderr)
        }
    }
}

/// Drops `test NAME ... ok`, which on one thread has the test's output in its middle.
fn without_status(body: &str) -> String {
    let (rest, ended) = match ["FAILED", "ok"]
        .iter()
        .find_map(|word| body.trim_end().strip_suffix(word))
    {
        Some(rest) => (rest, true),
        None => (body, false),
    };
    if let Some(start) = rest
        .strip_suffix(" ... ")
        .filter(|_| ended)
        .and_then(|rest| rest.rfind("test "))
    {
        return rest[..start].to_owned();
    }
    let first = rest.lines().next().unwrap_or_default();
    match first
        .strip_prefix("test ")
        .and_then(|line| line.find(" ... "))
    {
        Some(end) => rest["test ".len() + end + " ... ".len()..].to_owned(),
        None => body.to_owned(),
    }
}
