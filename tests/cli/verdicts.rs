//! Entries against results.

use crate::support::{Project, Ran, Run, package};

const TESTS: &str = r#"
#[test] fn passes() {}
#[test] fn sum() { println!("a log line"); assert_eq!(1 + 2, 1); }
#[test] fn errs() -> Result<(), String> { Err("no account".into()) }
#[test] #[ignore = "slow"] fn sleeps() { panic!("still broken") }
"#;

#[test]
fn each_cell_of_the_verdict_table() {
    let project = Project::lib(TESTS);
    project.json("").exits(100).gives(&[
        "errs fail error",
        "passes pass",
        "sleeps ignored",
        "sum fail panic",
    ]);
    project.manifest("[tests]\nerrs = true\nsum = 'Bug #1'\nsleeps = ''");
    project.json("").exits(0).gives(&[
        "errs xfail error",
        "passes pass",
        "sleeps ignored",
        "sum xfail panic",
    ]);
    project
        .xfail("")
        .exits(0)
        .says("XFAIL sum  Bug #1")
        .says("IGNORED sleeps  slow  (listed, but not run)")
        .never_says("PASS");
    project.xfail("-v").exits(0).says("PASS passes");
    assert_eq!(
        project.xfail("-q").exits(0).all(),
        "xfail result: ok. 1 pass, 2 xfail, 1 ignored\n\n"
    );

    project.manifest("[tests]\nerrs = true\npasses = true\nsum = { match = 'left: 4' }");
    project.json("").exits(100).gives(&[
        "errs xfail error",
        "passes xpass",
        "sleeps ignored",
        "sum mismatch panic",
    ]);
    project
        .xfail("")
        .exits(100)
        .says("xfail.toml:3")
        .says("cargo xfail prune")
        .says("expected  message = \"left: 4\"")
        .says("left: 3");

    project.manifest(
        "[tests]\nerrs = { flaky = true }\npasses = { flaky = true }\n\
        sum = { flaky = true, match = 'other' }",
    );
    project.json("").exits(100).gives(&[
        "errs xfail error",
        "passes flaky",
        "sleeps ignored",
        "sum mismatch panic",
    ]);
}

#[test]
fn every_key_of_a_matcher_must_hold() {
    let project = Project::lib(TESTS);
    let holding = [
        "'left: \\d'",
        "{ output = 'a log line' }",
        "{ contains = '`left == right`', kind = ['error', 'panic'] }",
        "{ left = '3', right = '1', file = 'lib.rs' }",
    ];
    let failing = [
        "'a log line'",
        "'panicked at'",
        "{ left = '3', right = '2' }",
        "{ left = '3', file = 'main.rs' }",
        "{ left = '3', kind = 'crash' }",
    ];
    for (matchers, code) in [(&holding[..], 0), (&failing[..], 100)] {
        for matcher in matchers {
            project.manifest(&format!("[tests]\nsum = {{ match = {matcher} }}"));
            assert_eq!(project.xfail("sum").code(), Some(code), "{matcher}");
        }
    }
}

#[test]
fn the_suggested_commands_work() {
    let project = Project::lib(TESTS).with("tests/it.rs", "#[test] fn sum() {}");
    let failed = project
        .xfail("sum")
        .exits(100)
        .says("cargo xfail --lib -- --exact sum");
    project
        .json("--lib -- --exact sum")
        .exits(100)
        .gives(&["sum fail panic"]);
    failed.says("cargo xfail bless --lib -- --exact sum");
    project.xfail("bless --lib -- --exact sum").exits(0);
    project
        .json("sum")
        .exits(0)
        .gives(&["sum xfail panic", "sum pass"]);
}

#[test]
fn runxfail_lifts_entries_and_show_xfail_shows_them() {
    let project = Project::lib(TESTS);
    project.manifest("[tests]\nerrs = 'Accounts'\nsum = true");
    assert_eq!(
        project.json("--runxfail").exits(100).counts(),
        "2 fail, 1 ignored, 1 pass"
    );
    assert_eq!(
        project.json("--runxfail=Account").exits(100).test("errs")["verdict"],
        "fail"
    );
    assert_eq!(
        project.json("--runxfail=su").exits(100).test("errs")["verdict"],
        "xfail"
    );
    project.xfail("").exits(0).never_says("a log line");
    project.xfail("--show-xfail").exits(0).says("a log line");
}

