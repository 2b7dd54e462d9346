use prop::sample::Index;
use proptest::prelude::*;

use super::stream_tests::{Judged, judge};
use crate::exit::Exit;

/// The log of two suites. In the second, the test `failed` fails, and the listed test `b_fails`
/// ends with the word `listed`.
fn log(failed: &str, listed: &str) -> String {
    let names = match listed {
        "ok" => vec![failed],
        _ => vec!["b_fails", failed],
    };
    let sections: String = names.iter().map(|name| failure_section(name)).collect();
    format!(
        "     Running tests/first.rs (target/debug/deps/first-0f)\n\n\
         running 1 test\ntest a ... ok\n\n\
         test result: ok. 1 passed; 0 failed; 0 ignored\n\n     \
         Running tests/second.rs (target/debug/deps/second-0f)\n\n\
         running 3 tests\ntest b_fails ... {listed}\ntest c ... ok\ntest {failed} ... FAILED\n\n\
         failures:\n\n{sections}\nfailures:\n    {}\n\n\
         test result: FAILED. {} passed; {} failed; 0 ignored\n\n\
         error: test failed, to rerun pass `--test second`\n\
         error: 1 target failed:\n    `--test second`\n",
        names.join("\n    "),
        3 - names.len(),
        names.len(),
    )
}

fn failure_section(name: &str) -> String {
    format!("---- {name} stdout ----\n\nthread '{name}' panicked at a.rs:1:1:\nno\n\n")
}

/// One with a new failure, and one with a listed test that passes.
fn red_logs() -> [String; 2] {
    [log("d", "FAILED"), log("d_fails", "ok")]
}

#[test]
fn a_red_log_that_is_cut_after_its_first_suite_is_not_green() {
    assert_eq!(
        judge(log("d_fails", "FAILED").as_bytes()),
        Judged {
            exit: Exit::AsExpected,
            tests: 4
        }
    );
    for log in red_logs() {
        assert_eq!(
            judge(log.as_bytes()),
            Judged {
                exit: Exit::Unexpected,
                tests: 4
            }
        );
        // Up to there, it is the whole log of a run of the first suite.
        let first =
            log.find("1 passed; 0 failed").unwrap()..=log.find("Running tests/second").unwrap();
        for length in (0..log.len()).filter(|length| !first.contains(length)) {
            assert_ne!(
                judge(&log.as_bytes()[..length]).exit,
                Exit::AsExpected,
                "{}",
                &log[..length]
            );
        }
    }
}

const FORGED: [&str; 12] = [
    "test d ... ok",
    "test d ... ignored",
    "test b_fails ... FAILED",
    "ok",
    "FAILED",
    "failures:",
    "    b_fails",
    "---- b_fails stdout ----",
    "running 3 tests",
    "test result: ok. 3 passed; 0 failed; 0 ignored",
    "test result: FAILED. 2 passed; 1 failed; 0 ignored",
    "test result: FAILED. 1 passed; 2 failed; 0 ignored",
];

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn no_cut_or_forged_line_makes_a_red_log_green(
        log in prop::sample::select(red_logs().to_vec()),
        cut in prop::option::of(any::<(Index, Index)>()),
        forged in prop::collection::vec((any::<Index>(), prop::sample::select(&FORGED[..])), 0..4),
    ) {
        let mut lines: Vec<_> = log.lines().collect();
        if let Some((line, length)) = cut {
            let line = line.get_mut(&mut lines);
            *line = &line[..length.index(line.len() + 1)];
        }
        for (at, line) in forged {
            lines.insert(at.index(lines.len() + 1), line);
        }
        // A new test in place of a lost one would be just another valid run, so only real names are
        // forged.
        let failed = if log.contains("d_fails") { "test d_fails " } else { "test d " };
        let damaged = lines.join("\n").replace("test d ", failed);
        prop_assert_ne!(judge(damaged.as_bytes()).exit, Exit::AsExpected, "{}", damaged);
    }
}
