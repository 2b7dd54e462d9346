//! Without a manifest, we run the tests that cargo or nextest would, under the same runner, and
//! are red exactly when they are. `DIFFERENTIAL_CASES` and `DIFFERENTIAL_SEED` widen the search.

use std::collections::BTreeSet;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::{BINARY, Project, Ran, Run, number_from_env, package};

/// Each test notes how it was run, and fails if `FAIL` names it.
const NOTE: &str = r#"pub fn note(name: &str) {
    fn var(name: &str) -> String { std::env::var(name).unwrap_or_default() }
    let is_debug = cfg!(debug_assertions);
    let line = format!("{name} via {} with {} {is_debug}\n", var("VIA"), var("SET"));
    let mut log = std::fs::File::options().append(true).open(var("LOG")).unwrap();
    std::io::Write::write_all(&mut log, line.as_bytes()).unwrap();
    assert_ne!(var("FAIL"), name);
}"#;

/// A test that notes its run.
fn test(name: &str) -> String {
    format!("#[test] fn {name}() {{ note(\"{name}\") }}\n")
}

fn project() -> Project {
    let lib = format!(
        "//! ```\n//! p::note(\"doc\")\n//! ```\n{NOTE}\n{}{}#[ignore] {}\
         #[cfg(feature = \"x\")] {}",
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
    &[
        "",
        "",
        "",
        "CARGO_TARGET_UPPER_CASE_TARGET_RUNNER=env VIA=variable",
    ],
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

/// Makes the random choices. In them `HOST` stands for the host, and `UPPER_CASE_TARGET` for the
/// host as it is written in the name of a variable.
struct Chooser {
    rng: TestRng,
    host: String,
}

impl Chooser {
    fn one_of(&mut self, row: &[&str]) -> String {
        let choice = row[self.rng.next_u32() as usize % row.len()];
        let upper_case = self.host.to_uppercase().replace('-', "_");
        choice
            .replace("HOST", &self.host)
            .replace("UPPER_CASE_TARGET", &upper_case)
    }

    fn one_of_each(&mut self, rows: &[&[&str]]) -> Vec<String> {
        rows.iter().map(|row| self.one_of(row)).collect()
    }

    fn case(&mut self, last_flags: &[&str]) -> Case {
        let config = self.one_of_each(CONFIGS).join("\n");
        let variables = self.one_of_each(VARIABLES);
        let mut flags = self.one_of_each(FLAGS);
        flags.push(self.one_of(last_flags));
        Case {
            config,
            variables,
            flags: flags.join(" "),
        }
    }
}

#[derive(Debug)]
struct Case {
    config: String,
    variables: Vec<String>,
    flags: String,
}

struct Observed {
    ran: Ran,
    /// What the tests that ran have noted.
    notes: BTreeSet<String>,
}

fn observe(project: &Project, case: &Case, program: &str, words: &[&str]) -> Observed {
    project.write(".cargo/config.toml", &case.config);
    project.write("log", "");
    let variables = case.variables.iter().filter_map(|it| it.split_once('='));
    let ran = project
        .command(program)
        .envs(variables)
        .env("LOG", project.root.join("log"))
        .args(words)
        .args(case.flags.split_whitespace())
        .ran();
    let notes = project.read("log").lines().map(str::to_owned).collect();
    Observed { ran, notes }
}

fn compare(cargo_words: &[&str], our_words: &[&str], last_flags: &[&str]) {
    let project = project().with(
        ".config/nextest.toml",
        "[profile.some]\ndefault-filter = 'not test(two)'",
    );
    let seed = [number_from_env("DIFFERENTIAL_SEED", 1); 32];
    let mut chooser = Chooser {
        rng: TestRng::from_seed(RngAlgorithm::ChaCha, &seed),
        host: project.host(),
    };
    let mut tests_run = 0;
    for _ in 0..number_from_env("DIFFERENTIAL_CASES", 16_usize) {
        let case = chooser.case(last_flags);
        let theirs = observe(&project, &case, "cargo", cargo_words);
        let ours = observe(&project, &case, BINARY, our_words);
        let said = format!("{case:#?}\n{}\n{}", theirs.ran.all(), ours.ran.all());
        // Cargo and nextest have other codes for red than we do.
        assert_eq!(
            ours.ran.code() == Some(0),
            theirs.ran.code() == Some(0),
            "{said}"
        );
        assert_eq!(ours.notes, theirs.notes, "{said}");
        tests_run += ours.notes.len();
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
