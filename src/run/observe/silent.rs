//! Finding how a test failed, where its harness captures nothing and says only that it did.

use anyhow::Result;

use super::suite_run::SuiteRun;
use crate::outcome::{Failure, Outcome, TestResult, extract};
use crate::run::job::{Capture, Job, Observed, Streams, Why};

/// What a test showed when it was asked to run alone.
enum LoneRun {
    Failed(Box<Failure>),
    /// It passed, or failed in a way that cannot stand for the first.
    Differs,
    /// The harness takes no filter.
    Refused,
}

/// Looks for a panic on the test's own thread, and else runs the test alone. If that shows nothing,
/// and no other test failed or none can run alone, the test gets all that the process printed.
pub fn explain(run: &SuiteRun, job: &Job, observed: &mut Observed) -> Result<()> {
    if run.kind().captures() || !observed.results.iter().any(needs_explaining) {
        return Ok(());
    }
    let Streams { stdout, stderr } = &observed.uncaptured;
    let panics = extract::panics_by_thread(stderr);
    let tests = &mut observed.results;
    let failed = tests.iter().filter_map(TestResult::failure).count();
    let mut can_run_alone = tests.len() > 1;
    for test in tests.iter_mut().filter(|test| needs_explaining(test)) {
        if let Some(own) = panics.get(&*test.name) {
            test.outcome = extract::from_libtest(&test.name, own, None).into();
            continue;
        }
        if can_run_alone && !run.options.accepts_any_failure(&test.name) {
            match run_alone(run, job, &test.name)? {
                LoneRun::Failed(failure) => {
                    test.outcome = Outcome::Failed(failure);
                    continue;
                }
                LoneRun::Differs => {}
                LoneRun::Refused => can_run_alone = false,
            }
        }
        if failed == 1 || !can_run_alone {
            test.outcome = extract::from_streams(&test.name, stdout, stderr).into();
        }
    }
    Ok(())
}

/// Whether the test failed without a message, and its own output has not been looked at yet.
fn needs_explaining(test: &TestResult) -> bool {
    test.failure()
        .is_some_and(|failure| failure.is_silent() && !failure.evidence.is_uncaptured())
}

fn run_alone(run: &SuiteRun, job: &Job, name: &str) -> Result<LoneRun> {
    run.announce_rerun(
        job,
        &format!("{name} alone, since its harness did not say how it failed"),
    );
    let alone = job
        .follow_up(vec![name.to_owned()], Why::SilentFailure)
        .alone(Capture::Off);
    let Some(result) = run.execute(&alone)?.results.pop() else {
        return Ok(LoneRun::Differs);
    };
    if needs_explaining(&result) || result.outcome == Outcome::Lost {
        return Ok(LoneRun::Refused);
    }
    Ok(match result.outcome {
        Outcome::Failed(failure) if failure.kind.is_ordinary() => LoneRun::Failed(failure),
        _ => LoneRun::Differs,
    })
}
