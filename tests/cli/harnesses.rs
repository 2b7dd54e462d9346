//! `harness = false` targets, and tests that start themselves again.

use crate::support::{Project, package};

fn targets(names: &[&str]) -> String {
    names.iter().map(|name| format!("[[test]]\nname = '{name}'\nharness = false\n")).collect()
}

#[test]
fn a_hand_written_main_runs_once_with_cargos_arguments_and_is_judged_by_its_status() {
    let log = r#"use std::io::Write; writeln!(std::fs::File::options().append(true).create(true).open("log").unwrap(), "{:?}", std::env::args().skip(1).collect::<Vec<_>>()).unwrap();"#;
    let project = Project::sharing_dependencies()
        .with(
            "Cargo.toml",
            &package(
                "hand-written",
                &format!(
                    "[dev-dependencies]\nlibtest-mimic = '=0.8.2'\n{}",
                    targets(&["a", "b", "c", "d"])
                ),
            ),
        )
        .with("tests/a.rs", &format!("fn main() {{ {log} }}"))
        .with("tests/b.rs", "fn main() { eprintln!(\"2 checks failed\"); std::process::exit(1) }")
        .with("tests/c.rs", "fn main() { std::process::abort() }")
        .with("tests/d.rs", "fn main() { loop { std::thread::park() } }");
    project
        .manifest("[tests]\nmain = { suite = '*::d', timeout = '200ms', match.kind = 'timeout' }");
    project
        .json("-- --own-flag")
        .exits(100)
        .gives(&["main pass", "main fail error", "main fail crash", "main xfail timeout"])
        .says("2 checks failed");
    assert_eq!(project.read("log"), "[\"--own-flag\"]\n");
    project
        .manifest("[tests]\nmain = true")
        .json("--test a some_filter")
        .exits(0)
        .gives(&["main ignored"]);
}

#[test]
fn libtest_mimic_is_judged_test_by_test_through_crashes_and_hangs() {
    let project = Project::sharing_dependencies()
        .with(
            "Cargo.toml",
            &package(
                "mimicked",
                &format!("[dev-dependencies]\nlibtest-mimic = '=0.8.2'\n{}", targets(&["cases"])),
            ),
        )
        .with(
            "tests/cases.rs",
            r#"use libtest_mimic::*;
            fn main() {
                run(&Arguments::from_args(), vec![
                    Trial::test("a \"quoted\"", || Ok(())).with_kind("data"),
                    Trial::test("b aborts", || std::process::abort()),
                    Trial::test("c errs", || Err("wrong balance".into())).with_kind("data"),
                    Trial::test("d panics", || { assert_eq!(3, 1); Ok(()) }),
                    Trial::test("e hangs", || loop { std::thread::park() }),
                ]).exit()
            }"#,
        );
    let expected =
        ["a \"quoted\" pass", "b aborts fail crash", "c errs fail error", "d panics fail panic"];
    let ran = project
        .json("-- --skip hangs --test-threads 4")
        .exits(100)
        .gives(&expected)
        .has_problems(&[]);
    assert_eq!(
        (&ran.test("c errs")["failure"]["message"], &ran.test("d panics")["failure"]["left"]),
        (&"wrong balance".into(), &"3".into())
    );
    project
        .json("--timeout 1s")
        .gives(&[&expected[..], &["e hangs fail timeout"]].concat())
        .has_problems(&[]);
}

#[test]
fn a_test_that_forks_itself_still_runs_when_it_is_ignored() {
    let project = Project::sharing_dependencies()
        .with("Cargo.toml", &package("forking", "[dev-dependencies]\nrusty-fork = { version = '=0.3.1', default-features = false }"))
        .with("tests/it.rs", "use rusty_fork::*; rusty_fork_test! { #[test] #[ignore] fn t() { panic!(\"in the child\") } }");
    project.json("-- --ignored").exits(100).gives(&["t fail panic"]);
    project
        .manifest("[tests]\nt.run = 'always'")
        .json("-- --nocapture")
        .exits(0)
        .gives(&["t xfail panic"]);
}
