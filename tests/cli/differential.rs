//! Without a manifest, we run the tests that cargo or nextest would, under the same runner, and
//! are red exactly when they are. `DIFFERENTIAL_CASES` and `DIFFERENTIAL_SEED` widen the search.

use std::collections::BTreeSet;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::{BINARY, Project, Run, package};

/// Each test notes how it was run, and fails if `FAIL` names it.
const NOTE: &str = r#"pub fn note(name: &str) {
    let var = |name| std::env::var(name).unwrap_or_default();
    let line = format!("{name} via {} with {} {}\n", var("VIA"), var("SET"), cfg!(debug_assertions));
    let mut log = std::fs::File::options().append(true).open(var("LOG")).unwrap();
    std::io::Write::write_all(&mut log, line.as_bytes()).unwrap();
    assert_ne!(var("FAIL"), name);
}"#;

fn project() -> Project {
    let test = |name: &str| format!("#[test] fn {name}() {{ note(\"{name}\") }}\n");
    let lib = format!(
        "//! ```\n//! p::note(\"doc\")\n//! ```\n{NOTE}\n{}{}#[ignore] {}#[cfg(feature = \"x\")] {}",
        test("unit"),
        test("unit_two"),
        test("shelved"),
        test("featured")
    );
    Project::lib(&lib)
        .with("Cargo.toml", &package("p", "[features]\nx = []"))
        .with(
            "tests/outer.rs",
            &format!("use p::note;\n{}", test("outer")),
        )
        .with(
            "file.toml",
            "[target.'cfg(all())']\nrunner = 'env VIA=file'",
        )
        .with(
            "env.toml",
            "[env]\nSET = { value = 'forced', force = true }",
        )
}

/// One choice is made from each row.
const CONFIGS: &[&[&str]] = &[
    &[
        "",
        "include = ['../file.toml']",
        "include = ['../env.toml']",
    ],
    &[
        "",
        "build.rustflags = ['--cfg=checked']",
        "build.target = 'HOST'",
        "build.jobs = 'default'",
    ],
    &[
        "",
        "env.SET = 'configured'",
        "term.quiet = true",
        "term.verbose = true",
    ],
    &[
        "",
        "",
        "target.HOST.runner = ['env', 'VIA=triple']",
        "target.'cfg(checked)'.runner = 'env VIA=cfg'",
    ],
];
const VARIABLES: &[&[&str]] = &[
    &["", "", "", "CARGO_TARGET_SHOUTED_RUNNER=env VIA=variable"],
    &[
        "",
        "SET=outside",
        "RUSTDOCFLAGS=--test-args=--skip=lib",
        "CARGO_PROFILE_TEST_DEBUG_ASSERTIONS=false",
    ],
    &[
        "",
        "FAIL=unit",
        "FAIL=doc",
        "FAIL=outer",
        "FAIL=shelved",
        "FAIL=featured",
    ],
];
const FLAGS: &[&[&str]] = &[
    &[
        "",
        "",
        "--config file.toml",
        "--config env.toml",
        "--config target.HOST.runner=['env','VIA=flag']",
    ],
    &[
        "",
        "",
        "--lib",
        "--tests",
        "--test outer",
        "--all-targets",
        "--workspace",
    ],
    &["", "", "-F x", "--target HOST", "-j -1"],
];
const FOR_CARGO: &[&str] = &[
    "",
    "",
    "unit",
    "-- --ignored",
    "-- --include-ignored",
    "-- unit --exact",
    "-- --skip two",
    "-q -- --nocapture",
    "nothing",
];
const FOR_NEXTEST: &[&str] = &[
    "",
    "unit",
    "--run-ignored all",
    "-- --ignored",
    "-- unit --exact",
    "-E test(two)",
    "nothing",
    "--no-tests=pass nothing",
    "--partition hash:1/2",
    "-P some",
    "-P some --ignore-default-filter",
    "--no-capture",
    "--retries 1",
    "--stress-count 2",
];

fn compare(theirs: &[&str], ours: &[&str], last_flags: &[&str]) {
    let number =
        |name, usual| std::env::var(name).map_or(usual, |text| text.parse::<u8>().unwrap());
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[number("DIFFERENTIAL_SEED", 1); 32]);
    let project = project().with(
        ".config/nextest.toml",
        "[profile.some]\ndefault-filter = 'not test(two)'",
    );
    let host = project
        .command("rustc")
        .arg("--print=host-tuple")
        .ran()
        .exits(0)
        .stdout
        .trim()
        .to_owned();
    let mut choose = |rows: &[&[&str]]| -> Vec<String> {
        let chosen = rows
            .iter()
            .map(|row| row[rng.next_u32() as usize % row.len()]);
        chosen
            .map(|text| {
                text.replace("HOST", &host)
                    .replace("SHOUTED", &host.to_uppercase().replace('-', "_"))
            })
            .collect()
    };
    let mut tests_run = 0;
    for _ in 0..number("DIFFERENTIAL_CASES", 16) {
        let (config, variables) = (choose(CONFIGS).join("\n"), choose(VARIABLES));
        let flags = [choose(FLAGS), choose(&[last_flags])].concat().join(" ");
        project.write(".cargo/config.toml", &config);
        let observe = |program: &str, words: &[&str]| {
            project.write("log", "");
            let mut command = project.command(program);
            command.envs(
                variables
                    .iter()
                    .filter_map(|variable| variable.split_once('=')),
            );
            let ran = command
                .env("LOG", project.root.join("log"))
                .args(words)
                .args(flags.split_whitespace())
                .ran();
            let log: BTreeSet<_> = project.read("log").lines().map(str::to_owned).collect();
            ((ran.code() == Some(0), log), ran.all())
        };
        let ((expected, said), (found, we_said)) =
            (observe("cargo", theirs), observe(BINARY, ours));
        assert_eq!(
            found, expected,
            "{flags}\n{variables:?}\n{config}\n{said}\n{we_said}"
        );
        tests_run += found.1.len();
    }
    assert!(tests_run > 0);
}

#[test]
fn we_run_what_cargo_test_runs() {
    compare(&["test", "--no-fail-fast"], &["run"], FOR_CARGO);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn we_run_what_nextest_runs() {
    compare(
        &["nextest", "run", "--no-fail-fast"],
        &["run", "--nextest"],
        FOR_NEXTEST,
    );
}
