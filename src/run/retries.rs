//! Running the tests with an unexpected result again, for `--retries`.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::job::{Capture, ExecutorKind, Job, Why};
use super::observe::{SuiteRun, observe};
use crate::outcome::{Suite, TestResult};
use crate::process;

/// `isolated` are the tests that `bless` has found to need a process of their own.
pub fn retry_unexpected(
    run: &SuiteRun,
    suite: &mut Suite,
    isolated: &BTreeSet<String>,
) -> Result<()> {
    if run.options.run.retries.unwrap_or(0) == 0 {
        return Ok(());
    }
    // The runs of tests that share a name could not be told apart.
    let positions = suite.positions_of_unique_names();
    loop {
        let jobs = next_retries(run, suite, &positions, isolated);
        if jobs.is_empty() {
            return Ok(());
        }
        for job in jobs {
            if process::interrupted() {
                return Ok(());
            }
            retry(run, &job, suite, &positions)?;
        }
    }
}

fn next_retries(
    run: &SuiteRun,
    suite: &Suite,
    positions: &HashMap<Box<str>, usize>,
    isolated: &BTreeSet<String>,
) -> Vec<Job> {
    let (mut captured, mut uncaptured, mut with_cases) = (Vec::new(), Vec::new(), Vec::new());
    for test in suite
        .tests
        .iter()
        .filter(|test| positions.contains_key(&test.name))
    {
        let names = match &*test.name {
            _ if !is_due(run, test) => continue,
            name if run.options.has_cases(name) => &mut with_cases,
            name if !isolated.contains(name) && was_captured(test) => &mut captured,
            _ => &mut uncaptured,
        };
        names.push(test.name.to_string());
    }
    let job = |names, capture| Job::named(names, Why::Retry).alone(capture);
    let mut jobs = job(captured, Capture::On).parts(run.kind());
    jobs.extend(job(uncaptured, Capture::Off).parts(run.kind()));
    // One run of a test is a retry of all its cases, so they stay in one job.
    jobs.extend((!with_cases.is_empty()).then(|| job(with_cases, Capture::Off)));
    jobs
}

/// nextest has retried the tests without an entry itself.
fn is_due(run: &SuiteRun, test: &TestResult) -> bool {
    run.options.needs_retry(test)
        && (run.kind() != ExecutorKind::Nextest || run.options.may_fail(&test.name))
}

/// A retry is captured as the first run was. But a crash's last words show only without capture.
fn was_captured(test: &TestResult) -> bool {
    test.failure()
        .is_none_or(|first| !first.evidence.is_uncaptured())
        && test
            .last_outcome()
            .failure()
            .is_none_or(|last| last.kind.is_ordinary())
}

fn retry(
    run: &SuiteRun,
    job: &Job,
    suite: &mut Suite,
    positions: &HashMap<Box<str>, usize>,
) -> Result<()> {
    let retries = run.options.run.retries.unwrap_or(0);
    let mut announced = BTreeSet::new();
    for name in job
        .names()
        .iter()
        .filter(|name| announced.insert(run.options.test_of(name)))
    {
        let number = suite.tests[positions[name.as_str()]].tally().runs;
        run.observer
            .status("Retrying", &format!("{name}, {number} of {retries}"));
    }
    let observed = observe(run, job)?;
    for again in observed.results {
        suite.tests[positions[&again.name]].add_retry(again.outcome);
    }
    for unexplained in observed.unexplained {
        suite.add_error(unexplained.description, job.names().to_vec());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::observe::scripted::{Act, Played, Scripted};

    fn retries(played: &Played) -> Vec<(&[String], Capture)> {
        let retries = played.jobs.iter().filter(|job| job.why == Why::Retry);
        retries.map(|job| (job.names(), job.capture)).collect()
    }

    #[test]
    fn a_test_is_retried_until_it_is_as_expected_or_has_no_retry_left() {
        let scripted = Scripted::new(&["flakes", "fails", "passes"], |call| match call.name {
            "flakes" if call.earlier_runs == 0 => Act::Panic("once".into()),
            "fails" => Act::Panic("always".into()),
            _ => Act::Pass,
        });
        let played = Scripted {
            retries: 2,
            ..scripted
        }
        .play();
        assert_eq!(
            played.verdicts,
            ["flakes flaky", "fails fail", "passes pass"]
        );
        let names: Vec<_> = retries(&played)
            .iter()
            .map(|(names, _)| names.concat())
            .collect();
        assert_eq!(names, ["flakes", "fails", "fails"]);
    }

    #[test]
    fn a_retry_is_judged_with_the_care_of_a_first_run() {
        let noisy = Scripted::new(&["a"], |_| Act::PanicAndDrop("corrupted".into(), "refused"));
        let manifest = "[tests]\na.match.contains = 'refused'";
        assert_eq!(
            Scripted {
                manifest,
                retries: 1,
                ..noisy
            }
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
            Scripted {
                manifest,
                retries: 1,
                ..leaky
            }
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
        let played = Scripted {
            retries: 5,
            ..scripted
        }
        .play();
        assert_eq!(
            (retries(&played).len(), &played.verdicts[..]),
            (1, &["a lost".to_owned()][..])
        );
    }

    #[test]
    fn only_a_crash_is_retried_without_capture() {
        let scripted = Scripted::new(&["a", "b"], |call| match call.name {
            "a" => Act::Crash,
            _ => Act::Panic("boom".into()),
        });
        let played = Scripted {
            retries: 1,
            ..scripted
        }
        .play();
        let (a, b) = (["a".to_owned()], ["b".to_owned()]);
        assert_eq!(
            retries(&played),
            [(&b[..], Capture::On), (&a[..], Capture::Off)]
        );
    }

    #[test]
    fn nextest_is_asked_once_for_the_listed_tests_and_not_for_the_others() {
        let scripted = Scripted::new(&["a", "b", "c"], |_| Act::Panic("new".into()));
        let manifest = "[[xfail]]\ntest = ['a', 'b']\nmatch.text = 'old'";
        let played = Scripted {
            kind: ExecutorKind::Nextest,
            manifest,
            retries: 1,
            ..scripted
        }
        .play();
        assert_eq!(
            retries(&played),
            [(&["a".to_owned(), "b".to_owned()][..], Capture::On)]
        );
    }
}
