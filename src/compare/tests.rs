use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::judge::tests::{judge_of, on, results};
use crate::judge::{JudgedRun, ProblemCode};
use crate::manifest::Manifest;
use crate::manifest::bugs::Bug;
use crate::outcome::name::DocOrdinal;
use crate::outcome::{Failure, FailureKind, Outcome, Suite, SuiteId, TestResult, Verdict};

/// In these short manifests, `;` is a line break and the `[tests]` header is implied.
fn manifest(text: &str) -> Manifest {
    let header = if text.starts_with('[') { "" } else { "[tests]\n" };
    Manifest::from_text(&format!("{header}{}", text.replace("; ", "\n"))).unwrap()
}

fn messages(old: &str, new: &str) -> Vec<String> {
    growth(&manifest(old), &manifest(new)).into_iter().map(|growth| growth.message).collect()
}

/// Each row is a strict manifest, a laxer one, and what is said of the step from one to the other.
#[rustfmt::skip]
const STEPS: &[(&str, &str, &str)] = &[
    ("", "a = true", "`a` is newly listed"),
    ("'a::b*' = true", "'a::*' = true", "`a::*` may name tests that were not listed"),
    ("'a::b' = true", "[[xfail]]; test = { regex = 'a::.' }", "may name tests"),
    ("'f.rs - f #2' = true", "'f.rs - f' = true", "is newly listed"),
    ("a = { suite = 'p::t' }", "a = { package = 'p' }", "its scope takes in more"),
    ("a = { package = 'p' }", "a = { package = 'p*' }", "its scope takes in more"),
    ("a = { when.profile = 'test' }", "a = { when.profile = 'dev' }", "its `when` takes in more"),
    ("a = { when.features = ['x', 'y'] }", "a = { when.features = 'x' }", "its `when`"),
    ("a = { when.platform = 'cfg(all(unix, x))' }", "a = { when.platform = 'cfg(unix)' }", "its `when`"),
    ("a = { when.platform = 'cfg(unix)' }", "a = { when.platform = 'cfg(any(unix, x))' }", "its `when`"),
    ("a = { when.env.A = '1' }", "a = true", "its `when`"),
    ("a = { match = 'x' }", "a = true", "`match` was removed"),
    ("a = { match = { left = '1', right = '2' } }", "a = { match.left = '1' }", "`match.right` was removed"),
    ("a = { match.kind = 'panic' }", "a = { match.kind = ['panic', 'crash'] }", "now accepts `crash`"),
    ("a = { match.text = 'x' }", "a = { match = { text = 'x', any-order = true } }", "`match.any-order` was added"),
    ("a = true", "a = { flaky = true }", "`flaky` was added"),
    ("a = true", "a = { run = 'never' }", "`run = \"never\"` was added"),
    ("a = { run = 'always' }", "a = true", "may no longer run"),
    ("a = { expires = 2030-01-01 }", "a = { expires = 2030-01-02 }", "`expires` went from 2030-01-01 to 2030-01-02"),
    ("a = { fix-by = '2' }", "a = true", "`fix-by` was 2.0.0, and is gone"),
    ("a = true", "a = { isolate = true }", "can hide what it does to other tests"),
    ("a = { timeout = '5s' }", "a = { timeout = '1m' }", "`timeout` went from 5s to 1m"),
    ("[settings]; timeout = '5s'; [tests]; a = true", "[settings]; timeout = '5s'; [tests]; a = { timeout = '6s' }", "`timeout` went"),
    ("'a*' = { count = 2 }", "'a*' = { count = 3 }", "had a `count` of 2, and now 3 of its tests may fail"),
    ("'a*' = { count = 2 }", "'a*' = true", "any number"),
    ("'a*' = { count = 2 }", "'a*' = { count = 2 }; ab = true", "now 3 of its tests"),
    ("'a*' = { count = 2 }; '*' = true", "'*' = true", "any number"),
    ("'a*' = true; ab = false", "'a*' = true", "`a*` excuses more than `ab` did: it was `= false`"),
    ("'a*' = true; 'ab*' = false", "'a*' = true; 'abc*' = false", "it was `= false`"),
    ("'a*' = true; ab = { match = 'x' }", "'a*' = true", "`match` was removed"),
    ("'f.rs - f' = true; 'f.rs - f #2' = false", "'f.rs - f' = true", "it was `= false`"),
    ("'*x' = true; 'ab*' = false", "'*x' = true; 'a*' = false", "`*x` excuses more than `ab*` did"),
    ("[[forbid]]; output = 'x'", "", "the `[[forbid]]` rule for `x` was removed or changed"),
    ("[[forbid]]; output = 'x'", "[[forbid]]; output = 'x'; test = 'a*'", "holds for fewer tests"),
    ("[[forbid]]; output = 'x'", "[[forbid]]; output = 'x'; package = 'p'", "holds for fewer tests"),
    ("", "[settings]; xpass = 'warn'", "`settings.xpass` went from deny to warn"),
    ("[settings]; stale = 'warn'", "[settings]; stale = 'allow'", "`settings.stale`"),
    ("", "[settings]; expired = 'warn'", "`settings.expired`"),
    ("[settings]; flaky = 'deny'", "", "`settings.flaky` went from deny to warn"),
    ("", "[settings]; retries = 1", "`settings.retries` went from 0 to 1"),
    ("[settings]; timeout = '1m'", "", "`settings.timeout` was 1m, and is gone"),
    ("[settings]; require = 'issue'", "", "no longer asks for `issue`"),
    ("[settings]; invert-skip = 'ab*'", "[settings]; invert-skip = 'a*'", "now skips `a*`"),
];

