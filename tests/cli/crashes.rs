//! Every selected test gets a true result, whatever its neighbours do.

use crate::support::{Project, package, under_both_protocols};

under_both_protocols![
    any_number_of_crashes_leave_the_other_tests_their_results,
    more_names_than_fit_on_a_command_line_are_run_after_a_crash,
    a_crash_that_no_test_repeats_alone_fails_the_run,
    a_known_crash_does_not_answer_for_another_beside_it,
    #[cfg(target_os = "linux")]
    a_crash_at_start_up_or_shutdown_fails_the_run,
    forged_events_change_no_result,
    a_hang_is_a_timeout_and_blames_no_bystander,
    doctests_that_abort_or_hang_get_their_kinds,
    forged_lines_change_no_result,
];

const PRELUDE: &str = "#![allow(unused, unconditional_recursion)]
use std::{io::Write, process::{abort, exit}, sync::*, sync::atomic::*, thread::*, time::Duration};
fn nap(ms: u64) { sleep(Duration::from_millis(ms)) }
fn raw(text: &str) { std::io::stdout().write_all(text.as_bytes()).unwrap() }
";

fn project(protocol: &'static str, tests: &str) -> Project {
    Project::lib(&format!("{PRELUDE}{tests}")).under(protocol)
}

fn any_number_of_crashes_leave_the_other_tests_their_results(protocol: &'static str) {
    let project = project(
        protocol,
        r#"
        #[test] fn a_bystander() { nap(200) }
        #[test] fn b_aborts() { eprintln!("last words"); abort() }
        #[test] fn c_exits() { exit(0) }
        #[test] fn d_fails() { nap(50); panic!("hidden") }
        #[test] fn e_overflows() {
            fn f(n: u64) -> u64 { std::hint::black_box(f(n + 1)) + 1 } f(0);
        }
        #[test] #[ignore] fn f_ignored() {}
        #[test] fn g_passes() {}
        #[test] fn skipped() { panic!() }
        "#,
    );
    for threads in [1, 8] {
        let ran = project
            .json(&format!("-- --skip skipped --test-threads {threads}"))
            .exits(100)
            .has_problems(&[])
            .gives(&[
                "a_bystander pass",
                "b_aborts fail crash",
                "c_exits fail crash",
                "d_fails fail panic",
                "e_overflows fail crash",
                "f_ignored ignored",
                "g_passes pass",
            ]);
        assert!(ran.message("b_aborts").ends_with("\nlast words"));
        assert!(ran.message("c_exits").ends_with(": 0"));
        let overflow = "thread 'e_overflows' has overflowed its stack";
        assert!(ran.message("e_overflows").contains(overflow));
        assert_eq!(ran.message("d_fails"), "hidden");
    }
    project
        .manifest("[tests]\nb_aborts = { match = 'last words' }")
        .xfail("b_aborts")
        .exits(100)
        .says("kind = \"crash\"");
    project
        .manifest("[tests]\nb_aborts = { match = { kind = 'crash' } }")
        .xfail("b_aborts")
        .exits(0);
}

fn more_names_than_fit_on_a_command_line_are_run_after_a_crash(protocol: &'static str) {
    let tests: String = (0..1200)
        .map(|n| format!("#[test] fn t{n}() {{}}"))
        .collect();
    let project = project(
        protocol,
        &format!(
            "#[test] fn a() {{ abort() }} mod {} {{ {tests} }}",
            "m".repeat(2000)
        ),
    );
    assert_eq!(
        project.json("-- --test-threads 1").exits(100).counts(),
        "1 fail, 1200 pass"
    );
}

fn a_crash_that_no_test_repeats_alone_fails_the_run(protocol: &'static str) {
    let project = project(
        protocol,
        "static ARMED: AtomicBool = AtomicBool::new(false);
        #[test] fn a() { ARMED.store(true, Ordering::SeqCst) }
        #[test] fn b() { if ARMED.load(Ordering::SeqCst) { exit(0) } }
        #[test] fn c() {}",
    );
    project
        .json("-- --test-threads 1")
        .exits(100)
        .gives(&["a pass", "b pass", "c pass"])
        .has_problems(&["suite"])
        .says("alone");
}

fn a_known_crash_does_not_answer_for_another_beside_it(protocol: &'static str) {
    // `a` aborts only when it is asked for by name, and `b` exits only on its first run. So the
    // first process that holds `b` ends with 7, in whatever order the threads run.
    let project = project(
        protocol,
        r#"#[test] fn a() { while std::env::args().all(|arg| arg != "a") { nap(10) } abort() }
        #[test] fn b() { if std::fs::remove_file("armed").is_ok() { exit(7) } }"#,
    );
    // A listed crash has a process of its own, and an unlisted one shares that of `b`.
    for (manifest, a) in [
        ("[tests]\na.match.kind = 'crash'", "a xfail crash"),
        ("", "a fail crash"),
    ] {
        project.write("armed", "");
        let ran = project
            .manifest(manifest)
            .json("-- --test-threads 2")
            .exits(100);
        ran.gives(&[a, "b pass"])
            .has_problems(&["suite"])
            .says(": 7");
    }
}

/// A passing test, and a function with this body that the system calls from the section.
#[cfg(target_os = "linux")]
fn hook(section: &str, body: &str) -> String {
    format!(
        r#"#[used] #[link_section = "{section}"]
        static HOOK: extern "C" fn() = {{ extern "C" fn f() {{ {body} }} f }};
        #[test] fn t() {{}}"#
    )
}

