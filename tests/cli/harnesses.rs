//! `harness = false` targets, and tests that start themselves again.

use crate::support::{Project, Run, package};

const MIMIC: &str = "libtest-mimic = '=0.8.2'";

/// A package with one dev-dependency, and with these `harness = false` targets.
fn with_targets(name: &str, dependency: &str, targets: &[&str]) -> Project {
    let mut rest = format!("[dev-dependencies]\n{dependency}\n");
    for target in targets {
        rest += &format!("[[test]]\nname = '{target}'\nharness = false\n");
    }
    Project::sharing_dependencies().with("Cargo.toml", &package(name, &rest))
}

#[test]
fn a_hand_written_main_runs_once_with_cargos_arguments_and_is_judged_by_its_status() {
    let logs_its_arguments = r#"fn main() {
        use std::io::Write;
        let mut log = std::fs::File::options().append(true).create(true).open("log").unwrap();
        writeln!(log, "{:?}", std::env::args().skip(1).collect::<Vec<_>>()).unwrap();
    }"#;
    let project = with_targets("hand-written", MIMIC, &["a", "b", "c", "d"])
        .with("tests/a.rs", logs_its_arguments)
        .with(
            "tests/b.rs",
            "fn main() { eprintln!(\"2 checks failed\"); std::process::exit(1) }",
        )
        .with("tests/c.rs", "fn main() { std::process::abort() }")
        .with("tests/d.rs", "fn main() { loop { std::thread::park() } }");
    project
        .manifest("[tests]\nmain = { suite = '*::d', timeout = '200ms', match.kind = 'timeout' }");
    project
        .json("-- --own-flag")
        .exits(100)
        .gives(&[
            "main pass",
            "main fail error",
            "main fail crash",
            "main xfail timeout",
        ])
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
    let project = with_targets("mimicked", MIMIC, &["cases"]).with(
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
    let expected = [
        "a \"quoted\" pass",
        "b aborts fail crash",
        "c errs fail error",
        "d panics fail panic",
    ];
    let ran = project
        .json("-- --skip hangs --test-threads 4")
        .exits(100)
        .gives(&expected)
        .has_problems(&[]);
    assert_eq!(ran.message("c errs"), "wrong balance");
    assert_eq!(ran.test("d panics")["failure"]["left"], "3");
    project
        .json("--timeout 1s")
        .exits(100)
        .gives(&[&expected[..], &["e hangs fail timeout"]].concat())
        .has_problems(&[]);
}

#[test]
fn a_test_that_forks_itself_still_runs_when_it_is_ignored() {
    let dependency = "rusty-fork = { version = '=0.3.1', default-features = false }";
    let test = r#"use rusty_fork::*;
        rusty_fork_test! { #[test] #[ignore] fn t() { panic!("in the child") } }"#;
    let project = with_targets("forking", dependency, &[]).with("tests/it.rs", test);
    project
        .json("-- --ignored")
        .exits(100)
        .gives(&["t fail panic"]);
    project
        .manifest("[tests]\nt.run = 'always'")
        .json("-- --nocapture")
        .exits(0)
        .gives(&["t xfail panic"]);
}

/// Fails the cases whose letters are in `BAD`.
const CHECK: &str = r#"fn check(case: &str) {
    let bad = std::env::var("BAD").unwrap();
    assert!(!bad.contains(case), "{case} is wrong in {bad}")
}"#;

fn with_harness(name: &str, dependency: &str, main: &str) -> Project {
    with_targets(name, dependency, &["cases"])
        .with("tests/cases.rs", &format!("{CHECK} fn main() {{ {main} }}"))
}

/// The harness has the cases `a` and `b`.
fn is_judged_and_pinned_test_by_test(project: &Project) {
    project
        .json_with("BAD=b", "")
        .exits(100)
        .gives(&["a pass", "b fail panic"])
        .says("b is wrong in b");
    project
        .xfail_with("BAD=b", "bless")
        .exits(0)
        .never_says("says nothing");
    project
        .json_with("BAD=b", "")
        .exits(0)
        .gives(&["a pass", "b xfail panic"]);
    project
        .json_with("BAD=bx", "")
        .exits(100)
        .gives(&["a pass", "b mismatch panic"]);
    project
        .json_with("BAD=a", "")
        .exits(100)
        .gives(&["a fail panic", "b xpass"]);
}

#[test]
fn libtest2_mimic_is_judged_test_by_test_unless_an_entry_names_main() {
    let project = with_harness(
        "second",
        "libtest2-mimic = '=0.0.4'",
        r#"use libtest2_mimic::*;
        let trials = ["a", "b"].map(|case| Trial::test(case, move |_| Ok(check(case))));
        Harness::with_env().discover(trials).main()"#,
    );
    is_judged_and_pinned_test_by_test(&project);
    project.manifest("[tests]\nmain = true");
    project
        .xfail_with("BAD=b", "")
        .exits(0)
        .says("XFAIL main")
        .says("remove that entry");
}

#[test]
fn a_harness_that_captures_nothing_has_its_panics_matched_to_tests() {
    let main = r#"use tester::*;
        let tests = ["a", "b"].map(|case| TestDescAndFn {
            desc: TestDesc {
                name: StaticTestName(case), ignore: false, should_panic: ShouldPanic::No,
                allow_fail: false, test_type: TestType::Unknown,
            },
            testfn: DynTestFn(Box::new(move || check(case))),
        });
        test_main(&std::env::args().collect::<Vec<_>>(), tests.into(), None)"#;
    is_judged_and_pinned_test_by_test(&with_harness("tested", "tester = '=0.9.1'", main));
}

