//! `cargo xfail report` on the log of a real `cargo test`.

use std::fs::File;

use crate::support::Project;

const MANIFEST: &str = "[tests]
a_fails = { suite = 'p', match = { left = '7', right = '3' } }
errs = { suite = 'p::it', match.text = '\"no\"' }
'src/lib.rs - f'.match.contains = 'doc'";

const VERDICTS: [&str; 6] = [
    "a_fails xfail panic",
    "b_passes pass",
    "c_ignored ignored",
    "src/lib.rs - f (line 1) xfail panic",
    "a_fails pass",
    "errs xfail error",
];

fn project() -> Project {
    Project::lib(
        r#"/// ```
        /// panic!("doc")
        /// ```
        pub fn f() {}
        #[test] fn a_fails() { println!("noise"); assert_eq!(7, 3) }
        #[test] fn b_passes() { if option_env!("CRASH").is_some() { std::process::abort() } }
        #[test] #[ignore] fn c_ignored() {}"#,
    )
    .with(
        "tests/it.rs",
        "#[test] fn a_fails() {} #[test] fn errs() -> Result<(), &'static str> { Err(\"no\") }",
    )
    .with("xfail.toml", MANIFEST)
}

/// Saves both streams in the file `log`, and gives its text.
fn log(project: &Project, args: &str, vars: &[(&str, &str)]) -> String {
    let file = File::create(project.root.join("log")).unwrap();
    let mut cargo = project.command("cargo");
    cargo
        .arg("test")
        .args(args.split_whitespace())
        .envs(vars.iter().copied());
    cargo
        .stdout(file.try_clone().unwrap())
        .stderr(file)
        .status()
        .unwrap();
    project.read("log")
}

#[test]
fn colour_line_ends_and_the_prefixes_of_ci_services_change_nothing() {
    let project = project();
    let plain = log(&project, "--no-fail-fast", &[]);
    let coloured = log(
        &project,
        "--no-fail-fast --color always -- --color always",
        &[("TERM", "xterm")],
    );
    assert!(coloured.contains('\x1b'));
    let prefixes = [
        "",
        "2026-01-02T03:04:05.6789012Z ",
        "test\tRun cargo test\t2026-01-02T03:04:05.6789012Z ",
        "2026-01-02T03:04:05.678901Z 01O ",
    ];
    for (text, end) in [(&plain, "\n"), (&plain, "\r\n"), (&coloured, "\r\n")] {
        for prefix in prefixes {
            let lines = text.lines().map(|line| format!("{prefix}{line}{end}"));
            project.write("log", lines.collect::<String>());
            project.json("report log").exits(0).gives(&VERDICTS);
        }
    }
    project
        .manifest(&MANIFEST.replace('7', "8"))
        .xfail("report log")
        .exits(100)
        .says("MISMATCH");
}

#[test]
fn without_capture_a_failure_is_found_or_refused_by_name() {
    let project = project();
    log(
        &project,
        "--no-fail-fast -- --nocapture --test-threads 1",
        &[],
    );
    project.json("report log").exits(0).gives(&VERDICTS);

    log(
        &project,
        "--lib --no-fail-fast -- --nocapture --test-threads 4",
        &[],
    );
    project.xfail("report log").exits(0).says("1 xfail");
    project.manifest("[tests]\na_fails.match.printed = 'noise'");
    project
        .xfail("report log")
        .exits(101)
        .says("what `a_fails` printed");
}

#[test]
fn a_quiet_log_cannot_show_that_a_listed_test_passed() {
    let project = project();
    let manifest = "[tests]\na_fails.match.left = '7'\nerrs = true\n'src/lib.rs - f' = true";
    log(&project, "-q --no-fail-fast", &[]);
    project
        .manifest(manifest)
        .xfail("report log")
        .exits(0)
        .says("3 xfail")
        .says("uncounted");
    project.manifest(&format!("{manifest}\nb_passes = true"));
    project
        .xfail("report log")
        .exits(101)
        .says("whether `b_passes` passed");
    project
        .manifest("")
        .xfail("report log")
        .exits(100)
        .says("3 fail");
}

#[test]
fn a_crash_an_early_stop_and_a_cut_are_incomplete() {
    let project = project();
    log(
        &project,
        "--no-fail-fast -- --test-threads 1",
        &[("CRASH", "1")],
    );
    project
        .xfail("report log")
        .exits(101)
        .says("stops at `b_passes`");
    log(&project, "", &[]);
    project
        .xfail("report log")
        .exits(101)
        .says("--no-fail-fast");

    let whole = log(&project, "--no-fail-fast", &[]);
    let announced = whole.find("Doc-tests p\n").unwrap() + "Doc-tests p\n".len();
    project.write("log", &whole[..announced]);
    project
        .xfail("report log")
        .exits(101)
        .says("no results follow `Doc-tests p`");
}

