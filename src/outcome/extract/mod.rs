//! Finding the failure that ended a test in its captured output.
//!
//! libtest reports only that a test failed, together with all that it printed. That may include log
//! lines, panics that the test caught, panics of other threads, and backtraces. If a matcher saw
//! all of it, a known message anywhere in the output would excuse a new failure. So this module
//! picks out one message: the last panic on the test's own thread, the error that it returned, or
//! the harness's complaint. rustdoc, libtest-mimic and a dying process each have their own
//! file, since each wraps the message differently.

mod last_failure;
mod libtest;
mod mimic;
mod process;
mod rustdoc;

use std::collections::HashMap;

pub use last_failure::{final_failure, from_streams};
pub use libtest::{from_libtest, from_uncaptured_doctest};
pub use mimic::{from_mimic, from_mimic_message};
pub use process::{crash, from_early_end, from_program};

use super::{Evidence, Failure, FailureKind, panic};
use crate::text;
use last_failure::from_panic;

/// What each thread's panics printed, in the output of tests that ran together without capture.
pub fn panics_by_thread(output: &str) -> HashMap<String, String> {
    let output = text::strip_ansi(output);
    let mut threads: HashMap<String, String> = HashMap::new();
    for panic in panic::find(&output) {
        let own = threads.entry(panic.thread.to_owned()).or_default();
        own.push_str(output[panic.span].trim_end());
        // The heading of a backtrace marks the end of the message, if that end was known.
        own.push_str(if panic.end_is_unknown {
            "\n"
        } else {
            "\nstack backtrace:\n"
        });
    }
    threads
}

/// The failure of a passing test whose output a `[[forbid]]` rule matched at `offset`.
pub fn forbidden(output: &str, offset: usize) -> Failure {
    let line_start = output[..offset]
        .rfind('\n')
        .map_or(0, |newline| newline + 1);
    let panics = panic::find(output);
    let failure = match panics.iter().find(|panic| panic.span.contains(&offset)) {
        Some(panic) => Failure {
            kind: FailureKind::Forbidden,
            ..from_panic(panic, output)
        },
        None => {
            let line = output[line_start..].lines().next().unwrap_or_default();
            Failure::new(FailureKind::Forbidden, line, output)
        }
    };
    // Only the first line is the same with and without a backtrace after it.
    let first_line = failure.message.lines().next().unwrap_or_default();
    Failure {
        evidence: Evidence::beside(first_line, output),
        ..failure
    }
}

/// The evidence of a failure from a report that does not hold it.
pub fn evidence_from_output(name: &str, failure: &Failure) -> Evidence {
    let Failure {
        kind,
        message,
        output,
        ..
    } = failure;
    let again = from_libtest(name, output, None);
    match kind {
        _ if again.kind == *kind && again.message == *message => again.evidence,
        FailureKind::Panic | FailureKind::Error
            if output.contains(message) && !again.evidence.text.is_empty() =>
        {
            again.evidence
        }
        FailureKind::Crash => Evidence::beside(message.lines().next().unwrap_or_default(), output),
        _ => Evidence::beside(message, output),
    }
}

#[cfg(test)]
pub mod tests;
