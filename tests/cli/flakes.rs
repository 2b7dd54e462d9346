//! `--retries` and `--repeat`, on tests that follow a schedule kept in a file.

use crate::schedules::Step::*;
use crate::schedules::{LIBRARY, project, runs, schedule};
use crate::support::{Project, package, under_both_protocols};

under_both_protocols![
    only_unexpected_results_are_retried,
    a_crash_or_a_hang_that_a_retry_does_not_repeat_is_flaky,
    a_rule_sees_all_the_output_of_a_retry,
    doctests_are_retried_and_repeated,
    every_round_is_judged,
];

fn retries_only_the_unexpected(project: &Project, args: &str) {
    project.manifest("[tests]\nc.match = 'bug x'\nd.match = 'bug x'");
    let ran = schedule(
        project,
        &[
            ("b", &[BugX, BugX, Pass]),
            ("c", &[BugX]),
            ("d", &[Pass, BugY, BugX]),
        ],
    )
    .json(&format!("--retries 2 {args}"))
    .exits(0);
    let ran = ran.gives(&["a pass", "b flaky panic", "c xfail panic", "d flaky panic"]);
    assert_eq!(runs(project), "a: 1, b: 3, c: 1, d: 3");
    assert_eq!(ran.test("b")["failed"], 2);
    assert_eq!(ran.test("b")["runs"], 3);

    let ran = schedule(
        project,
        &[
            ("a", &[BugX]),
            ("b", &[BugX, BugX, Pass]),
            ("d", &[Pass, BugY]),
        ],
    )
    .json(&format!("--retries 1 {args}"))
    .exits(100);
    ran.gives(&[
        "a fail panic",
        "b fail panic",
        "c xpass",
        "d mismatch panic",
    ]);
    assert_eq!(runs(project), "a: 2, b: 2, c: 2, d: 2");

    schedule(
        project,
        &[("a", &[BugX, Pass]), ("c", &[BugX]), ("d", &[BugX])],
    )
    .xfail(args)
    .exits(100);
    assert_eq!(runs(project), "a: 1, b: 1, c: 1, d: 1");
}

fn only_unexpected_results_are_retried(protocol: &'static str) {
    retries_only_the_unexpected(&project().under(protocol), "");
}

#[test]
fn deny_fails_a_flake_unless_its_entry_is_marked() {
    let settings = "[settings]\nretries = 1\nflaky = 'deny'\n";
    let project = project();
    project.manifest(settings);
    schedule(&project, &[("a", &[BugX, Pass])])
        .xfail("")
        .exits(100)
        .says("FLAKY a  failed 1 of 2")
        .says("bug x");
    schedule(&project, &[("a", &[BugX, Pass])])
        .xfail("--retries 0")
        .exits(100)
        .says("FAIL a");
    project.manifest(&format!(
        "{settings}[tests]\na = {{ flaky = true, match = 'bug x' }}"
    ));
    schedule(&project, &[("a", &[BugY, BugX])])
        .xfail("")
        .exits(0)
        .says("FLAKY a  failed 2 of 2");
    schedule(&project, &[("a", &[BugY, BugY])])
        .xfail("")
        .exits(100)
        .says("MISMATCH a");
}

fn a_crash_or_a_hang_that_a_retry_does_not_repeat_is_flaky(protocol: &'static str) {
    let project = project().under(protocol);
    let serially = "--timeout 1s -- --test-threads 1";
    schedule(
        &project,
        &[
            ("a", &[Crash, Pass]),
            ("b", &[Hang, Pass]),
            ("c", &[Crash, Crash, Pass]),
        ],
    )
    .json(&format!("--retries 2 {serially}"))
    .exits(0)
    .gives(&[
        "a flaky crash",
        "b flaky timeout",
        "c flaky crash",
        "d pass",
    ]);
    assert_eq!(runs(&project), "a: 2, b: 2, c: 3, d: 1");
    schedule(&project, &[("a", &[Crash, Crash, Pass])])
        .json(&format!("--retries 1 {serially}"))
        .exits(100)
        .gives(&["a fail crash", "b pass", "c pass", "d pass"]);
    schedule(&project, &[("a", &[Crash, Pass])])
        .json(&format!("--retries 0 {serially}"))
        .exits(100)
        .has_problems(&["suite"]);
    let beside = schedule(&project, &[("a", &[Crash, Pass])])
        .json("--retries 1 -- --test-threads 4")
        .exits(0);
    assert_eq!(beside.test("a")["verdict"], "flaky");
}

fn a_rule_sees_all_the_output_of_a_retry(protocol: &'static str) {
    let project = project().under(protocol);
    project.manifest("[[forbid]]\noutput = 'LEAK'");
    for threads in [1, 2] {
        schedule(
            &project,
            &[
                ("a", &[BugX, LeakCaptured]),
                ("b", &[BugX, LeakToStdout]),
                ("c", &[BugX, LeakToStderr]),
                ("d", &[BugX, Pass]),
            ],
        )
        .json(&format!("--lib --retries 1 -- --test-threads={threads}"))
        .exits(100)
        .gives(&[
            "a fail panic",
            "b fail panic",
            "c fail panic",
            "d flaky panic",
        ]);
    }
}