#[test]
fn a_stale_entry_is_judged_only_by_a_run_that_could_see_its_test() {
    let project = Project::lib("mod parse { #[test] fn empty() {} }").with("tests/it.rs", "");
    project.manifest("[tests]\n'parse::emty' = true");
    project
        .xfail("")
        .exits(100)
        .says("xfail.toml:2")
        .says("nearest name is `parse::empty`")
        .says("when.platform");
    for partial in ["parse", "--lib", "-- --skip x", "-- --ignored", "--doc"] {
        project.xfail(partial).exits(0).says("1 entry not checked");
    }
    project.xfail("--tests").exits(100);
    project
        .manifest("[settings]\nstale = 'warn'\n[tests]\ngone = true")
        .xfail("")
        .exits(0)
        .says("WARNING: STALE");
    project
        .manifest("[settings]\nstale = 'allow'\n[tests]\ngone = true")
        .xfail("")
        .exits(0)
        .never_says("STALE");
    project
        .manifest("[tests]\ngone = { suite = 'p::ti' }")
        .xfail("parse")
        .exits(100)
        .says("did you mean `p::it`?");
}

#[test]
fn doctests_are_named_with_or_without_their_line() {
    let project = Project::lib(
        "//! ```
        //! panic!();
        //! ```

        /// ```
        /// ```
        /// ```
        /// panic!();
        /// ```
        pub fn f() {}",
    );
    for name in [
        "src/lib.rs - f (line 7)",
        r"src\lib.rs - f (line 7) - compile",
        "src/lib.rs - f #2",
        "src/*.rs - f #2",
    ] {
        project
            .manifest(&format!("[tests]\n'src/lib.rs -' = true\n'{name}' = true"))
            .xfail("")
            .exits(0);
    }
    project.xfail("--doc -- 7)").exits(0).says("1 xfail");
    project.manifest("[tests]\n'src/lib.rs - f' = true");
    assert_eq!(
        project.json("").exits(100).counts(),
        "1 fail, 1 xfail, 1 xpass"
    );
}

#[test]
fn results_do_not_depend_on_the_backtrace_setting() {
    let project = Project::lib(
        r#"
        struct Noisy;
        impl Drop for Noisy { fn drop(&mut self) { println!("cleaning up") } }
        #[test] fn a_first() { panic!("one\ntwo") }
        #[test] fn b_noisy() { let _n = Noisy; panic!("boom") }
        #[test] fn c_noisy_other() { let _n = Noisy; panic!("boom") }
        #[test] fn d_error_line() { panic!("failed\nError: inner") }
        #[test] fn e_caught() -> Result<(), u8> {
            let _ = std::panic::catch_unwind(|| panic!("known")); Err(3)
        }
        "#,
    );
    project.manifest(
        "[tests]\na_first = { match = '^one\\ntwo$' }\nb_noisy = { match = '^boom$' }\n\
         c_noisy_other = { match = 'cleaning' }\n\
         d_error_line = { match = '^failed\\nError: inner$' }\ne_caught = { match = 'known' }",
    );
    for setting in ["0", "1", "full"] {
        project
            .xfail_command("--format json -- --test-threads 1")
            .env("RUST_BACKTRACE", setting)
            .ran()
            .exits(100)
            .gives(&[
                "a_first xfail panic",
                "b_noisy xfail panic",
                "c_noisy_other mismatch panic",
                "d_error_line xfail panic",
                "e_caught mismatch error",
            ]);
    }
}

