//! `--retries` and `--repeat`, on tests that follow a schedule kept in a file.

use crate::support::{Project, package, under_both_protocols};

under_both_protocols![
    only_unexpected_results_are_retried,
    a_crash_or_a_hang_that_a_retry_does_not_repeat_is_flaky,
    a_rule_sees_all_the_output_of_a_retry,
    doctests_are_retried_and_repeated,
    every_round_is_judged,
    bless_marks_what_passes_on_a_repeat_or_alone,
];

/// Each run takes the next letter of the test's schedule, and the last one holds for ever.
const LIBRARY: &str = r#"
pub fn follow(name: &str) {
    let file = |suffix| format!("{}/{name}.{suffix}", env!("CARGO_MANIFEST_DIR"));
    let read = |suffix| std::fs::read_to_string(file(suffix)).unwrap_or_default();
    let (schedule, runs) = (read("schedule"), read("runs"));
    std::fs::write(file("runs"), runs.clone() + ".").unwrap();
    match schedule.chars().take(runs.len() + 1).last().unwrap_or('p') {
        'p' => {}
        'c' => std::process::abort(),
        'h' => loop { std::thread::park() },
        'L' => println!("LEAK"),
        'O' => std::io::Write::write_all(&mut std::io::stdout(), b"LEAK\n").unwrap(),
        'E' => std::io::Write::write_all(&mut std::io::stderr(), b"LEAK\n").unwrap(),
        letter => panic!("bug {letter}"),
    }
}
#[test] fn a() { follow("a") }
#[test] fn b() { follow("b") }
#[test] fn c() { follow("c") }
#[test] fn d() { follow("d") }
"#;

fn project() -> Project {
    Project::lib(LIBRARY)
}

/// Starts the schedules of `a`, `b` and so on afresh.
fn schedule<'p>(project: &'p Project, schedules: &str) -> &'p Project {
    let mut schedules = schedules.split(' ');
    for name in ["a", "b", "c", "d"] {
        project.write(&format!("{name}.schedule"), schedules.next().unwrap_or("p"));
        project.write(&format!("{name}.runs"), "");
    }
    project
}

fn runs(project: &Project) -> [usize; 4] {
    ["a", "b", "c", "d"].map(|name| project.read(&format!("{name}.runs")).len())
}

fn retries_only_the_unexpected(project: &Project, args: &str) {
    project.manifest("[tests]\nc.match = 'bug x'\nd.match = 'bug x'");
    let ran = schedule(project, "p xxp x pyx")
        .json(&format!("--retries 2 {args}"))
        .exits(0);
    let ran = ran.gives(&["a pass", "b flaky panic", "c xfail panic", "d flaky panic"]);
    assert_eq!(runs(project), [1, 3, 1, 3]);
    assert_eq!([&ran.test("b")["failed"], &ran.test("b")["runs"]], [2, 3]);

    let ran = schedule(project, "x xxp p py")
        .json(&format!("--retries 1 {args}"))
        .exits(100);
    ran.gives(&[
        "a fail panic",
        "b fail panic",
        "c xpass",
        "d mismatch panic",
    ]);
    assert_eq!(runs(project), [2; 4]);

    schedule(project, "xp p x x").xfail(args).exits(100);
    assert_eq!(runs(project), [1; 4]);
}

fn only_unexpected_results_are_retried(protocol: &'static str) {
    retries_only_the_unexpected(&project().under(protocol), "");
}

#[test]
fn deny_fails_a_flake_unless_its_entry_is_marked() {
    let settings = "[settings]\nretries = 1\nflaky = 'deny'\n";
    let project = project();
    project.manifest(settings);
    schedule(&project, "xp")
        .xfail("")
        .exits(100)
        .says("FLAKY a  failed 1 of 2")
        .says("bug x");
    schedule(&project, "xp")
        .xfail("--retries 0")
        .exits(100)
        .says("FAIL a");
    project.manifest(&format!(
        "{settings}[tests]\na = {{ flaky = true, match = 'bug x' }}"
    ));
    schedule(&project, "yx")
        .xfail("")
        .exits(0)
        .says("FLAKY a  failed 2 of 2");
    schedule(&project, "yy")
        .xfail("")
        .exits(100)
        .says("MISMATCH a");
}

