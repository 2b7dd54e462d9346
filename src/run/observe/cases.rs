//! A case cannot run by itself, so a job that names one runs its test.

use std::collections::{BTreeSet, HashSet};

use super::suite_run::SuiteRun;
use crate::cases::{self, Proof};
use crate::outcome::{Outcome, TestResult};
use crate::run::job::{Job, Observed, Selection};

/// The job, with each case's test in its place.
pub fn of_whole_tests(run: &SuiteRun, job: &Job) -> Job {
    let Selection::Named(names) = &job.tests else {
        return job.clone();
    };
    let mut seen = HashSet::new();
    let tests = names.iter().map(|name| run.options.test_of(name));
    let tests = tests
        .filter(|test| seen.insert(*test))
        .map(str::to_owned)
        .collect();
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
    let Selection::Named(names) = &job.tests else {
        return;
    };
    if observed.cut.is_empty() {
        return;
    }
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

/// Those that went through all their cases.
fn finished_tests(run: &SuiteRun, observed: &Observed) -> HashSet<Box<str>> {
    let judge = &run.options.judge;
    let finished = observed.results.iter().filter(|test| {
        let cut = observed.cut.get(&*test.name);
        cut.is_some_and(|cut| cases::proof(judge, test, cut) == Proof::AllPassed)
    });
    finished.map(|test| test.name.clone()).collect()
}
