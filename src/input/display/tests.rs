use proptest::prelude::*;

use super::{Display, Listing, Writer};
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

/// What libtest shows of tests that each fail or not, and print past the capture and into it.
fn display(tests: &[(bool, String, String)]) -> String {
    let (mut lines, mut sections, mut names) = (String::new(), String::new(), String::new());
    for (name, (fails, raw, captured)) in NAMES.iter().zip(tests) {
        lines += &format!(
            "test {name} ... {raw}{}\n",
            if *fails { "FAILED" } else { "ok" }
        );
        if *fails {
            let panic = format!("thread '{name}' panicked at src/lib.rs:1:1:\nown {name}\n");
            sections += &format!("---- {name} stdout ----\n{captured}\n{panic}\n");
            names += &format!("    {name}\n");
        }
    }
    let (word, failures) = match names.is_empty() {
        true => ("ok", String::new()),
        false => (
            "FAILED",
            format!("\nfailures:\n\n{sections}\nfailures:\n{names}"),
        ),
    };
    let failed = names.lines().count();
    let totals = format!(
        "{word}. {} passed; {failed} failed; 0 ignored",
        NAMES.len() - failed
    );
    format!("\nrunning 4 tests\n{lines}{failures}\ntest result: {totals}\n\n")
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn whatever_tests_print_each_has_its_own_result_or_is_in_doubt(
        tests in prop::collection::vec((any::<bool>(), forgery(), forgery()), NAMES.len()),
    ) {
        let listed = Listing::new(NAMES.map(String::from).into(), &Default::default());
        let (forbids, text) = (ForbidRules::default(), display(&tests));
        let writer = Writer { kind: HarnessKind::Libtest, forbids: &forbids, listed: Some(&listed), is_captured: true };
        let suite = Display::read(&text, writer).suites.remove(0);
        prop_assert_eq!(suite.results.len() + suite.doubts.len(), NAMES.len(), "{}", text);
        for result in &suite.results {
            let fails = tests[NAMES.iter().position(|name| **name == *result.name).unwrap()].0;
            match result.failure() {
                Some(failure) => {
                    prop_assert!(fails, "{}", text);
                    prop_assert_eq!(&failure.message, &format!("own {}", result.name), "{}", text);
                }
                None => prop_assert!(!fails && result.outcome == Outcome::Passed, "{}", text),
            }
        }
        let is_plain = tests.iter().all(|(_, raw, captured)| raw.is_empty() && captured.is_empty());
        prop_assert!(suite.adds_up() || !is_plain);
    }
}
