//! Pins of structured output, what `bless` measures, `--widen` and strict whitespace.

use crate::support::{Project, Ran, Run, package};

/// A library with these tests, which may call `var("NAME")`.
fn project(tests: &str) -> Project {
    let var = "pub fn var(name: &str) -> String { std::env::var(name).unwrap_or_default() }";
    Project::lib(&format!("{var}\n{tests}"))
        .with("Cargo.toml", &package("p", "[lib]\ndoctest = false"))
}

/// Its one test panics with the text in `SAID`.
fn echo() -> Project {
    project(r#"#[test] fn t() { panic!("{}", var("SAID")) }"#)
}

/// Runs the binary on a project whose test says the text.
#[track_caller]
fn saying(project: &Project, text: &str, args: &str) -> Ran {
    project.xfail_command(args).env("SAID", text).ran()
}

#[test]
fn widen_adds_a_mismatch_to_the_pin_and_keeps_its_other_keys() {
    let project = echo();
    project.manifest(
        "[tests]\nt = { label = 'Slow', match = { text = 'got 7 in 0.1s', file = 'lib.rs' } }",
    );
    saying(&project, "got 7 in 0.4s", "--output json=ci.json")
        .exits(100)
        .says("add `--widen`");
    project
        .xfail("bless --widen --from ci.json")
        .exits(0)
        .says("0.1s, 0.4s → [..]s");
    let manifest = project.read("xfail.toml");
    assert!(
        manifest.contains("Slow") && manifest.contains("lib.rs"),
        "{manifest}"
    );
    saying(&project, "got 7 in 900ms", "").exits(0);
    saying(&project, "got 8 in 0.1s", "").exits(100);

    saying(&project, "no such file", "")
        .exits(100)
        .never_says("--widen");
    saying(&project, "no such file", "bless --widen")
        .exits(100)
        .says("would say nothing");
    assert_eq!(project.read("xfail.toml"), manifest);
}

#[test]
fn strict_whitespace_counts_and_outlasts_an_editor() {
    let project = echo();
    project.manifest("[settings]\nwhitespace = 'strict'\n");
    saying(&project, "\na \n\nb ", "bless").exits(0);
    assert!(
        project
            .read("xfail.toml")
            .contains("[$]\na [$]\n[$]\nb [$]\n")
    );
    project
        .xfail_command("--output json=run.json")
        .env("SAID", "\na \n\nb ")
        .env("RUST_BACKTRACE", "1")
        .ran()
        .exits(0);
    project.xfail("report run.json").exits(0);
    for other in [
        "a \n\nb ",
        "\na\n\nb ",
        "\na \nb ",
        "\na \n\nb",
        "\na \n \nb ",
    ] {
        saying(&project, other, "").exits(100).says("[$]");
    }
}

#[test]
fn strict_whitespace_holds_for_a_case_too() {
    let project = project(r#"#[test] fn t() { println!("bad a\n{}end", var("SAID")) }"#);
    project.manifest(
        "[settings]\nwhitespace = 'strict'\n[[cases]]\ntest = 't'\nfailed = 'bad (?<name>.)'\n",
    );
    saying(&project, "\n", "bless").exits(0);
    saying(&project, "\n", "").exits(0);
    saying(&project, "\n\n", "").exits(100);
}

#[test]
fn a_value_that_differs_alone_gets_a_second_pin() {
    let project = project(
        r#"use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        static RAN: AtomicBool = AtomicBool::new(false);
        #[test] fn a() { RAN.store(true, SeqCst) }
        #[test] fn b() { RAN.store(true, SeqCst); panic!("b") }
        #[test] fn c() { panic!("total {}{}", var("N"), u8::from(RAN.load(SeqCst))) }"#,
    );
    project
        .xfail_with("N=7", "bless -- --test-threads 1")
        .exits(0)
        .says("Two pins for c");
    project.xfail_with("N=7", "-- --test-threads 1").exits(0);
    project.xfail_with("N=7", "-- --exact c").exits(0);
    project.xfail_with("N=8", "-- --test-threads 1").exits(100);
}

#[test]
fn a_slow_clock_and_the_users_name_are_seen_to_change() {
    let project = project(
        r#"#[test] fn t() {
            let seconds = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() % 1000 + 1000;
            panic!("{} has 7 at {seconds}", var("USER"))
        }"#,
    );
    project.xfail_with("USER=ada", "bless").exits(0);
    assert!(
        project
            .read("xfail.toml")
            .contains(r#""[..] has 7 at [..]""#)
    );
}

#[test]
#[cfg(unix)]
fn a_file_descriptor_is_seen_to_change() {
    let project = project(
        r#"#[test] fn t() {
            let file = std::fs::File::open("Cargo.toml").unwrap();
            panic!("fd {} has 7", std::os::fd::AsRawFd::as_raw_fd(&file))
        }"#,
    );
    project.xfail("bless").exits(0);
    assert!(project.read("xfail.toml").contains("fd [..] has 7"));
}

#[test]
fn an_executables_path_holds_under_another_profile() {
    let project = project(
        r#"#[test] fn t() { panic!("{} has 7", std::env::current_exe().unwrap().display()) }"#,
    );
    project.xfail("bless").exits(0);
    project.xfail("--release").exits(0);
}

#[test]
fn a_pin_that_only_a_list_over_lines_can_be_for_frees_that_list() {
    let project = echo();
    project.manifest("[tests]\nt.match = { any-order = true, text = \"in [\\n 1,\\n 2,\\n]\" }");
    saying(&project, "in [\n 2,\n 1,\n]", "").exits(0);
    saying(&project, "in [\n 2,\n 2,\n]", "").exits(100);
}

#[test]
fn a_mismatch_compares_like_with_like_and_shows_each_change() {
    let project = echo();
    let long = "x".repeat(200);
    let text =
        format!("{{\\n a {{\\n  n: 1\\n }},\\n b {{\\n  n: 2\\n }}\\n}}\\nid [..] 5 {long} 6");
    project.manifest(&format!(
        "[tests]\nt.match = {{ any-order = true, text = \"{text}\" }}"
    ));
    let said = format!("id a/b 50 {long} 60\n{{\n b {{\n  n: 1\n }},\n a {{\n  n: 1\n }}\n}}");
    let shown = saying(&project, &said, "")
        .exits(100)
        .all()
        .replace("\n            ", "\n");
    assert!(
        shown.contains("   b {\n-   n: 2\n+   n: 1\n       ^\n"),
        "{shown}"
    );
    assert!(
        shown.contains("\n+ id a/b 50 x") && shown.contains("x 60\n         ^^ "),
        "{shown}"
    );
}

#[test]
fn bless_warns_of_a_pin_that_nobody_can_review() {
    let project = project(r#"#[test] fn t() { panic!("{}", "a long line\n".repeat(10_000)) }"#);
    project
        .xfail("bless")
        .exits(0)
        .says("warning: the pin of `t` takes 120 KB");
}
