//! Narrowing a suite's results to the tests that `--bug` or `--listed` chooses.

use super::{Judge, ordinals};
use crate::outcome::name::DocName;
use crate::outcome::{Outcome, Subset, Suite, TestResult};

/// Takes out the tests that are not in the subset, but for those that `stays` picks.
pub fn keep_subset(
    judge: &Judge,
    subset: &Subset,
    suite: &mut Suite,
    stays: impl Fn(&TestResult) -> bool,
) {
    let mut chosen = choose(judge, subset, suite, stays).into_iter();
    for test in suite.tests.extract_if(.., |_| chosen.next() == Some(false)) {
        // The ordinals of the doctests that stay depend on those that go.
        if DocName::parse(&test.name).is_some() {
            suite.unselected.push(test.name.into());
        }
    }
}

/// For each test, whether it is kept.
fn choose(
    judge: &Judge,
    subset: &Subset,
    suite: &Suite,
    stays: impl Fn(&TestResult) -> bool,
) -> Vec<bool> {
    let suite_judge = judge.suite(suite);
    let ordinals = ordinals(suite);
    let chosen = suite.tests.iter().enumerate().map(|(position, test)| {
        suite_judge.is_in(subset, &test.name, ordinals.get(&position).copied())
            || may_hide_cases(suite, test)
            || stays(test)
    });
    chosen.collect()
}

/// A test that failed outside its cases may not have reached a chosen one.
fn may_hide_cases(suite: &Suite, test: &TestResult) -> bool {
    suite.cut.contains_key(&*test.name) && test.outcome != Outcome::Passed
}
