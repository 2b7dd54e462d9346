use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::outcome::{
    FailureKind, KnownSuite, Outcome, Partition, Results, RunConditions, SuiteId, Toolchain,
};

struct NoCommands;

impl CommandMatcher for NoCommands {
    fn objection(&self, _: &[String], _: &Path, _: &CommandInput) -> Option<Objection> {
        unreachable!("these manifests have no `match.command`")
    }
}

pub fn judge_of(manifest: &Manifest) -> Judge<'_> {
    Judge::new(
        manifest,
        Runxfail::Off,
        Date::constant(2030, 6, 15),
        &NoCommands,
    )
}

pub fn on(os: &str) -> Arc<RunConditions> {
    Arc::new(RunConditions {
        unset: Default::default(),
        target: format!("x86_64-some-{os}"),
        profile: "test".into(),
        toolchain: Toolchain::parse("1.92.0-beta.1"),
        cfg: vec![
            format!("target_os=\"{os}\""),
            if os == "windows" { "windows" } else { "unix" }.into(),
        ],
        env: [("BACKEND".into(), "vulkan".into())].into(),
        partition: None,
    })
}

pub fn results(suites: Vec<Suite>) -> Results {
    let mut results = Results::default();
    for suite in suites {
        let known = KnownSuite {
            features: Vec::new(),
            id: suite.id.clone(),
            version: "1.4.0".parse().unwrap(),
            default: true,
            required_features: Vec::new(),
            has_own_harness: false,
        };
        let runs = vec![suite.conditions.clone()];
        results.merge(Results {
            suites: vec![suite],
            known: vec![known],
            runs,
            ..Results::default()
        });
    }
    results.sort();
    results
}

struct Judged {
    /// The label of the entry that decides `a::b`.
    label: Option<String>,
    problems: Vec<&'static str>,
}

/// Judges a run in which `a::b` fails and `c` passes.
fn judge(manifest: &str) -> Judged {
    let tests = vec![
        TestResult::new("a::b", Failure::new(FailureKind::Panic, "boom", "").into()),
        TestResult::new("c", Outcome::Passed),
    ];
    let suite = Suite {
        tests,
        is_complete: true,
        features: vec!["simd".into()],
        ..Suite::new(SuiteId::parse("p"), on("linux"))
    };
    let manifest = Manifest::from_text(manifest).unwrap();
    let results = results(vec![suite]);
    let judge = judge_of(&manifest);
    let judged = JudgedRun::new(&judge, &results);
    let label = judged.tests().next().unwrap().label().map(str::to_owned);
    let problems = judged.problems.iter().map(|problem| problem.code.as_str());
    Judged {
        label,
        problems: problems.collect(),
    }
}

#[test]
fn the_most_specific_entry_decides_in_any_order() {
    let tests = ["'a::b'", "'a::*'", "'a*'", "{ regex = 'a::[b]' }"];
    for first in 0..tests.len() {
        let mut blocks: Vec<_> = (first..tests.len())
            .map(|rank| format!("[[xfail]]\ntest = {}\nlabel = '{rank}'\n", tests[rank]))
            .collect();
        let judged = judge(&blocks.concat());
        assert_eq!(judged.label, Some(first.to_string()));
        assert!(judged.problems.is_empty());
        blocks.reverse();
        assert_eq!(judge(&blocks.concat()).label, Some(first.to_string()));
    }
    assert_eq!(judge("[tests]\n'a::*' = 'all'\n'a::b' = false").label, None);
    let partial = judge("[[xfail]]\ntest = { regex = 'a' }\nlabel = 'part'");
    assert_eq!(partial.label, None);
    assert_eq!(partial.problems, ["stale"]);
}

#[test]
fn one_of_equally_specific_entries_must_accept() {
    let manifest = "[tests]\n'a::b' = { label = 'a', match = 'other' }\n\
                    [[xfail]]\ntest = 'a::b'\nlabel = 'b'\nmatch = 'boom'";
    assert_eq!(judge(manifest).label.unwrap(), "b");
}

/// The entry also names a test that is gone, so it is stale wherever it applies.
fn judge_with_conditions(when: &str) -> Judged {
    judge(&format!(
        "[[xfail]]\ntest = ['a::b', 'gone']\nlabel = 'x'\nwhen = {{ {when} }}"
    ))
}

#[test]
fn an_entry_applies_when_its_conditions_hold() {
    for when in [
        "platform = 'cfg(all(unix, not(target_os = \"macos\")))'",
        "platform = ['cfg(windows)', 'x86_64-some-linux']",
        "profile = 'dev'",
        "toolchain = ['stable', 'beta']",
        "toolchain = '>=1.92'",
        "features = ['simd', '!std']",
        "env = { BACKEND = 'vulkan' }",
    ] {
        let judged = judge_with_conditions(when);
        assert_eq!(judged.label.as_deref(), Some("x"), "{when}");
        assert_eq!(judged.problems, ["stale"], "{when}");
    }
}

