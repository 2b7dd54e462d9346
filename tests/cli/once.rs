//! A green run runs each test once, and a test that takes its process down runs beside the rest.

use crate::support::{Project, Run, under_both_protocols};

under_both_protocols!(
    a_green_run_runs_each_test_once,
    a_doctest_that_hangs_as_listed_runs_once,
    only_a_match_that_may_be_in_a_destructors_output_gets_a_second_run,
    isolated_tests_run_beside_the_rest_within_the_number_of_threads,
);

/// Each test notes its start in the file `runs`.
const NOTE: &str = r#"
pub fn note(word: &str) {
    use std::io::Write;
    let mut file =
         std::fs::File::options().create(true).read(true).append(true).open("runs").unwrap();
    // Under Wine, one of two appends at once can be lost.
    file.lock().unwrap();
    file.write_all(format!("{word}\n").as_bytes()).unwrap();
}
pub fn hang() { loop { std::thread::park() } }
"#;

/// What was noted since the last call, in its order.
fn runs(project: &Project) -> Vec<String> {
    let runs = project.read("runs").lines().map(str::to_owned).collect();
    project.write("runs", "");
    runs
}

fn sorted_runs(project: &Project) -> String {
    let mut runs = runs(project);
    runs.sort();
    runs.join(" ")
}

fn a_green_run_runs_each_test_once(protocol: &'static str) {
    let tests = r#"
        #[test] fn a() { note("a"); panic!("takes the note\nabout backtraces") }
        #[test] fn b() { note("b"); panic!("differs\nexpected 2") }
        #[test] fn c() { note("c"); panic!("differs\nexpected 3") }
        #[test] fn d() { note("d"); panic!("differs\nexpected 4") }
        #[test] fn e() { note("e"); panic!("differs\nexpected 5") }
        #[test] fn f() { note("f"); std::process::abort() }
        #[test] fn g() { note("g"); hang() }
        #[test] fn h() { note("h"); std::process::exit(3) }
        #[test] fn i() { note("i") }
        /// ```
        /// p::note("j")
        /// ```
        pub fn j() {}
    "#;
    let project = Project::lib(&[NOTE, tests].concat()).under(protocol);
    project.manifest(
        r#"
        [tests]
        a = true
        b.match = '^differs\nexpected \d$'
        c.match.text = "differs\nexpected [..]"
        d.match.contains = "differs\nexpected"
        e.match = 'another bug'
        f.match.kind = "crash"
        g = { match.kind = "timeout", timeout = "1s" }
        h.match.kind = ["panic", "crash"]
        [[xfail]]
        test = "e"
        match = 'differs'
        "#,
    );
    let ran = project.json("").exits(0).never_says("Rerunning");
    assert_eq!(ran.counts(), "2 pass, 8 xfail");
    assert_eq!(sorted_runs(&project), "a b c d e f g h i j");
}

/// A doctest's timeout also runs while it compiles, for which no fixed time is enough on every
/// machine. So the timeout doubles until the doctest has started within it.
fn a_doctest_that_hangs_as_listed_runs_once(protocol: &'static str) {
    let tests = r#"
        /// ```
        /// p::note("hangs"); p::hang()
        /// ```
        pub fn hangs() {}
        /// ```
        /// p::note("passes")
        /// ```
        pub fn passes() {}
    "#;
    let project = Project::lib(&[NOTE, tests].concat()).under(protocol);
    for seconds in [1, 2, 4, 8, 16, 32, 64, 128, 256] {
        project.manifest(&format!(
            "[tests]\n'src/lib.rs - hangs' = {{ match.kind = 'timeout', timeout = '{seconds}s' }}"
        ));
        let ran = project.json("").exits(0).never_says("Rerunning");
        assert_eq!(ran.counts(), "1 pass, 1 xfail");
        let runs = sorted_runs(&project);
        if runs != "passes" {
            assert_eq!(runs, "hangs passes");
            return;
        }
    }
    panic!("the doctest that hangs never started");
}

