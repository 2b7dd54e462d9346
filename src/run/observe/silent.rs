//! Finding how a test failed, where its harness captures nothing and says only that it did.

use anyhow::Result;

use super::suite_run::SuiteRun;
use crate::outcome::{Failure, Outcome, TestResult, extract};
use crate::run::job::{Capture, Job, Observed, Streams, Why};

/// What a test showed when it was asked to run alone.
enum Alone {
    Failed(Box<Failure>),
    /// It passed, or failed in a way that cannot stand for the first.
    Differs,
    /// The harness takes no filter.
    Refused,
}

/// Looks for a panic on the test's own thread, then runs it alone. Where that cannot be done, all
/// that the process printed has to do.
pub fn explain(run: &SuiteRun, job: &Job, observed: &mut Observed) -> Result<()> {
    if run.kind().captures() || !observed.results.iter().any(lacks_words) {
        return Ok(());
    }
    let panics = extract::panics_by_thread(&observed.uncaptured.stderr);
    let failed = observed
        .results
        .iter()
        .filter(|test| test.failure().is_some())
        .count();
    let mut can_run_alone = observed.results.len() > 1;
    for test in observed.results.iter_mut().filter(|test| lacks_words(test)) {
        if let Some(own) = panics.get(&*test.name) {
            test.outcome = extract::from_libtest(&test.name, own, None).into();
            continue;
        }
        if can_run_alone && !run.options.accepts_any_failure(&test.name) {
            match run_alone(run, job, &test.name)? {
                Alone::Failed(failure) => {
                    test.outcome = Outcome::Failed(failure);
                    continue;
                }
                Alone::Differs => {}
                Alone::Refused => can_run_alone = false,
            }
        }
        if failed == 1 || !can_run_alone {
            let Streams { stdout, stderr } = &observed.uncaptured;
            test.outcome = extract::from_streams(&test.name, stdout, stderr).into();
        }
    }
    Ok(())
}

fn lacks_words(test: &TestResult) -> bool {
    test.failure()
        .is_some_and(|failure| failure.is_silent() && !failure.evidence.is_uncaptured())
}

fn run_alone(run: &SuiteRun, job: &Job, name: &str) -> Result<Alone> {
    run.announce_rerun(
        job,
        &format!("{name} alone, since its harness did not say how it failed"),
    );
    let alone = job
        .follow_up(vec![name.to_owned()], Why::SilentFailure)
        .alone(Capture::Off);
    Ok(match run.execute(&alone)?.results.pop() {
        Some(result) if lacks_words(&result) || result.outcome == Outcome::Lost => Alone::Refused,
        Some(TestResult {
            outcome: Outcome::Failed(failure),
            ..
        }) if failure.kind.is_ordinary() => Alone::Failed(failure),
        _ => Alone::Differs,
    })
}