#[test]
fn each_way_to_excuse_more_is_growth_and_undoing_it_is_not() {
    for (strict, lax, said) in STEPS {
        let found = messages(strict, lax);
        assert!(found.len() == 1 && found[0].contains(said), "{strict} → {lax}: {found:?}");
        assert_eq!(messages(lax, strict), [""; 0], "{lax} → {strict}");
    }
}

#[test]
fn a_new_or_changed_rule_for_cases_is_growth() {
    let rule = "[[cases]]\ntest = 't'\nfailed = '(?<name>a)'\n";
    assert_eq!(messages("", rule), ["the `[[cases]]` rule for `t` is new"]);
    for more in ["ignore = '.'", "package = 'p'"] {
        let changed = messages(rule, &format!("{rule}{more}"));
        assert_eq!(changed, ["the `[[cases]]` rule for `t` was changed"]);
    }
    assert_eq!(messages(&format!("{rule}[tests]\n't/a' = true"), rule), [""; 0]);
    assert_eq!(messages(rule, ""), [""; 0]);
    let listed = "[tests]\nt = true";
    assert!(messages(&format!("{rule}{listed}"), listed)[0].contains("was removed"));
}

#[test]
fn another_matcher_is_growth_in_both_directions() {
    for key in ["message", "contains", "left", "right", "file", "output", "text", "printed"] {
        let [x, y] = ["x", "xy"].map(|value| format!("a = {{ match.{key} = '{value}' }}"));
        let said = [format!("`a` excuses more: `match.{key}` changed")];
        assert_eq!([messages(&x, &y), messages(&y, &x)], [said.clone(), said]);
    }
}

#[test]
fn edits_that_change_how_a_listed_test_runs_are_growth() {
    #[rustfmt::skip]
    let rows = [
        ("a = { match.printed = 'x', isolate = true }", "a = { match.printed = 'x' }", "`isolate` was removed"),
        ("a = true", "a = { timeout = '1h' }", "wins over a shorter `--timeout`"),
        ("a = { match.kind = 'timeout', timeout = '9s' }", "a = { match.kind = 'timeout', timeout = '1s' }", "more counts as the listed hang"),
        ("[settings]; timeout = '9s'; [tests]; a.match.kind = 'timeout'", "[settings]; timeout = '1s'; [tests]; a.match.kind = 'timeout'", "the hang of `a`"),
        ("a = true; [[xfail]]; test = 'a'; run = 'always'", "a = true", "may no longer run"),
        ("a = true; [[xfail]]; test = 'a'; timeout = '1s'", "a = true", "`timeout` was 1s, and is gone"),
    ];
    for (old, new, said) in rows {
        let found = messages(old, new);
        assert!(found.len() == 1 && found[0].contains(said), "{old} → {new}: {found:?}");
    }
}

