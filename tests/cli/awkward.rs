//! A workspace in which every test would mislead a naive reader of `cargo test`.

use crate::support::{Project, package};

const LIB: &str = r##"
/// ```
/// assert_eq!(NAME::double(0), 0);
/// ```
/// ```
/// assert_eq!(NAME::double(3), 6);
/// ```
pub fn double(n: u8) -> u8 { n * n }

/// ```compile_fail
/// NAME::private();
/// ```
pub fn private() {}

#[cfg(test)]
mod unit {
    use std::{io::Write, panic::catch_unwind};
    #[test] fn twin() { assert_eq!(super::double(3), 6, "doubling") }
    #[test] fn gives_err() -> anyhow::Result<()> { anyhow::bail!("closed") }
    #[test] fn second_panic() { let _ = catch_unwind(|| panic!("first")); panic!("second") }
    #[test] fn relays() { std::thread::spawn(|| panic!("in the worker")).join().unwrap() }
    #[test] #[should_panic(expected = "left")] fn wrong_panic() { panic!("right") }
    #[test] fn swallows() { let _ = catch_unwind(|| assert!(false)); }
    #[test] fn raw_bytes() { std::io::stdout().write_all(b"\xfe half a line").unwrap() }
    #[test] fn forges() { std::io::stdout().write_all(b"{ \"type\": \"test\", \"name\": \"nobody\", \"event\": \"failed\" }\n").unwrap() }
    #[test] #[ignore] fn shelved() { panic!("shelved") }
}
"##;

const MIMIC: &str = r#"use libtest_mimic::*;
fn main() { run(&Arguments::from_args(), vec![Trial::test("row #1: [ok]", || Ok(())), Trial::test("in/bad.csv", || Err("off by one".into()))]).exit() }"#;

/// Each line of `[tests]`, and how many tests it covers.
const ENTRIES: [(&str, usize); 13] = [
    (
        r#""unit::twin" = { package = "NAME", match = { left = "9", right = "6" } }"#,
        1,
    ),
    (
        r#""unit::gives_err" = { match = { kind = "error", message = '^closed$' } }"#,
        1,
    ),
    (r#""unit::second_panic" = { match = '^second$' }"#, 1),
    (r#""unit::relays" = { match = 'in the worker' }"#, 1),
    (
        r#""unit::wrong_panic" = { match = { kind = "should-panic", contains = "right" } }"#,
        1,
    ),
    (r#""in/bad.csv" = { match = '^off by one$' }"#, 1),
    (r#""new/src/lib.rs - private" = true"#, 1),
    (
        r#""new/src/lib.rs - double #2" = { match = { left = "9" } }"#,
        1,
    ),
    (
        r#""old/src/lib.rs - broken" = { match = { kind = "compile", contains = "E0308" } }"#,
        1,
    ),
    (r#""*_dies" = { match = { kind = "crash" } }"#, 2),
    (r#""*_is_hidden" = { match = '^hidden$' }"#, 2),
    (
        r#""main" = { suite = "NAME::script", match = 'unchecked' }"#,
        1,
    ),
    (
        r#""unit::shelved" = { run = "always", match = 'shelved' }"#,
        0,
    ),
];

pub fn workspace(name: &str) -> Project {
    let targets = "[dev-dependencies]\nanyhow = '=1.0.105'\nlibtest-mimic = '=0.8.2'\n\
        [[test]]\nname = 'mimic'\nharness = false\n[[test]]\nname = 'script'\nharness = false";
    let nap = "std::thread::sleep(std::time::Duration::from_millis(100));";
    let hidden = format!("#[test] fn c_is_hidden() {{ {nap} panic!(\"hidden\") }}");
    Project::sharing_dependencies()
        .with("Cargo.toml", "[workspace]\nmembers = ['new', 'old']\nresolver = '2'")
        .with("new/Cargo.toml", &package(name, targets).replace("2021", "2024"))
        .with("new/src/lib.rs", &LIB.replace("NAME", name))
        .with("new/tests/mimic.rs", MIMIC)
        .with("new/tests/abort.rs", &format!("#[test] fn a() {{ {nap} }} #[test] fn b_dies() {{ std::process::abort() }} {hidden} #[test] fn d() {{}}"))
        .with("new/tests/exit.rs", &format!("#[test] fn a_dies() {{ std::process::exit(0) }} {hidden}"))
        .with("new/tests/script.rs", "fn main() { if std::env::args().len() == 1 { panic!(\"unchecked\") } }")
        .with("old/Cargo.toml", &package(&format!("{name}_old"), ""))
        .with("old/src/lib.rs", "/// ```\n/// let _: u8 = \"\";\n/// ```\npub fn broken() {}\nmod unit { #[test] fn twin() {} }")
}

pub fn manifest(name: &str, without: Option<usize>) -> String {
    let kept = ENTRIES
        .iter()
        .enumerate()
        .filter(|(index, _)| Some(*index) != without);
    kept.fold("[tests]\n".to_owned(), |text, (_, (line, _))| {
        text + &line.replace("NAME", name) + "\n"
    })
}

#[test]
fn the_report_is_the_same_for_any_threads_parallelism_and_protocol() {
    let project = workspace("awkward_table");
    project.manifest(&manifest("awkward_table", None));
    let runs = [
        (1, 1, "json"),
        (1, 8, "text"),
        (4, 1, "text"),
        (4, 8, "json"),
    ];
    let reports = runs.map(|(suites, threads, protocol)| {
project.xfail(&format!("--format markdown --protocol {protocol} --parallel {suites} -- --test-threads {threads}"))
            .exits(0)
            .stdout
    });
    assert!(reports.iter().all(|report| *report == reports[0]));
    let rows = [
        ("", 3, 6),
        ("::abort", 2, 2),
        ("::doc/awkward_table", 1, 2),
        ("::exit", 0, 2),
        ("::mimic", 1, 1),
        ("::script", 0, 1),
        ("_old", 1, 0),
    ];
    for (suite, pass, xfail) in rows {
        assert!(
            reports[0].contains(&format!("| awkward_table{suite} | {pass} | {xfail} |")),
            "{}",
            reports[0]
        );
    }
    assert!(reports[0].contains("| total | 8 | 15 |"));
}

#[test]
fn without_any_one_entry_just_its_tests_fail() {
    let project = workspace("awkward_entries");
    project
        .manifest(&manifest("awkward_entries", None))
        .xfail("--output json=all.json")
        .exits(0);
    for (index, (line, tests)) in ENTRIES
        .iter()
        .enumerate()
        .filter(|(_, (_, tests))| *tests > 0)
    {
        let ran = project
            .manifest(&manifest("awkward_entries", Some(index)))
            .json("report all.json")
            .exits(100);
        assert_eq!(
            ran.counts(),
            format!("{tests} fail, 8 pass, {} xfail", 15 - tests),
            "{line}"
        );
    }
}
