//! `[[cases]]`: the cases inside one test.

use crate::support::{Project, Ran, package};

/// The test `all` has the cases `a`, `b` and `c`. Those in `BAD` fail, and those in `ONCE` until
/// the file `ran` exists, which gets a dot for each run. `WORSE` changes how they fail. The test
/// panics before the case in `DIES`, and aborts before that in `ABORTS`; with `RECOVERS=1`, only in
/// its first run. It prints `STRAY` after its cases, and with `LIES=1` passes though some failed.
const LOOP: &str = r#"
fn var(name: &str) -> String { std::env::var(name).unwrap_or_default() }
pub fn failures() -> usize {
    use std::io::Write;
    let once = if std::path::Path::new("ran").exists() { String::new() } else { var("ONCE") };
    let runs = std::fs::read_to_string("ran").unwrap_or_default();
    let has_recovered = var("RECOVERS") == "1" && !runs.is_empty();
    std::fs::write("ran", runs + ".").unwrap();
    let mut failed = 0;
    for case in ["a", "b", "c"] {
        assert!(var("DIES") != case || has_recovered, "out of memory");
        if var("ABORTS") == case && !has_recovered { std::process::abort() }
        if (var("BAD") + &once).contains(case) {
            let id = std::process::id();
            let got = format!("got 1{} in {id}", var("WORSE"));
            writeln!(std::io::stderr(), "case {case}: FAILED\n  {got}").unwrap();
            failed += 1;
        } else {
            eprintln!("case {case}: ok");
        }
    }
    print!("{}", var("STRAY"));
    failed
}
#[test] fn all() {
    let failed = failures(); assert!(failed == 0 || var("LIES") == "1", "{failed} failed");
}
#[test] fn other() {}
"#;

const RULE: &str = r"[[cases]]
test = 'all'
failed = '^case (?<name>\w+): FAILED'
passed = '^case (?<name>\w+): ok$'
ignore = '^\d+ failed$'
";

/// With the cases `a` and `c` listed.
fn listed(rule: &str) -> Project {
    let project = Project::lib(LOOP).with("Cargo.toml", &package("p", "[lib]\ndoctest = false"));
    project.manifest(&format!(
        "{rule}[tests]\n'all/a' = 'First'\n'all/c' = 'Last'\n"
    ));
    project
}

/// Starts from no earlier run, and has the test die in its first run only.
fn run_recovering(project: &Project, vars: &str, flags: &str) -> Ran {
    project.write("ran", "");
    project.json_with(&format!("RECOVERS=1 {vars}"), flags)
}

fn without_passed() -> String {
    RULE.replace(
        "passed = '^case (?<name>\\w+): ok$'\nignore = '",
        "ignore = ': ok$|",
    )
}

impl Ran {
    /// Checks the tests whose verdict is not `pass`, written as `name verdict, name verdict`.
    #[track_caller]
    fn gives_besides_passes(self, expected: &str) {
        let mut found = Vec::new();
        for test in self.tests() {
            if test["verdict"] != "pass" {
                found.push(format!("{} {}", test["name"], test["verdict"]));
            }
        }
        assert_eq!(
            found.join(", ").replace('"', ""),
            expected,
            "{}",
            self.all()
        );
    }
}

fn each_case_is_a_test(flags: &str) {
    let project = listed(RULE);
    project.manifest(RULE);
    project
        .xfail_with("BAD=ac", &format!("bless {flags}"))
        .exits(0);
    let manifest = project.read("xfail.toml");
    assert!(
        manifest.contains("got 1 in [..]") && !manifest.contains("isolate"),
        "{manifest}"
    );
    project
        .json_with("BAD=ac", flags)
        .exits(0)
        .gives_besides_passes("all/a xfail, all/c xfail");
    project
        .json_with("BAD=abc", flags)
        .exits(100)
        .gives_besides_passes("all/a xfail, all/b fail, all/c xfail");
    project
        .json_with("BAD=abc LIES=1", flags)
        .exits(100)
        .gives_besides_passes("all/a xfail, all/b fail, all/c xfail");
    project
        .json_with("BAD=ac WORSE=0", flags)
        .exits(100)
        .gives_besides_passes("all/a mismatch, all/c mismatch");
    project
        .json_with("BAD=ac STRAY=odd", flags)
        .exits(100)
        .gives_besides_passes("all fail, all/a xfail, all/c xfail");
    project
        .json_with("BAD=", flags)
        .exits(100)
        .gives_besides_passes("all/a xpass, all/c xpass");
    project
        .xfail_with("BAD=c", &format!("prune {flags}"))
        .exits(0);
    project
        .json_with("BAD=c", flags)
        .exits(0)
        .gives_besides_passes("all/c xfail");
}

