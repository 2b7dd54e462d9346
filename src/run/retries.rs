//! Running the tests with an unexpected result again, for `--retries`.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use anyhow::Result;

use super::counted;
use super::job::{Capture, ExecutorKind, Job, Why};
use super::observe::{SuiteRun, observe};
use crate::outcome::{CutTest, Suite, TestResult};
use crate::process;

/// Where each test is in its suite, by its name.
type Positions = HashMap<Box<str>, usize>;

/// `isolated` are the tests that `bless` has found to need a process of their own.
pub fn retry_unexpected(
    run: &SuiteRun,
    suite: &mut Suite,
    isolated: &BTreeSet<String>,
) -> Result<()> {
    for _ in 0..run.options.run.max_retries() {
        // The runs of tests that share a name could not be told apart.
        let positions = suite.positions_of_unique_names();
        let jobs = next_retries(run, suite, &positions, isolated);
        if jobs.is_empty() {
            break;
        }
        for job in jobs {
            if process::interrupted() {
                return Ok(());
            }
            retry(run, &job, suite, &positions)?;
        }
    }
    Ok(())
}

/// The jobs that give one more run to each test that is due for it.
fn next_retries(
    run: &SuiteRun,
    suite: &Suite,
    positions: &Positions,
    isolated: &BTreeSet<String>,
) -> Vec<Job> {
    let mut captured = Vec::new();
    let mut uncaptured = Vec::new();
    let mut with_cases = Vec::new();
    for test in &suite.tests {
        if !positions.contains_key(&test.name) || !is_due(run, test) {
            continue;
        }
        let name = test.name.to_string();
        if run.options.has_cases(&name) {
            with_cases.push(name);
        } else if !isolated.contains(&name) && is_retried_with_capture(test) {
            captured.push(name);
        } else {
            uncaptured.push(name);
        }
    }
    let mut jobs = retry_job(captured, Capture::On).parts(run.kind());
    jobs.extend(retry_job(uncaptured, Capture::Off).parts(run.kind()));
    // One run of a test is a retry of all its cases, so they stay in one job. It is the last, since
    // it may move the tests of the suite.
    if !with_cases.is_empty() {
        jobs.push(retry_job(with_cases, Capture::Off));
    }
    jobs
}

fn retry_job(names: Vec<String>, capture: Capture) -> Job {
    Job::named(names, Why::Retry).alone(capture)
}

/// nextest has retried the tests without an entry itself.
fn is_due(run: &SuiteRun, test: &TestResult) -> bool {
    run.options.needs_retry(test)
        && (run.kind() != ExecutorKind::Nextest || run.options.may_fail(&test.name))
}

/// A retry is captured as the first run was. The exception is a test that crashed or hung, since
/// captured output is lost with the process.
fn is_retried_with_capture(test: &TestResult) -> bool {
    let first = test.failure();
    let last = test.last_outcome().failure();
    first.is_none_or(|failure| !failure.evidence.is_uncaptured())
        && last.is_none_or(|failure| failure.kind.is_ordinary())
}

fn retry(run: &SuiteRun, job: &Job, suite: &mut Suite, positions: &Positions) -> Result<()> {
    announce(run, job, suite, positions);
    let observed = observe(run, job)?;
    for again in observed.results {
        suite.tests[positions[&again.name]].add_retry(again.outcome);
    }
    for unexplained in observed.unexplained {
        suite.add_error(unexplained.description, job.names().to_vec());
    }
    if !observed.cut.is_empty() {
        add_cases_reached_late(observed.unasked, &observed.cut, suite);
        counted::keep_proven_and_chosen(run, suite);
    }
    Ok(())
}

/// The retry is the first run of each case that no earlier run has shown. Without this, a test that
/// stopped early once would hide every failure among its later cases.
fn add_cases_reached_late(
    mut cases: Vec<TestResult>,
    retried: &BTreeMap<String, CutTest>,
    suite: &mut Suite,
) {
    let known: HashSet<_> = suite.tests.iter().map(|test| &test.name).collect();
    cases.retain(|case| !known.contains(&case.name) && suite.test_of_case(&case.name).is_some());
    suite.tests.append(&mut cases);
    for (test, earlier) in &mut suite.cut {
        earlier.gap = earlier.gap.or(retried.get(test).and_then(|cut| cut.gap));
    }
}

