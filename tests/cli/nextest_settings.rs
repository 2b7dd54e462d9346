//! `--nextest` under the user's own settings and flags.

use regex::Regex;

use crate::support::Project;

const CONFIG: &str = ".config/nextest.toml";

const JUNIT_SETTINGS: &str = "[store]
dir = 'store'
[profile.base]
retries = 1
junit = { path = 'own.xml', report-skipped = 'all' }
[profile.ci]
inherits = 'base'
[[profile.base.overrides]]
filter = 'test(quiet)'
junit.store-success-output = true
[[profile.ci.overrides]]
filter = 'test(fails) | test(loud)'
junit.store-success-output = true
[[profile.ci.overrides]]
platform = 'cfg(any())'
junit.store-success-output = true
[[profile.default.overrides]]
filter = 'test(secret)'
junit.store-failure-output = false";

/// The user's JUnit report, without what differs from run to run.
fn users_report(project: &Project) -> String {
    let varying = Regex::new(r#"(uuid|timestamp|time)="[^"]*"|\(\d+\)|in \d+\.\d+s"#).unwrap();
    varying
        .replace_all(&project.read("store/ci/own.xml"), "")
        .into_owned()
}

fn set_slow_timeout(project: &Project, timeout: &str) {
    project.write(
        CONFIG,
        format!("[[profile.default.overrides]]\nfilter = 'all()'\nslow-timeout = {timeout}"),
    );
}

#[test]
#[ignore = "needs cargo-nextest"]
fn the_users_report_is_the_one_that_nextest_alone_would_write() {
    let project = Project::lib(
        r#"#[test] fn fails() { println!("<system-out>"); panic!("known") }
        #[test] fn loud() { println!("kept") }
        #[test] fn quiet() { println!("dropped") }
        #[test] fn secret() { println!("dropped"); panic!("known") }
        #[test] #[ignore] fn shelved() { panic!("known") }"#,
    )
    .with(CONFIG, JUNIT_SETTINGS);
    project
        .cargo("nextest run -P ci -j1 --no-fail-fast")
        .exits(100);
    let alone = users_report(&project);
    project.write("store/ci/own.xml", "");
    project.manifest("[tests]\nshelved.run = 'always'");
    project.xfail("bless --nextest -P ci -j1").exits(0);
    assert_eq!(users_report(&project), alone);
    project.json("--nextest -P ci -j1").exits(0).gives(&[
        "fails xfail panic",
        "loud pass",
        "quiet pass",
        "secret xfail panic",
        "shelved xfail panic",
    ]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn the_stricter_timeout_holds_and_may_be_a_pass() {
    let project = Project::lib("#[test] fn hangs() { loop { std::thread::park() } }");
    set_slow_timeout(&project, "'1h'");
    project
        .json("--nextest --timeout 300ms")
        .exits(100)
        .gives(&["hangs fail timeout"]);
    set_slow_timeout(&project, "{ period = '150ms', terminate-after = 2 }");
    project
        .json("--nextest --timeout 1h")
        .exits(100)
        .gives(&["hangs fail timeout"]);
    set_slow_timeout(
        &project,
        "{ period = '500ms', terminate-after = 2, on-timeout = 'pass' }",
    );
    project.json("--nextest").exits(0).gives(&["hangs pass"]);
    project
        .json("--nextest --timeout 300ms")
        .exits(100)
        .gives(&["hangs fail timeout"]);
    set_slow_timeout(
        &project,
        "{ period = '1h', terminate-after = 1, on-timeout = 'pass' }",
    );
    project.write("src/lib.rs", "#[test] fn exits() { std::process::exit(0) }");
    project
        .json("--nextest")
        .exits(100)
        .gives(&["exits fail crash"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs cargo-nextest"]
fn leaked_handles_and_exit_codes_hide_no_crash() {
    let project = Project::lib(
        r#"fn leak() { std::process::Command::new("sleep").arg("3").spawn().unwrap(); }
        extern "C" { fn atexit(f: extern "C" fn()) -> i32; fn _exit(code: i32) -> !; }
        extern "C" fn complain() { unsafe { _exit(23) } }
        #[test] fn aborts() { leak(); std::process::abort() }
        #[test] fn at_exit() { unsafe { atexit(complain) }; panic!("known") }
        #[test] fn panics() { leak(); panic!("known") }
        #[test] fn passes() { leak() }"#,
    );
    project.json("--nextest").exits(100).gives(&[
        "aborts fail crash",
        "at_exit fail crash",
        "panics fail panic",
        "passes pass",
    ]);
    project.write(
        CONFIG,
        "[profile.default]\nleak-timeout = { period = '100ms', result = 'fail' }",
    );
    project.json("--nextest").exits(100).gives(&[
        "aborts fail crash",
        "at_exit fail crash",
        "panics fail panic",
        "passes fail error",
    ]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn a_later_attempt_or_round_is_not_overlooked() {
    let project = Project::lib(
        r#"fn is(name: &str, value: &str) -> bool { std::env::var(name).unwrap() == value }
        #[test] fn known() { if is("NEXTEST_STRESS_CURRENT", "1") { return } panic!("known") }
        #[test] fn flaky() { assert!(is("NEXTEST_ATTEMPT", "2")) }
        #[test] fn worse() { if is("NEXTEST_ATTEMPT", "2") { std::process::abort() } panic!() }"#,
    );
    project.manifest("[tests]\nknown = true\nworse = true");
    project
        .json("--nextest known --stress-count 3")
        .exits(100)
        .gives(&["known xpass"]);
    project
        .xfail_with("NEXTEST_RETRIES=1", "--format json --nextest worse")
        .exits(100)
        .gives(&["worse mismatch crash"]);
    let flaky = "--nextest known flaky --retries 1 --flaky-result fail";
    project
        .json(flaky)
        .exits(100)
        .gives(&["flaky fail panic", "known xfail panic"]);
    project.write(
        CONFIG,
        "[profile.default]\njunit.flaky-fail-status = 'success'",
    );
    project.xfail(flaky).exits(101).says("flaky-fail-status");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextests_flags_work_and_an_expected_failure_stops_nothing() {
    let project = Project::lib(
        "#[test] fn a() { panic!() }
        #[test] fn b() {  assert!(std::env::var(\"B\").is_err()) }
        #[test] fn c() {}",
    );
    project.manifest("[tests]\na = true");
    for flags in [
        "--nff",
        "--ff",
        "--fail-fast",
        "--max-fail 1",
        "--max-fail=all",
        "--message-format human",
        "--cargo-message-format short",
    ] {
        project
            .json(&format!("--nextest -j1 {flags}"))
            .exits(0)
            .gives(&["a xfail panic", "b pass", "c pass"]);
    }
    project
        .xfail_with("B=1", "--format json --nextest -j1 --fail-fast")
        .exits(100)
        .gives(&["a xfail panic", "b fail panic"]);
    project
        .xfail("--nextest nothing")
        .exits(101)
        .says("--no-tests=pass");
    project
        .cargo("nextest archive --archive-file all.tar.zst")
        .exits(0);
    project.write("out/.keep", "");
    project
        .xfail("--nextest --archive-file all.tar.zst --extract-to out")
        .exits(0)
        .says("2 pass");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn thousands_of_tests_can_be_left_out() {
    let tests: String = (0..3000)
        .map(|n| format!("#[test] fn a_case_from_the_conformance_suite_{n}() {{ panic!() }}\n"))
        .collect();
    let project = Project::lib(&(tests + "#[test] fn é() {}"));
    project.manifest("[tests]\n'a_case_*'.run = 'never'");
    assert_eq!(
        project.json("--nextest").exits(0).counts(),
        "3000 ignored, 1 pass"
    );
    assert_eq!(
        project.json("--nextest a_case").exits(0).counts(),
        "3000 ignored"
    );
}
