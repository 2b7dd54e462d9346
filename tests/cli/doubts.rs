//! A doubt is removed by running a test again, or else it is red and says what it is.

use crate::support::{Project, Ran, package, under_both_protocols};

under_both_protocols!(
    pinned_words_that_may_be_a_destructors_do_not_excuse_a_message_that_varies,
    a_saved_report_keeps_a_doubt,
    a_retry_is_judged_with_the_care_of_a_first_run,
    a_forbidden_line_that_no_test_repeats_alone_is_a_problem,
);

/// Only the first panic of a process gets a note after its message, and `a` takes it.
const NOISY: &str = r#"
struct Connection;
impl Drop for Connection {
    fn drop(&mut self) { eprintln!("closing: connection refused") }
}
#[test] fn a() { panic!("another known bug") }
"#;

const PINNED: &str = "[tests]\na = true\nt.match.contains = 'connection refused'";

fn noisy(test_body: &str) -> Project {
    let project = Project::lib(&format!("{NOISY} #[test] fn t() {{ {test_body} }}"));
    project.manifest(PINNED);
    project
}

fn pinned_words_that_may_be_a_destructors_do_not_excuse_a_message_that_varies(
    protocol: &'static str,
) {
    noisy(r#"let _open = Connection; panic!("corrupted in {}", std::process::id())"#)
        .under(protocol)
        .json("--lib -- --test-threads 1")
        .exits(100)
        .gives(&["a xfail panic", "t mismatch panic"]);
}

fn a_saved_report_keeps_a_doubt(protocol: &'static str) {
    let project = noisy(r#"let _open = Connection; panic!("corrupted")"#).under(protocol);
    project.manifest("[tests]\na = true\nt = true");
    project
        .xfail("--lib --output json=run.json -- --test-threads 1")
        .exits(0);
    let judged = project
        .manifest(PINNED)
        .cargo("xfail report run.json")
        .exits(100);
    judged
        .says("MISMATCH t")
        .says("nothing shows where the message ends");
}

fn a_retry_is_judged_with_the_care_of_a_first_run(protocol: &'static str) {
    let project = noisy(AFTER_A_CAUGHT_PANIC).under(protocol);
    project
        .json("--lib --retries 1")
        .exits(100)
        .gives(&["a xfail panic", "t mismatch panic"]);
}

const AFTER_A_CAUGHT_PANIC: &str = r#"
    let _open = Connection;
    let _ = std::panic::catch_unwind(|| panic!("probe"));
    panic!("corrupted")"#;

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_finds_where_a_message_ends_too() {
    let project = noisy(AFTER_A_CAUGHT_PANIC);
    let ran = project
        .json("--nextest")
        .exits(100)
        .gives(&["a xfail panic", "t mismatch panic"]);
    assert_eq!(ran.test("t")["failure"]["message"], "corrupted");
}

fn a_forbidden_line_that_no_test_repeats_alone_is_a_problem(protocol: &'static str) {
    let project = Project::lib(
        r#"use std::io::Write;
        use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        static IS_DIRTY: AtomicBool = AtomicBool::new(false);
        #[test] fn a() { IS_DIRTY.store(true, SeqCst) }
        #[test] fn b() {
            if IS_DIRTY.load(SeqCst) { writeln!(std::io::stderr(), "LEAK of 7").unwrap() }
        }"#,
    );
    project.manifest("[[forbid]]\noutput = 'LEAK'");
    let ran = project
        .under(protocol)
        .json("--lib -- --test-threads 1")
        .exits(100);
    ran.gives(&["a pass", "b pass"])
        .has_problems(&["suite"])
        .says("`LEAK of 7`");
}

/// Runs the program `own`, which prints the text.
fn run_printing(project: &Project, text: &str) -> Ran {
    project.write("text", text);
    project.json("--test own")
}

#[test]
fn a_harness_of_its_own_that_exits_with_0_before_its_end_is_red() {
    let project = Project::lib("")
        .with(
            "Cargo.toml",
            &package("p", "[[test]]\nname = 'own'\nharness = false"),
        )
        .with(
            "tests/own.rs",
            r#"fn main() { print!("{}", std::fs::read_to_string("text").unwrap()) }"#,
        );
    run_printing(&project, "running 2 tests\ntest a ... ok\n")
        .exits(100)
        .gives(&["main fail crash"])
        .says("it announced 2 tests, and ended after 1");
    run_printing(&project, "test a ... FAILED\n")
        .exits(100)
        .gives(&["main fail error"])
        .says("shows a failure");
    run_printing(&project, "running 1 test\ntest a ... ok\n")
        .exits(0)
        .gives(&["main pass"]);
}

#[cfg(unix)]
#[test]
fn a_repeat_that_the_runner_could_not_start_is_no_pass() {
    let runner = "echo >> starts; [ $(wc -l < starts) = 2 ] && exit 255; exec \"$@\"";
    let project = Project::lib("#[test] fn t() { panic!(\"always\") } #[test] fn fine() {}")
        .with("runner.sh", runner)
        .with(
            ".cargo/config.toml",
            "[target.'cfg(all())']\nrunner = 'sh runner.sh'",
        );
    project
        .xfail("bless --lib")
        .exits(0)
        .says("`t` had no result in 1 of 3 runs");
    assert!(!project.read("xfail.toml").contains("flaky"));
}
