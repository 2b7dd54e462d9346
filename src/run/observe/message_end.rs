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
    let (mut captured, mut uncaptured) = (Vec::new(), Vec::new());
    for test in tests {
        let is_captured = run.kind().captures() && test.failure().is_some_and(is_in_capture);
        let names = if is_captured {
            &mut captured
        } else {
            &mut uncaptured
        };
        names.push(test.name.to_string());
    }
    let job = Job {
        env: job.env.clone().with_backtraces(),
        ..job.clone()
    };
    let mut observed = run.execute(&job.follow_up(captured, Why::MessageEnd))?;
    observed.append(
        run.execute(
            &job.follow_up(uncaptured, Why::MessageEnd)
                .alone(Capture::Off),
        )?,
    );
    Ok(observed)
}

/// An old toolchain prints a returned error past the capture, which leaves the message empty.
fn is_in_capture(failure: &Failure) -> bool {
    !failure.evidence.is_uncaptured() && !failure.message.is_empty()
}

fn take_end_from(again: &Failure, first: &mut Failure) {
    if says_all_of(again, first) {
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

/// Whether a second run is the first failure over again. With a line changed or missing it would
/// excuse a failure that it did not have.
fn says_all_of(again: &Failure, first: &Failure) -> bool {
    if first.message.is_empty() {
        return again.kind == first.kind;
    }
    let message = evidence::normalize(&again.message);
    let message: Vec<_> = message.lines().collect();
    let said: Vec<_> = first.evidence.text.lines().collect();
    let repeated: Vec<_> = again.evidence.text.lines().collect();
    let printed = first.evidence.printed_lines().concat();
    // What follows the message may hold a time or an id.
    let is_repeated = said.len() == repeated.len()
        && said
            .iter()
            .zip(&repeated)
            .all(|(said, again)| said == again || !message.contains(again));
    let is_nothing_new = message.iter().all(|line| {
        let mut lines = said.iter().chain(&printed);
        lines.any(|said| said == line || said.strip_prefix(panic::ERROR) == Some(line))
    });
    again.kind.is_ordinary()
        && is_repeated
        && is_nothing_new
        && printed.len() <= again.evidence.printed_lines().concat().len()
}

/// The first message, cut to as many lines as the second has. Their words may vary, but they must
/// be from one place, be followed by as much, and end in the same line.
fn cut_like(again: &Failure, first: &Failure) -> Option<String> {
    let are_alike = is_plain_panic(first)
        && is_plain_panic(again)
        && !again.end_is_unknown
        && (&first.file, first.line) == (&again.file, again.line)
        && first.evidence.text.lines().count() == again.evidence.text.lines().count();
    let lines: Vec<_> = first
        .message
        .lines()
        .take(again.message.lines().count())
        .collect();
    let end_alike = lines.len() == 1 || lines.last().copied() == again.message.lines().last();
    (are_alike && end_alike).then(|| lines.join("\n"))
}

fn is_plain_panic(failure: &Failure) -> bool {
    failure.kind == FailureKind::Panic && failure.left.is_none()
}
