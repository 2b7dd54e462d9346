//! Finding the failure that ended a test in its captured output.
//!
//! libtest reports only that a test failed, together with all that it printed. That may include log
//! lines, panics that the test caught, panics of other threads, and backtraces. If a matcher saw
//! all of it, a known message anywhere in the output would excuse a new failure. So this module
//! picks out one message: the last panic on the test's own thread, the error that it returned, or
//! the harness's complaint. rustdoc, libtest-mimic and a dying process each have their own
//! function, since each wraps the message differently.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;

use super::name::DocName;
use super::panic::{self, NON_ZERO, Panic};
use super::{End, Evidence, Failure, FailureKind};
use crate::text;

/// The failure behind libtest's `failed` event. `complaint` is the event's `message`.
pub fn from_libtest(name: &str, output: &str, complaint: Option<&str>) -> Failure {
    let output = text::strip_ansi(output);
    let doc = DocName::parse(name);
    let mut failure = match (complaint, doc) {
        (_, None) if let Some(failure) = from_subprocess(name, &output, complaint) => failure,
        (Some(complaint), _) => from_should_panic(complaint, &output),
        (None, Some(_)) => from_rustdoc(&output),
        (None, None) => from_mimic_panic(&output).unwrap_or_else(|| from_output(name, &output)),
    };
    // Merged doctests panic in a temporary file.
    if let Some(doc) = doc
        && failure
            .file
            .as_ref()
            .is_none_or(|file| file.contains("doctest_bundle"))
    {
        (failure.file, failure.line) = (Some(doc.file.to_owned()), Some(doc.line));
    }
    failure
}

/// The failure of a test that panicked or returned an error, or that failed without a word.
fn from_output(thread: &str, output: &str) -> Failure {
    let output = text::strip_ansi(output);
    final_failure(thread, &output).unwrap_or_else(|| Failure {
        // Old toolchains print a returned error past the capture.
        end_is_unknown: output.contains(NON_ZERO),
        evidence: Evidence::of_test(thread, &output),
        ..Failure::new(FailureKind::Error, "", &output)
    })
}

/// Under `-Zpanic-abort-tests`, libtest runs each test in a child process, and reports its death as
/// a failure. It says nothing of an abort, since that is how a panic ends there.
fn from_subprocess(name: &str, output: &str, complaint: Option<&str>) -> Option<Failure> {
    let (stdout, stderr) = output.split_once(&format!("---- {name} stderr ----\n"))?;
    let said = |prefix| complaint?.strip_prefix(prefix);
    let end = match (
        said("child process exited with signal "),
        said("got unexpected return code "),
    ) {
        (Some(signal), _) => End::parse(&format!("signal: {signal}")),
        (_, Some(code)) => End::parse(&format!("exit status: {code}")),
        _ if complaint.is_some() => return None,
        _ if final_failure(name, stderr).is_some() && !panic::shows_abort(stderr) => {
            let abort = End::Signalled {
                number: 6,
                name: Some("SIGABRT".into()),
            };
            let mut failure = crash(&abort, stdout, stderr);
            failure.take_as_panic();
            return Some(failure);
        }
        _ => End::Reported("aborted".into()),
    };
    Some(crash(&end, stdout, stderr))
}

/// The last panic of a process that died, unless its status shows that no panic ended it.
fn fatal_panic(end: &End, stdout: &str, stderr: &str) -> Option<Failure> {
    let last = panic::find(stderr)
        .pop()
        .filter(|_| end.may_follow_from_panic())?;
    // The process ends once the panic is printed, so what follows its backtrace is the runner's.
    let failure = from_streams(last.thread, stdout, &stderr[..last.span.end]);
    Some(Failure {
        end_is_unknown: false,
        ..failure
    })
}

/// What each thread's panics printed, in the output of tests that ran together without capture.
pub fn panics_by_thread(output: &str) -> HashMap<String, String> {
    let output = text::strip_ansi(output);
    let mut threads: HashMap<String, String> = HashMap::new();
    for panic in panic::find(&output) {
        let own = threads.entry(panic.thread.to_owned()).or_default();
        own.push_str(output[panic.span].trim_end());
        // Where the message is known to end, it stays known.
        own.push_str(if panic.end_is_unknown {
            "\n"
        } else {
            "\nstack backtrace:\n"
        });
    }
    threads
}

/// As [`from_output`], for a test whose two streams arrived apart.
pub fn from_streams(thread: &str, stdout: &str, stderr: &str) -> Failure {
    let failure = from_output(thread, stderr).with_streams(stdout, stderr);
    Failure {
        evidence: Evidence::of_streams(thread, stdout, stderr),
        ..failure
    }
}

/// libtest-mimic reports `Error: "message"` for errors and panics alike.
pub fn from_mimic(output: &str) -> Failure {
    let output = text::strip_ansi(output);
    let message = mimic_message(&output).unwrap_or(&output);
    from_mimic_message(message, &output, "")
}

