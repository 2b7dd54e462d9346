//! What `bless` writes is steady and tight.

use crate::support::{Project, package};

/// `got()` is the bug, which `GOT` turns into another.
pub const PRELUDE: &str = r#"#![allow(unused)]
use std::{collections::*, hash::BuildHasher, io::Write, thread::spawn};
pub fn got() -> u32 { std::env::var("GOT").map_or(7, |got| got.parse().unwrap()) }
fn random() -> u64 { std::hash::RandomState::new().hash_one(0) }
"#;

const FAILURES: &str = r#"
struct Noisy;
impl Drop for Noisy { fn drop(&mut self) { println!("dropped {}", got()) } }
#[test] fn aborts() { eprintln!("got {}", got()); eprintln!("goodbye"); std::process::abort() }
#[test] fn both_streams() {
    eprintln!("one"); println!("got {}", got()); eprintln!("two"); panic!("differs")
}
#[test] fn bypasses_capture() {
    writeln!(std::io::stderr(), "  got {}", got()).unwrap(); panic!("see above")
}
#[test] fn clock() { panic!("{} at {}", got(), std::time::UNIX_EPOCH.elapsed().unwrap().as_secs()) }
#[test] fn destructor() { let _noisy = Noisy; panic!("failed") }
#[test] fn folders() {
    panic!("{} in {:?} and {:?}", got(), std::env::temp_dir().join("a"), env!("CARGO_MANIFEST_DIR"))
}
#[test] fn hangs() { spawn(|| panic!("got {}", got())).join().ok(); loop { std::thread::park() } }
#[test] fn id() { panic!("{{\"id\":{},\"got\":{}}}", random(), got()) }
#[test] fn long() { assert_eq!(format!("{}{}", "x".repeat(3000), got()), "x") }
#[test] fn map() { panic!("{:?}", (0..9).map(|n| (n, n * got())).collect::<HashMap<_, _>>()) }
#[test] fn only_in_ci() {
    if std::env::var("CI").is_err() { println!("a hint") }
    println!("got {}", got());
    panic!("differs")
}
#[test] fn position() {
    println!("at {}:{}", file!(), line!()); panic!("{} in line {}", got(), line!())
}
#[test] fn position_as_value() { assert_eq!(format!("src/lib.rs:{}", got()), "src/lib.rs:3") }
#[test] fn silent() { println!("got\t{}", got()); std::panic::resume_unwind(Box::new(())) }
#[test] fn worker() { spawn(|| assert_eq!(got(), 3)).join().ok(); panic!("no answer") }
#[test] #[should_panic(expected = "other")] fn wrong_panic() { panic!("got {}", got()) }
"#;

fn failures() -> Project {
    let project = Project::lib(&format!("{PRELUDE}{FAILURES}"));
    project.manifest("[tests]\nhangs = { timeout = '300ms' }\n");
    project
}

#[test]
fn pins_hold_wherever_the_bug_is_the_same_and_nowhere_else() {
    let mut project = failures();
    project
        .xfail("bless")
        .exits(0)
        .says("Repeating 16 failures, run 3 of 3")
        .says(" → [..], after `")
        .says("Left open in map: an order that varied")
        .never_says("warning");
    let blessed = project.read("xfail.toml");
    assert_eq!(blessed.matches("isolate = true").count(), 1, "{blessed}");
    project
        .xfail("bless")
        .exits(0)
        .says("up to date")
        .never_says("Repeating");

    let moved = project.root.with_file_name("moved here");
    std::fs::rename(&project.root, &moved).unwrap();
    project.root = moved;
    project.write("src/lib.rs", format!("{PRELUDE}\n\n\n{FAILURES}"));
    let temp = tempfile::tempdir().unwrap();
    for vars in [
        "",
        "RUST_BACKTRACE=1 CI=1",
        &format!("RUST_BACKTRACE=full TMPDIR={}", temp.path().display()),
    ] {
        assert_eq!(
            project
                .xfail_with(vars, "--format json --output json=saved.json")
                .exits(0)
                .counts(),
            "16 xfail"
        );
    }
    project.xfail("report saved.json").exits(0);
    assert_eq!(
        project
            .xfail_with("GOT=8", "--format json")
            .exits(100)
            .counts(),
        "16 mismatch"
    );
}