#[test]
fn labels_order_form_and_fixes_are_no_growth() {
    #[rustfmt::skip]
    let harmless = [
        ("a = 'x'; b = true", "[[xfail]]; test = ['b', 'a']; label = 'y'; issue = 3; owner = 'o'; since = '1'"),
        ("a = { match = 'x' }", "a = { match.message = 'x' }"),
        ("a = { match.text = 'x' }", "a = { match.text = \"\\nx  \\n\" }"),
        ("a = { fix-by = '2' }", "a = { fix-by = 'v2.0.0' }"),
        ("[[xfail]]; test = 'a'; when.profile = 'x'; [[xfail]]; test = 'a'; when.profile = 'y'", "a = { when.profile = ['y', 'x'] }"),
        ("'a*' = { count = 2 }", "ab = true; ac = { match = 'x' }"),
        ("a = { count = 3 }", "[[xfail]]; test = 'a'; suite = 'p'; [[xfail]]; test = 'a'; suite = 'q'"),
        ("'a*' = { count = 2 }", "'a*' = { count = 1 }; ab = true"),
        ("'a*' = { count = 2 }; ab = true", "'a*' = { count = 2 }"),
        ("'a*' = true; ab = false", "'a*' = { match = 'x' }; ab = false"),
        ("'a::*' = true; 'b::*' = { match = 'x' }", "'a::*' = true"),
        ("[[xfail]]; test = { regex = 'a::.*' }; [tests]; 'b::*' = { match = 'x' }", "[[xfail]]; test = { regex = 'a::.*' }"),
        ("'*' = { package = 'p' }; a = { match = 'x', suite = 'q::t' }", "'*' = { package = 'p' }"),
        ("'*' = { when.platform = 'cfg(unix)' }; a = { match = 'x', when.platform = 'cfg(windows)' }", "'*' = { when.platform = 'cfg(unix)' }"),
        ("", "[settings]; parallel = 4; protocol = 'text'; issue-url = 'x/{}'; retries = 0; flaky = 'warn'"),
    ];
    for (old, new) in harmless {
        assert_eq!(messages(old, new), [""; 0], "{old} → {new}");
    }
}

#[test]
fn a_bug_is_followed_through_a_new_label_and_new_tests() {
    #[rustfmt::skip]
    let rows: [(_, _, &[_]); 15] = [
        ("a = 'x'; b = 'y'", "b = 'y'; c = 'z'", &["fixed x", "found z"]),
        ("a = 'x'; b = 'x'", "[[xfail]]; test = ['b', 'a']; label = 'x'", &[]),
        ("a = 'x'", "a = 'y'", &["y: label: x → y"]),
        ("a = true; b = true", "a = 'x'; b = 'x'", &["x: label: none → x"]),
        ("a = 'x'; b = 'x'", "a = 'x'; c = 'x'", &["x: no longer listed: b; newly listed: c"]),
        ("a = { label = 'x', issue = 1 }", "b = { label = 'y', issue = 1 }", &["y: no longer listed: a; newly listed: b; label: x → y"]),
        ("a = { label = 'x', issue = 1 }", "a = { label = 'y', issue = 2, match = 'z' }", &["fixed x", "found y"]),
        ("a = { issue = 1 }", "a = { issue = 2 }", &["a: issue: #1 → #2"]),
        ("a = { label = 'x', issue = 1 }", "b = { label = 'x', issue = 2 }", &["fixed x", "found x"]),
        ("'f.rs - f (line 5)' = true", "'f.rs - f (line 9)' = true", &["f.rs - f (line 9): no longer listed: f.rs - f (line 5); newly listed: f.rs - f (line 9)"]),
        ("'a*' = 'x'; ab = 'y'", "'a*' = 'x'", &["x: label: x, y → x"]),
        ("a = { label = 'x', issue = 1 }; b = { label = 'y', issue = 1 }", "a = { label = 'x', issue = 1 }", &["fixed y"]),
        ("a = { match = 'x' }", "a = { match = 'y', owner = 'o' }", &["a: owner: none → o; another `match`: a"]),
        ("'a*' = 'x'", "'a*' = 'x'; ab = false", &["x: no longer listed: ab"]),
        ("'a*' = true; ab = 'y'", "'a*' = true; ab = false", &["fixed y"]),
    ];
    for (old, new, expected) in rows {
        let manifests = [old, new].map(manifest);
        let Changes { fixed, found, changed, .. } = Changes::between(&manifests[0], &manifests[1]);
        let title = |bug: &Bug| bug.first().title().to_owned();
        let said: Vec<_> = (fixed.iter().map(|bug| format!("fixed {}", title(bug))))
            .chain(found.iter().map(|bug| format!("found {}", title(bug))))
            .chain(
                changed
                    .iter()
                    .map(|it| format!("{}: {}", title(&it.bug), it.differences.join("; "))),
            )
            .collect();
        assert_eq!(said, expected, "{old} → {new}");
    }
}

