//! One manifest for many jobs.

use crate::support::{Project, package};
#[cfg(unix)]
use crate::support::{Ran, Run, path_with_binary};

/// Its test panics with the variable `SAID`, unless that is empty.
fn project() -> Project {
    let test = r#"#[test] fn t() {
        let said = std::env::var("SAID").unwrap();
        assert!(said.is_empty(), "{said}")
    }"#;
    let rest = "[lib]\ndoctest = false\n[features]\nf = []\ng = []";
    Project::lib(test).with("Cargo.toml", &package("p", rest))
}

#[test]
fn one_set_of_features_never_undoes_another() {
    let project = project();
    project
        .xfail_with("SAID=plain", "bless --label Plain")
        .exits(0);
    project
        .xfail_with("SAID=old", "--features f")
        .exits(100)
        .says("add `--when KEY`");
    project
        .xfail_with("SAID=old", "bless --features f --when features")
        .exits(0);
    project
        .xfail_with("SAID=new", "bless --features f")
        .exits(0);
    project
        .xfail_with("SAID=", "prune --features g --when features")
        .exits(0);
    for (features, right) in [("", "plain"), ("f", "new"), ("g", ""), ("f,g", "plain")] {
        for said in ["plain", "old", "new", ""] {
            let ran =
                project.xfail_with(&format!("SAID={said}"), &format!("--features={features}"));
            ran.exits(if said == right { 0 } else { 100 });
        }
    }
    assert_eq!(project.read("xfail.toml").matches("Plain").count(), 2);
}

#[test]
fn a_variable_is_a_condition_as_it_is_and_reaches_no_report_otherwise() {
    let project = project();
    project
        .xfail_with("SAID=unset", "bless --when env.BACKEND")
        .exits(0);
    project
        .xfail_with("SAID=gl BACKEND=gl", "bless --when env.BACKEND")
        .exits(0);
    project.xfail_with("SAID=unset", "").exits(0);
    project.xfail_with("SAID=gl BACKEND=gl", "").exits(0);
    project
        .xfail_with("SAID=unset BACKEND=hunter2", "--output json=run.json")
        .exits(100);
    assert!(!project.read("run.json").contains("hunter2"));
    project
        .xfail("bless --from run.json --when env.BACKEND")
        .exits(2)
        .says("does not record");
}

#[test]
fn a_crash_is_the_same_on_every_system_and_unlike_any_other() {
    let project = Project::lib(r#"#[test] fn t() { eprintln!("7 left"); std::process::abort() }"#);
    for (status, code) in [
        ("signal: 6 (SIGABRT)", 0),
        ("exit status: 0xc0000409", 0),
        ("exit status: 0xc00000fd", 100),
        ("signal: 11 (SIGSEGV)", 100),
    ] {
        let pin = format!("{{ kind = 'crash', text = '{status}', printed = '7 left' }}");
        project
            .manifest(&format!("[tests]\nt.match = {pin}"))
            .xfail("--lib")
            .exits(code);
    }
}

#[test]
fn paths_and_positions_are_written_with_slashes_and_match_with_any() {
    let source = r#"#[test] fn t() {
        let file = std::fs::canonicalize("src").unwrap().join("lib.rs");
        panic!("{file:?} at {}", std::panic::Location::caller())
    }"#;
    let project = Project::lib(source);
    project.xfail("bless --lib").exits(0);
    assert!(
        project
            .read("xfail.toml")
            .contains(r#""[..]/src/lib.rs" at src/lib.rs:[..]"#)
    );
    project.manifest(r#"tests.t.match.text = '"[..]\\src\\lib.rs" at src\lib.rs:[..]'"#);
    assert_eq!(
        project.json("--lib").exits(0).test("t")["failure"]["file"],
        "src/lib.rs"
    );
}

#[test]
fn a_profile_may_be_named_debug() {
    project()
        .manifest("[tests]\nt.when.profile = 'debug'")
        .xfail("check")
        .exits(0);
}

#[test]
#[cfg(unix)]
fn a_cargo_of_another_release_is_not_taken_from_an_inherited_variable() {
    let project = project().with_executable(
        "other",
        "#!/bin/sh\n[ \"$1\" = -V ] && echo cargo 1.50.0 '(0 2020-01-01)'\n",
    );
    let other = project.root.join("other");
    project
        .xfail_command("")
        .env("CARGO", other)
        .env("SAID", "")
        .ran()
        .exits(0)
        .says("1 pass");
}

/// The `run` of the step with this name in `docs/ci.md`.
#[cfg(unix)]
fn step(name: &str) -> String {
    let (_, step) = include_str!("../../docs/ci.md")
        .split_once(&format!("name: {name}\n"))
        .unwrap();
    let lines = step.split_once("run: |\n").unwrap().1.lines();
    lines
        .take_while(|line| line.starts_with("          "))
        .collect::<Vec<_>>()
        .join("\n")
}

/// The folder that a workflow knows as `RUNNER_TEMP`.
#[cfg(unix)]
fn runner_temp(project: &Project) -> std::path::PathBuf {
    project.root.with_file_name("temp")
}

#[cfg(unix)]
#[track_caller]
fn shell(project: &Project, script: &str) -> Ran {
    project
        .command("bash")
        .args(["-ec", script])
        .env("PATH", path_with_binary())
        .env("RUNNER_TEMP", runner_temp(project))
        .env("JOBS", "success")
        .ran()
}

/// Saves the reports of one job whose test passes, and of two in which it fails.
#[cfg(unix)]
fn run_jobs(project: &Project, code_of_failing: i32) {
    let reports = runner_temp(project).join("reports");
    std::fs::create_dir_all(&reports).unwrap();
    let output = format!("--output json={}", reports.display());
    project
        .xfail_with("SAID=", &format!("{output}/0.json"))
        .exits(0);
    project
        .xfail_with("SAID=x", &format!("{output}/1.json --release"))
        .exits(code_of_failing);
    let long = format!("SAID={}", "long".repeat(300));
    project
        .xfail_with(&long, &format!("{output}/2.json --features f"))
        .exits(code_of_failing);
}

#[test]
#[cfg(unix)]
#[ignore = "needs git and bash"]
fn the_matrix_workflow_offers_a_patch_that_makes_each_job_green() {
    let project = project().with(".gitignore", "Cargo.lock");
    shell(
        &project,
        "git init -q && git add . && git -c user.name=t -c user.email=t@example.org commit -qm t",
    )
    .exits(0);
    run_jobs(&project, 100);
    shell(&project, &step("Judge all reports")).exits(100);
    shell(&project, &step("Offer the edit")).exits(0);
    shell(
        &project,
        "git reset -q --hard && test ! -e xfail.toml && git apply \"$RUNNER_TEMP/xfail.patch\"",
    )
    .exits(0);
    assert!(project.has("xfail/p/t.txt"));
    run_jobs(&project, 0);
    shell(&project, &step("Judge all reports")).exits(0);
}
