//! `cargo xfail invert`.

use crate::support::{Project, Run, package};

const LIB: &str = r#"#![deny(warnings)]
pub fn half(n: u8) -> Result<u8, String> { assert!(n < 100); Ok(n / 2) }
#[cfg(test)] mod unit;
"#;

const UNIT: &str = r#"use super::half;
use std::panic::catch_unwind;
const _: () = assert!(1 < 2);
fn check(n: u8) { std::assert_eq!(half(n), Ok(n / 2), "half of {n}") }
fn check_errors(n: u8) { if let Err(e) = half(n) { assert!(e.is_empty()) } }
macro_rules! same { ($a:expr, $b:expr) => { debug_assert_eq!($a, $b) } }
macro_rules! case { ($name:ident, $n:expr) => {
    #[test] fn $name() { for n in 0..$n { assert_ne!(half(n), Ok(99)) } }
} }
#[test] fn unreached() {
    if let Err(e) = half(4) {
        assert_eq!(e, "odd");
    }
}
#[test] fn swallowed() { let _ = catch_unwind(|| assert!(half(4).is_ok())); }
#[test] fn swallowed_failure() { let _ = catch_unwind(|| assert_eq!(half(4), Ok(3))); }
#[test] fn in_helper() { check(4) }
#[test] fn in_helper_unreached() { check_errors(4) }
#[test] fn in_macro() { same!(half(2), Ok(1)) }
case!(generated, 2);
case!(generated_empty, 0);
#[test] fn library_only() { half(4).unwrap(); }
#[test] fn none() {}
#[test] #[should_panic] fn panics() { assert!(half(200).is_ok()) }
#[test] fn fails() { assert_eq!(1, 2) }
#[test] #[ignore] fn ignored() {}
#[test] fn skipped() { if false { assert_eq!(1, 1) } }
"#;

#[test]
fn each_passing_test_gets_its_verdict() {
    let project = Project::lib(LIB)
        .with("src/unit.rs", UNIT)
        .with("xfail.toml", "settings.invert-skip = ['*skipped']");
    let ran = project.json("invert").exits(100).gives(&[
        "unit::generated caught panic",
        "unit::generated_empty survived",
        "unit::in_helper caught panic",
        "unit::in_helper_unreached survived",
        "unit::in_macro caught panic",
        "unit::library_only unchecked",
        "unit::none unchecked",
        "unit::panics unchecked",
        "unit::swallowed survived",
        "unit::swallowed_failure survived",
        "unit::unreached survived",
    ]);
    assert_eq!(
        ran.report()["left_out"],
        serde_json::json!({ "failing": 1, "ignored": 1, "skipped": 1 })
    );
    assert_eq!(
        ran.test("unit::unreached")["assertions"][0],
        serde_json::json!({ "file": "src/unit.rs", "line": 12, "source": "assert_eq!(e, \"odd\")" })
    );
    project
        .xfail_command("invert unit::unreached")
        .env("GITHUB_ACTIONS", "true")
        .ran()
        .exits(100)
        .says("::error file=src/unit.rs,line=12,");
    project
        .xfail("invert -v -- --exact unit::in_helper")
        .exits(0)
        .says("reversed assertion `left != right` failed")
        .says("src/unit.rs:4");
    project
        .json("invert in_macro --release")
        .exits(0)
        .gives(&["unit::in_macro unchecked"]);
    project
        .xfail("invert none")
        .exits(0)
        .says("UNCHECKED unit::none");
    project.xfail("invert none --deny-unchecked").exits(100);
    assert_eq!(project.read("src/unit.rs"), UNIT);
}

#[test]
fn tests_that_can_fail_raise_no_alarm_and_a_neighbour_hides_no_survivor() {
    let project = Project::lib("").with(
        "tests/it.rs",
        r#"use std::{panic::catch_unwind, sync::Mutex, thread::spawn};
        static LOCK: Mutex<()> = Mutex::new(());
        #[test] fn a_poisons() { let _held = LOCK.lock().unwrap(); assert!(true) }
        #[test] fn b_is_poisoned() {
            let _held = LOCK.lock().unwrap(); for n in 0..0 { assert_eq!(n, 0) }
        }
        #[test] fn joins() { assert!(spawn(|| assert_eq!(1, 1)).join().is_ok()) }
        #[test] fn expects_a_panic() { assert!(catch_unwind(|| assert_eq!(1, 2)).is_err()) }
        #[test] fn unwraps_a_panic() { catch_unwind(|| assert_eq!(1, 2)).unwrap_err(); }
        #[test] fn marks_a_branch() { match 1 { 1 => {} _ => assert!(false) } }
        #[test] fn other_platform() {
            #[cfg(target_os = "haiku")] assert!(true); if cfg!(miri) { assert!(true) }
        }
        #[test] fn waits() {
            let (tx, rx) = std::sync::mpsc::channel();
            let _tx = tx.clone();
            spawn(move || { assert!(true); tx.send(()) });
            rx.recv().unwrap()
        }"#,
    );
    project
        .json("invert --timeout 1s -- --test-threads 1")
        .exits(100)
        .gives(&[
            "a_poisons caught panic",
            "b_is_poisoned survived",
            "expects_a_panic caught panic",
            "joins caught panic",
            "marks_a_branch unchecked",
            "other_platform unchecked",
            "unwraps_a_panic caught panic",
            "waits caught timeout",
        ]);
}

