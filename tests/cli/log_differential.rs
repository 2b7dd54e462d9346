//! `report` on cargo's log gives the verdicts of a live run, or else exits 101 and says why.
//! `DIFFERENTIAL_CASES` and `DIFFERENTIAL_SEED` widen the search.

use std::collections::BTreeSet;
use std::fs::File;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::{Project, Ran, number_from_env, package};

/// Tests, in which `NAME` stands for the name.
const TESTS: [&str; 9] = [
    "fn NAME() {}",
    "fn NAME() { assert_eq!(1, 2) }",
    "fn NAME() -> Result<(), u8> { Err(7) }",
    "#[should_panic] fn NAME() {}",
    r#"#[ignore = "slow ... ok, test x ... FAILED"] fn NAME() {}"#,
    r#"#[ignore = ""] fn NAME() { panic!() }"#,
    r#"fn NAME() { println!("test x ... FAILED"); panic!("two\nlines") }"#,
    r#"fn NAME() { raw("\ntest ui/a.rs ... ok\ntest ui/b.rs [should pass] ... error\n") }"#,
    r#"fn NAME() {
        raw("\nrunning 1 test\ntest inner ... ok\n\n\
             test result: ok. 1 passed; 0 failed; 0 ignored\n\n")
    }"#,
];
const RAW: &str = "#[allow(unused)] fn raw(text: &str) {
    std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes()).unwrap()
}";
const DOCTESTS: [&str; 3] = [
    "",
    "/// ```\n/// panic!()\n/// ```\n",
    "/// ```\n/// ```\n/// ```compile_fail\n/// ```\n",
];

const SELECTIONS: [&str; 5] = [
    "--workspace",
    "-p a",
    "-p b",
    "--workspace --tests",
    "-p b --lib",
];
/// A log that was made with any of these must give the verdicts.
const ORDINARY_FLAGS: [&str; 4] = [
    "",
    "--verbose",
    "--color always",
    "--verbose --color always",
];
const ODD_FLAGS: [&str; 3] = ["-q", "-- --nocapture", "-- --test-threads 3"];

/// What an editor or a CI service does to a log that it saves.
type Saving = fn(&str) -> String;

const SAVINGS: [Saving; 5] = [
    |log| log.to_owned(),
    |log| log.replace('\x1b', "^["),
    |log| log.replace('\n', "   \n"),
    |log| {
        log.lines()
            .flat_map(|line| [line.trim_end(), "\r\n"])
            .collect()
    },
    |log| {
        log.lines()
            .flat_map(|line| ["2030-01-02T03:04:05.6Z ", line, "\n"])
            .collect()
    },
];

fn pick<T: Copy>(random: &mut TestRng, choices: &[T]) -> T {
    choices[random.next_u32() as usize % choices.len()]
}

fn tests(random: &mut TestRng) -> String {
    let tests = (0..pick(random, &[0, 1, 4, 4])).map(|number| {
        let test = pick(random, &TESTS).replace("NAME", &format!("t{number}"));
        format!("#[test] {test}\n")
    });
    tests.collect::<String>() + RAW
}

/// Two packages whose suites have the same names, and that build in a folder with an odd name.
fn workspace(random: &mut TestRng) -> Project {
    let mut project = Project::empty().with(
        "Cargo.toml",
        "[workspace]\nresolver = '2'\nmembers = ['a', 'b']",
    );
    project.target = project.root.with_file_name("deps (x)-1");
    for name in ["a", "b"] {
        let edition = pick(random, &["2021", "2024"]);
        project.write(
            &format!("{name}/Cargo.toml"),
            package(name, "").replace("2021", edition),
        );
        let lib = format!(
            "{}pub fn f() {{}}\n{}",
            pick(random, &DOCTESTS),
            tests(random)
        );
        project.write(&format!("{name}/src/lib.rs"), lib);
        project.write(&format!("{name}/tests/it.rs"), tests(random));
    }
    project.manifest(
        "[tests]\nt0 = { package = 'a', flaky = true }\n[[xfail]]\ntest = 't1'\n\
        match.left = '1'\nflaky = true\n[settings]\nstale = 'allow'",
    );
    project
}

fn log_of(project: &Project, args: &str) -> String {
    let file = File::create(project.root.join("raw")).unwrap();
    let mut cargo = project.command("cargo");
    cargo
        .args(["test", "--no-fail-fast"])
        .args(args.split_whitespace())
        .env("RUST_TEST_THREADS", "1");
    cargo
        .stdout(file.try_clone().unwrap())
        .stderr(file)
        .status()
        .unwrap();
    project.read("raw")
}

fn verdicts(ran: &Ran) -> BTreeSet<String> {
    let tests = ran.tests().into_iter();
    tests
        .map(|test| format!("{} {} {}", test["suite"], test["name"], test["verdict"]))
        .collect()
}

fn check_one_log(project: &Project, random: &mut TestRng, flags: &str) {
    let mut log = String::new();
    let mut live = BTreeSet::new();
    let mut code = 0;
    for _run in 0..pick(random, &[1, 2]) {
        let selection = pick(random, &SELECTIONS);
        log += &log_of(project, &format!("{selection} {flags}"));
        let ran = project.json(selection);
        live.extend(verdicts(&ran));
        code = code.max(ran.code().unwrap());
    }
    let log = pick(random, &SAVINGS)(&log);
    project.write("log", &log);
    let ran = project.json("report log");
    if ran.code() == Some(101) && !ORDINARY_FLAGS.contains(&flags) {
        let problem = &ran.report()["problems"][0];
        assert_eq!(problem["code"], "incomplete", "{problem}\n{log}");
        return;
    }
    let said = format!("{log}\n{}", ran.stderr);
    assert_eq!(ran.code(), Some(code), "{said}");
    if flags != "-q" {
        assert_eq!(verdicts(&ran), live, "{said}");
    }
}

#[test]
fn a_log_gives_the_verdicts_of_a_live_run_or_is_refused() {
    let seed = [number_from_env("DIFFERENTIAL_SEED", 1); 32];
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &seed);
    for _ in 0..number_from_env("DIFFERENTIAL_CASES", 2_usize) {
        let project = workspace(&mut random);
        for flags in ORDINARY_FLAGS
            .into_iter()
            .chain([pick(&mut random, &ODD_FLAGS)])
        {
            check_one_log(&project, &mut random, flags);
        }
    }
}