#[rustfmt::skip]
const SELECTORS: &[&str] = &[
    "'a::x'", "'a::y'", "'b::x'", "'a::*'", "'a*'", "'*x'", "'*::x'", "'*'", "'b::*'",
    "{ regex = 'a::.' }", "{ regex = '.*x' }", "{ regex = 'f.*2' }", "['a::x', 'b::*']",
    "'f.rs - f'", "'f.rs - f #1'", "'f.rs - f #2'", "'f.rs - f (line 9)'", "'f.rs - *'", "'* #2'", "'*(line 9)'",
];

#[rustfmt::skip]
const KEYS: [&[&str]; 5] = [
    &["", "", "match = 'x'", "match = 'y'", "match.kind = 'crash'", "match = { kind = ['panic', 'crash'], contains = 'x' }", "match = { message = 'x', contains = 'y' }"],
    &["", "", "", "package = 'p'", "package = 'q*'", "suite = 'p::t'", "suite = 'p*'"],
    &["", "", "", "when.platform = 'cfg(unix)'", "when.platform = 'cfg(not(unix))'", "when.platform = ['cfg(unix)', 'cfg(windows)']", "when.features = 'simd'", "when.features = '!simd'"],
    &["", "", "", "flaky = true"],
    &["", "", "count = 1", "count = 2"],
];

/// A selector, the lines of an `[[xfail]]`, and whether it is an `= false` instead.
type Draft = (&'static str, [&'static str; 5], bool);

fn draft() -> impl Strategy<Value = Draft> {
    (select(SELECTORS), KEYS.map(select), prop::bool::weighted(0.2))
}

fn written(drafts: &[Draft]) -> String {
    let (mut exceptions, mut blocks) = (std::collections::BTreeSet::new(), String::new());
    for (label, (test, keys, is_exception)) in drafts.iter().enumerate() {
        if *is_exception && test.starts_with('\'') {
            exceptions.insert(format!("{test} = false\n"));
        } else {
            blocks +=
                &format!("[[xfail]]\ntest = {test}\nlabel = '{label}'\n{}\n", keys.join("\n"));
        }
    }
    format!("[tests]\n{}{blocks}", exceptions.into_iter().collect::<String>())
}

/// A manifest, and what a few edits make of it.
fn edited() -> impl Strategy<Value = [String; 2]> {
    let edits = prop::collection::vec((0..9usize, any::<Index>(), draft()), 1..4);
    (prop::collection::vec(draft(), 1..6), edits).prop_map(|(old, edits)| {
        let mut new = old.clone();
        for (edit, at, other) in edits {
            let at = at.index(new.len());
            match edit {
                0..5 => new[at].1[edit] = other.1[edit],
                5 => new[at].0 = other.0,
                6 | 7 if new.len() > 1 => _ = new.remove(at),
                _ => new.push(other),
            }
        }
        [written(&old), written(&new)]
    })
}

