use std::collections::BTreeMap;

use super::*;
use crate::judge::tests::{judge_of, on, results};
use crate::manifest::GivenConditions;
use crate::outcome::{Failure, FailureKind, Outcome, Results, Suite, SuiteId, TestResult};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Bless,
    Prune,
}

/// A test, and where it runs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TestAt {
    pub suite: &'static str,
    pub os: &'static str,
    pub name: String,
}

impl TestAt {
    /// In the suite `p`, on Linux.
    pub fn named(name: &str) -> TestAt {
        TestAt {
            suite: "p",
            os: "linux",
            name: name.to_owned(),
        }
    }
}

pub type Outcomes = BTreeMap<TestAt, Outcome>;

/// Results in which every suite ran on every system.
pub fn run(outcomes: &Outcomes) -> Results {
    let mut suites = BTreeMap::new();
    for id in outcomes.keys().map(|test| test.suite) {
        for os in outcomes.keys().map(|test| test.os) {
            let suite = Suite {
                is_complete: true,
                ..Suite::new(SuiteId::parse(id), on(os))
            };
            suites.insert((id, os), suite);
        }
    }
    for (test, outcome) in outcomes {
        let suite = suites.get_mut(&(test.suite, test.os)).unwrap();
        suite
            .tests
            .push(TestResult::new(&test.name, outcome.clone()));
    }
    results(suites.into_values().collect())
}

pub fn panic_with(message: &str) -> Outcome {
    Failure::new(FailureKind::Panic, message, "").into()
}

pub fn with_judged<T>(text: &str, results: &Results, then: impl FnOnce(&JudgedRun) -> T) -> T {
    let manifest = Manifest::from_text(text).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    then(&JudgedRun::new(&judge_of(&manifest), results))
}

impl Command {
    /// The manifest's text after the command.
    pub fn apply(self, text: &str, results: &Results) -> String {
        self.apply_when(text, results, &GivenConditions::default())
    }

    pub fn apply_when(self, text: &str, results: &Results, when: &GivenConditions) -> String {
        let options = Bless {
            repin: false,
            known: &crate::pin::tests::known(),
        };
        let request = Request {
            bless: (self == Command::Bless).then_some(&options),
            choices: &Choices::default(),
            when,
            on_disk: &SideFolders::default(),
            rivals: &[],
        };
        let mended = with_judged(text, results, |judged| mend(judged, &request));
        mended.unwrap().sources.remove(0).text
    }
}

/// One test's result.
#[derive(Debug)]
struct Ran {
    test: TestAt,
    outcome: Outcome,
}

impl Ran {
    fn in_suite(mut self, suite: &'static str) -> Ran {
        self.test.suite = suite;
        self
    }

    fn on_windows(mut self) -> Ran {
        self.test.os = "windows";
        self
    }
}

fn passes(name: &str) -> Ran {
    Ran {
        test: TestAt::named(name),
        outcome: Outcome::Passed,
    }
}

fn fails(name: &str, message: &str) -> Ran {
    Ran {
        test: TestAt::named(name),
        outcome: panic_with(message),
    }
}

fn results_of(tests: &[Ran]) -> Results {
    let outcomes = tests
        .iter()
        .map(|ran| (ran.test.clone(), ran.outcome.clone()));
    run(&outcomes.collect())
}

fn blessed(text: &str, tests: &[Ran]) -> String {
    Command::Bless.apply(text, &results_of(tests))
}

fn pruned(text: &str, tests: &[Ran]) -> String {
    Command::Prune.apply(text, &results_of(tests))
}

/// A manifest's text before and after a command.
struct Rewrite {
    before: &'static str,
    after: &'static str,
}

