//! Finding where a message ends, where the verdict depends on that.
//!
//! Without a backtrace, nothing shows where a panic's message ends and what a destructor printed
//! begins. So those tests run again with one. If the second run is another failure, the first keeps
//! its doubt, and the judge takes that for a mismatch.

use anyhow::Result;

use super::suite_run::SuiteRun;
use crate::outcome::{Failure, FailureKind, Outcome, TestResult, evidence, panic};
use crate::run::job::{Capture, Job, Observed, Why};
use crate::text;

/// Shortens each message whose end matters to what a run with a backtrace shows it to be.
pub fn find(run: &SuiteRun, job: &Job, observed: &mut Observed) -> Result<()> {
    let mut unclear: Vec<_> = observed
        .results
        .iter_mut()
        .filter(|test| is_unclear(run, test))
        .collect();
    let tests = match &unclear[..] {
        [] => return Ok(()),
        [only] => only.name.to_string(),
        all => text::pluralize(all.len(), "test", "tests"),
    };
    let how = "with a backtrace, since `match` needs to know where the message ends";
    run.announce_rerun(job, &format!("{tests} {how}"));
    let second_runs = run_with_backtraces(run, job, &unclear)?.into_results_by_name();
    for test in &mut unclear {
        let again = second_runs.get(&test.name).and_then(TestResult::failure);
        if let (Outcome::Failed(first), Some(again)) = (&mut test.outcome, again) {
            take_end_from(again, first);
        }
    }
    Ok(())
}

fn is_unclear(run: &SuiteRun, test: &TestResult) -> bool {
    test.failure()
        .is_some_and(|failure| run.options.needs_message_end(&test.name, failure))
}

/// Each test is captured as it was at first.
fn run_with_backtraces(run: &SuiteRun, job: &Job, tests: &[&mut TestResult]) -> Result<Observed> {
    let mut captured = Vec::new();
    let mut uncaptured = Vec::new();
    for test in tests {
        if run.kind().captures() && test.failure().is_some_and(is_in_capture) {
            captured.push(test.name.to_string());
        } else {
            uncaptured.push(test.name.to_string());
        }
    }
    let job = Job {
        env: job.env.clone().with_backtraces(),
        ..job.clone()
    };
    let together = job.follow_up(captured, Why::MessageEnd);
    let alone = job
        .follow_up(uncaptured, Why::MessageEnd)
        .alone(Capture::Off);
    let mut observed = run.execute(&together)?;
    observed.append(run.execute(&alone)?);
    Ok(observed)
}

/// An old toolchain prints a returned error past the capture, which leaves the message empty.
fn is_in_capture(failure: &Failure) -> bool {
    !failure.evidence.is_uncaptured() && !failure.message.is_empty()
}

fn take_end_from(again: &Failure, first: &mut Failure) {
    if is_repeat_of(again, first) {
        let Failure {
            output, evidence, ..
        } = std::mem::take(first);
        *first = Failure {
            output,
            evidence,
            ..again.clone()
        };
    } else if let Some(message) = cut_like(again, first) {
        first.message = message;
        first.end_is_unknown = false;
    }
}

/// Whether a second run is the first failure over again. If it changed or lacked a line, an entry
/// could excuse the first failure by a message that it never had.
fn is_repeat_of(again: &Failure, first: &Failure) -> bool {
    if first.message.is_empty() {
        return again.kind == first.kind;
    }
    let message = evidence::normalize(&again.message);
    let message: Vec<_> = message.lines().collect();
    let first_lines: Vec<_> = first.evidence.text.lines().collect();
    let second_lines: Vec<_> = again.evidence.text.lines().collect();
    let first_printed = first.evidence.printed_lines();
    let is_nothing_new = message
        .iter()
        .all(|line| has_line(&first_lines, line) || has_line(&first_printed, line));
    again.kind.is_ordinary()
        && differ_only_outside_message(&first_lines, &second_lines, &message)
        && is_nothing_new
        && first_printed.len() <= again.evidence.printed_lines().len()
}

/// What follows the message may hold a time or an id, and so need not be the same.
fn differ_only_outside_message(first: &[&str], second: &[&str], message: &[&str]) -> bool {
    let mut pairs = first.iter().zip(second);
    first.len() == second.len()
        && pairs.all(|(first, second)| first == second || !message.contains(second))
}

/// The line may come after the prefix with which a returned error is printed.
fn has_line(lines: &[&str], wanted: &str) -> bool {
    lines
        .iter()
        .any(|line| *line == wanted || line.strip_prefix(panic::ERROR) == Some(wanted))
}

/// The first message, cut to as many lines as the second has. Their words may vary, but if they
/// have several lines they must end in the same one.
fn cut_like(again: &Failure, first: &Failure) -> Option<String> {
    if !are_comparable(again, first) {
        return None;
    }
    let length = again.message.lines().count();
    let lines: Vec<_> = first.message.lines().take(length).collect();
    let end_alike = lines.len() == 1 || lines.last().copied() == again.message.lines().last();
    end_alike.then(|| lines.join("\n"))
}

/// Whether both are panics from one place with as many lines of output, and the second one shows
/// where its message ends.
fn are_comparable(again: &Failure, first: &Failure) -> bool {
    is_plain_panic(first)
        && is_plain_panic(again)
        && !again.end_is_unknown
        && first.file == again.file
        && first.line == again.line
        && first.evidence.text.lines().count() == again.evidence.text.lines().count()
}

fn is_plain_panic(failure: &Failure) -> bool {
    failure.kind == FailureKind::Panic && failure.left.is_none()
}
