//! The failure behind libtest's `failed` event, which may be that of any harness.

use super::last_failure::{final_failure, from_output, locate};
use super::process::crash;
use super::{mimic, rustdoc};
use crate::outcome::name::DocName;
use crate::outcome::panic::{self, Location};
use crate::outcome::{End, Evidence, Failure, FailureKind};
use crate::text;

/// The failure behind libtest's `failed` event. `complaint` is the event's `message`.
pub fn from_libtest(name: &str, output: &str, complaint: Option<&str>) -> Failure {
    let output = text::strip_ansi(output);
    match DocName::parse(name) {
        Some(doctest) => from_doctest(doctest, &output, complaint),
        None => from_function(name, &output, complaint),
    }
}

/// As [`from_libtest`], for a doctest that ran without capture.
pub fn from_uncaptured_doctest(name: &str, output: &str) -> Failure {
    let as_captured = rustdoc::as_if_captured(output);
    from_libtest(name, as_captured.as_deref().unwrap_or(output), None)
}

fn from_doctest(doctest: DocName, output: &str, complaint: Option<&str>) -> Failure {
    let mut failure = match complaint {
        Some(complaint) => from_should_panic(complaint, output),
        None => rustdoc::from_rustdoc(output),
    };
    // Merged doctests panic in a temporary file.
    let file = failure.file.as_ref();
    if file.is_none_or(|file| file.contains("doctest_bundle")) {
        failure.file = Some(doctest.file.to_owned());
        failure.line = Some(doctest.line);
    }
    failure
}

fn from_function(name: &str, output: &str, complaint: Option<&str>) -> Failure {
    if let Some(failure) = from_subprocess(name, output, complaint) {
        return failure;
    }
    if let Some(complaint) = complaint {
        return from_should_panic(complaint, output);
    }
    mimic::from_mimic_panic(output).unwrap_or_else(|| from_output(name, output))
}

/// Under `-Zpanic-abort-tests`, libtest runs each test in a child process, and reports its death as
/// a failure. It says nothing of an abort, since that is how a panic ends there.
fn from_subprocess(name: &str, output: &str, complaint: Option<&str>) -> Option<Failure> {
    let (stdout, stderr) = output.split_once(&format!("---- {name} stderr ----\n"))?;
    if let Some(complaint) = complaint {
        return Some(crash(&end_of_subprocess(complaint)?, stdout, stderr));
    }
    if final_failure(name, stderr).is_none() || panic::shows_abort(stderr) {
        return Some(crash(&End::Reported("aborted".into()), stdout, stderr));
    }
    let abort = End::Signalled {
        number: 6,
        name: Some("SIGABRT".into()),
    };
    let mut failure = crash(&abort, stdout, stderr);
    failure.take_as_panic();
    Some(failure)
}

/// `None` if the complaint is about something other than how the process ended.
fn end_of_subprocess(complaint: &str) -> Option<End> {
    if let Some(signal) = complaint.strip_prefix("child process exited with signal ") {
        return Some(End::parse(&format!("signal: {signal}")));
    }
    let code = complaint.strip_prefix("got unexpected return code ")?;
    Some(End::parse(&format!("exit status: {code}")))
}

fn from_should_panic(complaint: &str, output: &str) -> Failure {
    let message = text::strip_ansi(complaint);
    let mut failure = Failure::new(FailureKind::ShouldPanic, &message, output);
    if let Some((message, location)) = split_off_location(complaint) {
        failure.message = message.to_owned();
        failure.file = Some(location.file.to_owned());
        failure.line = Some(location.line);
    } else if let Some(last) = panic::find(output).last() {
        locate(&mut failure, last);
    }
    failure.evidence = Evidence::beside(&failure.message, output);
    failure
}

/// Reads a complaint of one line, such as `test did not panic as expected at a.rs:1:2`.
fn split_off_location(complaint: &str) -> Option<(&str, Location<'_>)> {
    if complaint.contains('\n') {
        return None;
    }
    let (message, location) = complaint.split_once(" at ")?;
    Some((message, Location::parse(location)?))
}
