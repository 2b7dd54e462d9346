//! `cargo xfail report` on what other tools wrote.

use crate::support::{Project, Run, package};

const LIBTEST: &str = include_str!("fixtures/libtest.jsonl");
const NEXTEST: &str = include_str!("fixtures/nextest.jsonl");
const MANIFEST: &str = "[tests]\nb_fails = { match.left = '3' }\n\
    d_fails = { match = { kind = 'error', message = '^3$' } }\n";
const VERDICTS: [&str; 5] = [
    "a_passes pass",
    "b_fails xfail panic",
    "c_passes pass",
    "d_fails xfail error",
    "e_ignored ignored",
];

#[test]
fn streams_are_read_from_files_or_standard_input_without_a_toolchain() {
    let project = Project::empty().with("xfail.toml", MANIFEST);
    for stream in [LIBTEST, NEXTEST] {
        let powershell = format!("\u{feff}   Compiling rec\n{stream}").replace('\n', "\r\n");
        for bytes in [
            stream.into(),
            powershell
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>(),
        ] {
            project.write("saved", bytes);
            project.json("report saved").exits(0).gives(&VERDICTS);
            let input = std::fs::File::open(project.root.join("saved")).unwrap();
            project
                .xfail_command("report --format json")
                .env("PATH", "")
                .env_remove("CARGO")
                .stdin(input)
                .ran()
                .exits(0)
                .gives(&VERDICTS);
        }
    }
}

#[test]
fn members_manifests_are_found_without_a_toolchain() {
    let project = Project::empty()
        .with("Cargo.toml", "[workspace]\nmembers = ['crates/*']")
        .with("crates/rec/Cargo.toml", &package("rec", ""))
        .with("crates/rec/xfail.toml", MANIFEST)
        .with("saved", NEXTEST);
    project
        .xfail_command("report saved")
        .env("PATH", "")
        .env_remove("CARGO")
        .ran()
        .exits(0);
}

fn our_report(project: &Project, format: &str) -> String {
    project
        .xfail(&format!("report saved --format {format}"))
        .exits(0)
        .stdout
}

#[test]
fn truncated_empty_or_unknown_input_is_never_green() {
    let project = Project::empty()
        .with("xfail.toml", MANIFEST)
        .with("saved", LIBTEST);
    let json = our_report(&project, "json");
    let flipped = our_report(&project, "libtest-json");
    let junit = our_report(&project, "junit");
    let stopped = format!("{LIBTEST}error: test failed, to rerun pass `--lib`\n");
    for (input, cause) in [
        ("", "is empty"),
        ("hello\n", "no test results"),
        ("\nrunning 2 tests\ntest a ... ok\n", "before its totals"),
        (
            &LIBTEST[..LIBTEST.trim_end().rfind('\n').unwrap() + 1],
            "truncated",
        ),
        (
            &format!("{LIBTEST}error: could not compile `b`\n"),
            "failed build",
        ),
        (&stopped, "--no-fail-fast"),
        (&json[..json.len() - 9], "truncated"),
        (
            &json.replace("\"version\": 1", "\"version\": 2"),
            "upgrade cargo-xfail",
        ),
        (&json.replace("\"pass\":2", "\"pass\":3"), "do not add up"),
        (&flipped, "flipped already"),
        (&junit, "flipped already"),
        (&junit[..junit.len() - 20], "truncated"),
        (
            &format!("{{\"version\":1,\"x\":{}", "[".repeat(200_000)),
            "truncated",
        ),
        (&format!("<testsuites>{}", "<a>".repeat(200_000)), "JUnit"),
    ] {
        project.write("bad", input);
        project
            .json("report saved bad")
            .exits(101)
            .says(cause)
            .says("bad: ");
    }
    project.xfail("report nowhere").exits(101).says("nowhere");
    project.write("saved", stopped + "error: 1 target failed:\n");
    project.xfail("report saved").exits(0);
    project
        .json("report saved saved")
        .exits(100)
        .has_problems(&["shard"]);
}

#[test]
fn foreign_input_shows_stale_entries_only_when_vouched_for() {
    let project = Project::empty()
        .with("xfail.toml", &format!("{MANIFEST}gone = true"))
        .with("saved", LIBTEST);
    project
        .xfail("report saved")
        .exits(0)
        .says("1 entry not checked");
    project
        .json("report saved --complete")
        .exits(100)
        .has_problems(&["stale"]);
}

#[test]
fn the_flags_give_foreign_input_its_conditions() {
    let when = "when = { platform = 'cfg(windows)', profile = 'release', features = 'simd' }";
    let project = Project::empty()
        .with(
            "xfail.toml",
            &format!("[[xfail]]\ntest = '*_fails'\n{when}"),
        )
        .with("saved", LIBTEST);
    project
        .xfail("report saved --release -F simd --target x86_64-pc-windows-msvc")
        .exits(0);
    project
        .xfail("report saved --release -F simd --target x86_64-apple-darwin")
        .exits(100);
    project
        .xfail("report saved -F simd --target x86_64-pc-windows-msvc")
        .exits(100);
}

#[test]
fn a_scope_needs_a_named_suite_or_a_name_that_occurs_once() {
    let project = Project::empty()
        .with("xfail.toml", "[tests]\n'*_fails' = { suite = 'p' }")
        .with("once", LIBTEST)
        .with("twice", &LIBTEST.repeat(2));
    project.xfail("report once").exits(0);
    project
        .xfail("report twice")
        .exits(101)
        .says("does not name its suites");
}

#[test]
fn what_may_be_a_crash_needs_an_entry_that_names_a_kind() {
    let project = Project::empty().with("saved", &NEXTEST.replace(r"Error: 3\n", ""));
    project
        .manifest("[tests]\n'*_fails' = true")
        .xfail("report saved")
        .exits(100)
        .says("cannot tell a crash");
    project
        .manifest("[tests]\nb_fails = true\nd_fails.match.kind = 'crash'")
        .xfail("report saved")
        .exits(0);
}
