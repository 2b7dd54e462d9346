use super::*;

/// What follows a panic's message under each setting of `RUST_BACKTRACE`.
const BACKTRACES: [&str; 3] = [
    "",
    "note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace\n",
    "stack backtrace:\n   0: f\n             at a.rs:1:1\n\
     note: Some details are omitted, run with `RUST_BACKTRACE=full` for a verbose backtrace.\n",
];

/// Something that happens while a test runs, and shows in its output.
enum Step {
    Prints(&'static str),
    TestPanics(&'static str),
    WorkerPanics(&'static str),
}

use Step::{Prints, TestPanics, WorkerPanics};

struct Case {
    steps: &'static [Step],
    text: &'static str,
    printed: &'static str,
}

const CASES: [Case; 7] = [
    Case {
        steps: &[Prints("diff\n"), TestPanics("boom"), Prints("dropped\n")],
        text: "boom\ndropped",
        printed: "diff",
    },
    Case {
        steps: &[
            WorkerPanics("cause"),
            TestPanics("effect"),
            WorkerPanics("later"),
        ],
        text: "effect",
        printed: "cause\nlater",
    },
    Case {
        steps: &[TestPanics("caught"), TestPanics("failed\nError: inner")],
        text: "failed\nError: inner",
        printed: "caught",
    },
    Case {
        steps: &[WorkerPanics("cause"), Prints("Error: \n   0: closed\n")],
        text: "   0: closed",
        printed: "cause",
    },
    Case {
        steps: &[Prints(
            "Error: E(Backtrace [{ fn: \"f\", line: 1 }, { fn: \"g\" }], 7)",
        )],
        text: "E(<disabled>, 7)",
        printed: "",
    },
    Case {
        steps: &[WorkerPanics("relayed")],
        text: "relayed",
        printed: "",
    },
    Case {
        steps: &[Prints("\x1b[1msilent\x1b[0m  \r\n\n")],
        text: "",
        printed: "silent",
    },
];

fn output_of(step: &Step, backtrace: &str) -> String {
    match step {
        Prints(text) => (*text).to_owned(),
        TestPanics(message) => panic_on("test", message, backtrace),
        WorkerPanics(message) => panic_on("worker", message, backtrace),
    }
}

fn panic_on(thread: &str, message: &str, backtrace: &str) -> String {
    format!("\nthread '{thread}' (7) panicked at a.rs:1:2:\n{message}\n{backtrace}")
}

#[test]
fn both_parts_are_the_same_for_any_backtrace_setting() {
    for case in CASES {
        for backtrace in BACKTRACES {
            let steps = case.steps.iter();
            let output: String = steps.map(|step| output_of(step, backtrace)).collect();
            let evidence = Evidence::of_test("test", &output);
            assert_eq!(evidence.text, case.text, "{output}");
            assert_eq!(evidence.printed, case.printed, "{output}");
        }
    }
}

#[test]
fn only_a_level_at_the_start_makes_a_log_line() {
    let logs = "INFO a\n[DEBUG b] c\n[2026-01-02T03:04:05Z WARN  d] e\n\
                    2026-01-02 03:04:05,6 [TRACE] f\n   0.01s  INFO g";
    assert_eq!(without_log_lines(logs), [""; 0]);
    assert_eq!(
        without_log_lines("a\nout:\n--\nINFO b\nINFO c\n--\nd"),
        ["a", "d"]
    );
    assert_eq!(
        without_log_lines("out:\n--\nINFO b\nc\n--"),
        ["out:", "--", "c", "--"]
    );
    let others = "ERROR a\nINFORMATION\n7 INFO\ngot INFO\n+INFO";
    assert_eq!(without_log_lines(others).join("\n"), others);
}
