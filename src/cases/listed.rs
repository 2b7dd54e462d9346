//! The listed cases that did not fail. Only the test itself can vouch that they ran.

use foldhash::{HashMap, HashSet};

use crate::judge::{Judge, SuiteJudge};
use crate::manifest::NameMatcher;
use crate::outcome::{CutTest, Outcome, Suite, TestResult};

/// What a test's result says of the cases that did not fail.
#[derive(Clone, Copy, PartialEq)]
pub enum Proof {
    /// The test went through them all.
    AllPassed,
    /// The test may have stopped early, so only the cases that it reports as passed have passed.
    ReportedOnesPassed,
    /// The test did not end as expected, so even a reported pass does not count.
    Nothing,
}

/// Gives a pass to each listed case that is shown to have one, and takes it from the others.
pub fn apply_proofs(judge: &Judge, suite: &mut Suite) {
    if suite.cut.is_empty() {
        return;
    }
    let proofs = proofs(judge, suite);
    let unreported = unreported_passes(judge, suite, &proofs);
    let unproven = unproven_passes(&judge.suite(suite), suite, &proofs);
    suite.tests.retain(|test| !unproven.contains(&test.name));
    suite.tests.extend(unreported);
    // A test that a subset has left out keeps what it proved before.
    for (test, cut) in &mut suite.cut {
        if let Some(proof) = proofs.get(test) {
            cut.leaves_cases_unchecked = *proof != Proof::AllPassed;
        }
    }
}

fn proofs(judge: &Judge, suite: &Suite) -> HashMap<String, Proof> {
    let judge = judge.suite(suite);
    let mut proofs = HashMap::default();
    for test in &suite.tests {
        if let Some(cut) = suite.cut.get(&*test.name) {
            proofs.insert(test.name.to_string(), proof(&judge, test, cut));
        }
    }
    proofs
}

pub fn proof(judge: &SuiteJudge, test: &TestResult, cut: &CutTest) -> Proof {
    let verdict = judge.test(test, &judge.matches(&test.name, None)).verdict;
    let has_failed_otherwise = verdict.is_unexpected() && test.tally().failed > 0;
    if has_failed_otherwise || cut.gap.is_some() || test.runs().any(|run| !run.outcome.has_run()) {
        return Proof::Nothing;
    }
    let mut failures = test.runs().filter_map(|run| run.outcome.failure());
    let has_died = failures.any(|failure| !failure.kind.is_ordinary());
    if cut.is_filtered || has_died || has_only_flaked(judge, test) {
        Proof::ReportedOnesPassed
    } else {
        Proof::AllPassed
    }
}

/// A failure that comes and goes is no steady end of the test, and may come before any case.
fn has_only_flaked(judge: &SuiteJudge, test: &TestResult) -> bool {
    let tally = test.tally();
    let entries = judge.entries(&test.name, None);
    tally.failed == tally.runs && entries.iter().any(|entry| entry.flaky)
}

fn proof_for(name: &str, suite: &Suite, proofs: &HashMap<String, Proof>) -> Option<Proof> {
    proofs.get(suite.test_of_case(name)?).copied()
}

/// A pass for each listed case without a result, if its test went through all its cases.
fn unreported_passes(
    judge: &Judge,
    suite: &Suite,
    proofs: &HashMap<String, Proof>,
) -> Vec<TestResult> {
    let suite_judge = judge.suite(suite);
    let entries = judge
        .manifest
        .entries
        .iter()
        .filter(|entry| suite_judge.applies(entry));
    let mut listed = HashSet::default();
    for selector in entries.flat_map(|entry| &entry.selectors) {
        if let NameMatcher::Exact(name) = &selector.names
            && proof_for(name, suite, proofs) == Some(Proof::AllPassed)
        {
            listed.insert(name.as_str());
        }
    }
    for test in &suite.tests {
        listed.remove(&*test.name);
    }
    listed
        .into_iter()
        .map(|name| TestResult::new(name, Outcome::Passed))
        .collect()
}

/// The listed cases that are reported as passed by a test that proves nothing.
fn unproven_passes(
    judge: &SuiteJudge,
    suite: &Suite,
    proofs: &HashMap<String, Proof>,
) -> HashSet<Box<str>> {
    let unproven = suite.tests.iter().filter(|test| {
        test.tally().failed == 0
            && proof_for(&test.name, suite, proofs) == Some(Proof::Nothing)
            && judge
                .entries(&test.name, None)
                .iter()
                .any(|entry| !entry.exception)
    });
    unproven.map(|test| test.name.clone()).collect()
}
