//! Reading libtest's text in place of its JSON, and targets where a panic can only abort.

use serde_json::Value;

use crate::support::{Project, Ran, package};

const EVERY_OUTCOME: &str = r#"
/// ```
/// assert_eq!(1, 2);
/// ```
/// ```should_panic
/// ```
/// ```compile_fail
/// ```
/// ```
/// let x: u8 = "";
/// ```
/// ```no_run
/// panic!()
/// ```
/// ```ignore
/// ```
pub fn f() {}
#[test] fn passes() { println!("unseen") }
#[test] fn asserts() { println!("before"); assert_eq!(7, 3, "remark") }
#[test] fn errs() -> Result<(), String> { Err("two\nlines".into()) }
#[test] fn has_lines() { panic!("one\n\n  two") }
#[test] #[should_panic] fn does_not_panic() {}
#[test] #[should_panic(expected = "this")] fn panics_otherwise() { panic!("that") }
#[test] #[should_panic] fn panics_rightly() { panic!() }
#[test] #[ignore = "slow, \"very\""] fn ignored() {}
#[test] fn relays() { std::thread::spawn(|| panic!("worker")).join().unwrap() }
"#;

/// Each test, without what differs from run to run.
fn steady(ran: &Ran) -> Vec<[Value; 6]> {
    let pointers = [
        "/name",
        "/verdict",
        "/reason",
        "/failure/kind",
        "/failure/message",
        "/failure/line",
    ];
    let tests = ran.tests().into_iter();
    tests
        .map(|test| pointers.map(|at| test.pointer(at).cloned().unwrap_or_default()))
        .collect()
}

#[test]
fn text_gives_the_verdicts_kinds_and_messages_of_json() {
    let project = Project::lib(EVERY_OUTCOME);
    for (edition, threads) in [("2021", 1), ("2024", 4)] {
        project.write("Cargo.toml", package("p", "").replace("2021", edition));
        let threads = format!("-- --test-threads {threads}");
        let json = project
            .json(&format!("--protocol json {threads}"))
            .exits(100);
        let text = project
            .json(&format!("--protocol text {threads}"))
            .exits(100);
        assert_eq!(json.counts(), "10 fail, 2 ignored, 3 pass");
        assert_eq!(steady(&text), steady(&json));
        text.has_problems(&[]);
    }
}

#[test]
fn a_pin_made_under_one_protocol_holds_under_the_other() {
    let project = Project::lib(EVERY_OUTCOME);
    for (made, held) in [("json", "text"), ("text", "json")] {
        project
            .manifest("")
            .xfail(&format!("bless --lib --protocol {made}"))
            .exits(0);
        project
            .xfail(&format!("--lib --protocol {held}"))
            .exits(0)
            .says("6 xfail");
    }
}

#[test]
fn text_adds_no_argument_and_no_variable() {
    let project = Project::lib(
        r#"#[test] fn t() {
            assert_eq!((std::env::args().len(), std::env::var_os("RUSTC_BOOTSTRAP")), (1, None))
        }"#,
    );
    project.json("--lib").exits(100).gives(&["t fail panic"]);
    project
        .manifest("[settings]\nprotocol = 'text'")
        .json("--lib")
        .exits(0)
        .gives(&["t pass"]);
    project
        .json("--lib --protocol json")
        .exits(100)
        .gives(&["t fail panic"]);
}

#[cfg(unix)]
#[test]
fn a_runner_that_drops_the_environment_turns_auto_to_text_with_one_note() {
    let tests = "#[test] fn a() { std::process::abort() } #[test] fn b() { panic!() }";
    let project = Project::lib(tests)
        .with("tests/it.rs", "#[test] fn c() {}")
        .with(
            ".cargo/config.toml",
            "[target.'cfg(unix)']\nrunner = 'env -i'",
        );
    let ran = project
        .json("--tests")
        .exits(100)
        .gives(&["a fail crash", "b fail panic", "c pass"]);
    assert_eq!(
        ran.stderr.matches("refuses to write JSON").count(),
        1,
        "{}",
        ran.stderr
    );
    project
        .xfail("--tests --protocol json")
        .exits(101)
        .says("use `--protocol text`");
}