#[test]
fn new_entries_go_in_sorted_position_and_comments_stay() {
    let before = "[tests] # all\r\nb = true # why\r\n\r\n# about d\r\nd = true";
    let tests = [
        fails("a", "a"),
        fails("b", "x"),
        fails("c", "c"),
        fails("d", "x"),
        fails("e", "e"),
    ];
    let expected = "[tests] # all\r\n\
        \"a\" = { match.text = \"a\" }\r\n\
        b = true # why\r\n\
        \"c\" = { match.text = \"c\" }\r\n\
        \r\n\
        # about d\r\n\
        d = true\r\n\
        \"e\" = { match.text = \"e\" }\r\n";
    assert_eq!(blessed(before, &tests), expected);
}

#[test]
fn a_mismatch_is_repinned_in_place_in_every_form() {
    for Rewrite { before, after } in [
        Rewrite {
            before: "[tests]\na = { match='old', label='L' } # c\n",
            after: "[tests]\na = { match={ text = \"new\" }, label='L' } # c\n",
        },
        Rewrite {
            before: "[[xfail]]\ntest = 'a'\nmatch.left = '1'\nlabel = 'L'\n",
            after: "[[xfail]]\ntest = 'a'\nmatch.text = \"new\"\nlabel = 'L'\n",
        },
        Rewrite {
            before: "[[xfail]]\ntest = 'a'\n[xfail.match]\nleft = '1'\n",
            after: "[[xfail]]\ntest = 'a'\nmatch.text = \"new\"\n",
        },
        Rewrite {
            before: "[tests]\na = { label = 'L', match.left = '1' }\n",
            after: "[tests]\na = { label = 'L', match.text = \"new\" }\n",
        },
        Rewrite {
            before: "[tests.a]\nlabel = 'L'\nmatch.left = '1'\n",
            after: "[[xfail]]\ntest = \"a\"\nlabel = 'L'\nmatch.text = \"new\"\n",
        },
    ] {
        assert_eq!(blessed(before, &[fails("a", "new")]), after);
    }
}

#[test]
fn three_tests_with_one_pin_share_an_entry_and_two_do_not() {
    let tests = [
        fails("a", "x"),
        fails("b", "x"),
        fails("c", "x"),
        fails("d", "y"),
        fails("e", "y"),
    ];
    let expected = "[tests]\n\"d\" = { match.text = \"y\" }\n\"e\" = { match.text = \"y\" }\n\n\
        [[xfail]]\ntest = [\"a\", \"b\", \"c\"]\nmatch.text = \"x\"\n";
    assert_eq!(blessed("", &tests), expected);
}

const STALE: &str = "[tests]\nold = { label = 'L', match = 'x' } # why\n";

#[test]
fn a_stale_entry_follows_the_one_failure_that_its_pin_accepts() {
    assert_eq!(
        blessed(STALE, &[fails("new", "x")]),
        STALE.replace("old", "\"new\"")
    );

    let block = "[[xfail]]\ntest = ['a1', 'a2']\nissue = 1\nmatch = 'x'\n";
    assert_eq!(
        blessed(block, &[fails("b1", "x"), fails("b2", "x")]),
        block.replace("'a1', 'a2'", "\"b1\", \"b2\"")
    );

    let moved = blessed(
        "[tests]\nold = { suite = 'p', issue = 1, match = 'x' }\n",
        &[passes("a"), fails("new", "x").in_suite("q")],
    );
    assert_eq!(moved, "[tests]\n\"new\" = { match = 'x', issue = 1 }\n");
}

#[track_caller]
fn assert_label_is_dropped(before: &str, tests: &[Ran]) {
    assert!(
        !blessed(before, tests).contains("'L'"),
        "{before} {tests:?}"
    );
}

#[test]
fn a_stale_entry_follows_no_failure_that_may_be_another_bug() {
    assert_label_is_dropped(STALE, &[fails("new", "y")]);
    assert_label_is_dropped(STALE, &[fails("new", "x"), fails("other", "x")]);
    let two_stale = format!("{STALE}older = {{ match = '.' }}\n");
    assert_label_is_dropped(&two_stale, &[fails("new", "x")]);
    let without_pin = "[tests]\nold = 'L'\n";
    assert_label_is_dropped(without_pin, &[fails("new", "x")]);
}