#[test]
fn an_unknown_harness_is_judged_test_by_test_only_where_its_text_adds_up() {
    let main = r#"let only: Vec<_> = std::env::args().skip(2).collect();
        let cases: Vec<_> =
            ["a", "b"].into_iter().filter(|case| only.iter().all(|it| it == case)).collect();
        println!("running {} tests", cases.len());
        let failed = cases.iter().filter(|case| {
            let failed = std::panic::catch_unwind(|| check(case)).is_err();
            println!("test {case} ... {}", if failed { "FAILED" } else { "ok" });
            failed
        }).count();
        let (word, passed) = (if failed > 0 { "FAILED" } else { "ok" }, cases.len() - failed);
        println!("\ntest result: {word}. {passed} passed; {failed} failed");
        std::process::exit((failed > 0 || std::env::var("BAD").unwrap() == "z") as i32)"#;
    let project = with_harness("unknown", "", main);
    is_judged_and_pinned_test_by_test(&project);
    project
        .manifest("")
        .xfail_with("BAD=z", "--format json")
        .exits(100)
        .gives(&["main fail error"]);
}

#[test]
fn a_harness_of_its_own_may_name_a_test_like_a_doctest() {
    let main = r#"use libtest_mimic::*;
        let trial = Trial::test("spec.md - links", || Err("broken".into()));
        run(&Arguments::from_args(), vec![trial]).exit()"#;
    let manifest = "[tests]\n'spec.md - links' = 'Links'\n";
    let project = with_harness("like_doctest", MIMIC, main).with("src/lib.rs", "");
    project.manifest(manifest);
    project.xfail("--doc").exits(0).says("1 entry not checked");
    project.xfail("prune --doc").exits(0);
    assert_eq!(project.read("xfail.toml"), manifest);
    project.xfail("--bug Links").exits(0).says("1 xfail");
    project
        .manifest("[tests]\n'spec.md - links' = { run = 'never' }")
        .json("")
        .exits(0)
        .gives(&["spec.md - links ignored"]);
}

/// Two kinds share the name `add`, and `[x] odd` only looks as if it had one.
fn with_kinds(package: &str) -> Project {
    let main = r#"use libtest_mimic::*;
        fn trial(name: &str, kind: &str, case: &'static str) -> Trial {
            Trial::test(name, move || Ok(check(case))).with_kind(kind)
        }
        let trials = vec![
            trial("add", "interp", "i"),
            trial("add", "jit", "j"),
            trial("sub", "jit", "s"),
            trial("[x] odd", "", "o"),
        ];
        run(&Arguments::from_args(), trials).exit()"#;
    with_harness(package, MIMIC, main)
}

fn kinds_tell_tests_apart(project: &Project, flags: &str) {
    project.manifest("");
    project.json_with("BAD=-", flags).exits(0).gives(&[
        "[interp] add pass",
        "[jit] add pass",
        "odd pass",
        "sub pass",
    ]);
    let both = project.json_with("BAD=ij", flags).exits(100);
    assert_eq!(
        both.test("[interp] add")["failure"]["message"],
        "i is wrong in ij"
    );
    assert_eq!(
        both.test("[jit] add")["failure"]["message"],
        "j is wrong in ij"
    );

    project
        .xfail_with("BAD=jo", &format!("bless {flags}"))
        .exits(0)
        .never_says("warning");
    assert_eq!(
        project.json_with("BAD=jo", flags).exits(0).counts(),
        "2 pass, 2 xfail"
    );
    assert_eq!(
        project
            .json_with("BAD=io", flags)
            .exits(100)
            .test("[interp] add")["verdict"],
        "fail"
    );

    project.manifest("[tests]\nadd = true\n'[jit] sub' = true\n'[x] odd' = true");
    assert_eq!(
        project.json_with("BAD=ijso", flags).exits(0).counts(),
        "4 xfail"
    );
}

#[test]
fn a_test_keeps_its_kind_only_where_another_has_its_name() {
    let project = with_kinds("kinds");
    kinds_tell_tests_apart(&project, "");
    let log = project
        .command("cargo")
        .args(["test", "--no-fail-fast"])
        .env("BAD", "j")
        .ran()
        .exits(101);
    project.write("log", &log.stdout);
    project.manifest("[tests]\n'[jit] add'.match.contains = 'j is wrong'");
    project.json("report log").exits(0).gives(&[
        "[interp] add pass",
        "[jit] add xfail panic",
        "odd pass",
        "sub pass",
    ]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn a_test_has_the_same_name_under_nextest() {
    kinds_tell_tests_apart(&with_kinds("kinds-in-nextest"), "--nextest");
}

#[test]
fn a_name_that_only_looks_as_if_it_had_a_kind_is_the_same_in_both_protocols() {
    let main = r#"use libtest_mimic::*;
        let trials = ["[x] odd", "to - compile"].map(|name| Trial::test(name, || Ok(check("o"))));
        run(&Arguments::from_args(), trials.into()).exit()"#;
    let project = with_harness("brackets", MIMIC, main);
    for protocol in ["json", "text"] {
        let ran = project.xfail_with("BAD=o", &format!("--format json --protocol {protocol}"));
        ran.exits(100)
            .gives(&["odd fail panic", "to - compile fail panic"])
            .says("o is wrong");
    }
}
