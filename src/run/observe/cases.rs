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

/// Cuts the tests into cases, and keeps those that the job asks for.
pub fn cut(run: &SuiteRun, job: &Job, observed: &mut Observed) {
    observed.cut = cases::cut_all(&run.options.case_rules, &mut observed.results);
    for cut in observed.cut.values_mut() {
        cut.is_filtered = run.executor.may_filter_cases();
    }
    if let Selection::Named(names) = &job.tests
        && !observed.cut.is_empty()
    {
        keep_one_for_each(run, names, observed);
    }
}

/// A case that its test does not show has passed, if the test went through all its cases.
fn keep_one_for_each(run: &SuiteRun, names: &[String], observed: &mut Observed) {
    let finished = finished_tests(run, observed);
    let mut awaited: BTreeSet<&str> = names.iter().map(String::as_str).collect();
    observed
        .results
        .retain(|result| awaited.remove(&*result.name));
    for case in awaited {
        let has_passed = finished.contains(run.options.test_of(case));
        let outcome = if has_passed {
            Outcome::Passed
        } else {
            Outcome::Lost
        };
        observed.results.push(TestResult::new(case, outcome));
    }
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