#[test]
fn retries_loosen_no_pin() {
    for rule in ["", "[[forbid]]\noutput = 'never printed'"] {
        let project = failures();
        project.manifest(&format!("{}{rule}", project.read("xfail.toml")));
        project.xfail("bless --retries 1").exits(0);
        assert_eq!(project.json("").exits(0).counts(), "16 xfail");
        let changed = project.xfail_with("GOT=8", "--format json").exits(100);
        assert_eq!(
            changed.counts(),
            "16 mismatch",
            "{}",
            project.read("xfail.toml")
        );
    }
}

#[test]
fn output_past_the_capture_is_pinned_though_the_test_first_ran_alone() {
    // The first process always dies while `writes` runs, and before it has written.
    let source = format!(
        r#"{PRELUDE} fn has_started() -> bool {{ std::path::Path::new("started").exists() }}
        #[test] fn aborts() {{
            while !has_started() {{ std::thread::yield_now() }} std::process::abort()
        }}
        #[test] fn writes() {{
            if !has_started() {{
                std::fs::write("started", "").unwrap();
                loop {{ std::thread::park() }}
            }}
            writeln!(std::io::stderr(), "got {{}}", got()).unwrap();
            panic!("see above") }}"#
    );
    for protocol in ["json", "text"] {
        for bless in ["bless -- --test-threads 2", "bless writes -- --nocapture"] {
            let project = Project::lib(&source).under(protocol);
            if bless.ends_with("--nocapture") {
                project.write("started", "");
            }
            project.xfail(bless).exits(0);
            project
                .json("writes")
                .exits(0)
                .gives(&["writes xfail panic"]);
            let changed = project.xfail_with("GOT=8", "--format json writes");
            changed.exits(100).gives(&["writes mismatch panic"]);
        }
    }
}

#[test]
#[ignore = "needs cargo-nextest"]
fn a_pin_holds_under_either_engine() {
    for (blessed_by, held_by) in [("", "--nextest"), ("--nextest", "")] {
        let project = failures();
        // nextest's report drops tabs, so it can only be held against a pin that has them.
        let (skip, mismatches) = if held_by.is_empty() {
            ("-- --skip silent", "15 mismatch")
        } else {
            ("", "16 mismatch")
        };
        project
            .xfail(&format!("bless {blessed_by} {skip}"))
            .exits(0);
        project.xfail(&format!("{held_by} {skip}")).exits(0);
        let changed = project
            .xfail_with("GOT=8", &format!("--format json {held_by} {skip}"))
            .exits(100);
        assert_eq!(changed.counts(), mismatches);
    }
}

/// Four failing doctests after so many blank lines. One gives `not_a_u8` to a `u8`.
fn failing_doctests(blank_lines: usize, not_a_u8: &str) -> String {
    let doctests = [
        "println!(\"got {}\", p::got()); panic!(\"differs\");",
        "assert_eq!(p::got(), 3);",
        "eprintln!(\"got {}\", p::got()); std::process::exit(3);",
        &format!("let _: u8 = {not_a_u8};"),
    ]
    .map(|code| format!("/// ```\n/// {code}\n/// ```\n"));
    let gap = "\n".repeat(blank_lines);
    format!("{PRELUDE}{gap}{}pub fn f() {{}}", doctests.concat())
}

#[test]
fn doctests_are_pinned_on_what_they_print_and_on_their_compile_errors() {
    for edition in ["2021", "2024"] {
        let project = Project::lib(&failing_doctests(0, "1u16"))
            .with("Cargo.toml", &package("p", "").replace("2021", edition));
        project.xfail("bless --doc").exits(0);
        project.write("src/lib.rs", failing_doctests(120, "1u16"));
        assert_eq!(
            project
                .xfail_with("RUST_BACKTRACE=1", "--format json --doc")
                .exits(0)
                .counts(),
            "4 xfail"
        );
        project.write("src/lib.rs", failing_doctests(0, "1u32"));
        assert_eq!(
            project
                .xfail_with("GOT=8", "--format json --doc")
                .exits(100)
                .counts(),
            "4 mismatch"
        );
    }
}

