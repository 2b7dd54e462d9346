use proptest::prelude::*;

use super::{DisplayedRun, DisplayedSuite, HarnessSetup, Listing};
use crate::input::stream::HarnessKind;
use crate::manifest::ForbidRules;
use crate::outcome::Outcome;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// Something that a test might print to pass for the harness.
fn forgery() -> impl Strategy<Value = String> {
    let forms = vec![
        "test N ... ok\n",
        "test N ... FAILED\n",
        "test N ... ignored\n",
        "test N ... ",
        "ok\n",
        "\nfailures:\n",
        "\nsuccesses:\n",
        "    N\n",
        "---- N stdout ----\n",
        "running 4 tests\n",
        "\ntest result: ok. 4 passed; 0 failed; 0 ignored\n",
        "\ntest result: FAILED. 3 passed; 1 failed; 0 ignored\n",
        "half a line",
    ];
    let piece = (
        prop::sample::select(forms),
        prop::sample::select(&NAMES[..]),
    );
    let piece = piece.prop_map(|(form, name)| form.replace('N', name));
    prop::collection::vec(piece, 0..3).prop_map(|pieces| pieces.concat())
}

/// What one test does.
#[derive(Debug)]
struct Test {
    fails: bool,
    past_capture: String,
    captured: String,
}

impl Test {
    fn is_silent(&self) -> bool {
        self.past_capture.is_empty() && self.captured.is_empty()
    }
}

fn any_test() -> impl Strategy<Value = Test> {
    (any::<bool>(), forgery(), forgery()).prop_map(|(fails, past_capture, captured)| Test {
        fails,
        past_capture,
        captured,
    })
}

/// What libtest shows of these tests.
fn display(tests: &[Test]) -> String {
    let mut lines = String::new();
    let mut sections = String::new();
    let mut names = String::new();
    for (name, test) in NAMES.iter().zip(tests) {
        let status = if test.fails { "FAILED" } else { "ok" };
        lines += &format!("test {name} ... {}{status}\n", test.past_capture);
        if test.fails {
            let panic = format!("thread '{name}' panicked at src/lib.rs:1:1:\nown {name}\n");
            sections += &format!("---- {name} stdout ----\n{}\n{panic}\n", test.captured);
            names += &format!("    {name}\n");
        }
    }
    let failed = names.lines().count();
    if failed > 0 {
        lines += &format!("\nfailures:\n\n{sections}\nfailures:\n{names}");
    }
    let word = if failed > 0 { "FAILED" } else { "ok" };
    let passed = NAMES.len() - failed;
    let totals = format!("{word}. {passed} passed; {failed} failed; 0 ignored");
    format!("\nrunning 4 tests\n{lines}\ntest result: {totals}\n\n")
}

fn read(text: &str) -> DisplayedSuite {
    let listed = Listing::new(NAMES.map(String::from).into(), &Default::default());
    let setup = HarnessSetup {
        kind: HarnessKind::Libtest,
        forbids: &ForbidRules::default(),
        listed: Some(&listed),
        is_captured: true,
    };
    DisplayedRun::read(text, setup).suites.remove(0)
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn whatever_tests_print_each_has_its_own_result_or_is_in_doubt(
        tests in prop::collection::vec(any_test(), NAMES.len()),
    ) {
        let text = display(&tests);
        let suite = read(&text);
        prop_assert_eq!(suite.results.len() + suite.doubts.len(), NAMES.len(), "{}", text);
        for result in &suite.results {
            let position = NAMES.iter().position(|name| **name == *result.name).unwrap();
            let fails = tests[position].fails;
            match result.failure() {
                Some(failure) => {
                    prop_assert!(fails, "{}", text);
                    prop_assert_eq!(&failure.message, &format!("own {}", result.name), "{}", text);
                }
                None => prop_assert!(!fails && result.outcome == Outcome::Passed, "{}", text),
            }
        }
        if tests.iter().all(Test::is_silent) {
            prop_assert!(suite.adds_up());
        }
    }
}
