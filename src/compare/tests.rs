use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::judge::tests::{judge_of, on, results};
use crate::judge::{JudgedRun, ProblemCode, SuiteJudge};
use crate::manifest::bugs::Bug;
use crate::manifest::{Entry, Manifest, RunMode};
use crate::outcome::name::DocOrdinal;
use crate::outcome::{
    Failure, FailureKind, Outcome, Spellings, Suite, SuiteId, TestResult, Verdict,
};

/// In these short manifests, `;` is a line break and the `[tests]` header is implied.
fn manifest(text: &str) -> Manifest {
    let header = if text.starts_with('[') {
        ""
    } else {
        "[tests]\n"
    };
    Manifest::from_text(&format!("{header}{}", text.replace("; ", "\n"))).unwrap()
}

fn messages(old: &str, new: &str) -> Vec<String> {
    growth(&manifest(old), &manifest(new), &[])
        .refused
        .into_iter()
        .map(|growth| growth.message)
        .collect()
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
    ("[settings]; retries = 0", "[settings]; retries = 1", "`settings.retries` went from 0 to 1"),
    ("[settings]; retries = 0", "", "`settings.retries` was 0, and is gone"),
    ("[settings]; whitespace = 'strict'", "", "no longer strict"),
    ("a = { when.toolchain = '>=1.80, <1.96' }", "a = { when.toolchain = '>=1.80' }", "its `when`"),
    ("a = { when.toolchain = '1.91' }", "a = { when.toolchain = '>=1.80' }", "its `when`"),
    ("a = { when.platform = 'cfg(target_os = \"macos\")' }", "a = { when.platform = 'cfg(unix)' }", "its `when`"),
    ("a = { when.platform = 'x86_64-pc-windows-msvc' }", "a = { when.platform = 'cfg(not(unix))' }", "its `when`"),
    ("a = { when.except.profile = 'release' }", "a = true", "its `when`"),
    ("a = { match.kind = 'crash', flaky = true }", "a = { match.kind = 'crash', run = 'never' }", "was added"),
    ("a = true; '[k] a' = false", "a = true", "it was `= false`"),
    ("'a*' = true; '[k] a' = false", "'a*' = true", "it was `= false`"),
    ("'[k] a' = true", "a = true", "newly listed"),
    ("[settings]; timeout = '1m'", "", "`settings.timeout` was 1m, and is gone"),
    ("[settings]; require = 'issue'", "", "no longer asks for `issue`"),
    ("[settings]; invert-skip = 'ab*'", "[settings]; invert-skip = 'a*'", "now skips `a*`"),
];