fn doctests_are_retried_and_repeated(protocol: &'static str) {
    let doctests = ["a", "b"].map(|name| format!("/// ```\n/// p::follow(\"{name}\")\n/// ```\n"));
    let project = Project::lib(&(doctests.concat() + LIBRARY)).under(protocol);
    project.manifest("[tests]\n'src/lib.rs - follow #2' = true");
    for edition in ["2021", "2024"] {
        project.write("Cargo.toml", package("p", "").replace("2021", edition));
        assert_eq!(
            schedule(&project, &[("a", &[BugX, Pass]), ("b", &[BugX])])
                .json("--doc --retries 1")
                .exits(0)
                .counts(),
            "1 flaky, 1 xfail"
        );
        assert_eq!(runs(&project), "a: 2, b: 1, c: 0, d: 0");
    }
    schedule(&project, &[("a", &[Pass, BugX, Pass]), ("b", &[BugX])])
        .xfail("--doc --repeat 3")
        .exits(100)
        .says("failed 1 of 3");
}

#[test]
fn a_program_that_is_one_test_is_retried() {
    let project = project()
        .with(
            "Cargo.toml",
            &package("p", "[[test]]\nname = 'own'\nharness = false"),
        )
        .with("tests/own.rs", "fn main() { p::follow(\"a\") }");
    schedule(&project, &[("a", &[BugX, Crash, Pass])])
        .json("--test own --retries 2")
        .exits(0)
        .gives(&["main flaky panic"]);
}

fn judges_every_round(project: &Project, args: &str) {
    project.manifest("[tests]\nc.match = 'bug x'\nd = { flaky = true, match = 'bug x' }");
    let ran = schedule(
        project,
        &[
            ("b", &[Pass, Pass, BugX, Pass]),
            ("c", &[BugX, BugX, Pass, BugX]),
            ("d", &[Pass, BugX, BugX, Pass]),
        ],
    )
    .json(&format!("--repeat 5 {args}"))
    .exits(100);
    let ran = ran.gives(&["a pass", "b fail panic", "c xpass", "d flaky panic"]);
    for (name, failed) in [("a", 0), ("b", 1), ("c", 4), ("d", 2)] {
        assert_eq!(ran.test(name)["failed"], failed, "{name}");
    }
    assert_eq!(runs(project), "a: 5, b: 5, c: 5, d: 5");
    schedule(
        project,
        &[("c", &[BugX, BugX, BugY, BugX]), ("d", &[Pass, BugX, Pass])],
    )
    .xfail(&format!("--repeat 5 {args}"))
    .exits(100)
    .says("MISMATCH c");
    schedule(
        project,
        &[("b", &[Pass, BugX, Pass]), ("c", &[BugX]), ("d", &[BugX])],
    )
    .xfail(&format!("--repeat 3 --retries 1 {args}"))
    .exits(0)
    .says("failed 1 of 4");
}

fn every_round_is_judged(protocol: &'static str) {
    let project = project().under(protocol);
    judges_every_round(&project, "");
    schedule(
        &project,
        &[("a", &[Pass, BugX, Pass]), ("c", &[BugX]), ("d", &[BugX])],
    )
    .xfail("--repeat 9 --fail-fast")
    .exits(100);
    assert_eq!(runs(&project), "a: 2, b: 2, c: 2, d: 2");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_retries_and_repeats_alike() {
    let project = project();
    retries_only_the_unexpected(&project, "--nextest");
    judges_every_round(&project, "--nextest");
    project.manifest("[settings]\nretries = 1\ntimeout = '1s'");
    schedule(&project, &[("a", &[Crash, Pass]), ("b", &[Hang, Pass])])
        .json("--nextest")
        .exits(0)
        .gives(&["a flaky crash", "b flaky timeout", "c pass", "d pass"]);
}

#[test]
fn every_format_shows_how_often_a_flake_failed_and_a_saved_report_keeps_its_runs() {
    let project = project();
    project.manifest("[tests]\nb.flaky = true");
    schedule(
        &project,
        &[("a", &[BugX, Pass]), ("b", &[Pass, BugX, Pass])],
    )
    .xfail("--retries 1 --repeat 2 --output json=run.json")
    .exits(0);
    for (format, [of_a, of_b]) in [
        (
            "human",
            ["runs      failed 1 of 3", "FLAKY b  failed 1 of 2"],
        ),
        ("dot", ["failed 1 of 3", "failed 1 of 2"]),
        (
            "markdown",
            ["| a | p | failed 1 of 3 |", "| b | p | failed 1 of 2 |"],
        ),
        (
            "tap",
            [
                "ok 1 - a # FLAKY failed 1 of 3",
                "ok 2 - b # FLAKY failed 1 of 2",
            ],
        ),
        (
            "libtest-json",
            [r#""failed":1,"label":null,"runs":3"#, r#""runs":2"#],
        ),
        ("junit", ["<flakyFailure", "failed 1 of 2"]),
    ] {
        project
            .xfail(&format!("report run.json --format {format}"))
            .exits(0)
            .says(of_a)
            .says(of_b);
    }
    assert_eq!(
        project.json("report run.json").exits(0).stdout,
        project.read("run.json")
    );
    project
        .manifest("[settings]\nflaky = 'deny'")
        .json("report run.json")
        .exits(100)
        .gives(&["a flaky panic", "b fail panic", "c pass", "d pass"]);
}
