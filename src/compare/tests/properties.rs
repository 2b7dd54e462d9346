//! The ratchet, held against the judge on random manifests.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use super::drafts::{draft, edited, written};
use super::{manifest, messages};
use crate::compare::growth;
use crate::judge::tests::{judge_of, on, results};
use crate::judge::{JudgedRun, ProblemCode, SuiteJudge};
use crate::manifest::{Entry, Manifest, RunMode};
use crate::outcome::name::DocOrdinal;
use crate::outcome::{
    Failure, FailureKind, Outcome, Spellings, Suite, SuiteId, TestResult, Verdict,
};

const NAMES: [&str; 6] = ["a::x", "a::y", "a::zz", "ax", "b::x", "b::y"];

const ODD_NAMES: [&str; 5] = ["main", "[k] ax", "[j] ax", "x - y", "x - y #2"];

const DOCTESTS: [(&str, DocOrdinal); 5] = [
    ("f.rs - f (line 9)", DocOrdinal { number: 1, of: 1 }),
    ("f.rs - f (line 9)", DocOrdinal { number: 1, of: 2 }),
    ("f.rs - f (line 9)", DocOrdinal { number: 2, of: 2 }),
    ("f.rs - f (line 12)", DocOrdinal { number: 2, of: 2 }),
    ("f.rs - g (line 9)", DocOrdinal { number: 1, of: 1 }),
];

fn suites() -> Vec<Suite> {
    let mut suites = Vec::new();
    for id in ["p", "p::t", "q"] {
        for os in ["linux", "windows"] {
            suites.push(Suite {
                features: Vec::new(),
                spellings: Spellings::default(),
                ..Suite::new(SuiteId::parse(id), on(os))
            });
            suites.push(Suite {
                features: vec!["simd".to_owned()],
                spellings: Spellings::of(["[k] ax"]),
                ..Suite::new(SuiteId::parse(id), on(os))
            });
        }
    }
    suites
}

fn outcomes() -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    for kind in [FailureKind::Panic, FailureKind::Crash] {
        for message in ["x", "y", "xy", "z"] {
            outcomes.push(Failure::new(kind, message, "").into());
        }
    }
    outcomes.push(Outcome::Passed);
    outcomes
}

fn passes_ratchet(old: &Manifest, new: &Manifest) -> bool {
    growth(old, new, &[]).refused.is_empty()
}

fn is_never_run(entries: &[&Entry]) -> bool {
    entries
        .iter()
        .any(|entry| entry.run == Some(RunMode::Never))
}

fn excuses_any(judge: &SuiteJudge, name: &str) -> bool {
    judge
        .entries(name, None)
        .iter()
        .any(|entry| !entry.exception)
}

fn check_suite(old: &SuiteJudge, new: &SuiteJudge, id: &SuiteId) -> TestCaseResult {
    let newly_lists_a_program = !old.lists_a_program() && new.lists_a_program();
    prop_assert!(
        !newly_lists_a_program || !excuses_any(new, "main"),
        "{}",
        id
    );
    for name in NAMES.into_iter().chain(ODD_NAMES) {
        check_test(old, new, name, None)?;
    }
    for (name, ordinal) in DOCTESTS {
        check_test(old, new, name, Some(ordinal))?;
    }
    Ok(())
}

fn check_test(
    old: &SuiteJudge,
    new: &SuiteJudge,
    name: &str,
    ordinal: Option<DocOrdinal>,
) -> TestCaseResult {
    if is_never_run(&old.entries(name, ordinal)) {
        return Ok(());
    }
    prop_assert!(
        !is_never_run(&new.entries(name, ordinal)),
        "{name} no longer runs"
    );
    let old_matches = old.matches(name, ordinal);
    let new_matches = new.matches(name, ordinal);
    for outcome in &outcomes() {
        let was = old.outcome(name, outcome, &old_matches).verdict;
        let is = new.outcome(name, outcome, &new_matches).verdict;
        let is_excused = matches!(is, Verdict::Xfail | Verdict::Flaky);
        prop_assert!(!is_excused || was == is, "{name}: {was:?} → {is:?}");
    }
    Ok(())
}