#[test]
fn each_way_to_excuse_more_is_growth_and_undoing_it_is_not() {
    for (strict, lax, said) in STEPS {
        let found = messages(strict, lax);
        assert!(
            found.len() == 1 && found[0].contains(said),
            "{strict} → {lax}: {found:?}"
        );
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
    assert_eq!(
        messages(&format!("{rule}[tests]\n't/a' = true"), rule),
        [""; 0]
    );
    assert_eq!(messages(rule, ""), [""; 0]);
    let listed = "[tests]\nt = true";
    assert!(messages(&format!("{rule}{listed}"), listed)[0].contains("was removed"));
}

#[test]
fn each_allowance_lets_just_its_kind_pass() {
    use Allowance::*;
    const ALL: [Allowance; 3] = [Filed, Renamed, Repinned];
    #[rustfmt::skip]
    let rows = [
        ("", "a = { issue = 1, match.text = 'x' }", Some(Filed)),
        ("'a*' = { count = 1 }; ab = false", "'a*' = { count = 1 }; ab = { issue = 1, match = 'x' }", Some(Filed)),
        ("", "a = { match.text = 'x' }", None),
        ("", "a = { issue = 1 }", None),
        ("", "a = { issue = 1, match.text = '...' }", None),
        ("", "a = { issue = 1, match = 'x', run = 'never' }", None),
        ("", "'a*' = { issue = 1, match = 'x' }", None),
        ("a = { label = 'L', match = 'x' }", "b = { label = 'L', match = 'x' }", Some(Renamed)),
        ("'*' = true; a = { match = 'x' }", "'*' = true; b = { match = 'x' }", Some(Renamed)),
        ("a = true", "b = true; c = true", None),
        ("a = true", "a = true; b = true", None),
        ("a = 'L'", "b = 'M'", None),
        ("a = { issue = 1, match = 'x' }", "a = { issue = 1, match = 'y' }", Some(Repinned)),
        ("a = { match = 'x' }", "a = true", None),
        ("a = { match = 'x' }", "a = { match = 'y', flaky = true }", None),
        ("'a*' = true; ab = false", "'a*' = true; ab = { match = 'x' }", None),
    ];
    for (old, new, kind) in rows {
        let manifests = [old, new].map(manifest);
        let passes = |allowed: &[Allowance]| {
            growth(&manifests[0], &manifests[1], allowed)
                .refused
                .is_empty()
        };
        assert_eq!(
            ALL.map(|it| passes(&[it])),
            ALL.map(|it| Some(it) == kind),
            "{old} → {new}"
        );
        assert_eq!(passes(&ALL), kind.is_some(), "{old} → {new}");
    }
}

#[test]
fn another_matcher_is_growth_in_both_directions() {
    for key in [
        "message", "contains", "left", "right", "file", "output", "text", "printed",
    ] {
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
        ("[settings]; timeout = '5s'; [tests]; a = true", "[settings]; timeout = '5s'; [tests]; a = { timeout = '4s' }", "wins over"),
        ("[settings]; timeout = '5s'; [tests]; a = { timeout = '6s' }", "[settings]; timeout = '5s'; [tests]; a = true", "is gone"),
        ("a.match.printed = 'x'; [[xfail]]; test = 'a'; isolate = true; match = 'y'", "a.match.printed = 'x'", "`isolate` was removed"),
        ("'*' = true", "main = true", "`main` is newly listed"),
        ("'x - y' = true", "'x - y #2' = true", "is newly listed"),
        ("", "[settings]; retries = 1", "went from 0 to 1"),
        ("a = true", "a = { timeout = '1h' }", "wins over a shorter `--timeout`"),
        ("a = { match.kind = 'timeout', timeout = '9s' }", "a = { match.kind = 'timeout', timeout = '1s' }", "more counts as the listed hang"),
        ("[settings]; timeout = '9s'; [tests]; a.match.kind = 'timeout'", "[settings]; timeout = '1s'; [tests]; a.match.kind = 'timeout'", "the hang of `a`"),
        ("a = true; [[xfail]]; test = 'a'; run = 'always'", "a = true", "may no longer run"),
        ("a = true; [[xfail]]; test = 'a'; timeout = '1s'", "a = true", "`timeout` was 1s, and is gone"),
    ];
    for (old, new, said) in rows {
        let found = messages(old, new);
        assert!(
            found.len() == 1 && found[0].contains(said),
            "{old} → {new}: {found:?}"
        );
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
        let Changes {
            fixed,
            found,
            changed,
            ..
        } = Changes::between(&manifests[0], &manifests[1]);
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
    "'main'", "'ax'", "'[k] ax'", "'[k]*'", "'x - y'", "'x - y #2'",
];

#[rustfmt::skip]
const KEYS: [&[&str]; 6] = [
    &["", "", "match = 'x'", "match = 'y'", "match.kind = 'crash'", "match = { kind = ['panic', 'crash'], contains = 'x' }", "match = { message = 'x', contains = 'y' }"],
    &["", "", "", "package = 'p'", "package = 'q*'", "suite = 'p::t'", "suite = 'p*'"],
    &["", "", "", "when.platform = 'cfg(unix)'", "when.platform = 'cfg(not(unix))'", "when.platform = ['cfg(unix)', 'cfg(windows)']", "when.features = 'simd'", "when.features = '!simd'"],
    &["", "", "", "flaky = true"],
    &["", "", "count = 1", "count = 2"],
    &["", "", "", "", "timeout = '2s'", "timeout = '8s'", "run = 'never'"],
];

/// A selector, the lines of an `[[xfail]]`, and whether it is an `= false` instead.
type Draft = (&'static str, [&'static str; 6], bool);

fn draft() -> impl Strategy<Value = Draft> {
    (
        select(SELECTORS),
        KEYS.map(select),
        prop::bool::weighted(0.2),
    )
}

fn written(drafts: &[Draft]) -> String {
    let (mut exceptions, mut blocks) = (std::collections::BTreeSet::new(), String::new());
    for (label, (test, keys, is_exception)) in drafts.iter().enumerate() {
        if *is_exception && test.starts_with('\'') {
            exceptions.insert(format!("{test} = false\n"));
        } else {
            blocks += &format!(
                "[[xfail]]\ntest = {test}\nlabel = '{label}'\n{}\n",
                keys.join("\n")
            );
        }
    }
    format!(
        "[tests]\n{}{blocks}",
        exceptions.into_iter().collect::<String>()
    )
}

/// A manifest, and what a few edits make of it.
fn edited() -> impl Strategy<Value = [String; 2]> {
    let edits = prop::collection::vec((0..10usize, any::<Index>(), draft()), 1..4);
    let settings = select(&["", "", "", "timeout = '5s'", "retries = 0", "retries = 1"][..]);
    let settings = prop_oneof![
        settings.clone().prop_map(|it| [it; 2]),
        [settings.clone(), settings]
    ];
    (prop::collection::vec(draft(), 1..6), edits, settings).prop_map(|(old, edits, settings)| {
        let mut new = old.clone();
        for (edit, at, other) in edits {
            let at = at.index(new.len());
            match edit {
                0..6 => new[at].1[edit] = other.1[edit],
                6 => new[at].0 = other.0,
                7 | 8 if new.len() > 1 => _ = new.remove(at),
                _ => new.push(other),
            }
        }
        [(old, settings[0]), (new, settings[1])]
            .map(|(drafts, settings)| format!("[settings]\n{settings}\n{}", written(&drafts)))
    })
}

fn suites() -> impl Iterator<Item = Suite> {
    let builds = [
        ("linux", false),
        ("linux", true),
        ("windows", false),
        ("windows", true),
    ];
    ["p", "p::t", "q"].into_iter().flat_map(move |id| {
        builds.map(|(os, simd)| Suite {
            features: simd.then(|| "simd".to_owned()).into_iter().collect(),
            spellings: if simd {
                Spellings::of(["[k] ax"])
            } else {
                Spellings::default()
            },
            ..Suite::new(SuiteId::parse(id), on(os))
        })
    })
}

fn outcomes() -> Vec<Outcome> {
    let failures = [FailureKind::Panic, FailureKind::Crash]
        .map(|kind| ["x", "y", "xy", "z"].map(|message| Failure::new(kind, message, "").into()));
    failures
        .into_iter()
        .flatten()
        .chain([Outcome::Passed])
        .collect()
}

const NAMES: [&str; 6] = ["a::x", "a::y", "a::zz", "ax", "b::x", "b::y"];

const ODD_NAMES: [&str; 5] = ["main", "[k] ax", "[j] ax", "x - y", "x - y #2"];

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

fn check_test(
    judges: [&SuiteJudge; 2],
    name: &str,
    ordinal: Option<DocOrdinal>,
) -> Result<(), TestCaseError> {
    let [was_skipped, is_skipped] = judges.map(|judge| is_never_run(&judge.entries(name, ordinal)));
    prop_assert!(was_skipped || !is_skipped, "{name} no longer runs");
    let matches = judges.map(|judge| judge.matches(name, ordinal));
    for outcome in outcomes().iter().filter(|_| !was_skipped) {
        let [was, is] = [0, 1].map(|at| judges[at].outcome(name, outcome, &matches[at]).verdict);
        let is_excused = matches!(is, Verdict::Xfail | Verdict::Flaky);
        prop_assert!(!is_excused || was == is, "{name}: {was:?} → {is:?}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    /// Tests are judged one by one, so trying each alone tries every set of results.
    #[test]
    fn where_the_ratchet_passes_nothing_is_excused_that_was_not(texts in edited()) {
        let [old, new] = texts.each_ref().map(|text| manifest(text));
        prop_assume!(growth(&old, &new, &[]).refused.is_empty());
        let doctests = [("f.rs - f (line 9)", 1, 1), ("f.rs - f (line 9)", 1, 2), ("f.rs - f (line 9)", 2, 2), ("f.rs - f (line 12)", 2, 2), ("f.rs - g (line 9)", 1, 1)];
        let doctests = doctests.map(|(name, number, of)| (name, Some(DocOrdinal { number, of })));
        let names = NAMES.into_iter().chain(ODD_NAMES).map(|name| (name, None)).chain(doctests);
        let judges = [judge_of(&old), judge_of(&new)];
        for suite in suites() {
            let [old, new] = judges.each_ref().map(|judge| judge.suite(&suite));
            prop_assert!(old.lists_a_program() || !new.lists_a_program() || !excuses_any(&new, "main"), "{}", suite.id);
            for (name, ordinal) in names.clone() {
                check_test([&old, &new], name, ordinal)?;
            }
        }
    }

    #[test]
    fn where_the_ratchet_passes_no_flag_or_engine_gets_more_room(texts in edited()) {
        let [old, new] = texts.each_ref().map(|text| manifest(text));
        prop_assume!(growth(&old, &new, &[]).refused.is_empty());
        for of_nextest in [0, 3] {
            let retries = |manifest: &Manifest| manifest.settings.retries.unwrap_or(of_nextest);
            prop_assert!(retries(&new) <= retries(&old));
        }
        let (judges, suite) = ([judge_of(&old), judge_of(&new)], suites().next().unwrap());
        for (flag, name) in [None, Some(1), Some(60)].into_iter().flat_map(|flag| NAMES.map(|name| (flag, name))) {
            let [was, is] = judges.each_ref().map(|judge| judge.suite(&suite).entries(name, None));
            let limit = |entries: &[&Entry], manifest: &Manifest| {
                let general = manifest.settings.time_limit(flag.map(Duration::from_secs));
                Entry::time_limit(entries).or(general).unwrap_or(Duration::MAX)
            };
            let is_listed = is.iter().any(|entry| !entry.exception);
            prop_assert!(!is_listed || is_never_run(&was) || limit(&is, &new) <= limit(&was, &old), "{name}");
        }
    }

    #[test]
    fn where_the_ratchet_passes_no_count_is_exceeded(texts in edited(), suite in 0..12usize, exist in any::<[bool; 6]>()) {
        let [old, new] = texts.each_ref().map(|text| manifest(text));
        prop_assume!(growth(&old, &new, &[]).refused.is_empty() && !texts[0].contains("never"));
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
