use std::sync::LazyLock;

use proptest::prelude::*;

use super::*;
use crate::judge::JudgedRun;
use crate::judge::tests::judge_of;
use crate::manifest::Manifest;
use crate::manifest::quote::quote;
use crate::outcome::{End, SuiteId, extract};

const RULE: &str = r"[[cases]]
test = 't'
failed = ['^FAIL (?<name>[a-z]+)', '^=+\nbroke (?<name>[a-z]+)']
passed = '^ok (?<name>[a-z]+)$'
ignore = ['^total [0-9]$', '^-+\nend$']
";

/// What a test wrote. It ended with a panic, whose message is the last text.
#[derive(Clone, Debug)]
struct Written([Vec<String>; 3]);

impl Written {
    fn outcome(&self) -> Outcome {
        let [stdout, stderr, message] = self.0.clone().map(|lines| lines.join("\n"));
        let stderr = format!("{stderr}\nthread 't' panicked at a.rs:1:1:\n{message}\n");
        extract::from_streams("t", &stdout, &stderr).into()
    }
}

fn cut_with(manifest: &Manifest, outcome: Outcome) -> Suite {
    let mut suite = Suite {
        id: SuiteId::parse("p"),
        is_complete: true,
        ..Suite::default()
    };
    suite.tests = vec![TestResult::new("t", outcome)];
    suite.cut = cut_all(&CaseRules::of_suite(manifest, &suite.id), &mut suite.tests);
    settle(&judge_of(manifest), &mut suite);
    suite.sort();
    suite
}

fn cut(outcome: Outcome) -> Suite {
    static MANIFEST: LazyLock<Manifest> = LazyLock::new(|| Manifest::from_text(RULE).unwrap());
    cut_with(&MANIFEST, outcome)
}

fn is_green(manifest: &Manifest, outcome: Outcome) -> bool {
    let results = Results {
        suites: vec![cut_with(manifest, outcome)],
        ..Results::default()
    };
    JudgedRun::new(&judge_of(manifest), &results).exit() == crate::exit::Exit::AsExpected
}

/// The rule, and an entry with a tight pin for each failure.
fn pinned(suite: &Suite) -> Manifest {
    let mut text = format!("{RULE}[tests]\n");
    for test in &suite.tests {
        let Some(failure) = test.failure() else {
            continue;
        };
        let printed = failure.evidence.printed_lines().concat().join("\n");
        let [name, message, printed] = [&*test.name, &failure.evidence.text, &printed].map(quote);
        text += &format!("{name}.match = {{ text = {message}, printed = {printed} }}\n");
    }
    Manifest::from_text(&text).unwrap()
}

fn texts(suite: &Suite) -> Vec<(&str, Option<&str>)> {
    let tests = suite.tests.iter();
    tests
        .map(|test| (&*test.name, test.failure().map(|failure| &*failure.message)))
        .collect()
}

fn written() -> impl Strategy<Value = Written> {
    let line = prop_oneof![
        "FAIL [a-d]( why[0-9])?",
        "===\nbroke [a-d]",
        "ok [a-f]",
        "total [0-9]",
        "---\nend",
        "(---|===|end|broke)",
        " {0,2}word[0-9é]{3}",
    ];
    let lines = prop::collection::vec(line, 0..7).prop_map(|pieces| {
        pieces
            .iter()
            .flat_map(|it| it.lines())
            .map(String::from)
            .collect()
    });
    [lines.clone(), lines.clone(), lines].prop_map(Written)
}

fn is_bookkeeping(line: &str) -> bool {
    line.starts_with("ok ") || line.starts_with("total ") || line == "---" || line == "end"
}

proptest! {
    #![proptest_config(crate::seeded(64))]

    #[test]
    fn every_line_is_in_a_case_or_ignored_or_the_tests_own(written in written()) {
        let suite = cut(written.outcome());
        let failures = suite.tests.iter().filter_map(TestResult::failure);
        let mut kept: Vec<_> = failures.flat_map(|failure| failure.output.lines()).collect();
        for line in written.0.iter().flatten() {
            match kept.iter().position(|kept| kept == line) {
                Some(at) => _ = kept.swap_remove(at),
                None => prop_assert!(is_bookkeeping(line), "`{line}` is lost"),
            }
        }
        prop_assert_eq!(kept, [""; 0]);
    }

    #[test]
    fn no_change_to_a_failed_case_and_no_new_one_stays_green(
        written in written(),
        part in 0..3usize,
        place: prop::sample::Index,
    ) {
        let manifest = pinned(&cut(written.outcome()));
        prop_assert!(is_green(&manifest, written.outcome()));
        for new_case in ["FAIL new", "FAIL a", "===\nbroke new"] {
            let mut more = written.clone();
            more.0[part].insert(place.index(written.0[part].len() + 1), new_case.into());
            prop_assert!(!is_green(&manifest, more.outcome()), "{:?}", more);
        }
        for at in (0..written.0[part].len()).filter(|at| !is_bookkeeping(&written.0[part][*at])) {
            let (mut changed, mut shorter) = (written.clone(), written.clone());
            changed.0[part][at] += " worse";
            prop_assert!(!is_green(&manifest, changed.outcome()), "{:?}", changed);
            shorter.0[part].remove(at);
            prop_assert!(!is_green(&manifest, shorter.outcome()), "{:?}", shorter);
        }
    }
}

#[test]
fn the_pieces_of_one_name_are_one_case_and_a_failure_beats_a_pass() {
    let lines = [
        "FAIL a\n why\nok a\nok b",
        "===\nbroke a\nmore\n---\nend",
        "total 2",
    ];
    let suite = cut(Written(lines.map(|text| vec![text.to_owned()])).outcome());
    let case = "FAIL a\n why\n===\nbroke a\nmore";
    assert_eq!(
        texts(&suite),
        [("t", None), ("t/a", Some(case)), ("t/b", None)]
    );
}

#[test]
fn a_failure_without_a_failed_case_is_the_tests_own_though_all_is_ignored() {
    let suite = cut(Written([vec!["ok a".into()], vec![], vec!["total 1".into()]]).outcome());
    assert_eq!(texts(&suite), [("t", Some("total 1")), ("t/a", None)]);
}

#[test]
fn a_crash_is_never_explained_by_its_cases() {
    let suite = cut(extract::crash(&End::Exited(1), "FAIL a", "").into());
    assert_eq!(
        texts(&suite),
        [("t", Some("exit status: 1")), ("t/a", Some("FAIL a"))]
    );
}

#[test]
fn noise_is_left_out_of_a_case() {
    let rule = "[[cases]]\ntest = 't'\nfailed = '^(?<name>a) (?<noise>.*s)'";
    let outcome = Written([vec![], vec![], vec!["a 3ms\nwhy".into()]]).outcome();
    let suite = cut_with(&Manifest::from_text(rule).unwrap(), outcome);
    assert_eq!(texts(&suite), [("t", None), ("t/a", Some("a\nwhy"))]);
}
