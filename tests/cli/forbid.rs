//! `[[forbid]]` rules.

use crate::support::Project;

#[test]
fn forbid_finds_swallowed_failures_even_in_the_part_of_the_output_that_is_cut() {
    let project = Project::lib(
        r#"
        fn swallow() { let _ = std::panic::catch_unwind(|| assert_eq!(1, 2)); }
        #[test] fn clean() { println!("fine") }
        #[test] fn exempt() { swallow() }
        #[test] fn net_listed() { swallow() }
        #[test] fn net_loud() {
            let wall = "x".repeat(600_000); println!("{wall}"); swallow(); println!("{wall}")
        }
        "#,
    );
    project.manifest(
        "[tests]\nnet_listed = { match = { kind = 'forbidden', left = '1' } }\n\
        [[forbid]]\noutput = 'panicked at'\ntest = 'net_*'",
    );
    let ran = project.json("").exits(100).gives(&[
        "clean pass",
        "exempt pass",
        "net_listed xfail forbidden",
        "net_loud fail forbidden",
    ]);
    assert!(
        ran.test("net_loud")["failure"]["output"]
            .as_str()
            .unwrap()
            .contains("bytes cut")
    );
}

#[test]
fn a_test_is_not_shown_to_pass_while_a_rule_may_still_fail_it() {
    let project = Project::lib(
        r#"use std::io::Write;
        #[test] fn loud() { std::io::stderr().write_all(b"oops\n").unwrap() }
        #[test] fn quiet() {}"#,
    );
    project
        .manifest("[[forbid]]\noutput = 'oops'")
        .xfail("-v")
        .exits(100)
        .says("PASS quiet")
        .never_says("PASS loud");
}

#[test]
fn a_saved_run_cannot_answer_for_a_rule_that_it_did_not_have() {
    let project = Project::lib(r#"#[test] fn t() { println!("oops") }"#);
    project
        .manifest("[[forbid]]\noutput = 'other'")
        .xfail("--output json=saved.json")
        .exits(0);
    project.xfail("report saved.json").exits(0);
    project
        .manifest("[[forbid]]\noutput = 'oops'")
        .xfail("report saved.json")
        .exits(101)
        .says("was not in force");
}
