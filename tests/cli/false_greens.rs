//! Checks that must not be skipped, and results that must not be softened.

use crate::support::{Project, package};

#[test]
fn too_many_tests_under_a_count_fail_a_partial_run() {
    let project =
        Project::lib("#[test] fn parse_a() { panic!() } #[test] fn parse_b() { panic!() }");
    project
        .manifest("[tests]\n'parse_*'.count = 1")
        .json("--lib parse")
        .exits(100)
        .has_problems(&["count"]);
    project
        .manifest("[tests]\n'parse_*'.count = 3")
        .json("--lib parse")
        .exits(0);
}

#[test]
fn an_entry_that_an_unbuilt_target_could_hold_is_named() {
    let gated = "[features]\nx = []\n[[test]]\nname = 'gated'\nrequired-features = ['x']";
    let project = Project::lib("#[test] fn a() {}")
        .with("Cargo.toml", &package("p", gated))
        .with("tests/gated.rs", "");
    project.manifest("[tests]\nrenamed = true");
    project.xfail("").exits(0).says("renamed").says("p::gated");
    project
        .json("--complete")
        .exits(100)
        .has_problems(&["stale"]);
    project.json("-F x").exits(100).has_problems(&["stale"]);
    project.xfail("--complete a").exits(0);
    project
        .xfail("prune --complete")
        .exits(0)
        .says("-renamed = true");
}

#[test]
fn a_milder_failure_alone_does_not_replace_the_first() {
    let project = Project::lib(
        r#"use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        static DIRTY: AtomicBool = AtomicBool::new(false);
        #[test] fn a() {
            DIRTY.store(true, SeqCst); let _ = std::panic::catch_unwind(|| panic!("first"));
        }
        #[test] fn b() {
            panic!("errors:\nknown{}", if DIRTY.load(SeqCst) { "\nnew" } else { "" })
        }"#,
    );
    project.manifest("[tests]\nb.match = '^errors:\\nknown$'");
    project
        .json("--lib -- --test-threads=1")
        .exits(100)
        .gives(&["a pass", "b mismatch panic"]);
}

#[test]
fn a_forbid_rule_sees_all_output_under_every_flag() {
    let project = Project::lib(
        r#"#[test] fn captured() { println!("LEAK") }
        #[test] fn clean() {}
        #[test] fn direct() {
            std::io::Write::write_all(&mut std::io::stderr(), b"LEAK\n").unwrap()
        }"#,
    );
    project.manifest("[[forbid]]\noutput = 'LEAK'");
    for flags in [
        "",
        "-q",
        "-- --nocapture",
        "-- --show-output",
        "-- --test-threads=1",
    ] {
        project.json(&format!("--lib {flags}")).exits(100).gives(&[
            "captured fail forbidden",
            "clean pass",
            "direct fail forbidden",
        ]);
    }
    for name in ["captured", "direct"] {
        project
            .json(&format!("--lib {name} -- --nocapture"))
            .exits(100)
            .gives(&[&format!("{name} fail forbidden")]);
    }
}

/// This cargo runs a test executable itself, as one would whose runner we could not replace.
#[cfg(unix)]
#[test]
fn a_suite_that_got_past_the_stand_in_makes_the_run_incomplete() {
    use crate::support::Run;
    let script = format!(
        r#"#!/bin/sh
[ "$1" != test ] || exec env -i PATH="$PATH" HOME="$HOME" RUSTUP_HOME="$RUSTUP_HOME" \
    '{0}' test --lib --message-format=json-render-diagnostics
exec '{0}' "$@""#,
        env!("CARGO")
    );
    let project = Project::lib("#[test] fn a() {}").with_executable("cargo", &script);
    let cargo = project.root.join("cargo");
    project
        .xfail_command("--format json")
        .env("CARGO", cargo)
        .ran()
        .exits(101)
        .has_problems(&["incomplete"]);
}

#[test]
fn a_report_with_a_huge_root_can_be_blessed() {
    let project = Project::lib("#[test] fn a() { panic!(\"known\") }");
    let mut report = project.json("--lib").exits(100).report();
    report["roots"] = serde_json::json!(["/x".repeat(500_000)]);
    project.write("saved.json", report.to_string());
    project
        .xfail("bless --from saved.json")
        .exits(0)
        .says("known");
}