#[test]
fn where_a_panic_can_only_abort_its_pin_holds_and_so_does_a_crashs() {
    let body = r#"println!("step"); panic!("got {}", std::env::var("GOT").unwrap())"#;
    let project = Project::lib(&format!("#[test] fn t() {{ {body} }} #[test] fn u() {{}}"))
        .with(
            "Cargo.toml",
            &package("p", "[[test]]\nname = 'own'\nharness = false"),
        )
        .with("tests/own.rs", &format!("fn main() {{ {body} }}"));
    project.xfail_with("GOT=7", "bless --tests").exits(0);
    project.write(
        ".cargo/config.toml",
        "build.rustflags = ['-Cpanic=abort', '-Zpanic-abort-tests']",
    );
    for protocol in ["json", "text"] {
        let args = format!("--tests --protocol {protocol}");
        project
            .json_with("RUSTC_BOOTSTRAP=1 GOT=7", &args)
            .exits(0)
            .gives(&["t xfail panic", "u pass", "main xfail panic"]);
        project
            .json_with("RUSTC_BOOTSTRAP=1 GOT=8", &args)
            .exits(100)
            .gives(&["t mismatch panic", "u pass", "main mismatch panic"]);
    }
    project.manifest("[tests]\nt.match.kind = 'crash'\nmain.match.kind = 'crash'");
    project
        .xfail_with("RUSTC_BOOTSTRAP=1 GOT=7", "--tests")
        .exits(0);
}

/// A `[[forbid]]` rule turns `--show-output` on, which adds headings and names to the display.
#[test]
fn the_list_of_passed_tests_is_no_output_of_an_isolated_test() {
    let source = r#"#[test] fn fails() { println!("got 7"); panic!("differs") }
        #[test] fn leak_is_only_its_name() {}
        #[test] fn quotes() { println!("\nsuccesses:\n\nsuccesses:\n    x"); panic!("differs") }"#;
    for protocol in ["json", "text"] {
        let project = Project::lib(source).under(protocol);
        project.manifest(
            r#"[tests]
            fails = { isolate = true, match.printed = "got 7" }
            leak_is_only_its_name = { isolate = true, flaky = true }
            quotes = { isolate = true, match.printed = "successes:\nsuccesses:\n    x" }
            [[forbid]]
            output = 'leak'"#,
        );
        for threads in [1, 2] {
            let ran = project
                .json(&format!("--lib -- --test-threads={threads}"))
                .exits(0);
            assert_eq!(ran.test("leak_is_only_its_name")["failure"], Value::Null);
            assert_eq!(ran.report()["counts"]["xfail"], 2);
        }
    }
}

#[test]
fn a_package_whose_tests_are_known_to_start_cargo_gets_no_variable() {
    let project = Project::empty()
        .with(
            "Cargo.toml",
            &package("p", "[dev-dependencies]\ntrybuild.path = 'trybuild'"),
        )
        .with(
            "src/lib.rs",
            r#"#[test] fn t() { assert!(std::env::var("RUSTC_BOOTSTRAP").is_err()) }"#,
        )
        .with("trybuild/Cargo.toml", &package("trybuild", ""))
        .with("trybuild/src/lib.rs", "");
    project
        .json("--lib --protocol auto")
        .exits(0)
        .gives(&["t pass"]);
    project
        .json("--lib --protocol json")
        .exits(100)
        .gives(&["t fail panic"]);
}

#[test]
fn a_tests_own_cargo_that_compiles_under_json_gets_one_note() {
    let test = r#"#[test] fn t() {
        std::io::Write::write_all(&mut std::io::stderr(), b"   Compiling anyhow v1.0.0\n").unwrap()
    }"#;
    let project = Project::lib(test).with("tests/it.rs", test);
    let ran = project.xfail("--tests --protocol auto").exits(0);
    assert_eq!(
        ran.stderr.matches("set `protocol = \"text\"`").count(),
        1,
        "{}",
        ran.stderr
    );
    project
        .xfail("--tests --protocol text")
        .exits(0)
        .never_says("set `protocol");
}