fn check_time_limits(old: &Manifest, new: &Manifest, flag: Option<Duration>) -> TestCaseResult {
    let old_judge = judge_of(old);
    let new_judge = judge_of(new);
    let suite = suites().remove(0);
    for name in NAMES {
        let was = old_judge.suite(&suite).entries(name, None);
        let is = new_judge.suite(&suite).entries(name, None);
        let is_listed = is.iter().any(|entry| !entry.exception);
        if is_listed && !is_never_run(&was) {
            prop_assert!(
                time_limit(&is, new, flag) <= time_limit(&was, old, flag),
                "{name}"
            );
        }
    }
    Ok(())
}

fn time_limit(entries: &[&Entry], manifest: &Manifest, flag: Option<Duration>) -> Duration {
    let general = manifest.settings.time_limit(flag);
    Entry::time_limit(entries)
        .or(general)
        .unwrap_or(Duration::MAX)
}

/// A failure that the manifest excuses, for each of [`NAMES`] that exists and can have one.
fn excused_failures(manifest: &Manifest, suite: &Suite, exist: &[bool]) -> Vec<TestResult> {
    let judge = judge_of(manifest);
    let judge = judge.suite(suite);
    let mut tests = Vec::new();
    for (name, exists) in NAMES.into_iter().zip(exist) {
        let matches = judge.matches(name, None);
        let excused = outcomes()
            .into_iter()
            .find(|outcome| judge.outcome(name, outcome, &matches).verdict == Verdict::Xfail);
        if *exists && let Some(outcome) = excused {
            tests.push(TestResult::new(name, outcome));
        }
    }
    tests
}

fn exceeds_a_count(manifest: &Manifest, suite: Suite) -> bool {
    // Of a partial run, only a count that is exceeded is a problem.
    let results = results(vec![Suite {
        is_complete: false,
        ..suite
    }]);
    let judge = judge_of(manifest);
    let judged = JudgedRun::new(&judge, &results);
    judged
        .problems
        .iter()
        .any(|problem| problem.code == ProblemCode::Count)
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    /// Tests are judged one by one, so trying each alone tries every set of results.
    #[test]
    fn where_the_ratchet_passes_nothing_is_excused_that_was_not(texts in edited()) {
        let old = manifest(&texts.old);
        let new = manifest(&texts.new);
        prop_assume!(passes_ratchet(&old, &new));
        let old_judge = judge_of(&old);
        let new_judge = judge_of(&new);
        for suite in suites() {
            check_suite(&old_judge.suite(&suite), &new_judge.suite(&suite), &suite.id)?;
        }
    }

    #[test]
    fn where_the_ratchet_passes_no_flag_or_engine_gets_more_room(texts in edited()) {
        let old = manifest(&texts.old);
        let new = manifest(&texts.new);
        prop_assume!(passes_ratchet(&old, &new));
        for retries_of_nextest in [0, 3] {
            let was = old.settings.retries.unwrap_or(retries_of_nextest);
            let is = new.settings.retries.unwrap_or(retries_of_nextest);
            prop_assert!(is <= was);
        }
        for seconds in [None, Some(1), Some(60)] {
            check_time_limits(&old, &new, seconds.map(Duration::from_secs))?;
        }
    }

    #[test]
    fn where_the_ratchet_passes_no_count_is_exceeded(
        texts in edited(),
        suite in 0..suites().len(),
        exist in any::<[bool; NAMES.len()]>(),
    ) {
        let old = manifest(&texts.old);
        let new = manifest(&texts.new);
        prop_assume!(passes_ratchet(&old, &new) && !texts.old.contains("never"));
        let mut suite = suites().remove(suite);
        suite.tests = excused_failures(&new, &suite, &exist);
        let was_exceeded = exceeds_a_count(&old, suite.clone());
        prop_assert!(exceeds_a_count(&new, suite) || !was_exceeded);
    }

    #[test]
    fn a_manifest_in_another_order_has_not_grown(drafts in prop::collection::vec(draft(), 1..6)) {
        let reversed: Vec<_> = drafts.iter().copied().rev().collect();
        prop_assert_eq!(messages(&written(&drafts), &written(&reversed)), [""; 0]);
    }

}