/// `printed` is what the test itself wrote, as far as that is known.
pub fn from_mimic_message(message: &str, output: &str, printed: &str) -> Failure {
    let message = panic::without_error_backtraces(message);
    let (kind, message) = match message.trim_end().strip_prefix("test panicked") {
        Some(rest) => (FailureKind::Panic, rest.trim_start_matches(": ")),
        None => (FailureKind::Error, message.trim_end()),
    };
    let failure = if kind == FailureKind::Panic {
        with_operands
    } else {
        Failure::new
    };
    Failure {
        evidence: Evidence::beside(message, printed),
        ..failure(kind, message, output)
    }
}

fn mimic_message(output: &str) -> Option<&str> {
    output
        .strip_prefix("Error: \"")?
        .trim_end()
        .strip_suffix('"')
}

fn from_mimic_panic(output: &str) -> Option<Failure> {
    let message = mimic_message(output).filter(|message| message.starts_with("test panicked"))?;
    Some(from_mimic_message(message, output, ""))
}

/// The failure of a program that is one test, and exited with a code other than 0.
pub fn from_program(end: &End, stdout: &str, stderr: &str) -> Failure {
    if let Some(failure) = final_failure("main", &text::strip_ansi(stderr)) {
        return failure.with_streams(stdout, stderr);
    }
    let words = if text::strip_ansi(stderr).trim().is_empty() {
        stdout
    } else {
        stderr
    };
    let Failure {
        message,
        file,
        line,
        ..
    } = crash(end, "", words);
    let failure = Failure::of_process(FailureKind::Error, &end.to_string(), stdout, stderr);
    Failure {
        message,
        file,
        line,
        ..failure
    }
}

/// The failure of a test whose process ended before it gave a result.
pub fn from_early_end(end: &End, stdout: &str, stderr: &str) -> Failure {
    match end {
        End::TimedOut(limit) => Failure::timeout(*limit, stdout, stderr),
        _ => crash(end, stdout, stderr),
    }
}

/// A process that ended without a result: its status, then its last words.
pub fn crash(end: &End, stdout: &str, stderr: &str) -> Failure {
    static THREAD_ID: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"^(thread '.*') \([0-9]+\) "));
    const LAST_LINES: usize = 20;
    let stderr = text::strip_ansi(stderr);
    let relevant = stderr
        .lines()
        .rev()
        .filter(|line| !(line.trim().is_empty() || panic::is_backtrace(line)));
    let words = relevant.map(|line| THREAD_ID.replace(line, "$1 "));
    let words = words.filter(|line| !line.contains("' panicked at ") || !line.ends_with(':'));
    let mut lines: Vec<_> = words.take(LAST_LINES).collect();
    let status = end.to_string();
    lines.push(status.as_str().into());
    lines.reverse();
    let mut failure = Failure::of_process(FailureKind::Crash, &status, stdout, &stderr);
    failure.end = Some(end.clone());
    failure.message = text::truncate_output(&lines.join("\n"));
    if let Some(first) = panic::find(&stderr).first() {
        locate(&mut failure, first);
    }
    failure.as_panic = fatal_panic(end, stdout, &stderr).map(Box::new);
    failure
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

fn from_should_panic(complaint: &str, output: &str) -> Failure {
    let located = complaint.split_once(" at ").and_then(|(text, place)| {
        Some((text, panic::location(place)?)).filter(|_| !complaint.contains('\n'))
    });
    let mut failure = Failure::new(
        FailureKind::ShouldPanic,
        &text::strip_ansi(complaint),
        output,
    );
    if let Some((text, (file, line))) = located {
        failure.message = text.to_owned();
        (failure.file, failure.line) = (Some(file.to_owned()), Some(line));
    } else if let Some(last) = panic::find(output).last() {
        locate(&mut failure, last);
    }
    failure.evidence = Evidence::beside(&failure.message, output);
    failure
}

/// Without capture, a doctest's own output comes before what rustdoc says of it.
pub fn from_uncaptured_doctest(name: &str, output: &str) -> Failure {
    let as_captured = output
        .rfind("Test executable failed (")
        .map(|at| format!("{}\n\nstderr:\n{}", output[at..].trim_end(), &output[..at]));
    from_libtest(name, as_captured.as_deref().unwrap_or(output), None)
}