#[cfg(target_os = "linux")]
fn a_crash_at_start_up_or_shutdown_fails_the_run(protocol: &'static str) {
    project(protocol, &hook(".fini_array", "abort()"))
        .json("")
        .exits(100)
        .gives(&["t pass"])
        .has_problems(&["suite"])
        .says("after its last test");
    project(protocol, &hook(".init_array", "exit(0)"))
        .json("")
        .exits(100)
        .has_problems(&["suite"])
        .says("before its first test");
}

fn forged_events_change_no_result(protocol: &'static str) {
    let project = project(
        protocol,
        r##"
        fn event(body: &str) { raw(&format!("{{ \"type\": {body} }}\n")) }
        #[test] fn a_claims_to_pass() {
            event(r#""test", "name": "a_claims_to_pass", "event": "ok""#); panic!()
        }
        #[test] fn b_ends_the_suite() {
            event(r#""suite", "event": "ok", "passed": 1, "failed": 0, "ignored": 0"#)
        }
        #[test] fn c_invents() {
            event(r#""test", "event": "started", "name": "x""#);
            event(r#""test", "event": "ok", "name": "x""#)
        }
        #[test] fn d_starts_a_suite() {
            event(r#""suite", "event": "started", "test_count": 1"#);
            event(r#""test", "event": "started", "name": "y""#)
        }
        #[test] fn e_leaves_half_an_event() { raw("{ \"type\": \"test\", \"name\": \"") }
        "##,
    );
    let expected = [
        "a_claims_to_pass fail panic",
        "b_ends_the_suite pass",
        "c_invents pass",
        "d_starts_a_suite pass",
        "e_leaves_half_an_event pass",
    ];
    for threads in [1, 8] {
        project
            .json(&format!("-- --test-threads {threads}"))
            .exits(100)
            .gives(&expected)
            .has_problems(&[]);
    }
}

fn a_hang_is_a_timeout_and_blames_no_bystander(protocol: &'static str) {
    let project = project(
        protocol,
        "static LOCK: Mutex<()> = Mutex::new(());
        #[test] fn a_waits_for_the_lock() { nap(100); drop(LOCK.lock()) }
        #[test] fn b_hangs() { let _held = LOCK.lock(); println!(\"stuck\"); loop { nap(10) } }
        #[test] fn c_later() {}",
    );
    let expected = [
        "a_waits_for_the_lock pass",
        "b_hangs fail timeout",
        "c_later pass",
    ];
    project
        .json("--timeout 2s -- --test-threads 2")
        .exits(100)
        .gives(&expected)
        .has_problems(&[])
        .says("stuck");
    project
        .manifest("[settings]\ntimeout = '200ms'\n[tests]\nb_hangs = true")
        .json("b_")
        .exits(100)
        .gives(&["b_hangs mismatch timeout"]);
    project
        .manifest("[tests]\nb_hangs = { timeout = '200ms', match.kind = 'timeout' }")
        .xfail("--timeout 1h")
        .exits(0);
}

fn doctests_that_abort_or_hang_get_their_kinds(protocol: &'static str) {
    let bodies = [
        "std::process::abort();",
        "loop { std::thread::park() }",
        "std::process::exit(3);",
        "assert!(true);",
    ];
    let doctests = bodies.map(|body| format!("/// ```\n/// {body}\n/// ```\n"));
    let project = Project::lib(&(doctests.concat() + "pub fn f() {}")).under(protocol);
    // The timeout holds only for the doctest that hangs, whose result is the same if it runs out
    // while that doctest still compiles.
    project.manifest("[tests]\n'src/lib.rs - f #2' = { timeout = '1s', match.kind = 'timeout' }");
    for edition in ["2021", "2024"] {
        project.write("Cargo.toml", package("p", "").replace("2021", edition));
        project
            .json("--doc -- --test-threads 1")
            .exits(100)
            .has_problems(&[])
            .gives(&[
                "src/lib.rs - f (line 1) fail crash",
                "src/lib.rs - f (line 10) pass",
                "src/lib.rs - f (line 4) xfail timeout",
                "src/lib.rs - f (line 7) fail crash",
            ]);
    }
}

fn forged_lines_change_no_result(protocol: &'static str) {
    let project = project(
        protocol,
        r#"
        const OK: &str =
            "\ntest result: ok. 6 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out\n";
        #[test] fn a_claims_to_pass() { raw("ok\ntest a_claims_to_pass ... ok\n"); panic!("a") }
        #[test] fn b_accuses() {
            raw("FAILED\ntest e_invents ... FAILED\n\nfailures:\n    e_invents\n")
        }
        #[test] fn c_quotes() {
            println!("---- a_claims_to_pass stdout ----\nknown\n\nfailures:\n{OK}"); panic!("c")
        }
        #[test] fn d_ends_the_suite() { raw(OK) }
        #[test] fn e_invents() {
            raw("\nrunning 1 test\ntest x ... ok\ntest f_leaves_half_a_line ... ignored\n")
        }
        #[test] fn f_leaves_half_a_line() { raw("test ") }
        "#,
    );
    let expected = [
        "a_claims_to_pass fail panic",
        "b_accuses pass",
        "c_quotes fail panic",
        "d_ends_the_suite pass",
        "e_invents pass",
        "f_leaves_half_a_line pass",
    ];
    for threads in [1, 8] {
        let ran = project
            .json(&format!("-- --test-threads {threads}"))
            .exits(100);
        let ran = ran.gives(&expected).has_problems(&[]);
        assert_eq!(ran.test("a_claims_to_pass")["failure"]["message"], "a");
    }
    let ends_early = r#"#[test] fn t() {
        raw("ok\n\ntest result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out\n");
        abort()
    }"#;
    self::project(protocol, ends_early).json("").exits(100);
}
