//! `--bug` and `--listed`.

use crate::support::{Project, package, under_both_protocols};

under_both_protocols!(a_bug_is_run_by_itself, a_fixed_pattern_is_pruned_by_its_bug);

/// Each test leaves a file of its name.
const SOURCE: &str = r#"
/// ```
/// assert!(true);
/// ```
/// ```
/// assert!(p::fixed());
/// ```
pub fn fixed() -> bool { std::env::var("FIXED").is_ok() }
#[cfg(test)] fn ran(name: &str) { std::fs::write(name, "").unwrap() }
#[test] fn table_1() { ran("table_1"); assert!(fixed()) }
#[test] fn table_2() { ran("table_2"); assert!(fixed()) }
#[test] fn table_ok() { ran("table_ok") }
#[test] fn other() { ran("other"); panic!() }
#[test] fn new() { ran("new"); panic!() }"#;

const MANIFEST: &str = "[bugs.tables]\nlabel = 'Tables'\nissue = 12\n\n[tests]\ngone = true\n\
    other = 'Other'\n'src/lib.rs - fixed #2' = { bug = 'tables' }\n\
    'table_*' = { bug = 'tables', count = 2 }\ntable_ok = false\n";

fn project() -> Project {
    Project::lib(SOURCE).with("xfail.toml", MANIFEST)
}

fn a_bug_is_run_by_itself(protocol: &'static str) {
    let project = project().under(protocol);
    for bug in ["tables", "12", "#12", "Tables"] {
        let ran = project.json(&format!("--bug {bug}")).exits(0);
        ran.gives(&[
            "table_1 xfail panic",
            "table_2 xfail panic",
            "src/lib.rs - fixed (line 5) xfail panic",
        ]);
    }
    assert!(!project.has("other") && !project.has("new") && !project.has("table_ok"));
    assert_eq!(
        project.json("--bug 12 --bug Other --lib").exits(0).counts(),
        "3 xfail"
    );
    assert_eq!(
        project.json("--bug 12 table_1").exits(0).counts(),
        "1 xfail"
    );
    assert_eq!(project.json("--listed only").exits(0).counts(), "4 xfail");
    assert!(!project.has("new"));
    assert_eq!(
        project
            .json("--listed skip")
            .exits(100)
            .has_problems(&[])
            .counts(),
        "1 fail, 2 pass"
    );
    project.xfail("--listed only --output json=saved").exits(0);
    assert!(
        !project.read("saved").contains("\"whole\":true")
            && project.read("saved").contains("\"whole\":false")
    );
    project
        .xfail("--bug tabels")
        .exits(2)
        .says("did you mean `tables`?");
}

fn a_fixed_pattern_is_pruned_by_its_bug(protocol: &'static str) {
    let project = project().under(protocol);
    let ran = project.xfail_with("FIXED=1", "--bug tables").exits(100);
    ran.says("3 tests of this bug")
        .says("cargo xfail prune --bug tables");
    project.xfail_with("FIXED=1", "prune --bug tables").exits(0);
    assert_eq!(
        project.read("xfail.toml"),
        "[tests]\ngone = true\nother = 'Other'\n"
    );
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_runs_the_chosen_tests_too() {
    let project = project();
    assert_eq!(
        project.json("--nextest --bug tables").exits(0).counts(),
        "2 xfail"
    );
    assert!(!project.has("other") && !project.has("new"));
    assert_eq!(
        project.json("--nextest --listed only").exits(0).counts(),
        "3 xfail"
    );
    assert_eq!(
        project.json("--nextest --listed skip").exits(100).counts(),
        "1 fail, 1 pass"
    );
    project
        .xfail("bless --nextest --listed skip --as fresh")
        .exits(0);
    assert_eq!(
        project.json("--nextest --bug fresh").exits(0).counts(),
        "1 xfail"
    );
}

#[test]
fn only_the_packages_and_suites_of_a_bug_are_built() {
    let project = Project::empty()
        .with(
            "Cargo.toml",
            "[workspace]\nmembers = ['a', 'b']\nresolver = '2'",
        )
        .with("a/Cargo.toml", &package("a", ""))
        .with("a/src/lib.rs", "")
        .with("a/tests/good.rs", "#[test] fn t() { panic!() }")
        .with("a/tests/broken.rs", "not rust")
        .with("b/Cargo.toml", &package("b", ""))
        .with("b/src/lib.rs", "not rust");
    project.manifest("[tests]\nt = { label = 'L', suite = 'a::good' }");
    for flags in ["", "--workspace", "-p a -p b"] {
        project
            .json(&format!("--bug L {flags}"))
            .exits(0)
            .gives(&["t xfail panic"]);
    }
    project.manifest("[tests]\nt = { label = 'L', package = 'a' }");
    project
        .xfail("--bug L")
        .exits(101)
        .says("broken.rs")
        .never_says("Compiling b");
}

#[test]
fn a_program_is_chosen_by_its_entry_or_by_the_tests_that_it_shows() {
    let targets =
        ["plain", "shows"].map(|name| format!("[[test]]\nname = '{name}'\nharness = false\n"));
    let shows = r#"fn main() {
        if std::env::var("ABORT").is_ok() { std::process::abort() }
        println!("\nrunning 2 tests\ntest a ... ok\ntest b ... ok\n");
        println!("test result: ok. 2 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out\n");
    }"#;
    let project = Project::lib("")
        .with("Cargo.toml", &package("p", &targets.concat()))
        .with(
            "tests/plain.rs",
            "fn main() { std::fs::write(\"ran\", \"\").unwrap(); panic!() }",
        )
        .with("tests/shows.rs", shows);
    project.manifest("[tests]\na = 'A'\nmain = { label = 'Main', suite = 'p::plain' }");
    project.json("--bug A").exits(100).gives(&["a xpass"]);
    assert!(!project.has("ran"));
    project
        .json("--bug Main")
        .exits(0)
        .gives(&["main xfail panic"]);
    project
        .xfail_with("ABORT=1", "--bug A --format json")
        .exits(100)
        .gives(&["main fail crash"]);
}