#[test]
fn fixed_tests_leave_lists_and_blocks_tidy() {
    let tests = [passes("a"), passes("b"), fails("x", "bug")];
    for Rewrite { before, after } in [
        Rewrite {
            before: "[[xfail]]\ntest = ['a', 'x', 'b']\n",
            after: "[[xfail]]\ntest = ['x']\n",
        },
        Rewrite {
            before: "[[xfail]]\ntest = [\n  'a', # fixed\n  'x',\n]\n",
            after: "[[xfail]]\ntest = [\n  'x',\n]\n",
        },
        Rewrite {
            before: "[tests]\nx = true\n\n[[xfail]]\n# why\ntest = 'a'\n\n# kept\n",
            after: "[tests]\nx = true\n\n# kept\n",
        },
        Rewrite {
            before: "tests = { a = true, x = true }\nxfail = [{ test = 'gone' }]\n",
            after: "tests = { x = true }\nxfail = []\n",
        },
        Rewrite {
            before: "tests = { a.label = 'A', x = 'Stays', a.match.text = 'a', b.issue = 1 }\n",
            after: "tests = { x = 'Stays', }\n",
        },
        Rewrite {
            before: "tests = {\n  a.issue = 1,\n  x = true, # why\n  a.label = 'A',\n}\n",
            after: "tests = {\n  x = true, # why\n}\n",
        },
        Rewrite {
            before: "[[xfail]]\ntest = 'x'\n[xfail.when]\nprofile = 'debug'\n\n\
                     [[xfail]]\ntest = 'a'\n[[xfail.when.except]]\nplatform = 'cfg(windows)'\n",
            after: "[[xfail]]\ntest = 'x'\n[xfail.when]\nprofile = 'debug'\n",
        },
    ] {
        assert_eq!(pruned(before, &tests), after);
    }
}

#[test]
fn a_pattern_gets_exceptions_and_goes_with_them() {
    let pattern = "[tests]\n'm*' = { count = 2 }\n";
    let excepted = pruned(pattern, &[passes("m1"), fails("m2", "bug")]);
    assert_eq!(excepted, "[tests]\n'm*' = { count = 1 }\n\"m1\" = false\n");
    assert_eq!(
        pruned(&excepted, &[passes("m1"), passes("m2")]),
        "[tests]\n"
    );
    assert_eq!(
        blessed(&excepted, &[fails("m1", "bug"), fails("m2", "bug")]),
        pattern
    );
}

#[test]
fn a_pattern_that_is_replaced_with_names_leaves_its_alternatives_in_force() {
    let before =
        "[tests]\n'*' = { match = 'other' }\n[[xfail]]\ntest = '*'\nmatch = 'bug'\nsuite = 'p'\n";
    let after = pruned(before, &[passes("*").in_suite("q"), fails("a", "bug")]);
    assert!(
        after.contains("\"a\" = { suite = 'p', match = 'bug' }")
            || after.contains("test = \"a\"\nsuite = 'p'\nmatch = 'bug'"),
        "{after}"
    );
}

#[test]
fn other_platforms_keep_their_entries() {
    let windows = "[tests]\na = { when.platform = 'cfg(windows)' }\n";
    assert_eq!(pruned(windows, &[passes("a")]), windows);
    let both = "[tests]\na = { when.platform = ['cfg(unix)', 'cfg(windows)'] }\n";
    assert_eq!(
        pruned(both, &[passes("a")]),
        "[tests]\na = { when.platform = \"cfg(windows)\" }\n"
    );
    assert_eq!(
        pruned(
            "[tests]\na = 'L'\n",
            &[passes("a"), fails("a", "x").on_windows()]
        ),
        "[tests]\n\"a\" = { label = 'L', when.platform = \"cfg(windows)\" }\n"
    );
    assert_eq!(
        blessed("", &[fails("a", "x"), fails("a", "x").on_windows()]),
        "[tests]\n\"a\" = { match.text = \"x\" }\n"
    );
}
