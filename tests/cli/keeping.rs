//! `bless` and `prune` drop only what the run showed to be wrong, and keep what a person wrote.

use crate::editing::stream;
use crate::support::Project;

/// The first time that `t` and `beside` run together, `t` aborts. From then on all tests pass.
const CRASHES_ONCE: &str = r#"
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    static IS_BESIDE: AtomicBool = AtomicBool::new(false);
    fn has_crashed() -> bool { std::fs::exists("crashed").unwrap() }
    #[test] fn a_fixed() {}
    #[test] fn beside() {
        if !has_crashed() { IS_BESIDE.store(true, SeqCst); loop { std::thread::park() } }
    }
    #[test] fn t() {
        if has_crashed() { return }
        while !IS_BESIDE.load(SeqCst) { std::thread::yield_now() }
        std::fs::write("crashed", "").unwrap();
        std::process::abort()
    }"#;

fn failure(name: &str, message: &str) -> String {
    stream([(name.to_owned(), message.to_owned())])
}

#[test]
fn an_entry_stays_if_its_test_crashed_in_some_round() {
    let project = Project::lib(CRASHES_ONCE);
    project.manifest("[tests]\na_fixed = true\nt = 'Races'\n");
    let ran = project
        .xfail("prune --repeat 3 -- --test-threads 2")
        .exits(0);
    ran.says("Kept the entry of `t`: it passed, but it may have caused the error of its suite");
    assert_eq!(project.read("xfail.toml"), "[tests]\nt = 'Races'\n");
}

#[test]
fn a_saved_report_knows_who_may_have_crashed() {
    let project = Project::lib(CRASHES_ONCE);
    project.manifest("[tests]\na_fixed = true\nt = true\n");
    project
        .xfail("--output json=run.json -- --test-threads 2")
        .exits(100);
    project
        .xfail("bless --from run.json")
        .exits(100)
        .says("Kept the entry of `t`");
    assert_eq!(project.read("xfail.toml"), "[tests]\nt = true\n");
}

#[test]
fn a_saved_complete_does_not_spread_to_another_report() {
    let manifest = "[tests]\nslow = { when.profile = 'release' }\n";
    let test = "#[cfg(not(debug_assertions))] #[test] fn slow() { panic!() }";
    let project = Project::lib("#[test] fn a() {}").with("tests/it.rs", test);
    project.manifest(manifest);
    project.write("log", project.cargo("test").exits(0).stdout);
    project
        .xfail("report --complete log --output json=whole")
        .exits(0);
    project.xfail("--release --lib --output json=part").exits(0);
    for inputs in ["--from whole --from part", "--from part --from whole"] {
        project.xfail(&format!("prune {inputs}")).exits(0);
        assert_eq!(project.read("xfail.toml"), manifest, "{inputs}");
    }
}

#[test]
fn complete_does_not_overrule_an_input_that_shows_a_filter() {
    let manifest = "[tests]\na = true\nb = 'Left out'\n";
    let project = Project::lib("#[test] fn a() { panic!() } #[test] fn b() { panic!() }");
    project
        .manifest(manifest)
        .xfail("a --lib --output json=ours")
        .exits(0);
    let log = project.cargo("test --no-fail-fast --lib a").exits(101);
    let (before, after) = log
        .stderr
        .split_at(log.stderr.find("error: test failed").unwrap());
    project.write("log", [before, &log.stdout, after].concat());
    project.write(
        "json",
        failure("a", "x").replace("\"passed\"", "\"filtered_out\":1,\"passed\""),
    );
    for input in ["ours", "log", "json"] {
        project
            .xfail(&format!("prune --complete --from {input}"))
            .exits(0);
        assert_eq!(project.read("xfail.toml"), manifest, "{input}");
    }
    project
        .xfail("prune --complete --from log")
        .exits(0)
        .says("despite `--complete`")
        .says("were kept");
    project.write("whole", failure("a", "x"));
    project
        .xfail("prune --complete --from whole")
        .exits(0)
        .says("-b = 'Left out'");
}

#[test]
fn a_pin_whose_command_cannot_start_stays() {
    let manifest = "[tests]\nt = { match.command = ['./not-installed'] }\n";
    let project = Project::empty().with("run", &failure("t", "boom"));
    let ran = project
        .manifest(manifest)
        .xfail("bless --from run")
        .exits(100);
    ran.says("Kept the entry of `t`").says("not-installed");
    assert_eq!(project.read("xfail.toml"), manifest);
}

#[test]
fn a_steady_failure_beside_a_flaky_entry_gets_a_warning() {
    let project = Project::lib("#[test] fn t() { panic!(\"new bug\") }");
    project.manifest("[tests]\nt = { flaky = true, match.text = 'race' }\n");
    project
        .xfail("bless")
        .exits(0)
        .says("warning: `t` failed in a new way and never passed");
    assert!(project.read("xfail.toml").contains("'race'"));
}

#[test]
fn comments_inside_a_pin_outlive_it() {
    let project = Project::empty().with("run", &failure("t", "new"));
    for manifest in [
        "[[xfail]]\ntest = 't'\nmatch.left = '1' # one\n# two\nmatch.right = '2' # three\n",
        "[[xfail]]\ntest = 't'\n[xfail.match] # one\n# two\nleft = '1' # three\n",
        "[[xfail]]\ntest = 't'\nmatch.kind = [ # one\n  # two\n  'error', # three\n]\n",
        "[tests]\nt = { match = { # one\n  # two\n  left = '1', # three\n} }\n",
        "[tests.t] # one\n# two\nmatch.left = '1' # three\n",
        "[[xfail]]\ntest = ['t', 'u'] # one\n# two\nmatch.left = '1' # three\n",
    ] {
        project
            .manifest(manifest)
            .xfail("bless --from run")
            .exits(0);
        let blessed = project.read("xfail.toml");
        for comment in ["# one", "# two", "# three"] {
            assert_eq!(blessed.matches(comment).count(), 1, "{blessed}");
        }
        project.xfail("report run").exits(0);
    }
}

fn labelled(name: &str) -> String {
    format!("[tests]\n{name} = {{ label = 'L', issue = 7, match.text = 'x' }}\n")
}

#[test]
fn a_renamed_test_keeps_its_label_whichever_command_comes_first() {
    let project = Project::lib("#[test] fn new() { panic!(\"x\") }");
    let ran = project.manifest(&labelled("old")).xfail("--lib").exits(100);
    ran.says("it fails as `old` did")
        .never_says("bless --lib -- --exact");
    for first in ["bless --lib", "prune --lib", "bless --lib -- --exact new"] {
        project.manifest(&labelled("old")).xfail(first).exits(0);
        project.xfail("prune --lib").exits(0);
        project.xfail("bless --lib").exits(0);
        assert_eq!(project.read("xfail.toml"), labelled("\"new\""), "{first}");
    }
}