#[test]
fn without_cargos_lines_a_suite_that_died_does_not_take_the_next_ones_totals() {
    let log = "\nrunning 1 test\n\nrunning 1 test\ntest b ... ok\n\ntest result: ok. 1 passed; \
        0 failed; 0 ignored; 0 measured; 0 filtered out; finished in 0.00s\n";
    let project = Project::empty().with("log", log);
    project
        .xfail("report log")
        .exits(101)
        .says("the suite from line 2 may have died");
    let of_another_size = log.replace("1 test\ntest b", "7 tests\ntest b");
    project
        .with("log", &of_another_size)
        .xfail("report log")
        .exits(0);
}

#[test]
fn a_quiet_log_does_not_show_that_an_ignored_test_ran() {
    let project = Project::lib("#[test] #[ignore] fn t() { panic!() }");
    log(&project, "-q", &[]);
    project
        .manifest("[tests]\nt.run = 'always'")
        .xfail("report log")
        .exits(101)
        .says("whether `t` passed");
}

#[test]
fn a_listed_failure_in_a_stream_does_not_explain_a_death_after_the_totals() {
    let events = crate::editing::stream([("t".to_owned(), "known".to_owned())]);
    let long_path = "folder/".repeat(40);
    let project = Project::empty().with("xfail.toml", "[tests]\nt = true");
    for (status, code) in [("exit status: 101", 0), ("signal: 6, SIGABRT", 101)] {
        project.write(
            "saved",
            format!(
                "{events}\nerror: test failed, to rerun pass `--lib`\n\nCaused by:\n  \
                 process didn't exit successfully: `{long_path}t` ({status})\n\
                 error: 1 target failed:\n"
            ),
        );
        project.xfail("report saved").exits(code);
    }
}

#[test]
fn a_stream_without_a_test_count_is_read() {
    let stream = r#"{ "type": "suite", "event": "started" }
{ "type": "test", "event": "started", "name": "tests/ui/a.rs" }
{ "type": "test", "event": "started", "name": "tests/ui/b.rs" }
{ "type": "test", "event": "ok", "name": "tests/ui/a.rs" }
{ "type": "test", "event": "failed", "name": "tests/ui/b.rs", "stdout": "output differs" }
{"type":"suite","event":"failed","passed":1,"failed":1,"ignored":0,"measured":0,"filtered_out":0}
"#;
    let project = Project::empty().with("saved", stream);
    project.manifest("[tests]\n'tests/ui/b.rs'.match.text = 'output differs'");
    project
        .json("report saved")
        .exits(0)
        .gives(&["tests/ui/a.rs pass", "tests/ui/b.rs xfail error"]);
    project.write("saved", &stream[..stream.rfind('{').unwrap()]);
    project.xfail("report saved").exits(101);
}

#[test]
fn each_run_of_cargo_must_be_whole_by_itself() {
    let project = project();
    let stopped = log(&project, "", &[]);
    let whole = log(&project, "--no-fail-fast", &[]);
    project.write("log", format!("{whole}{whole}"));
    project.xfail("report log").exits(0);
    project.write("log", format!("{stopped}{whole}"));
    project
        .xfail("report log")
        .exits(101)
        .says("cargo stopped at the first failing target");
}

#[test]
fn a_target_that_cargo_names_as_failed_must_show_a_failure_of_its_own() {
    let project = project().with("tests/late.rs", "#[test] fn t() {}");
    let whole = log(&project, "--no-fail-fast", &[]);
    let named = "error: test failed, to rerun pass `--test late`\n   Doc-tests";
    project.write(
        "log",
        whole
            .replace("   Doc-tests", named)
            .replace("3 targets", "4 targets"),
    );
    project
        .xfail("report log")
        .exits(101)
        .says("does not show: `Running tests");
}

#[test]
fn a_suite_whose_package_is_in_doubt_is_incomplete() {
    let project = Project::empty().with(
        "Cargo.toml",
        "[workspace]\nresolver = '2'\nmembers = ['a', 'b']",
    );
    for name in ["a", "b"] {
        project.write(
            &format!("{name}/Cargo.toml"),
            crate::support::package(name, ""),
        );
        project.write(&format!("{name}/tests/it.rs"), "#[test] fn t() {}");
    }
    project.write(
        "log",
        log(&project, "-p b", &[]) + &log(&project, "-p a", &[]),
    );
    project
        .xfail("report log")
        .exits(101)
        .says("may be of the package `a` or of another");
}

#[test]
fn a_test_that_we_would_have_run_must_be_in_the_log() {
    let project = project();
    project.manifest(&format!(
        "{MANIFEST}\nc_ignored = {{ run = 'always', flaky = true }}"
    ));
    let usual = log(&project, "--no-fail-fast", &[]);
    project
        .xfail("report log")
        .exits(101)
        .says("`c_ignored` was ignored");
    project.write("log", usual + &log(&project, "--lib -- --ignored", &[]));
    project.xfail("report log").exits(0);
}