#[test]
fn a_program_is_pinned_on_every_failure_that_it_reports() {
    let main = r#"fn main() {
        for case in std::env::var("BAD").unwrap().chars() {
            std::panic::catch_unwind(|| panic!("{case} is wrong")).ok();
        }
        std::process::exit(1) }"#;
    let project = Project::empty()
        .with(
            "Cargo.toml",
            &package("p", "[[test]]\nname = 't'\nharness = false"),
        )
        .with("tests/t.rs", main);
    project.xfail_with("BAD=c", "bless").exits(0);
    project
        .xfail_with("BAD=c", "")
        .exits(0)
        .never_says("is wrong");
    project
        .xfail_with("BAD=c", "--show-xfail")
        .exits(0)
        .says("c is wrong");
    project
        .xfail_with("BAD=ac", "")
        .exits(100)
        .says("+ a is wrong");
}

#[test]
fn repeat_sets_the_number_of_runs_and_saved_reports_are_the_only_samples() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} #[test] fn t() {{
            let mut runs = std::fs::File::options().append(true).create(true).open("runs").unwrap();
            write!(runs, ".").unwrap();
            panic!("id {{}}", random())
        }}"#
    ));
    for (flag, runs) in [("", "..."), ("--repeat 1", "."), ("--repeat 5", ".....")] {
        project.write("runs", "");
        project.xfail(&format!("bless --dry-run {flag}")).exits(0);
        assert_eq!(project.read("runs"), runs);
    }
    project.xfail("--output json=1.json").exits(100);
    project.xfail("--output json=2.json").exits(100);
    project
        .xfail("bless --dry-run --from 1.json")
        .exits(0)
        .says("the only samples")
        .never_says("[..]");
    project
        .xfail("bless --from 1.json --from 2.json")
        .exits(0)
        .says("\"id [..]\"");
}

#[test]
fn bless_warns_of_a_pin_that_says_nothing_and_takes_no_other_failure_for_a_sample() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} static ARMED: std::sync::OnceLock<()> = std::sync::OnceLock::new();
        #[test] fn a_arms() {{ ARMED.set(()).unwrap() }}
        #[test] fn b_follows() {{ assert!(ARMED.get().is_none(), "armed");
            panic!("unarmed") }}
        #[test] fn bare() {{ panic!() }}
        #[test] fn varies() {{ assert_eq!(random(), 3) }}"#
    ));
    project
        .xfail("bless -q -- --test-threads 1")
        .exits(0)
        .says("the pin of `bare` says nothing")
        .says("the pin of `varies` says nothing")
        .says("`b_follows` failed in another way in 2 of 3 runs")
        .says("match.text = \"armed\"");
}

#[test]
fn a_pin_that_holds_stays_until_repin() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} #[test] fn a() {{ println!("got {{}}", got()); panic!("differs") }}
        #[test] fn b1() {{ panic!("b") }}"#
    ));
    let manifest = "[tests]\n'b*' = { match = 'b' }\n\n[[xfail]]\ntest = 'a'\n\
        match = '^differs$' # old\nissue = 1\n";
    project
        .manifest(manifest)
        .xfail("bless")
        .exits(0)
        .says("up to date");
    project.xfail_with("GOT=8", "").exits(0);
    project
        .xfail("bless --repin")
        .exits(0)
        .says("Kept the pin of b1");
    assert_eq!(
        project.read("xfail.toml"),
        manifest.replace(
            "match = '^differs$'",
            "match.text = \"differs\"\nmatch.printed = \"got 7\""
        )
    );
    project.xfail("bless --repin").exits(0).says("up to date");
    project.xfail_with("GOT=8", "").exits(100);
}

#[test]
fn an_isolated_test_has_a_process_to_itself() {
    let project = Project::lib(
        "static SET: std::sync::OnceLock<()> = std::sync::OnceLock::new();
        #[test] fn a() { SET.set(()).unwrap(); panic!(\"known\") }
        #[test] fn b() { SET.set(()).unwrap() }",
    );
    project
        .manifest("[tests]\na.match.text = 'known'")
        .xfail("-- --test-threads 1")
        .exits(100);
    project.manifest("[tests]\na = { match.text = 'known', isolate = true }");
    project
        .json("-- --test-threads 1")
        .exits(0)
        .gives(&["a xfail panic", "b pass"]);
}