fn a_crash_or_a_hang_that_a_retry_does_not_repeat_is_flaky(protocol: &'static str) {
    let project = project().under(protocol);
    let run = |schedules, retries| {
        schedule(&project, schedules).json(&format!(
            "--timeout 1s --retries {retries} -- --test-threads 1"
        ))
    };
    run("cp hp ccp", 2).exits(0).gives(&[
        "a flaky crash",
        "b flaky timeout",
        "c flaky crash",
        "d pass",
    ]);
    assert_eq!(runs(&project), [2, 2, 3, 1]);
    run("ccp", 1)
        .exits(100)
        .gives(&["a fail crash", "b pass", "c pass", "d pass"]);
    run("cp", 0).exits(100).has_problems(&["suite"]);
    let beside = schedule(&project, "cp")
        .json("--retries 1 -- --test-threads 4")
        .exits(0);
    assert_eq!(beside.test("a")["verdict"], "flaky");
}

fn a_rule_sees_all_the_output_of_a_retry(protocol: &'static str) {
    let project = project().under(protocol);
    project.manifest("[[forbid]]\noutput = 'LEAK'");
    for threads in [1, 2] {
        schedule(&project, "xL xO xE xp")
            .json(&format!("--lib --retries 1 -- --test-threads={threads}"))
            .exits(100)
            .gives(&[
                "a fail panic",
                "b fail panic",
                "c fail panic",
                "d flaky panic",
            ]);
    }
}

fn doctests_are_retried_and_repeated(protocol: &'static str) {
    let doc = |name| format!("/// ```\n/// p::follow(\"{name}\")\n/// ```\n");
    let project = Project::lib(&format!("{}{}{LIBRARY}", doc("a"), doc("b"))).under(protocol);
    project.manifest("[tests]\n'src/lib.rs - follow #2' = true");
    for edition in ["2021", "2024"] {
        project.write("Cargo.toml", package("p", "").replace("2021", edition));
        assert_eq!(
            schedule(&project, "xp x")
                .json("--doc --retries 1")
                .exits(0)
                .counts(),
            "1 flaky, 1 xfail"
        );
        assert_eq!(runs(&project)[..2], [2, 1]);
    }
    schedule(&project, "pxp x")
        .xfail("--doc --repeat 3")
        .exits(100)
        .says("failed 1 of 3");
}

#[test]
fn a_program_that_is_one_test_is_retried() {
    let project = project()
        .with(
            "Cargo.toml",
            &package("p", "[[test]]\nname = 'own'\nharness = false"),
        )
        .with("tests/own.rs", "fn main() { p::follow(\"a\") }");
    schedule(&project, "xcp")
        .json("--test own --retries 2")
        .exits(0)
        .gives(&["main flaky panic"]);
}

fn judges_every_round(project: &Project, args: &str) {
    project.manifest("[tests]\nc.match = 'bug x'\nd = { flaky = true, match = 'bug x' }");
    let ran = schedule(project, "p ppxp xxpx pxxp")
        .json(&format!("--repeat 5 {args}"))
        .exits(100);
    let ran = ran.gives(&["a pass", "b fail panic", "c xpass", "d flaky panic"]);
    assert_eq!(
        ["a", "b", "c", "d"].map(|name| ran.test(name)["failed"].clone()),
        [0, 1, 4, 2]
    );
    assert_eq!(runs(project), [5; 4]);
    schedule(project, "p p xxyx pxp")
        .xfail(&format!("--repeat 5 {args}"))
        .exits(100)
        .says("MISMATCH c");
    schedule(project, "p pxp x x")
        .xfail(&format!("--repeat 3 --retries 1 {args}"))
        .exits(0)
        .says("failed 1 of 4");
}

