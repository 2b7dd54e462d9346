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

/// The lines that a test wrote. It ended with a panic.
#[derive(Clone, Debug)]
struct Written {
    stdout: Vec<String>,
    stderr: Vec<String>,
    message: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
enum Part {
    Stdout,
    Stderr,
    Message,
}

impl Written {
    fn outcome(&self) -> Outcome {
        let stderr = self.stderr.join("\n");
        let message = self.message.join("\n");
        let stderr = format!("{stderr}\nthread 't' panicked at a.rs:1:1:\n{message}\n");
        extract::from_streams("t", &self.stdout.join("\n"), &stderr).into()
    }

    fn lines(&self) -> impl Iterator<Item = &String> {
        self.stdout.iter().chain(&self.stderr).chain(&self.message)
    }

    fn part(&self, part: Part) -> &[String] {
        match part {
            Part::Stdout => &self.stdout,
            Part::Stderr => &self.stderr,
            Part::Message => &self.message,
        }
    }

    fn edited(&self, part: Part, edit: impl FnOnce(&mut Vec<String>)) -> Written {
        let mut copy = self.clone();
        edit(match part {
            Part::Stdout => &mut copy.stdout,
            Part::Stderr => &mut copy.stderr,
            Part::Message => &mut copy.message,
        });
        copy
    }
}

fn cut_with(manifest: &Manifest, outcome: Outcome) -> Suite {
    let mut suite = Suite {
        id: SuiteId::parse("p"),
        is_complete: true,
        ..Suite::default()
    };
    suite.tests = vec![TestResult::new("t", outcome)];
    suite.cut = cut_all(&manifest.case_rules_in(&suite.id), &mut suite.tests);
    apply_proofs(&judge_of(manifest), &mut suite);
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
        let printed = failure.evidence.printed_lines().join("\n");
        let name = quote(&test.name);
        let message = quote(&failure.evidence.text);
        let printed = quote(&printed);
        text += &format!("{name}.match = {{ text = {message}, printed = {printed} }}\n");
    }
    Manifest::from_text(&text).unwrap()
}

#[derive(Debug, PartialEq)]
enum Seen<'a> {
    Passed(&'a str),
    Failed { name: &'a str, message: &'a str },
}

fn failed<'a>(name: &'a str, message: &'a str) -> Seen<'a> {
    Seen::Failed { name, message }
}

fn passed(name: &str) -> Seen<'_> {
    Seen::Passed(name)
}

fn seen(suite: &Suite) -> Vec<Seen<'_>> {
    let tests = suite.tests.iter().map(|test| match test.failure() {
        Some(failure) => failed(&test.name, &failure.message),
        None => passed(&test.name),
    });
    tests.collect()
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
    [lines.clone(), lines.clone(), lines].prop_map(|[stdout, stderr, message]| Written {
        stdout,
        stderr,
        message,
    })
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
        for line in written.lines() {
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
        part in prop::sample::select(vec![Part::Stdout, Part::Stderr, Part::Message]),
        place: prop::sample::Index,
    ) {
        let manifest = pinned(&cut(written.outcome()));
        prop_assert!(is_green(&manifest, written.outcome()));
        let new_at = place.index(written.part(part).len() + 1);
        for new_case in ["FAIL new", "FAIL a", "===\nbroke new"] {
            let more = written.edited(part, |lines| lines.insert(new_at, new_case.into()));
            prop_assert!(!is_green(&manifest, more.outcome()), "{:?}", more);
        }
        for (at, line) in written.part(part).iter().enumerate() {
            if is_bookkeeping(line) {
                continue;
            }
            let changed = written.edited(part, |lines| lines[at] += " worse");
            prop_assert!(!is_green(&manifest, changed.outcome()), "{:?}", changed);
            let shorter = written.edited(part, |lines| _ = lines.remove(at));
            prop_assert!(!is_green(&manifest, shorter.outcome()), "{:?}", shorter);
        }
    }
}

#[test]
fn the_pieces_of_one_name_are_one_case_and_a_failure_beats_a_pass() {
    let written = Written {
        stdout: vec!["FAIL a\n why\nok a\nok b".into()],
        stderr: vec!["===\nbroke a\nmore\n---\nend".into()],
        message: vec!["total 2".into()],
    };
    let suite = cut(written.outcome());
    let case = "FAIL a\n why\n===\nbroke a\nmore";
    assert_eq!(
        seen(&suite),
        [passed("t"), failed("t/a", case), passed("t/b")]
    );
}

#[test]
fn a_failure_without_a_failed_case_is_the_tests_own_though_all_is_ignored() {
    let written = Written {
        stdout: vec!["ok a".into()],
        stderr: vec![],
        message: vec!["total 1".into()],
    };
    let suite = cut(written.outcome());
    assert_eq!(seen(&suite), [failed("t", "total 1"), passed("t/a")]);
}

#[test]
fn a_crash_is_never_explained_by_its_cases() {
    let suite = cut(extract::crash(&End::Exited(1), "FAIL a", "").into());
    assert_eq!(
        seen(&suite),
        [failed("t", "exit status: 1"), failed("t/a", "FAIL a")]
    );
}

#[test]
fn noise_is_left_out_of_a_case() {
    let rule = "[[cases]]\ntest = 't'\nfailed = '^(?<name>a) (?<noise>.*s)'";
    let written = Written {
        stdout: vec![],
        stderr: vec![],
        message: vec!["a 3ms\nwhy".into()],
    };
    let suite = cut_with(&Manifest::from_text(rule).unwrap(), written.outcome());
    assert_eq!(seen(&suite), [passed("t"), failed("t/a", "a\nwhy")]);
}
