//! A round is one run of a suite's tests with all that follows from it: `bless`'s samples, and the
//! retries. `--repeat` asks for several rounds.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::job::{Capture, ExecutorKind, Job, Observed, Suspects, Unexplained, Why};
use super::observe::{SuiteRun, observe};
use super::options::RunOptions;
use super::{retries, sampling};
use crate::outcome::{Outcome, Run, Suite, TestResult, name};
use crate::{cases, judge};

/// Fills in the suite's results. On an error it holds those that there are.
pub fn run_round(run: &SuiteRun, suite: &mut Suite) -> Result<()> {
    let Observed {
        results,
        uncaptured,
        unexplained,
        unselected,
        spellings,
        cut,
    } = observe(run, &Job::first_run())?;
    suite.tests = results;
    suite.unselected = unselected;
    suite.spellings.append(spellings);
    suite.cut = cut;
    run.options.learn_cut_tests(suite.cut.keys());
    for unexplained in unexplained {
        blame_suspects_or_suite(unexplained, &run.options.run, suite);
    }
    cases::settle(run.options.run.judge, suite);
    if let Some(subset) = run.options.run.subset {
        judge::keep_subset(run.options.run.judge, subset, suite, |test| {
            may_hide_tests(run, test)
        });
    }
    if let Some(mark) = run.options.run.rerun_unless_output_has {
        rerun_unmarked_failures(run, mark, suite)?;
    }
    let mut isolated = BTreeSet::new();
    if let Some(sampling) = run.options.run.sampling {
        suite.ignored = run.executor.ignored_tests(&suite.tests)?;
        isolated = sampling::sample(run, sampling, &uncaptured, suite)?;
    }
    // A retry is a sample too, so it waits until it is known which tests must run uncaptured.
    retries::retry_unexpected(run, suite, &isolated)
}

/// A program that died before it showed its tests may have had some of the chosen ones.
fn may_hide_tests(run: &SuiteRun, test: &TestResult) -> bool {
    let has_died = test
        .failure()
        .map_or(test.outcome == Outcome::Lost, |it| !it.kind.is_ordinary());
    run.kind() == ExecutorKind::Program && *test.name == *name::MAIN && has_died
}

/// Where the user looks for flakes, a crash that no test repeats is the first run of its suspects,
/// who have since had a second. Otherwise it is an error of the suite, which no entry can excuse.
fn blame_suspects_or_suite(unexplained: Unexplained, options: &RunOptions, suite: &mut Suite) {
    let has_retries = options.retries.is_some_and(|retries| retries > 0);
    let names = unexplained
        .suspects
        .as_ref()
        .map(|it| it.names.clone())
        .unwrap_or_default();
    let suspects = unexplained
        .suspects
        .filter(|suspects| match suspects.names.len() {
            1 => has_retries || options.rounds > 1 || options.sampling.is_some(),
            // `bless` would excuse a crash in tests that never had one.
            _ => has_retries && options.sampling.is_none(),
        });
    let mut is_blamed = false;
    if let Some(Suspects { names, failure }) = suspects {
        for test in &mut suite.tests {
            if test.outcome.has_run() && names.iter().any(|name| **name == *test.name) {
                let outcome = std::mem::replace(&mut test.outcome, failure.clone().into());
                test.add_run(Run {
                    outcome,
                    is_retry: has_retries,
                    times: 1,
                });
                is_blamed = true;
            }
        }
    }
    if !is_blamed {
        suite.add_error(unexplained.description, names);
    }
}

/// For `invert`, whose reversed assertions also fail the tests that share a lock with them.
fn rerun_unmarked_failures(run: &SuiteRun, mark: &str, suite: &mut Suite) -> Result<()> {
    for test in &mut suite.tests {
        let Some(failure) = test.failure() else {
            continue;
        };
        if failure.kind.is_ordinary() && !failure.output.contains(mark) {
            let capture = if failure.evidence.is_uncaptured() {
                Capture::Off
            } else {
                Capture::On
            };
            let job = Job::named(vec![test.name.to_string()], Why::NeighbourMayBeToBlame);
            if let Some(alone) = observe(run, &job.alone(capture))?.results.pop() {
                test.outcome = alone.outcome;
            }
        }
    }
    Ok(())
}

/// What it means that a test has a result in one round and none in another.
#[derive(Clone, Copy, PartialEq)]
pub enum Absence {
    IsLost,
    /// The engine was told to leave tests out, as by `--fail-fast`.
    IsIntended,
}

/// Adds a further round's results to those of the earlier ones.
pub fn add_round(suite: &mut Suite, mut round: Suite, absence: Absence) {
    suite.sort();
    round.sort();
    let mut results: HashMap<_, Vec<_>> = HashMap::new();
    for test in std::mem::take(&mut round.tests).into_iter().rev() {
        results.entry(test.name.clone()).or_default().push(test);
    }
    for test in &mut suite.tests {
        match results.get_mut(&test.name).and_then(Vec::pop) {
            Some(result) => test.add_round(result),
            None => note_absence(test, &round, absence),
        }
    }
    for mut new in results.into_values().flatten() {
        note_absence(&mut new, suite, absence);
        suite.tests.push(new);
    }
    for (test, cut) in round.cut {
        let earlier = suite.cut.entry(test).or_insert_with(|| cut.clone());
        earlier.gap = earlier.gap.or(cut.gap);
        earlier.leaves_cases_unchecked |= cut.leaves_cases_unchecked;
    }
    for error in round.errors {
        suite.add_error(error, round.suspects.clone());
    }
}

/// `lacking` has no result of the test. A rule need not show the cases that pass.
fn note_absence(test: &mut TestResult, lacking: &Suite, absence: Absence) {
    let outcome = match lacking.test_of_case(&test.name) {
        Some(whole) if lacking.cut[whole].leaves_cases_unchecked => Outcome::Ignored(None),
        Some(_) => Outcome::Passed,
        None if absence == Absence::IsLost => Outcome::Lost,
        None => return,
    };
    test.add_round(TestResult::new(&test.name, outcome));
}