#[test]
fn each_case_is_a_test_under_both_protocols() {
    each_case_is_a_test("--protocol json");
    each_case_is_a_test("--protocol text");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn each_case_is_a_test_under_nextest() {
    each_case_is_a_test("--nextest");
    let project = listed(RULE);
    project
        .json_with("BAD=ac ONCE=b", "--nextest --retries 2")
        .exits(0)
        .gives_besides_passes("all/a xfail, all/b flaky, all/c xfail");
    assert_eq!(project.read("ran"), "..");
    project
        .json_with("BAD=ac", "--nextest --bug Last")
        .exits(0)
        .gives_besides_passes("all/c xfail");
}

#[test]
fn a_test_that_stopped_has_not_fixed_its_later_cases() {
    for rule in [RULE.to_owned(), without_passed()] {
        let project = listed(&rule);
        project
            .json_with("BAD=a DIES=b", "")
            .exits(100)
            .gives_besides_passes("all fail, all/a xfail");
        project
            .json_with("DIES=b", "--bug Last")
            .exits(100)
            .gives_besides_passes("all fail");
        project.xfail_with("DIES=b", "prune").exits(0);
        project.xfail_with("BAD=a ABORTS=b", "bless").exits(0);
        project
            .json_with("BAD=a ABORTS=b", "")
            .exits(0)
            .gives_besides_passes("all xfail, all/a xfail");
        assert!(
            project
                .read("xfail.toml")
                .contains("'all/a' = 'First'\n'all/c' = 'Last'")
        );
    }
}

#[test]
fn a_retry_is_the_first_run_of_the_cases_that_were_not_reached() {
    for rule in [RULE.to_owned(), without_passed()] {
        let project = listed(&rule);
        for end in ["DIES", "ABORTS"] {
            for flags in ["--retries 1", "--retries 3"] {
                run_recovering(&project, &format!("BAD=abc {end}=a"), flags)
                    .exits(100)
                    .gives_besides_passes("all flaky, all/a xfail, all/b fail, all/c xfail");
            }
        }
        run_recovering(&project, "BAD=ac DIES=b", "--retries 1")
            .exits(0)
            .gives_besides_passes("all flaky, all/a xfail, all/c xfail");
        run_recovering(&project, "BAD=a DIES=b", "--retries 1")
            .exits(100)
            .gives_besides_passes("all flaky, all/a xfail, all/c xpass");
        run_recovering(&project, "BAD=abc DIES=a", "--retries 1 --bug Last")
            .exits(0)
            .gives_besides_passes("all flaky, all/c xfail");
    }
}

#[test]
fn a_test_that_only_failed_under_flaky_has_not_fixed_its_cases() {
    let manifest = format!("{RULE}[tests]\nall.flaky = true\n'all/c' = 'Last'\n");
    let project = listed(RULE);
    project.manifest(&manifest);
    project.xfail_with("DIES=a", "prune").exits(0);
    assert_eq!(project.read("xfail.toml"), manifest);
}

#[test]
fn a_test_that_died_in_one_round_of_a_bug_is_not_lost_in_the_other() {
    run_recovering(
        &listed(RULE),
        "BAD=c ABORTS=a",
        "--bug Last --retries 1 --repeat 2",
    )
    .exits(0)
    .gives_besides_passes("all flaky, all/c xfail");
}

#[test]
fn a_bug_is_run_though_its_case_has_a_name_like_a_doctests() {
    let project =
        Project::lib(r#"#[test] fn all() { println!("FAILED a.md - links"); panic!("1") }"#);
    project
        .manifest(
            "[[cases]]\ntest = 'all'\nfailed = '^FAILED (?<name>.*)'\nignore = '^1$'\n\
             [tests]\n'all/a.md - links' = { label = 'Links', match.contains = 'other' }",
        )
        .json("--bug Links")
        .exits(100)
        .gives_besides_passes("all/a.md - links mismatch");
}

#[test]
fn without_passed_a_listed_case_that_is_not_shown_is_fixed() {
    let project = listed(&without_passed());
    project
        .json_with("BAD=a", "")
        .exits(100)
        .gives_besides_passes("all/a xfail, all/c xpass");
    std::fs::remove_file(project.root.join("ran")).unwrap();
    project
        .json_with("BAD=ac ONCE=b", "--repeat 2")
        .exits(100)
        .gives_besides_passes("all/a xfail, all/b fail, all/c xfail");
}

#[test]
fn filters_bugs_and_retries_run_the_test() {
    let project = listed(RULE);
    project
        .json_with("BAD=a ONCE=b", "--retries 1")
        .exits(100)
        .gives_besides_passes("all/a xfail, all/b flaky, all/c xpass");
    assert_eq!(project.read("ran"), "..");
    for filter in ["all/c", "-- --exact all/c"] {
        project
            .json_with("BAD=a", filter)
            .exits(100)
            .gives_besides_passes("all/a xfail, all/c xpass");
    }
    project
        .json_with("BAD=ab", "--bug First")
        .exits(0)
        .gives_besides_passes("all/a xfail");
    project
        .json_with("BAD=ab", "--listed skip")
        .exits(100)
        .gives_besides_passes("all/b fail");
    project
        .json_with("BAD=ab", "other")
        .exits(0)
        .gives_besides_passes("");
    project
        .xfail_with("BAD=abc", "")
        .exits(100)
        .says("-- --exact all\n");
}

#[test]
fn a_programs_exit_code_is_nothing_left_over() {
    let main = "fn main() {
        if  std::env::args().len() == 1 && p::failures() > 0 { std::process::exit(1)  }
    }";
    let targets = "[lib]\ntest = false\ndoctest = false\n[[test]]\nname = 'own'\nharness = false";
    let project = Project::lib(LOOP)
        .with("Cargo.toml", &package("p", targets))
        .with("tests/own.rs", main);
    project.manifest(&without_passed().replace("'all'", "'main'"));
    project.xfail_with("BAD=ac", "bless").exits(0);
    project
        .json_with("BAD=ac", "")
        .exits(0)
        .gives_besides_passes("main/a xfail, main/c xfail");
    project
        .json_with("BAD=ac", "-- --nocapture")
        .exits(0)
        .gives_besides_passes("main/a xfail, main/c xfail");
    project
        .json_with("BAD=a", "main/c")
        .exits(100)
        .gives_besides_passes("main/a xfail, main/c xpass");
    project
        .json_with("BAD=ac", "some-filter")
        .exits(0)
        .gives_besides_passes("");
}

#[test]
fn a_saved_report_is_judged_alike_and_other_input_is_incomplete() {
    let project = listed(RULE);
    let live = project.xfail_with("BAD=ab", "--format json").exits(100);
    project.write("run.json", &live.stdout);
    assert_eq!(
        project.json("report run.json").exits(100).stdout,
        live.stdout
    );
    project.xfail("bless --from run.json").exits(0);
    project.xfail("report run.json").exits(0);

    project.write("log", project.cargo("test").exits(0).stdout);
    project
        .xfail("report log")
        .exits(101)
        .says("the cases of `all` cannot be judged");
    for other in [without_passed(), String::new()] {
        project
            .manifest(&other)
            .xfail("report run.json")
            .exits(101)
            .says("rule was another");
    }
}

#[test]
fn the_report_says_what_the_rule_lacks() {
    let project = listed(RULE);
    let ran = project.xfail_with("BAD=ac STRAY=took(3s)", "").exits(100);
    ran.says("took(3s)")
        .says(r"add to `ignore`: '^took\(\d+s\)$'");
    project.manifest(&RULE.replace("FAILED", "WRONG"));
    let ran = project.xfail_with("BAD=a", "").exits(100);
    ran.says("case a: FAILED")
        .says("`failed` in the rule at xfail.toml:1 matches nothing");
}

#[test]
fn cases_are_grouped_by_what_went_wrong_and_imported_by_their_own_names() {
    let project = listed(RULE);
    project
        .manifest(RULE)
        .xfail_with("BAD=abc", "")
        .exits(100)
        .says("3 tests that fail alike");
    project.write("known", "a # First\nall/c\n");
    project
        .xfail_with("BAD=abc", "bless --import known")
        .exits(0);
    project
        .json_with("BAD=abc", "")
        .exits(100)
        .gives_besides_passes("all/a xfail, all/b fail, all/c xfail");
}

#[test]
fn a_rule_without_its_test_is_stale_and_keeps_its_cases() {
    let project = listed(RULE);
    project.write("src/lib.rs", LOOP.replace("fn all", "fn alle"));
    project
        .json("")
        .exits(100)
        .has_problems(&["stale"])
        .says("the nearest name is `alle`");
    project
        .xfail("bless")
        .exits(100)
        .says("xfail.toml:1: the `[[cases]]` rule for `all`");
    assert!(project.read("xfail.toml").contains("all/c"));
    project.xfail("other").exits(0);
}

#[test]
fn a_faulty_rule_is_an_error_with_its_line() {
    let project = listed(&RULE.replace("(?<name>\\w+): ok", "\\w+: ok"));
    project
        .xfail("check")
        .exits(2)
        .says("xfail.toml:4")
        .says("has no group `name`");
    project
        .manifest("[[cases]]\ntest = 'all'")
        .xfail("check")
        .exits(2)
        .says("has no `failed`");
    for key in ["run = 'never'", "timeout = '1s'", "isolate = true"] {
        project.manifest(&format!("{RULE}[tests]\n'all/*' = {{ {key} }}"));
        project
            .xfail("check")
            .exits(2)
            .says("xfail.toml:7")
            .says("a case cannot have");
    }
}

#[test]
fn bless_mentions_the_rule_for_many_lines_that_look_alike() {
    let source = r#"#[test] fn all() { for n in 0..12 { println!("case {n}: FAILED") } panic!() }
        #[test] fn one() { panic!("a\nb") }"#;
    let project = Project::lib(source);
    project
        .xfail("bless --lib one")
        .exits(0)
        .never_says("[[cases]]");
    project
        .xfail("bless --lib")
        .exits(0)
        .says("12 lines that look alike")
        .says("[[cases]]");
}
