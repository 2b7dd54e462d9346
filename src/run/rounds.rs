//! A round is one pass over a suite's tests, with all that follows from it: `bless`'s samples, and
//! the retries. `--repeat` asks for several rounds.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::job::{Capture, Job, Observed, Streams, Suspects, Unexplained, Why};
use super::observe::{SuiteRun, observe};
use super::options::RunOptions;
use super::{counted, retries, sampling};
use crate::outcome::{Outcome, Run, Suite, TestResult};

/// Fills in the suite's results. After an error, the suite holds those that there were until then.
pub fn run_round(run: &SuiteRun, suite: &mut Suite) -> Result<()> {
    let options = &run.options.run;
    let first_run = observe(run, &Job::first_run())?;
    let uncaptured = record_first_run(run, first_run, suite);
    counted::keep_proven_and_chosen(run, suite);
    if let Some(mark) = options.rerun_unless_output_has {
        rerun_unmarked_failures(run, mark, suite)?;
    }
    let mut isolated = BTreeSet::new();
    if let Some(sampling) = options.sampling {
        suite.ignored = run.executor.ignored_tests(&suite.tests)?;
        isolated = sampling::sample(run, sampling, &uncaptured, suite)?;
    }
    // A retry is a sample too, so it waits until it is known which tests must run uncaptured.
    retries::retry_unexpected(run, suite, &isolated)
}

/// Moves what was observed into the suite. Returns the output that no test owns, for which a suite
/// has no place.
fn record_first_run(run: &SuiteRun, observed: Observed, suite: &mut Suite) -> Streams {
    suite.tests = observed.results;
    suite.unselected = observed.unselected;
    suite.spellings.append(observed.spellings);
    suite.cut = observed.cut;
    run.options.learn_cut_tests(suite.cut.keys());
    for unexplained in observed.unexplained {
        blame_suspects_or_suite(unexplained, &run.options.run, suite);
    }
    observed.uncaptured
}

/// Where the user looks for flakes, a crash that no test repeats counts as the first run of its
/// suspects, and the result that each got afterwards as its second. Otherwise the crash is an error
/// of the suite, which no entry can excuse.
fn blame_suspects_or_suite(unexplained: Unexplained, options: &RunOptions, suite: &mut Suite) {
    let Some(suspects) = unexplained.suspects else {
        suite.add_error(unexplained.description, Vec::new());
        return;
    };
    let has_suspect_run = suite
        .tests
        .iter()
        .any(|test| can_be_blamed(test, &suspects));
    if has_suspect_run && may_blame(&suspects, options) {
        blame(&suspects, options, suite);
    } else {
        suite.add_error(unexplained.description, suspects.names);
    }
}

fn can_be_blamed(test: &TestResult, suspects: &Suspects) -> bool {
    test.outcome.has_run() && suspects.names.iter().any(|name| **name == *test.name)
}

fn may_blame(suspects: &Suspects, options: &RunOptions) -> bool {
    if suspects.names.len() == 1 {
        options.has_retries() || options.rounds > 1 || options.sampling.is_some()
    } else {
        // `bless` would excuse a crash in tests that never had one.
        options.has_retries() && options.sampling.is_none()
    }
}

/// Puts the crash before the result of each suspect that has run.
fn blame(suspects: &Suspects, options: &RunOptions, suite: &mut Suite) {
    for test in &mut suite.tests {
        if can_be_blamed(test, suspects) {
            let crash = suspects.failure.clone().into();
            let second_outcome = std::mem::replace(&mut test.outcome, crash);
            test.add_run(Run {
                outcome: second_outcome,
                is_retry: options.has_retries(),
                times: 1,
            });
        }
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
    add_results(suite, &mut round, absence);
    for (test, cut) in round.cut {
        let earlier = suite.cut.entry(test).or_insert_with(|| cut.clone());
        earlier.gap = earlier.gap.or(cut.gap);
        earlier.leaves_cases_unchecked |= cut.leaves_cases_unchecked;
    }
    for error in round.errors {
        suite.add_error(error, round.suspects.clone());
    }
}

/// Takes the tests out of the round. Those that share a name are paired in their order.
fn add_results(suite: &mut Suite, round: &mut Suite, absence: Absence) {
    let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
    for test in std::mem::take(&mut round.tests).into_iter().rev() {
        by_name.entry(test.name.clone()).or_default().push(test);
    }
    for test in &mut suite.tests {
        match by_name.get_mut(&test.name).and_then(Vec::pop) {
            Some(result) => test.add_round(result),
            None => note_absence(test, round, absence),
        }
    }
    for mut new in by_name.into_values().flatten() {
        note_absence(&mut new, suite, absence);
        suite.tests.push(new);
    }
}

/// `lacking` is a round, or all the earlier rounds, in which the test has no result. An absent case
/// has passed if its test went through all cases, since a `[[cases]]` rule need not show passes.
fn note_absence(test: &mut TestResult, lacking: &Suite, absence: Absence) {
    let outcome = match lacking.test_of_case(&test.name) {
        Some(whole) if lacking.cut[whole].leaves_cases_unchecked => Outcome::Ignored(None),
        Some(_) => Outcome::Passed,
        // A subset keeps a test with cases only where it did not pass.
        None if lacking.cut.contains_key(&*test.name) => Outcome::Passed,
        None if absence == Absence::IsLost => Outcome::Lost,
        None => return,
    };
    test.add_round(TestResult::new(&test.name, outcome));
}
