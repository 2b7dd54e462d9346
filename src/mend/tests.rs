use std::collections::BTreeMap;

use super::*;
use crate::judge::tests::{judge_of, on, results};
use crate::outcome::{Failure, FailureKind, Outcome, Results, Suite, SuiteId, TestResult};

/// Suite, operating system and name.
pub type Outcomes = BTreeMap<(&'static str, &'static str, String), Outcome>;

pub fn run(outcomes: &Outcomes) -> Results {
    let mut suites = BTreeMap::new();
    for (id, os) in outcomes
        .keys()
        .flat_map(|(id, ..)| outcomes.keys().map(move |(_, os, _)| (id, os)))
    {
        suites.insert(
            (id, os),
            Suite {
                is_complete: true,
                ..Suite::new(SuiteId::parse(id), on(os))
            },
        );
    }
    for ((id, os, name), outcome) in outcomes {
        suites
            .get_mut(&(id, os))
            .unwrap()
            .tests
            .push(TestResult::new(name, outcome.clone()));
    }
    results(suites.into_values().collect())
}

pub fn with_judged<T>(text: &str, results: &Results, then: impl FnOnce(&JudgedRun) -> T) -> T {
    let manifest = Manifest::from_text(text).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    then(&JudgedRun::new(&judge_of(&manifest), results))
}

pub fn mended(text: &str, results: &Results, bless: bool) -> String {
    mended_when(text, results, bless, &GivenConditions::default())
}

pub fn mended_when(text: &str, results: &Results, bless: bool, when: &GivenConditions) -> String {
    let options = Bless {
        repin: false,
        known: &crate::pin::tests::known(),
    };
    let request = Request {
        bless: bless.then_some(&options),
        choices: &Choices::default(),
        when,
        on_disk: &SideFolders::default(),
        rivals: &[],
    };
    let mended = with_judged(text, results, |judged| mend(judged, &request));
    mended.unwrap().sources.remove(0).text
}

/// `name=message` fails and `name` passes. `suite/os/` may come first.
fn after(bless: bool, text: &str, tests: &'static str) -> String {
    let outcome = |test: &'static str| {
        let (test, message) = test
            .split_once('=')
            .map_or((test, None), |(test, message)| (test, Some(message)));
        let key = match test.split('/').collect::<Vec<_>>()[..] {
            [suite, os, name] => (suite, os, name.to_owned()),
            _ => ("p", "linux", test.to_owned()),
        };
        (
            key,
            message.map_or(Outcome::Passed, |message| {
                Failure::new(FailureKind::Panic, message, "").into()
            }),
        )
    };
    mended(text, &run(&tests.split(' ').map(outcome).collect()), bless)
}

#[test]
fn new_entries_go_in_sorted_position_and_comments_stay() {
    let before = "[tests] # all\r\nb = true # why\r\n\r\n# about d\r\nd = true";
    let new = |name| format!("\"{name}\" = {{ match.text = \"{name}\" }}\r\n");
    let expected = format!(
        "[tests] # all\r\n{}b = true # why\r\n{}\r\n# about d\r\nd = true\r\n{}",
        new("a"),
        new("c"),
        new("e")
    );
    assert_eq!(after(true, before, "a=a b=x c=c d=x e=e"), expected);
}

#[test]
fn a_mismatch_is_repinned_in_place_in_every_form() {
    for (before, expected) in [
        (
            "[tests]\na = { match='old', label='L' } # c\n",
            "[tests]\na = { match={ text = \"new\" }, label='L' } # c\n",
        ),
        (
            "[[xfail]]\ntest = 'a'\nmatch.left = '1'\nlabel = 'L'\n",
            "[[xfail]]\ntest = 'a'\nmatch.text = \"new\"\nlabel = 'L'\n",
        ),
        (
            "[[xfail]]\ntest = 'a'\n[xfail.match]\nleft = '1'\n",
            "[[xfail]]\ntest = 'a'\nmatch.text = \"new\"\n",
        ),
        (
            "[tests]\na = { label = 'L', match.left = '1' }\n",
            "[tests]\na = { label = 'L', match.text = \"new\" }\n",
        ),
        (
            "[tests.a]\nlabel = 'L'\nmatch.left = '1'\n",
            "[[xfail]]\ntest = \"a\"\nlabel = 'L'\nmatch.text = \"new\"\n",
        ),
    ] {
        assert_eq!(after(true, before, "a=new"), expected);
    }
}