#[test]
fn the_copy_reaches_outside_and_leaves_the_build_cache_alone() {
    if !crate::support::can_make_links() {
        return;
    }
    let build_script = r#"fn main() {
        println!("cargo:rustc-env=FROM_SCRIPT={}", std::fs::read_to_string("data").unwrap())
    }"#;
    let test = r#"mod common;
        #[test] fn t() { std::fs::read("../outside/data").unwrap(); common::check(p::N) }"#;
    let project = Project::lib("pub const N: &str = env!(\"FROM_SCRIPT\");")
        .with(
            "Cargo.toml",
            &package("p", "[dependencies]\noutside = { path = '../outside' }"),
        )
        .with("../outside/Cargo.toml", &package("outside", ""))
        .with("../outside/src/lib.rs", "pub const N: &str = \"7\";")
        .with("../outside/data", "7")
        .with("build.rs", build_script)
        .with("data", "7")
        .with(
            "tests/common/mod.rs",
            "pub fn check(n: &str) { assert_eq!(n, outside::N) }",
        )
        .with("tests/it.rs", test);
    project.cargo("test").exits(0);
    project
        .json("invert")
        .exits(0)
        .gives(&["t caught panic"])
        .says("Compiling outside");
    project
        .json("invert -p p --test it")
        .exits(0)
        .gives(&["t caught panic"])
        .never_says("Compiling outside");
    project.cargo("test").exits(0).never_says("Compiling");
}

#[test]
fn the_copy_of_another_workspace_does_not_stand_in_for_it() {
    if !crate::support::can_make_links() {
        return;
    }
    let test =
        "#[test] fn t() { for i in 0..outside::n().checked_sub(2).unwrap() { assert!(i > 0) } }";
    let dependency = "[dependencies]\noutside = { path = '../outside' }";
    let project = Project::lib(test)
        .with("Cargo.toml", &package("p", dependency))
        .with("../outside/Cargo.toml", &package("outside", ""))
        .with(
            "../outside/src/lib.rs",
            "pub fn n() -> u8 { 1 } #[test] fn t() { assert!(true) }",
        );
    project.xfail_in("../outside", "invert").exits(0);
    project.write("../outside/src/lib.rs", "pub fn n() -> u8 { 2 }");
    project.json("invert").exits(100).gives(&["t survived"]);
}

#[cfg(unix)]
#[test]
fn the_copy_follows_a_change_of_permissions() {
    let test = r#"#[test] fn other() { assert!(true) }
        #[test] fn t() {
            let status = std::process::Command::new("./tool").status().unwrap();
            if !status.success() { assert_eq!(1, 2) }
        }"#;
    let script = "#!/bin/sh\n";
    let project = Project::lib(test).with("tool", script);
    project.xfail("invert").exits(0).says("1 failing");
    let project = project.with_executable("tool", script);
    project.xfail("invert").exits(100).says("1 survived");
}

#[cfg(unix)]
#[test]
fn no_link_leads_back_to_the_users_files() {
    let test = r#"#[path = "../link/check.rs"] mod check;
        #[test] fn t() { std::fs::write("link/new", "").unwrap(); check::it() }"#;
    let check = "pub fn it() { assert!(true) }";
    let project = Project::lib("")
        .with("tests/it.rs", test)
        .with("real/check.rs", check);
    std::os::unix::fs::symlink(
        project.root.canonicalize().unwrap().join("real"),
        project.root.join("link"),
    )
    .unwrap();
    project.json("invert").exits(0).gives(&["t caught panic"]);
    assert!(!project.has("real/new") && project.read("real/check.rs") == check);
}

#[test]
fn a_reversed_copy_that_does_not_build_says_where() {
    let project = Project::lib(
        "macro_rules! only { (assert!($e:expr)) => {} }\n#[test] fn t() { only!(assert!(true)); }",
    );
    project
        .xfail("invert")
        .exits(101)
        .says("with the assertions reversed")
        .says("the first at src/lib.rs:2:");
}