fn every_round_is_judged(protocol: &'static str) {
    let project = project().under(protocol);
    judges_every_round(&project, "");
    schedule(&project, "pxp p x x")
        .xfail("--repeat 9 --fail-fast")
        .exits(100);
    assert_eq!(runs(&project), [2; 4]);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_retries_and_repeats_alike() {
    let project = project();
    retries_only_the_unexpected(&project, "--nextest");
    judges_every_round(&project, "--nextest");
    project.manifest("[settings]\nretries = 1\ntimeout = '1s'");
    schedule(&project, "cp hp")
        .json("--nextest")
        .exits(0)
        .gives(&["a flaky crash", "b flaky timeout", "c pass", "d pass"]);
}

#[test]
fn every_format_shows_how_often_a_flake_failed_and_a_saved_report_keeps_its_runs() {
    let project = project();
    project.manifest("[tests]\nb.flaky = true");
    schedule(&project, "xp pxp")
        .xfail("--retries 1 --repeat 2 --output json=run.json")
        .exits(0);
    for (format, shown) in [
        (
            "human",
            ["runs      failed 1 of 3", "FLAKY b  failed 1 of 2"],
        ),
        ("dot", ["failed 1 of 3", "failed 1 of 2"]),
        (
            "markdown",
            ["| a | p | failed 1 of 3 |", "| b | p | failed 1 of 2 |"],
        ),
        (
            "tap",
            [
                "ok 1 - a # FLAKY failed 1 of 3",
                "ok 2 - b # FLAKY failed 1 of 2",
            ],
        ),
        (
            "libtest-json",
            [r#""failed":1,"label":null,"runs":3"#, r#""runs":2"#],
        ),
        ("junit", ["<flakyFailure", "failed 1 of 2"]),
    ] {
        project
            .xfail(&format!("report run.json --format {format}"))
            .exits(0)
            .says(shown[0])
            .says(shown[1]);
    }
    assert_eq!(
        project.json("report run.json").exits(0).stdout,
        project.read("run.json")
    );
    project
        .manifest("[settings]\nflaky = 'deny'")
        .json("report run.json")
        .exits(100)
        .gives(&["a flaky panic", "b fail panic", "c pass", "d pass"]);
}

#[test]
fn a_lucky_pass_is_no_fix() {
    let project = project();
    let manifest =
        "[[xfail]]\ntest = ['a', 'b']\nmatch = 'bug x'\n\n[tests]\nc = 'Bug'\n'd*' = true\n";
    for flags in ["--retries 2", "--repeat 3"] {
        project.manifest(manifest);
        schedule(&project, "px p ppx px")
            .xfail(&format!("prune {flags}"))
            .exits(0);
        assert_eq!(project.read("xfail.toml"), manifest.replace(", 'b'", ""));
    }
    project.manifest(manifest);
    schedule(&project, "px x px px")
        .xfail("bless --retries 1")
        .exits(0)
        .says("`a` passed on a repeat");
    assert_eq!(
        project.read("xfail.toml").matches("flaky = true").count(),
        3
    );
    schedule(&project, "p x p p").json("").exits(0).gives(&[
        "a flaky",
        "b xfail panic",
        "c flaky",
        "d flaky",
    ]);
    schedule(&project, "x p").json("").exits(100).gives(&[
        "a xfail panic",
        "b xpass",
        "c flaky",
        "d flaky",
    ]);
}

#[test]
fn twenty_passes_outdate_a_flaky_entry() {
    let project = project();
    let manifest = "[tests]\na.flaky = true\nb.flaky = true\n";
    project.manifest(manifest);
    schedule(&project, "p p")
        .xfail("prune --repeat 19")
        .exits(0)
        .says("up to date");
    schedule(&project, &format!("p {}x", "p".repeat(19)))
        .xfail("prune --repeat 20")
        .exits(0);
    assert_eq!(project.read("xfail.toml"), "[tests]\nb.flaky = true\n");
}

fn bless_marks_what_passes_on_a_repeat_or_alone(protocol: &'static str) {
    let poisoning = "static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
        #[test] fn e_poisons() { let _held = LOCK.lock(); panic!(\"bug\") }
        #[test] fn f_suffers() { drop(LOCK.lock().unwrap()) }";
    let project = Project::lib(&format!("{LIBRARY}{poisoning}")).under(protocol);
    let blessed = schedule(&project, "xpx xxp x")
        .xfail("bless -- --test-threads 1")
        .exits(0);
    blessed
        .says("`a` passed on a repeat (failed 2 of 3)")
        .says("`b` passed on a repeat")
        .says("`f_suffers` fails beside the other tests and passes alone")
        .never_says("`c`")
        .never_says("`e_poisons`");
    schedule(&project, "p x x")
        .xfail("-- --test-threads 1")
        .exits(0);
    project
        .json("f_suffers")
        .exits(0)
        .gives(&["f_suffers flaky"]);
    schedule(&project, "y x p")
        .json("-- --test-threads 1 --exact a c")
        .exits(100)
        .gives(&["a mismatch panic", "c xpass"]);
}
