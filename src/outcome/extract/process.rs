//! The failure of a test whose process ended without giving a result.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::last_failure::{final_failure, from_streams, locate};
use crate::outcome::{End, Failure, FailureKind, panic};
use crate::text;

/// The failure of a program that is one test, and exited with a code other than 0.
pub fn from_program(end: &End, stdout: &str, stderr: &str) -> Failure {
    let plain_stderr = text::strip_ansi(stderr);
    if let Some(failure) = final_failure("main", &plain_stderr) {
        return failure.with_streams(stdout, stderr);
    }
    let words = if plain_stderr.trim().is_empty() {
        stdout
    } else {
        stderr
    };
    let as_crash = crash(end, "", words);
    Failure {
        message: as_crash.message,
        file: as_crash.file,
        line: as_crash.line,
        ..Failure::of_process(FailureKind::Error, &end.to_string(), stdout, stderr)
    }
}

/// The failure of a test whose process ended before it gave a result.
pub fn from_early_end(end: &End, stdout: &str, stderr: &str) -> Failure {
    match end {
        End::TimedOut(limit) => Failure::timeout(*limit, stdout, stderr),
        _ => crash(end, stdout, stderr),
    }
}

/// A process that ended without a result. The message is its status, then its last lines.
pub fn crash(end: &End, stdout: &str, stderr: &str) -> Failure {
    let stderr = text::strip_ansi(stderr);
    let status = end.to_string();
    let mut failure = Failure::of_process(FailureKind::Crash, &status, stdout, &stderr);
    failure.end = Some(end.clone());
    failure.message = crash_message(&status, &stderr);
    if let Some(first) = panic::find(&stderr).first() {
        locate(&mut failure, first);
    }
    failure.as_panic = fatal_panic(end, stdout, &stderr).map(Box::new);
    failure
}

fn crash_message(status: &str, stderr: &str) -> String {
    const LAST_LINES: usize = 20;
    let mut lines: Vec<_> = stderr
        .lines()
        .rev()
        .filter(|line| !line.trim().is_empty() && !panic::is_backtrace(line))
        .map(without_thread_id)
        .filter(|line| !is_panic_header(line))
        .take(LAST_LINES)
        .collect();
    lines.push(status.into());
    lines.reverse();
    text::truncate_output(&lines.join("\n"))
}

fn without_thread_id(line: &str) -> Cow<'_, str> {
    static THREAD_ID: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"^(thread '.*') \([0-9]+\) "));
    THREAD_ID.replace(line, "$1 ")
}

fn is_panic_header(line: &str) -> bool {
    line.contains("' panicked at ") && line.ends_with(':')
}

/// The last panic of a process that died, unless its status shows that no panic ended it.
fn fatal_panic(end: &End, stdout: &str, stderr: &str) -> Option<Failure> {
    if !end.may_follow_from_panic() {
        return None;
    }
    let last = panic::find(stderr).pop()?;
    // The process ends once the panic is printed, so what follows its backtrace is the runner's.
    let failure = from_streams(last.thread, stdout, &stderr[..last.span.end]);
    Some(Failure {
        end_is_unknown: false,
        ..failure
    })
}