/// A test with cases is announced once, by the first of its names in the job.
fn announce(run: &SuiteRun, job: &Job, suite: &Suite, positions: &Positions) {
    let max_retries = run.options.run.max_retries();
    let mut announced = BTreeSet::new();
    for name in job.names() {
        if announced.insert(run.options.test_of(name)) {
            let number = suite.tests[positions[name.as_str()]].tally().runs;
            run.observer
                .status("Retrying", &format!("{name}, {number} of {max_retries}"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::observe::scripted::{Act, Played, Scripted};

    #[derive(Debug, PartialEq)]
    struct Retry<'a> {
        tests: Vec<&'a str>,
        capture: Capture,
    }

    fn retries(played: &Played) -> Vec<Retry<'_>> {
        let jobs = played.jobs.iter().filter(|job| job.why == Why::Retry);
        jobs.map(|job| Retry {
            tests: job.names().iter().map(String::as_str).collect(),
            capture: job.capture,
        })
        .collect()
    }

    #[test]
    fn a_test_is_retried_until_it_is_as_expected_or_has_no_retry_left() {
        let scripted = Scripted::new(&["flakes", "fails", "passes"], |call| match call.name {
            "flakes" if call.earlier_runs == 0 => Act::Panic("once".into()),
            "fails" => Act::Panic("always".into()),
            _ => Act::Pass,
        });
        let played = scripted.with_retries(2).play();
        assert_eq!(
            played.verdicts,
            ["flakes flaky", "fails fail", "passes pass"]
        );
        let retried: Vec<_> = retries(&played)
            .into_iter()
            .map(|retry| retry.tests)
            .collect();
        assert_eq!(retried, [["flakes"], ["fails"], ["fails"]]);
    }

    #[test]
    fn a_retry_is_judged_with_the_care_of_a_first_run() {
        let noisy = Scripted::new(&["a"], |_| Act::PanicAndDrop {
            message: "corrupted".into(),
            printed_by_destructor: "refused",
        });
        let manifest = "[tests]\na.match.contains = 'refused'";
        assert_eq!(
            noisy
                .with_manifest(manifest)
                .with_retries(1)
                .play()
                .verdicts,
            ["a mismatch"]
        );

        let leaky = Scripted::new(&["a"], |call| match call.earlier_runs {
            0 => Act::Panic("once".into()),
            _ => Act::Write("LEAK"),
        });
        let manifest = "[[forbid]]\noutput = 'LEAK'";
        assert_eq!(
            leaky
                .with_manifest(manifest)
                .with_retries(1)
                .play()
                .verdicts,
            ["a fail"]
        );
    }

    #[test]
    fn a_retry_without_a_result_is_lost_and_the_last() {
        let scripted = Scripted::new(&["a"], |call| match call.earlier_runs {
            0 => Act::Panic("once".into()),
            _ => Act::NoResult,
        });
        let played = scripted.with_retries(5).play();
        assert_eq!(retries(&played).len(), 1);
        assert_eq!(played.verdicts, ["a lost"]);
    }

    #[test]
    fn only_a_crash_is_retried_without_capture() {
        let scripted = Scripted::new(&["a", "b"], |call| match call.name {
            "a" => Act::Crash,
            _ => Act::Panic("boom".into()),
        });
        let played = scripted.with_retries(1).play();
        let of_panic = Retry {
            tests: vec!["b"],
            capture: Capture::On,
        };
        let of_crash = Retry {
            tests: vec!["a"],
            capture: Capture::Off,
        };
        assert_eq!(retries(&played), [of_panic, of_crash]);
    }

    #[test]
    fn nextest_is_asked_once_for_the_listed_tests_and_not_for_the_others() {
        let scripted = Scripted::new(&["a", "b", "c"], |_| Act::Panic("new".into()));
        let manifest = "[[xfail]]\ntest = ['a', 'b']\nmatch.text = 'old'";
        let played = scripted
            .with_kind(ExecutorKind::Nextest)
            .with_manifest(manifest)
            .with_retries(1)
            .play();
        let of_listed = Retry {
            tests: vec!["a", "b"],
            capture: Capture::On,
        };
        assert_eq!(retries(&played), [of_listed]);
    }
}
