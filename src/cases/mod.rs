//! Cutting a test into the cases that its `[[cases]]` rule finds in its output.
//!
//! This comes before the judge, to whom each case is a test named `TEST/CASE`.

mod cut;
mod lines;
mod listed;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use listed::{Proof, apply_proofs, proof};

use crate::judge::Judge;
use crate::manifest::CaseRules;
use crate::outcome::{CaseGap, CutTest, Outcome, Results, Suite, TestResult};

/// Adds the cases of each test that has a rule, and returns those tests.
pub fn cut_all(rules: &CaseRules, results: &mut Vec<TestResult>) -> BTreeMap<String, CutTest> {
    let mut cut_tests = BTreeMap::new();
    let mut all_cases = Vec::new();
    for test in results.iter_mut().filter(|test| rules.cover(&test.name)) {
        let rules = rules.of_test(&test.name);
        let cut = CutTest {
            rule: rules.signature(),
            ..CutTest::default()
        };
        let cut = cut_tests.entry(test.name.to_string()).or_insert(cut);
        match cut_runs(&rules, test) {
            Ok(mut cases) => all_cases.append(&mut cases),
            Err(gap) => cut.gap = Some(gap),
        }
    }
    results.append(&mut all_cases);
    cut_tests
}

/// Of several runs that another tool made, the input has the whole output of only one.
fn cut_runs(rules: &CaseRules, test: &mut TestResult) -> Result<Vec<TestResult>, CaseGap> {
    let cases = if test.runs().all(|run| *run.outcome == test.outcome) {
        test.later = None;
        cut::cut(rules, &test.name, &mut test.outcome)
    } else {
        Err(CaseGap::NoOutput)
    };
    // The output of a pass was kept only to be cut.
    for outcome in test.outcomes_mut() {
        if let Outcome::PassedWith(_) = outcome {
            *outcome = Outcome::Passed;
        }
    }
    cases
}

/// Brings results that were read from files into the form that a run of ours would give them.
pub fn complete_saved(judge: &Judge, results: &mut Results) {
    for suite in &mut results.suites {
        let rules = judge.manifest.case_rules_in(&suite.id);
        if rules.is_empty() && suite.cut.is_empty() {
            continue;
        }
        for (test, cut) in &mut suite.cut {
            // Only the test's own result can prove otherwise, and the report may lack it.
            cut.leaves_cases_unchecked = true;
            if cut.rule != rules.of_test(test).signature() {
                cut.gap = Some(CaseGap::OtherRule);
            }
        }
        cut_remaining(&rules, suite);
        apply_proofs(judge, suite);
        suite.sort();
    }
}

/// Cuts the tests that were saved whole.
fn cut_remaining(rules: &CaseRules, suite: &mut Suite) {
    let tests = std::mem::take(&mut suite.tests).into_iter();
    let (cut, mut uncut): (Vec<_>, Vec<_>) =
        tests.partition(|test| suite.cut.contains_key(suite.test_of(&test.name)));
    suite.cut.append(&mut cut_all(rules, &mut uncut));
    suite.tests = cut;
    suite.tests.append(&mut uncut);
}
