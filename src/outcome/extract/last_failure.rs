//! Choosing, among the panics and errors in a test's output, the one that ended the test.

use crate::outcome::panic::{self, NON_ZERO, Panic};
use crate::outcome::{Evidence, Failure, FailureKind};
use crate::text;

/// The failure of a test that panicked or returned an error, or that failed without a word.
pub fn from_output(thread: &str, output: &str) -> Failure {
    let output = text::strip_ansi(output);
    final_failure(thread, &output).unwrap_or_else(|| Failure {
        // Old toolchains print a returned error past the capture.
        end_is_unknown: output.contains(NON_ZERO),
        evidence: Evidence::of_test(thread, &output),
        ..Failure::new(FailureKind::Error, "", &output)
    })
}

/// As [`from_output`], for a test whose two streams arrived apart.
pub fn from_streams(thread: &str, stdout: &str, stderr: &str) -> Failure {
    let failure = from_output(thread, stderr).with_streams(stdout, stderr);
    Failure {
        evidence: Evidence::of_streams(thread, stdout, stderr),
        ..failure
    }
}

/// The panic or returned error that ended the test whose thread is named `thread`.
pub fn final_failure(thread: &str, output: &str) -> Option<Failure> {
    let failure = last_panic_or_error(thread, output)?;
    Some(Failure {
        evidence: Evidence::of_test(thread, output),
        ..failure
    })
}

fn last_panic_or_error(thread: &str, output: &str) -> Option<Failure> {
    let text = panic::without_error_backtraces(output);
    let mut panics = panic::find_of_test(&text, thread);
    panics.retain(|panic| !panic.is_from_libtest());
    if panics.is_empty() {
        return returned_error(&text, output);
    }
    // Without a panic of its own, the test may have relayed one with `resume_unwind`.
    let last = panic::last_of_test(&panics, thread).unwrap_or(panics.len() - 1);
    let panic = &panics[last];
    if let Some(error) = returned_error(text_after(panic, &text), output) {
        return Some(Failure {
            end_is_unknown: panic.end_is_unknown,
            ..error
        });
    }
    let failure = from_panic(panic, output);
    Some(match relayed_panic(panic, &panics[..last]) {
        Some(cause) => with_cause(&failure, from_panic(cause, output)),
        None => failure,
    })
}

/// What may have been printed after the panic. Where its message has no known end, any line of it
/// but the first may be the error that the test went on to return.
fn text_after<'a>(panic: &Panic, text: &'a str) -> &'a str {
    match panic.message.split_once('\n') {
        Some((_, later_lines)) if panic.end_is_unknown => {
            let end = text[..panic.span.end].trim_end_matches('\n').len();
            &text[end - later_lines.len()..]
        }
        _ => &text[panic.span.end..],
    }
}

/// If `panic` says only that another thread panicked, that thread's panic.
fn relayed_panic<'p, 'a>(panic: &Panic, earlier: &'p [Panic<'a>]) -> Option<&'p Panic<'a>> {
    const MARKERS: [&str; 3] = ["Any { .. }", "a scoped thread panicked", "JoinError::Panic"];
    if !MARKERS.iter().any(|marker| panic.message.contains(marker)) {
        return None;
    }
    earlier.iter().rfind(|other| other.thread != panic.thread)
}

/// Has both messages, and the location and the values of the cause.
fn with_cause(relay: &Failure, cause: Failure) -> Failure {
    Failure {
        message: text::truncate_output(&format!("{}\n{}", relay.message, cause.message)),
        end_is_unknown: relay.end_is_unknown || cause.end_is_unknown,
        ..cause
    }
}

/// The last `Error: …` that starts a line or, after a `print!`, ends the output.
fn returned_error(text: &str, output: &str) -> Option<Failure> {
    let text = match panic::find(text)
        .iter()
        .rfind(|panic| panic.is_from_libtest())
    {
        Some(from_libtest) => &text[..from_libtest.span.start],
        None => text,
    };
    let mut message = &text[panic::error_start(text)? + panic::ERROR.len()..];
    if let Some(next) = panic::find(message).first() {
        message = &message[..next.span.start];
    }
    Some(Failure::new(FailureKind::Error, message.trim_end(), output))
}

pub fn from_panic(panic: &Panic, output: &str) -> Failure {
    let mut message = panic.message;
    let mut end_is_unknown = panic.end_is_unknown;
    if end_is_unknown && let Some(assertion) = leading_assertion(message) {
        end_is_unknown = assertion.len() < message.len();
        message = assertion;
    }
    let mut failure = with_operands(message, output);
    failure.end_is_unknown = end_is_unknown;
    locate(&mut failure, panic);
    failure
}

/// The message of an `assert_eq!` whose values each fit on a line, without what follows it. Such a
/// message ends with its right value.
fn leading_assertion(message: &str) -> Option<&str> {
    let operands = panic::operands(message)?;
    if operands.left.contains('\n') {
        return None;
    }
    let before_right = message.strip_suffix(operands.right)?;
    let right = operands.right.lines().next()?;
    panic::is_balanced(right).then(|| &message[..before_right.len() + right.len()])
}

/// A panic with this message, and with `left` and `right` if it is that of an `assert_eq!`.
pub fn with_operands(message: &str, output: &str) -> Failure {
    let mut failure = Failure::new(FailureKind::Panic, message, output);
    if let Some(operands) = panic::operands(message) {
        failure.left = Some(text::truncate_output(operands.left));
        failure.right = Some(text::truncate_output(operands.right));
    }
    failure
}

pub fn locate(failure: &mut Failure, panic: &Panic) {
    failure.file = Some(panic.file.to_owned());
    failure.line = Some(panic.line);
}
