use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::manifest::NameMatcher;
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
    Judge::new(manifest, None, Date::constant(2030, 6, 15), &NoCommands)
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

/// The label of the entry that decides the failing test `a::b`, and the problems.
fn judge(manifest: &str) -> (Option<String>, Vec<&'static str>) {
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
    let (manifest, results) = (Manifest::from_text(manifest).unwrap(), results(vec![suite]));
    let judge = judge_of(&manifest);
    let judged = JudgedRun::new(&judge, &results);
    let label = judged.tests().next().unwrap().label().map(str::to_owned);
    (
        label,
        judged
            .problems
            .iter()
            .map(|problem| problem.code.as_str())
            .collect(),
    )
}

#[test]
fn the_most_specific_entry_decides_in_any_order() {
    let tests = ["'a::b'", "'a::*'", "'a*'", "{ regex = 'a::[b]' }"];
    for first in 0..tests.len() {
        let mut blocks: Vec<_> = (first..tests.len())
            .map(|rank| format!("[[xfail]]\ntest = {}\nlabel = '{rank}'\n", tests[rank]))
            .collect();
        assert_eq!(judge(&blocks.concat()), (Some(first.to_string()), vec![]));
        blocks.reverse();
        assert_eq!(judge(&blocks.concat()).0, Some(first.to_string()));
    }
    assert_eq!(judge("[tests]\n'a::*' = 'all'\n'a::b' = false").0, None);
    assert_eq!(
        judge("[[xfail]]\ntest = { regex = 'a' }\nlabel = 'part'"),
        (None, vec!["stale"])
    );
}

#[test]
fn one_of_equally_specific_entries_must_accept() {
    let manifest = "[tests]\n'a::b' = { label = 'a', match = 'other' }\n[[xfail]]\ntest = 'a::b'\nlabel = 'b'\nmatch = 'boom'";
    assert_eq!(judge(manifest).0.unwrap(), "b");
}

#[test]
fn an_entry_applies_only_when_its_conditions_hold() {
    for (when, holds) in [
        (
            "platform = 'cfg(all(unix, not(target_os = \"macos\")))'",
            true,
        ),
        ("platform = ['cfg(windows)', 'x86_64-some-linux']", true),
        ("platform = 'cfg(windows)'", false),
        ("profile = 'dev'", true),
        ("profile = 'release'", false),
        ("toolchain = ['stable', 'beta']", true),
        ("toolchain = '>=1.92'", true),
        ("toolchain = '1.91'", false),
        ("features = ['simd', '!std']", true),
        ("features = ['simd', 'std']", false),
        ("env = { BACKEND = 'vulkan' }", true),
        ("env = { BACKEND = 'metal' }, profile = 'dev'", false),
    ] {
        let manifest =
            format!("[[xfail]]\ntest = ['a::b', 'gone']\nlabel = 'x'\nwhen = {{ {when} }}");
        assert_eq!(
            judge(&manifest),
            if holds {
                (Some("x".into()), vec!["stale"])
            } else {
                (None, vec![])
            },
            "{when}"
        );
    }
}

#[test]
fn deadlines_and_counts_fall_due_exactly() {
    for (key, problems) in [
        ("expires = 2030-06-16", &[][..]),
        ("expires = '2030-06-15'", &["expired"]),
        ("fix-by = '1.4.1'", &[]),
        ("fix-by = '1.4'", &["expired"]),
        ("count = 1", &[]),
        ("count = 2", &["count"]),
    ] {
        assert_eq!(
            judge(&format!("[tests]\n'a*' = {{ {key} }}")).1,
            problems,
            "{key}"
        );
    }
}

#[test]
fn a_suite_that_is_judged_on_several_threads_loses_no_verdict() {
    let outcome = |n: usize| {
        if n.is_multiple_of(1000) {
            Failure::new(FailureKind::Panic, "", "").into()
        } else {
            Outcome::Passed
        }
    };
    let tests = (0..=100_000)
        .map(|n| TestResult::new(&format!("t{n}"), outcome(n)))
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

#[test]
fn shards_of_different_suites_do_not_complete_one_another() {
    let problems = |shards: &[(&str, &str)]| {
        let shard = |(id, partition): &(&str, &str)| {
            let conditions = RunConditions {
                partition: Partition::parse(partition),
                ..RunConditions::default()
            };
            Suite::new(SuiteId::parse(id), Arc::new(conditions))
        };
        shards::problems(&results(shards.iter().map(shard).collect())).len()
    };
    assert_eq!(problems(&[("a", "hash:1/2"), ("b", "hash:2/2")]), 2);
    assert_eq!(
        problems(&[
            ("a", "hash:1/2"),
            ("a", "hash:2/2"),
            ("b", "hash:1/2"),
            ("b", "hash:2/2")
        ]),
        0
    );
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
        let blocks: String = tests.iter().enumerate().map(|(n, test)| format!("[[xfail]]\ntest = {test}\nlabel = '{n}'\n")).collect();
        let manifest = Manifest::from_text(&blocks).unwrap();
        let (judge, suite) = (judge_of(&manifest), Suite::new(SuiteId::parse("p"), on("linux")));
        let mut found: Vec<_> = judge.suite(&suite).matches(&name, None).iter().map(|matched| matched.id.entry()).collect();
        found.sort_unstable();
        let matches = |names: &NameMatcher| names.rank(&NameForms::of(&name, None)).is_some();
        let tried: Vec<_> = (0..tests.len()).filter(|entry| matches(&manifest.entries[*entry].selectors[0].names)).collect();
        prop_assert_eq!(found, tried);
    }
}