#[test]
fn scopes_tell_namesakes_apart_from_any_folder() {
    let project = Project::empty()
        .with(
            "Cargo.toml",
            "[workspace]\nmembers = ['a', 'b']\nresolver = '2'",
        )
        .with("a/Cargo.toml", &package("a", ""))
        .with("a/src/lib.rs", "#[test] fn same() { panic!() }")
        .with("b/Cargo.toml", &package("b", ""))
        .with("b/src/main.rs", "fn main() {} #[test] fn same() {}");
    project
        .manifest("[tests]\nsame = true")
        .xfail("")
        .exits(100)
        .says("add `suite = \"a\"`");
    for scope in ["package = 'a'", "suite = 'a*'"] {
        project.manifest(&format!("[tests]\nsame = {{ {scope} }}"));
        let ran = project.xfail_in("b/src", "--workspace --format json");
        assert_eq!(ran.exits(0).tests()[1]["suite"], "b::bin/b");
    }
    project
        .manifest("")
        .write("a/xfail.toml", "[tests]\nsame = true");
    project.xfail("").exits(0);
    project.xfail("--xfail-file xfail.toml").exits(100);
    project
        .xfail("--xfail-file nowhere.toml")
        .exits(2)
        .says("nowhere.toml");
}

#[test]
fn a_faulty_manifest_stops_the_run_before_the_build_and_a_failed_build_is_101() {
    let project = Project::lib("compile_error!(\"broken\");");
    project
        .manifest("[tests]\nsum = 3")
        .xfail("")
        .exits(2)
        .says("xfail.toml:2")
        .never_says("Compiling");
    project
        .manifest("")
        .json("")
        .exits(101)
        .has_problems(&["incomplete"])
        .says("error: broken");
    project.xfail("--no-such-flag").exits(2);
}

#[test]
fn run_always_and_never_override_the_attribute() {
    let docs = r#"/// ```ignore
        /// panic!("doc");
        /// ```
        /// ```ignore
        /// not rust
        /// ```
        /// ```
        /// loop {}
        /// ```
        /// ```
        /// ```
        pub fn f() {}"#;
    let project = Project::lib(&format!(
        "{docs}{TESTS}#[test] fn hangs() {{ loop {{}} }} #[test] #[ignore] fn other() {{}}"
    ));
    project.manifest(
        "[tests]\nsleeps = { run = 'always', match = 'still broken' }\nhangs = { run = 'never' }\n\
         errs = true\nsum = true\n\
         'src/lib.rs - f #1' = { run = 'always', match = 'doc' }\n\
         'src/lib.rs - f #3' = { run = 'never' }",
    );
    for edition in ["2021", "2024"] {
        project.write("Cargo.toml", package("p", "").replace("2021", edition));
        project.json("").exits(0).gives(&[
            "errs xfail error",
            "hangs ignored",
            "other ignored",
            "passes pass",
            "sleeps xfail panic",
            "sum xfail panic",
            "src/lib.rs - f (line 1) xfail panic",
            "src/lib.rs - f (line 10) pass",
            "src/lib.rs - f (line 4) ignored",
            "src/lib.rs - f (line 7) ignored",
        ]);
    }
    project.json("passes").exits(0).gives(&["passes pass"]);
}

#[test]
fn fail_fast_stops_at_a_bold_verdict_and_not_at_an_xfail() {
    let fails = "#[test] fn t() { panic!() }";
    let project = Project::lib(fails)
        .with("tests/a.rs", fails)
        .with("tests/b.rs", fails);
    project.manifest("[tests]\nt = { suite = 'p' }");
    project
        .json("--fail-fast --output json=saved.json")
        .exits(100)
        .gives(&["t xfail panic", "t fail panic"]);
    project
        .manifest("[tests]\nt = true")
        .xfail("report saved.json")
        .exits(101)
        .says("unstarted");
}

#[track_caller]
fn is_coloured(ran: Ran) -> bool {
    ran.exits(0).all().contains('\x1b')
}

#[test]
fn colour_follows_the_flag_then_cargos_variable() {
    let project = Project::lib("#[test] fn t() {}");
    assert!(!is_coloured(project.xfail("")));
    assert!(is_coloured(
        project.xfail_with("NO_COLOR=1", "--color always")
    ));
    let always = "CARGO_TERM_COLOR=always";
    assert!(is_coloured(project.xfail_with(always, "")));
    assert!(!is_coloured(project.xfail_with(always, "--color never")));
}
