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
    #[test] fn forges() {
        let event = b"{ \"type\": \"test\", \"name\": \"nobody\", \"event\": \"failed\" }\n";
        std::io::stdout().write_all(event).unwrap()
    }
    #[test] #[ignore] fn shelved() { panic!("shelved") }
}
"##;

const MIMIC: &str = r#"use libtest_mimic::*;
fn main() {
    let trials = vec![
        Trial::test("row #1: [ok]", || Ok(())),
        Trial::test("in/bad.csv", || Err("off by one".into())),
    ];
    run(&Arguments::from_args(), trials).exit()
}"#;

/// A line of `[tests]`.
struct Entry {
    line: &'static str,
    /// How many tests fail without it.
    covers: usize,
}

const ENTRIES: [Entry; 13] = [
    Entry {
        line: r#""unit::twin" = { package = "NAME", match = { left = "9", right = "6" } }"#,
        covers: 1,
    },
    Entry {
        line: r#""unit::gives_err" = { match = { kind = "error", message = '^closed$' } }"#,
        covers: 1,
    },
    Entry {
        line: r#""unit::second_panic" = { match = '^second$' }"#,
        covers: 1,
    },
    Entry {
        line: r#""unit::relays" = { match = 'in the worker' }"#,
        covers: 1,
    },
    Entry {
        line: r#""unit::wrong_panic" = { match = { kind = "should-panic", contains = "right" } }"#,
        covers: 1,
    },
    Entry {
        line: r#""in/bad.csv" = { match = '^off by one$' }"#,
        covers: 1,
    },
    Entry {
        line: r#""new/src/lib.rs - private" = true"#,
        covers: 1,
    },
    Entry {
        line: r#""new/src/lib.rs - double #2" = { match = { left = "9" } }"#,
        covers: 1,
    },
    Entry {
        line: r#""old/src/lib.rs - broken" = { match = { kind = "compile", contains = "E0308" } }"#,
        covers: 1,
    },
    Entry {
        line: r#""*_dies" = { match = { kind = "crash" } }"#,
        covers: 2,
    },
    Entry {
        line: r#""*_is_hidden" = { match = '^hidden$' }"#,
        covers: 2,
    },
    Entry {
        line: r#""main" = { suite = "NAME::script", match = 'unchecked' }"#,
        covers: 1,
    },
    Entry {
        line: r#""unit::shelved" = { run = "always", match = 'shelved' }"#,
        covers: 0,
    },
];

pub fn workspace(name: &str) -> Project {
    let targets = "[dev-dependencies]\nanyhow = '=1.0.105'\nlibtest-mimic = '=0.8.2'\n\
        [[test]]\nname = 'mimic'\nharness = false\n[[test]]\nname = 'script'\nharness = false";
    let nap = "std::thread::sleep(std::time::Duration::from_millis(100));";
    let hidden = format!("#[test] fn c_is_hidden() {{ {nap} panic!(\"hidden\") }}");
    let abort = format!(
        "#[test] fn a() {{ {nap} }}
        #[test] fn b_dies() {{ std::process::abort() }}
        {hidden}
        #[test] fn d() {{}}"
    );
    let exit = format!("#[test] fn a_dies() {{ std::process::exit(0) }} {hidden}");
    let script = r#"fn main() { if std::env::args().len() == 1 { panic!("unchecked") } }"#;
    let old_lib = r#"/// ```
        /// let _: u8 = "";
        /// ```
        pub fn broken() {}
        mod unit { #[test] fn twin() {} }"#;
    Project::sharing_dependencies()
        .with(
            "Cargo.toml",
            "[workspace]\nmembers = ['new', 'old']\nresolver = '2'",
        )
        .with(
            "new/Cargo.toml",
            &package(name, targets).replace("2021", "2024"),
        )
        .with("new/src/lib.rs", &LIB.replace("NAME", name))
        .with("new/tests/mimic.rs", MIMIC)
        .with("new/tests/abort.rs", &abort)
        .with("new/tests/exit.rs", &exit)
        .with("new/tests/script.rs", script)
        .with("old/Cargo.toml", &package(&format!("{name}_old"), ""))
        .with("old/src/lib.rs", old_lib)
}

/// `NAME` in an entry stands for the package's name.
fn manifest<'e>(name: &str, entries: impl IntoIterator<Item = &'e Entry>) -> String {
    let mut text = "[tests]\n".to_owned();
    for entry in entries {
        text += &entry.line.replace("NAME", name);
        text += "\n";
    }
    text
}

#[test]
fn the_report_is_the_same_for_any_threads_parallelism_and_protocol() {
    let project = workspace("awkward_table");
    project.manifest(&manifest("awkward_table", &ENTRIES));
    let reports = [
        "--protocol json --parallel 1 -- --test-threads 1",
        "--protocol text --parallel 1 -- --test-threads 8",
        "--protocol text --parallel 4 -- --test-threads 1",
        "--protocol json --parallel 4 -- --test-threads 8",
    ]
    .map(|args| {
        project
            .xfail(&format!("--format markdown {args}"))
            .exits(0)
            .stdout
    });
    let first = &reports[0];
    assert!(reports.iter().all(|report| report == first));
    // The columns are the suite, its passes and its xfails.
    for row in [
        "| awkward_table | 3 | 6 |",
        "| awkward_table::abort | 2 | 2 |",
        "| awkward_table::doc/awkward_table | 1 | 2 |",
        "| awkward_table::exit | 0 | 2 |",
        "| awkward_table::mimic | 1 | 1 |",
        "| awkward_table::script | 0 | 1 |",
        "| awkward_table_old | 1 | 0 |",
        "| total | 8 | 15 |",
    ] {
        assert!(first.contains(row), "no `{row}` in:\n{first}");
    }
}

#[test]
fn without_any_one_entry_just_its_tests_fail() {
    let project = workspace("awkward_entries");
    project
        .manifest(&manifest("awkward_entries", &ENTRIES))
        .xfail("--output json=all.json")
        .exits(0);
    for &Entry { line, covers } in ENTRIES.iter().filter(|entry| entry.covers > 0) {
        let others = ENTRIES.iter().filter(|entry| entry.line != line);
        let ran = project
            .manifest(&manifest("awkward_entries", others))
            .json("report all.json")
            .exits(100);
        assert_eq!(
            ran.counts(),
            format!("{covers} fail, 8 pass, {} xfail", 15 - covers),
            "{line}"
        );
    }
}