#[test]
fn three_tests_with_one_pin_share_an_entry_and_two_do_not() {
    let expected = "[tests]\n\"d\" = { match.text = \"y\" }\n\"e\" = { match.text = \"y\" }\n\n\
        [[xfail]]\ntest = [\"a\", \"b\", \"c\"]\nmatch.text = \"x\"\n";
    assert_eq!(after(true, "", "a=x b=x c=x d=y e=y"), expected);
}

#[test]
fn a_stale_entry_follows_the_one_failure_that_its_pin_accepts() {
    let line = |name| format!("[tests]\n{name} = {{ label = 'L', match = 'x' }} # why\n");
    assert_eq!(after(true, &line("old"), "new=x"), line("\"new\""));
    let block = "[[xfail]]\ntest = ['a1', 'a2']\nissue = 1\nmatch = 'x'\n";
    assert_eq!(
        after(true, block, "b1=x b2=x"),
        block.replace("'a1', 'a2'", "\"b1\", \"b2\"")
    );
    let moved = after(
        true,
        "[tests]\nold = { suite = 'p', issue = 1, match = 'x' }\n",
        "p/linux/a q/linux/new=x",
    );
    assert_eq!(moved, "[tests]\n\"new\" = { match = 'x', issue = 1 }\n");
    for (before, tests) in [
        (line("old"), "new=y"),
        (line("old"), "new=x other=x"),
        (line("old") + "older = { match = '.' }\n", "new=x"),
        ("[tests]\nold = 'L'\n".into(), "new=x"),
    ] {
        assert!(
            !after(true, &before, tests).contains("'L'"),
            "{before} {tests}"
        );
    }
}

#[test]
fn fixed_tests_leave_lists_and_blocks_tidy() {
    for (before, expected) in [
        (
            "[[xfail]]\ntest = ['a', 'x', 'b']\n",
            "[[xfail]]\ntest = ['x']\n",
        ),
        (
            "[[xfail]]\ntest = [\n  'a', # fixed\n  'x',\n]\n",
            "[[xfail]]\ntest = [\n  'x',\n]\n",
        ),
        (
            "[tests]\nx = true\n\n[[xfail]]\n# why\ntest = 'a'\n\n# kept\n",
            "[tests]\nx = true\n\n# kept\n",
        ),
        (
            "tests = { a = true, x = true }\nxfail = [{ test = 'gone' }]\n",
            "tests = { x = true }\nxfail = []\n",
        ),
    ] {
        assert_eq!(after(false, before, "a b x=bug"), expected);
    }
}

#[test]
fn a_pattern_gets_exceptions_and_goes_with_them() {
    let excepted = after(false, "[tests]\n'm*' = { count = 2 }\n", "m1 m2=bug");
    assert_eq!(excepted, "[tests]\n'm*' = { count = 1 }\n\"m1\" = false\n");
    assert_eq!(after(false, &excepted, "m1 m2"), "[tests]\n");
    assert_eq!(
        after(true, &excepted, "m1=bug m2=bug"),
        "[tests]\n'm*' = { count = 2 }\n"
    );
}

#[test]
fn a_dissolved_pattern_leaves_its_alternatives_in_force() {
    let before =
        "[tests]\n'*' = { match = 'other' }\n[[xfail]]\ntest = '*'\nmatch = 'bug'\nsuite = 'p'\n";
    let pruned = after(false, before, "q/linux/* p/linux/a=bug");
    assert!(
        pruned.contains("\"a\" = { suite = 'p', match = 'bug' }")
            || pruned.contains("test = \"a\"\nsuite = 'p'\nmatch = 'bug'"),
        "{pruned}"
    );
}

#[test]
fn other_platforms_keep_their_entries() {
    let windows = "[tests]\na = { when.platform = 'cfg(windows)' }\n";
    assert_eq!(after(false, windows, "a"), windows);
    let both = "[tests]\na = { when.platform = ['cfg(unix)', 'cfg(windows)'] }\n";
    assert_eq!(
        after(false, both, "a"),
        "[tests]\na = { when.platform = \"cfg(windows)\" }\n"
    );
    assert_eq!(
        after(false, "[tests]\na = 'L'\n", "p/linux/a p/windows/a=x"),
        "[tests]\n\"a\" = { label = 'L', when.platform = \"cfg(windows)\" }\n"
    );
    assert_eq!(
        after(true, "", "p/linux/a=x p/windows/a=x"),
        "[tests]\n\"a\" = { match.text = \"x\" }\n"
    );
}