fn from_rustdoc(output: &str) -> Failure {
    let ran = output
        .split_once("Test executable failed (")
        .and_then(|(_, rest)| {
            let (first, streams) = rest.split_once('\n').unwrap_or((rest, ""));
            Some((End::parse(first.strip_suffix(").")?), streams))
        });
    if let Some((end, streams)) = ran {
        let (stdout, stderr) = streams.split_once("\nstderr:\n").unwrap_or((streams, ""));
        let stdout = stdout
            .trim_start_matches('\n')
            .strip_prefix("stdout:\n")
            .unwrap_or(stdout);
        let stderr = stderr
            .split(&format!("Error: \"{NON_ZERO}"))
            .next()
            .unwrap_or_default();
        let ordinary = final_failure("main", stderr).filter(|failure| match failure.kind {
            FailureKind::Panic => end == End::Exited(101),
            _ => end == End::Exited(1),
        });
        let failure = match ordinary {
            Some(failure) => failure.with_streams(stdout, stderr),
            None => crash(&end, stdout, stderr),
        };
        return Failure {
            output: text::truncate_output(output),
            end_is_unknown: false,
            ..failure
        };
    }
    if let Some(at) = output.find("Test executable succeeded, but") {
        return Failure::new(FailureKind::ShouldPanic, output[at..].trim_end(), output);
    }
    if output.starts_with("Couldn't run the test") {
        return crash(&End::Reported("could not start".into()), "", output);
    }
    // A doctest with `test_harness`, or another harness's test with a doctest's name.
    final_failure("main", output)
        .unwrap_or_else(|| Failure::new(FailureKind::Compile, &errors(output), output))
}

/// The compiler's errors, without its warnings and its closing remarks.
fn errors(output: &str) -> String {
    let remarks = [
        "error: aborting due",
        "For more information",
        "Some errors have",
        "warning",
    ];
    let paragraphs = output.split("\n\n").filter(|paragraph| {
        !remarks
            .iter()
            .any(|remark| paragraph.trim_start().starts_with(remark))
    });
    let mut errors = paragraphs.collect::<Vec<_>>().join("\n\n");
    if let Some(at) = output.find("Some expected error codes")
        && !errors.contains(&output[at..])
    {
        errors = format!("{errors}\n{}", &output[at..]);
    }
    errors
        .trim_end_matches("Couldn't compile the test.")
        .trim()
        .to_owned()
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
    let on = |thread: &str| panics.iter().rposition(|panic| panic.thread == thread);
    // Without a panic of its own, the test may have relayed one with `resume_unwind`.
    let own = on(thread).or_else(|| on("main"));
    let last = own.or(panics.len().checked_sub(1));
    let Some(last) = last else {
        return returned_error(&text, output);
    };

    let panic = &panics[last];
    // In an open-ended message, a later line may be the error that the test went on to return.
    let after = match panic.message.split_once('\n') {
        Some((_, later)) if panic.end_is_unknown => {
            text[..panic.span.end].trim_end_matches('\n').len() - later.len()
        }
        _ => panic.span.end,
    };
    if let Some(error) = returned_error(&text[after..], output) {
        return Some(Failure {
            end_is_unknown: panic.end_is_unknown,
            ..error
        });
    }
    let mut failure = from_panic(panic, output);
    let relay_markers = ["Any { .. }", "a scoped thread panicked", "JoinError::Panic"];
    if relay_markers
        .iter()
        .any(|relay| panic.message.contains(relay))
        && let Some(cause) = panics[..last]
            .iter()
            .rfind(|other| other.thread != panic.thread)
    {
        let relayed = from_panic(cause, output);
        let message = text::truncate_output(&format!("{}\n{}", failure.message, relayed.message));
        let end_is_unknown = failure.end_is_unknown || relayed.end_is_unknown;
        failure = Failure {
            message,
            end_is_unknown,
            ..relayed
        };
    }
    Some(failure)
}

/// The last `Error: …` that starts a line or, after a `print!`, ends the output.
fn returned_error(text: &str, output: &str) -> Option<Failure> {
    let text = &text[..panic::find(text)
        .iter()
        .rfind(|panic| panic.is_from_libtest())
        .map_or(text.len(), |panic| panic.span.start)];
    let message = &text[panic::error_start(text)? + panic::ERROR.len()..];
    let end = panic::find(message)
        .first()
        .map_or(message.len(), |panic| panic.span.start);
    Some(Failure::new(
        FailureKind::Error,
        message[..end].trim_end(),
        output,
    ))
}

fn from_panic(panic: &Panic, output: &str) -> Failure {
    let mut message = panic.message;
    let mut end_is_unknown = panic.end_is_unknown;
    // An `assert_eq!` ends with its right value, which takes as many lines as `Debug` gave it.
    if end_is_unknown
        && let Some((left, right)) = panic::operands(message)
        && !left.contains('\n')
        && let Some(before_right) = message.strip_suffix(right)
        && let Some(value) = right
            .lines()
            .next()
            .filter(|value| panic::is_balanced(value))
    {
        end_is_unknown = value.len() < right.len();
        message = &message[..before_right.len() + value.len()];
    }
    let mut failure = Failure {
        end_is_unknown,
        ..with_operands(FailureKind::Panic, message, output)
    };
    locate(&mut failure, panic);
    failure
}

fn with_operands(kind: FailureKind, message: &str, output: &str) -> Failure {
    let (left, right) = panic::operands(message).unzip();
    let [left, right] = [left, right].map(|value| value.map(text::truncate_output));
    Failure {
        left,
        right,
        ..Failure::new(kind, message, output)
    }
}

fn locate(failure: &mut Failure, panic: &Panic) {
    (failure.file, failure.line) = (Some(panic.file.to_owned()), Some(panic.line));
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
