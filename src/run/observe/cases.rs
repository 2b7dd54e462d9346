//! A case cannot run by itself, so a job that names one runs its test.

use std::collections::{BTreeSet, HashSet};

use super::suite_run::SuiteRun;
use crate::cases::{self, Proof};
use crate::outcome::{Outcome, TestResult};
use crate::run::job::{Job, Observed, Selection};

/// The job, with each case replaced by its test. No test is named twice.
pub fn of_whole_tests(run: &SuiteRun, job: &Job) -> Job {
    let Selection::Named(names) = &job.tests else {
        return job.clone();
    };
    let mut seen = HashSet::new();
    let mut tests = Vec::new();
    for name in names {
        let test = run.options.test_of(name);
        if seen.insert(test) {
            tests.push(test.to_owned());
        }
    }
    Job {
        tests: Selection::Named(tests),
        ..job.clone()
    }
}

/// Cuts the tests into cases, and sets aside those that the job does not ask for.
pub fn cut(run: &SuiteRun, job: &Job, observed: &mut Observed) {
    observed.cut = cases::cut_all(&run.options.case_rules, &mut observed.results);
    for cut in observed.cut.values_mut() {
        cut.is_filtered = run.executor.may_filter_cases();
    }
    if let Selection::Named(names) = &job.tests
        && !observed.cut.is_empty()
    {
        let finished = finished_tests(run, observed);
        let missing = set_aside_unasked(names, observed);
        let results = missing
            .iter()
            .map(|case| unshown_case(run, case, &finished));
        observed.results.extend(results);
    }
}

/// Returns the names that have no result.
fn set_aside_unasked<'n>(names: &'n [String], observed: &mut Observed) -> BTreeSet<&'n str> {
    let mut awaited: BTreeSet<&str> = names.iter().map(String::as_str).collect();
    let unasked = observed
        .results
        .extract_if(.., |result| !awaited.remove(&*result.name));
    observed.unasked = unasked.collect();
    awaited
}

/// A case that its test does not show has passed, if the test went through all its cases.
fn unshown_case(run: &SuiteRun, case: &str, finished: &HashSet<Box<str>>) -> TestResult {
    let outcome = if finished.contains(run.options.test_of(case)) {
        Outcome::Passed
    } else {
        Outcome::Lost
    };
    TestResult::new(case, outcome)
}

/// The tests that went through all their cases.
fn finished_tests(run: &SuiteRun, observed: &Observed) -> HashSet<Box<str>> {
    let mut finished = HashSet::new();
    for test in &observed.results {
        if let Some(cut) = observed.cut.get(&*test.name)
            && cases::proof(&run.options.judge, test, cut) == Proof::AllPassed
        {
            finished.insert(test.name.clone());
        }
    }
    finished
}