fn only_a_match_that_may_be_in_a_destructors_output_gets_a_second_run(protocol: &'static str) {
    let tests = r#"
        struct Noisy;
        impl Drop for Noisy { fn drop(&mut self) { println!("known") } }
        #[test] fn a() { note("a"); panic!("takes the note about backtraces") }
        #[test] fn b() { note("b"); panic!("first\nknown") }
        #[test] fn c() { note("c"); let _noisy = Noisy; panic!("first") }
    "#;
    let project = Project::lib(&[NOTE, tests].concat()).under(protocol);
    project.manifest("[tests]\n'*'.match = 'known|note'");
    let ran = project.json("--lib -- --test-threads 1").exits(100);
    ran.says("Rerunning 2 tests with a backtrace").gives(&[
        "a xfail panic",
        "b xfail panic",
        "c mismatch panic",
    ]);
    assert_eq!(sorted_runs(&project), "a b b c c");
}

/// The most tests that had noted their start and not yet their `end`.
fn most_at_once(project: &Project) -> usize {
    let mut running = 0;
    let mut most = 0;
    for word in runs(project) {
        if word == "end" {
            running -= 1;
        } else {
            running += 1;
        }
        most = most.max(running);
    }
    most
}

fn isolated_tests_run_beside_the_rest_within_the_number_of_threads(protocol: &'static str) {
    // With `MEET` set, neither test ends before the other has started.
    let tests = r#"
        fn has_started(name: &str) -> bool {
            std::fs::read_to_string("runs").unwrap().contains(name)
        }
        fn work(own: &str, other: &str) {
            note(own);
            std::thread::sleep(std::time::Duration::from_millis(200));
            while std::env::var_os("MEET").is_some() && !has_started(other) {
                std::thread::yield_now()
            }
            note("end");
        }
        #[test] fn crashes() {
            work("crashes", "passes"); println!("last words"); std::process::abort()
        }
        #[test] fn passes() { work("passes", "crashes") }
        #[test] fn passes_too() { work("passes", "crashes") }
    "#;
    let project = Project::lib(&[NOTE, tests].concat()).under(protocol);
    project.manifest("[tests]\ncrashes.match.kind = 'crash'");
    let args = "--lib --timeout 60s -- --test-threads 2 --nocapture";
    project
        .xfail_command(args)
        .env("MEET", "1")
        .ran()
        .exits(0)
        .says("last words");
    assert_eq!(most_at_once(&project), 2);
    project.xfail("--lib -- --test-threads 1").exits(0);
    assert_eq!(most_at_once(&project), 1);
}

#[test]
fn a_new_crash_says_why_its_test_runs_again() {
    let project = Project::lib("#[test] fn a() { std::process::abort() }");
    project
        .xfail("--lib")
        .exits(100)
        .says("Rerunning a alone, since its process ended while it ran");
}

#[test]
fn a_faulty_manifest_starts_no_build_and_an_early_build_is_cargos_own() {
    let project = Project::lib("#[test] fn a() {}");
    project.manifest("[tests]\na = 3").cargo("xfail").exits(2);
    assert!(!project.has("Cargo.lock"));
    project
        .manifest("")
        .cargo("xfail")
        .exits(0)
        .says("Compiling")
        .says("1 pass");
    project.cargo("test").exits(0).never_says("Compiling");
    project.cargo("xfail").exits(0).never_says("Compiling");
}

#[test]
fn a_test_in_doubt_that_fails_as_listed_only_alone_is_no_xfail() {
    let project = Project::lib(
        r#"use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        static IS_SET: AtomicBool = AtomicBool::new(false);
        #[test] fn a() { IS_SET.store(true, SeqCst) }
        #[test] fn f() { println!("---- g stdout ----"); panic!() }
        #[test] fn g() { panic!("{}", if IS_SET.load(SeqCst) { "new" } else { "known" }) }"#,
    );
    project.manifest("[tests]\nf = true\ng.match.text = 'known'");
    let ran = project
        .json("--lib --protocol text -- --test-threads 1")
        .exits(100);
    ran.gives(&["a pass", "f xfail panic", "g mismatch unknown"]);
}