fn suites() -> impl Iterator<Item = Suite> {
    let builds = [("linux", false), ("linux", true), ("windows", false), ("windows", true)];
    ["p", "p::t", "q"].into_iter().flat_map(move |id| {
        builds.map(|(os, simd)| Suite {
            features: simd.then(|| "simd".to_owned()).into_iter().collect(),
            ..Suite::new(SuiteId::parse(id), on(os))
        })
    })
}

fn outcomes() -> Vec<Outcome> {
    let failures = [FailureKind::Panic, FailureKind::Crash]
        .map(|kind| ["x", "y", "xy", "z"].map(|message| Failure::new(kind, message, "").into()));
    failures.into_iter().flatten().chain([Outcome::Passed]).collect()
}

const NAMES: [&str; 6] = ["a::x", "a::y", "a::zz", "ax", "b::x", "b::y"];

proptest! {
    #![proptest_config(crate::seeded(500))]

    /// Tests are judged one by one, so trying each alone tries every set of results.
    #[test]
    fn where_the_ratchet_passes_nothing_is_excused_that_was_not(texts in edited()) {
        let [old, new] = texts.each_ref().map(|text| manifest(text));
        prop_assume!(growth(&old, &new).is_empty());
        let doctests = [("f.rs - f (line 9)", 1, 1), ("f.rs - f (line 9)", 1, 2), ("f.rs - f (line 9)", 2, 2), ("f.rs - f (line 12)", 2, 2), ("f.rs - g (line 9)", 1, 1)];
        let doctests = doctests.map(|(name, number, of)| (name, Some(DocOrdinal { number, of })));
        let (judges, outcomes) = ([judge_of(&old), judge_of(&new)], outcomes());
        for suite in suites() {
            let judges = judges.each_ref().map(|judge| judge.suite(&suite));
            for (name, ordinal) in NAMES.map(|name| (name, None)).into_iter().chain(doctests) {
                let matches = judges.each_ref().map(|judge| judge.matches(name, ordinal));
                for outcome in &outcomes {
                    let [was, is] = [0, 1].map(|at| judges[at].outcome(name, outcome, &matches[at]).verdict);
                    let is_excused = matches!(is, Verdict::Xfail | Verdict::Flaky);
                    prop_assert!(!is_excused || was == is, "{name} in {}: {was:?} → {is:?}", suite.id);
                }
            }
        }
    }

    #[test]
    fn where_the_ratchet_passes_no_count_is_exceeded(texts in edited(), suite in 0..12usize, exist in any::<[bool; 6]>()) {
        let [old, new] = texts.each_ref().map(|text| manifest(text));
        prop_assume!(growth(&old, &new).is_empty());
        let (suite, judges) = (suites().nth(suite).unwrap(), [judge_of(&old), judge_of(&new)]);
        let judge = judges[1].suite(&suite);
        let excused = NAMES.iter().zip(exist).filter(|(_, exists)| *exists).filter_map(|(name, _)| {
            let is_excused = |outcome: &Outcome| judge.outcome(name, outcome, &judge.matches(name, None)).verdict == Verdict::Xfail;
            Some(TestResult::new(name, outcomes().into_iter().find(is_excused)?))
        });
        let tests = excused.collect();
        // Of a partial run, only a count that is exceeded is a problem.
        let results = results(vec![Suite { tests, is_complete: false, ..suite }]);
        let [was, is] = judges.each_ref().map(|judge| {
            JudgedRun::new(judge, &results).problems.iter().any(|it| it.code == ProblemCode::Count)
        });
        prop_assert!(is || !was);
    }

    #[test]
    fn a_manifest_in_another_order_has_not_grown(drafts in prop::collection::vec(draft(), 1..6)) {
        let reversed: Vec<_> = drafts.iter().copied().rev().collect();
        prop_assert_eq!(messages(&written(&drafts), &written(&reversed)), [""; 0]);
    }
}
