//! Which of a suite's results count, after a run has added some.

use super::job::ExecutorKind;
use super::observe::SuiteRun;
use crate::outcome::{Outcome, Suite, TestResult, name};
use crate::{cases, judge};

/// Leaves a pass to the listed cases that are shown to have one, and takes out the tests that the
/// user did not choose.
pub fn keep_proven_and_chosen(run: &SuiteRun, suite: &mut Suite) {
    let options = &run.options.run;
    cases::apply_proofs(options.judge, suite);
    if let Some(subset) = options.subset {
        judge::keep_subset(options.judge, subset, suite, |test| {
            may_hide_tests(run, test)
        });
    }
}

/// A program that died before it showed its tests may have had some of the chosen ones.
fn may_hide_tests(run: &SuiteRun, test: &TestResult) -> bool {
    let has_died = match test.failure() {
        Some(failure) => !failure.kind.is_ordinary(),
        None => test.outcome == Outcome::Lost,
    };
    run.kind() == ExecutorKind::Program && *test.name == *name::MAIN && has_died
}