#[test]
fn an_entry_does_not_apply_when_a_condition_fails() {
    for when in [
        "platform = 'cfg(windows)'",
        "profile = 'release'",
        "toolchain = '1.91'",
        "features = ['simd', 'std']",
        "env = { BACKEND = 'metal' }, profile = 'dev'",
    ] {
        let judged = judge_with_conditions(when);
        assert_eq!(judged.label, None, "{when}");
        assert!(judged.problems.is_empty(), "{when}");
    }
}

fn problems_with_key(key: &str) -> Vec<&'static str> {
    judge(&format!("[tests]\n'a*' = {{ {key} }}")).problems
}

/// Today is 2030-06-15, the package is at 1.4.0, and the pattern covers one test.
#[test]
fn deadlines_and_counts_fall_due_exactly() {
    assert!(problems_with_key("expires = 2030-06-16").is_empty());
    assert_eq!(problems_with_key("expires = '2030-06-15'"), ["expired"]);
    assert!(problems_with_key("fix-by = '1.4.1'").is_empty());
    assert_eq!(problems_with_key("fix-by = '1.4'"), ["expired"]);
    assert!(problems_with_key("count = 1").is_empty());
    assert_eq!(problems_with_key("count = 2"), ["count"]);
}

fn failing_every_thousandth(number: usize) -> Outcome {
    if number.is_multiple_of(1000) {
        Failure::new(FailureKind::Panic, "", "").into()
    } else {
        Outcome::Passed
    }
}

#[test]
fn a_suite_that_is_judged_on_several_threads_loses_no_verdict() {
    let tests = (0..=100_000)
        .map(|n| TestResult::new(&format!("t{n}"), failing_every_thousandth(n)))
        .collect();
    let results = results(vec![Suite {
        tests,
        ..Suite::new(SuiteId::parse("p"), on("linux"))
    }]);
    let manifest = Manifest::from_text("[tests]\n'*0000' = true\nt99999 = true").unwrap();
    let judge = judge_of(&manifest);
    assert_eq!(
        JudgedRun::new(&judge, &results).counts.describe(),
        "99899 pass, 10 xfail, 91 fail, 1 xpass"
    );
}

fn shard(suite: &str, partition: &str) -> Suite {
    let conditions = RunConditions {
        partition: Partition::parse(partition),
        ..RunConditions::default()
    };
    Suite::new(SuiteId::parse(suite), Arc::new(conditions))
}

#[test]
fn shards_of_different_suites_do_not_complete_one_another() {
    let halves = vec![shard("a", "hash:1/2"), shard("b", "hash:2/2")];
    assert_eq!(shards::problems(&results(halves)).len(), 2);
    let wholes = vec![
        shard("a", "hash:1/2"),
        shard("a", "hash:2/2"),
        shard("b", "hash:1/2"),
        shard("b", "hash:2/2"),
    ];
    assert_eq!(shards::problems(&results(wholes)).len(), 0);
}

/// One entry for each value of `test`.
fn manifest_listing(tests: &[String]) -> Manifest {
    let mut text = String::new();
    for (number, test) in tests.iter().enumerate() {
        text += &format!("[[xfail]]\ntest = {test}\nlabel = '{number}'\n");
    }
    Manifest::from_text(&text).unwrap()
}

fn entries_found_by_index(manifest: &Manifest, name: &str) -> Vec<usize> {
    let judge = judge_of(manifest);
    let suite = Suite::new(SuiteId::parse("p"), on("linux"));
    let matches = judge.suite(&suite).matches(name, None);
    let mut found: Vec<_> = matches.iter().map(|matched| matched.id.entry()).collect();
    found.sort_unstable();
    found
}

fn entries_found_by_trying(manifest: &Manifest, name: &str) -> Vec<usize> {
    let forms = NameForms::of(name, None);
    let mut found = Vec::new();
    for (index, entry) in manifest.entries.iter().enumerate() {
        if entry.selectors[0].names.rank(&forms).is_some() {
            found.push(index);
        }
    }
    found
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn the_index_finds_what_trying_every_entry_finds(
        patterns in prop::collection::btree_set("[ab*é]{1,5}", 1..8),
        regexes in prop::collection::btree_set(r"((a|b|é|\.|\(a\|bb\)|\[ab\])[*?]?){1,3}", 0..4),
        name in "[abé]{0,5}",
    ) {
        let tests: Vec<_> = (patterns.iter().map(|pattern| format!("'{pattern}'")))
            .chain(regexes.iter().map(|regex| format!("{{ regex = '{regex}' }}")))
            .collect();
        let manifest = manifest_listing(&tests);
        prop_assert_eq!(
            entries_found_by_index(&manifest, &name),
            entries_found_by_trying(&manifest, &name)
        );
    }
}
