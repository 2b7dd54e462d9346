//! The report formats, and the programs that read them.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Project, Run};

/// Holds every verdict and every problem. It is also a report of format version 1, which must
/// always open.
fn everything() -> Project {
    Project::empty()
        .with("xfail.toml", include_str!("fixtures/every.toml"))
        .with("run.json", include_str!("fixtures/every.json"))
}

/// `SNAPSHOTS=overwrite cargo test` accepts a change.
fn snapshot(name: &str, actual: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cli/snapshots")
        .join(name);
    snapbox::assert_data_eq!(
        actual,
        snapbox::Data::read_from(&path, Some(snapbox::data::DataFormat::Text)).raw()
    );
}

#[test]
fn every_format_shows_every_verdict_and_problem() {
    let project = everything();
    for format in [
        "human",
        "dot",
        "json",
        "libtest-json",
        "tap",
        "junit",
        "markdown",
    ] {
        let ran = project
            .xfail(&format!(
                "report run.json --format {format} --output {format}=new/folder/report"
            ))
            .exits(101);
        snapshot(&format!("{format}.txt"), &ran.stdout);
        assert_eq!(project.read("new/folder/report"), ran.stdout);
    }
    for (format, style) in [("libtest-json", "todo"), ("tap", "todo"), ("junit", "pass")] {
        let report = project
            .xfail(&format!(
                "report run.json --format {format} --xfail-as {style}"
            ))
            .exits(101)
            .stdout;
        let xfails: Vec<_> = report
            .lines()
            .filter(|line| {
                ["\"known\"", "- known", "Bug #1"]
                    .iter()
                    .any(|part| line.contains(part))
            })
            .collect();
        snapshot(
            &format!("{format}-as-{style}.txt"),
            &(xfails.join("\n") + "\n"),
        );
    }
}

#[test]
fn a_report_of_a_report_is_the_same() {
    let project = everything().with(
        "run.json",
        &include_str!("fixtures/every.json").replace(
            r#"{"incomplete":"app::big: a line is longer than the limit of 256 MiB"}"#,
            "",
        ),
    );
    let first = project
        .json("report run.json --output json=again.json")
        .exits(100)
        .stdout;
    assert_eq!(project.json("report again.json").exits(100).stdout, first);
}

#[test]
fn github_gets_annotations_in_order_and_a_summary() {
    let project = everything();
    let root = project.root.canonicalize().unwrap();
    let github = [
        ("GITHUB_ACTIONS", "true".into()),
        ("GITHUB_STEP_SUMMARY", root.join("summary")),
        ("GITHUB_WORKSPACE", root.parent().unwrap().into()),
    ];
    let ran = project
        .xfail_command("report run.json")
        .envs(github.clone())
        .ran()
        .exits(101);
    let annotations: String = ran
        .stdout
        .split_inclusive('\n')
        .filter(|line| line.starts_with("::error"))
        .collect();
    snapshot("annotations.txt", &annotations);
    assert_eq!(
        project.read("summary"),
        project
            .xfail("report run.json --format markdown")
            .exits(101)
            .stdout
    );

    let failure = |n| json!({ "suite": "p", "name": format!("t{n}"), "verdict": "fail", "failure": { "kind": "panic", "message": "m".repeat(n), "output": format!("{}\n", "x".repeat(999)).repeat(20) } });
    project.write(
        "run.json",
        json!({ "version": 1, "tests": (0..200).map(failure).collect::<Vec<_>>() }).to_string(),
    );
    project
        .xfail_command("report run.json")
        .envs(github)
        .ran()
        .exits(100);
    assert!(
        project.read("summary").len() <= 1024 * 1024
            && project.read("summary").ends_with("no room here\n")
    );
}

#[test]
fn an_earlier_report_never_passes_for_this_runs() {
    let project = Project::lib("not rust")
        .with("out.xml", "earlier")
        .with("taken", "");
    project
        .manifest("oops")
        .xfail("--output junit=out.xml")
        .exits(2);
    assert!(!project.has("out.xml"));
    project
        .manifest("")
        .xfail("--output junit=out.xml")
        .exits(101);
    assert!(
        project.read("out.xml").contains("<failure")
            && project.read("out.xml").contains("src/lib.rs:1:")
    );
    project
        .xfail("--output tap=taken/out.tap")
        .exits(101)
        .says("taken/out.tap")
        .never_says("Compiling");
    project
        .xfail("report out.xml --output junit=out.xml")
        .exits(2);
    project.xfail("--output json=xfail.toml").exits(2);
    assert!(project.has("out.xml") && project.has("xfail.toml"));
}

const HOSTILE: &str = "a # TODO\nok 9 - forged\r\n::error::forged\n##[error]x | ]]></testcase><b>&\u{1b}]0;title\u{7}\u{0}\u{ffff}```\\";

/// Saved runs whose every text is [`HOSTILE`], with the exit code of each: one that is green, and
/// one for each way to be red.
fn hostile_runs() -> Vec<(Project, i32)> {
    let quoted = serde_json::to_string(HOSTILE).unwrap();
    let entry = |keys: &str| {
        format!("[[xfail]]\ntest = {quoted}\nlabel = {quoted}\nissue = {quoted}\n{keys}\n")
    };
    let partition = json!({ "kind": "hash", "index": 1, "total": 2 });
    let cases = [
        ("fail", entry(""), json!({}), 0),
        ("ignored", entry(""), json!({}), 0),
        ("pass", entry("flaky = true"), json!({}), 0),
        (
            "pass",
            format!("settings.xpass = 'warn'\n{}", entry("")),
            json!({}),
            0,
        ),
        ("fail", String::new(), json!({}), 100),
        ("pass", entry(""), json!({}), 100),
        ("fail", entry("match = 'other'"), json!({}), 100),
        ("lost", entry(""), json!({}), 100),
        ("fail", entry("expires = 2020-01-01"), json!({}), 100),
        ("fail", entry("count = 2"), json!({}), 100),
        ("pass", "tests.gone = true".into(), json!({}), 100),
        ("pass", String::new(), json!({ "faults": [HOSTILE] }), 100),
        (
            "pass",
            String::new(),
            json!({ "partition": partition }),
            100,
        ),
        (
            "pass",
            String::new(),
            json!({ "gaps": [{ "incomplete": HOSTILE }] }),
            101,
        ),
        (
            "pass",
            String::new(),
            json!({ "gaps": ["interrupted"] }),
            130,
        ),
    ];
    let runs = cases.map(|(verdict, manifest, extra, code)| {
        let list = |key| extra.get(key).cloned().unwrap_or(json!([]));
        let failure = json!({ "kind": "panic", "message": HOSTILE, "file": HOSTILE, "line": 1, "output": HOSTILE.repeat(2000) });
        let run = json!({
            "version": 1,
            "tests": [{ "suite": "p", "name": HOSTILE, "verdict": verdict, "failure": failure, "reason": HOSTILE }],
            "runs": [{ "target": "t", "profile": "test", "cfg": [], "env": {}, "partition": extra.get("partition") }],
            "suites": [{ "id": "p", "run": 0, "features": [], "whole": true, "faults": list("faults") }],
            "gaps": list("gaps"),
        });
        (Project::empty().with("xfail.toml", &manifest).with("run.json", &run.to_string()), code)
    });
    runs.into()
}

#[track_caller]
fn assert_no_workflow_command(log: &str) {
    for line in log.lines() {
        assert!(
            !line.trim_start().starts_with("::") && !line.contains("##["),
            "{line}"
        );
    }
}

#[test]
fn on_github_json_holds_no_workflow_command_and_keeps_its_values() {
    let (project, _) = hostile_runs().swap_remove(6);
    for args in [
        "report run.json --format json",
        "report run.json --format libtest-json",
        "list --format json",
    ] {
        let values = |json: &str| -> Vec<Value> {
            serde_json::Deserializer::from_str(json)
                .into_iter()
                .map(Result::unwrap)
                .collect()
        };
        let (plain, guarded) = (
            project.xfail(args),
            project.xfail_with("GITHUB_ACTIONS=true", args),
        );
        assert!(plain.stdout.contains("##["));
        assert_no_workflow_command(&guarded.stdout);
        assert_eq!(
            (guarded.code(), values(&guarded.stdout)),
            (plain.code(), values(&plain.stdout))
        );
    }
}

#[test]
fn on_github_no_other_command_prints_a_workflow_command() {
    let (project, _) = hostile_runs().swap_remove(6);
    for args in [
        "list -v",
        "list -v --format markdown",
        "list --format html",
        "bless --dry-run --from run.json",
    ] {
        let ran = project
            .xfail_with("GITHUB_ACTIONS=true", args)
            .exits(0)
            .says("forged");
        assert_no_workflow_command(&ran.all());
    }
}

#[test]
#[cfg(unix)]
fn on_github_a_report_to_a_device_holds_no_workflow_command() {
    let (project, code) = hostile_runs().swap_remove(6);
    let args = "report run.json --format json --output junit=/dev/stderr";
    let ran = project
        .xfail_with("GITHUB_ACTIONS=true", args)
        .exits(code)
        .says("<testsuites");
    assert_no_workflow_command(&ran.stderr);
}

#[test]
fn markdown_mentions_nobody_and_draws_no_emoji() {
    let manifest = "tests.'a::bug::b' = { label = 'for @octocat :tada:', owner = '@team/storage' }";
    let project = Project::empty().with("xfail.toml", manifest);
    let row = "| for @&#8203;octocat :&#8203;tada: | @&#8203;team/storage |";
    project
        .xfail("list -v --format markdown")
        .exits(0)
        .says(row)
        .says("| a::bug::b |");
    let test = json!({ "suite": "p", "name": "a::bug::b", "verdict": "pass" });
    project.write(
        "run.json",
        json!({ "version": 1, "tests": [test] }).to_string(),
    );
    let ran = project
        .xfail("report run.json --format markdown")
        .exits(100);
    assert!(!ran.stdout.contains("@octocat") && ran.stdout.contains("@&#8203;octocat"));
}

#[test]
fn users_text_stays_text() {
    let mut rows_checked = 0;
    for (project, code) in hostile_runs() {
        let report = |format: &str| {
            let ran = project
                .xfail_command(&format!("report run.json --show-xfail --format {format}"))
                .env("GITHUB_ACTIONS", "true")
                .ran()
                .exits(code);
            assert!(!ran.all().contains(['\u{1b}', '\r', '\0']), "{format}");
            assert_no_workflow_command(&ran.stderr);
            if format != "human" {
                assert_no_workflow_command(&ran.stdout);
            }
            // A passing test is not named in the formats for people.
            let closing = ["xfail result: ", "cargo xfail: "]
                .iter()
                .any(|line| ran.stdout.contains(line));
            assert!(
                closing || ran.stdout.contains("forged"),
                "{format}: {}",
                ran.stdout
            );
            ran.stdout
        };
        assert!(
            !report("human")
                .lines()
                .any(|line| line.trim_start().starts_with("::error::"))
        );
        assert!(
            !report("tap")
                .lines()
                .any(|line| line.trim_start().starts_with("ok 9"))
        );
        assert!(!report("junit").contains("<b>"));
        assert!(!report("html").contains("</testcase>"));
        let markdown = report("markdown");
        let outside_fences: String = markdown.split("````").step_by(2).collect();
        assert!(
            !outside_fences.contains("</testcase>")
                && !outside_fences.lines().any(|line| line.starts_with("ok 9"))
        );
        for row in markdown
            .lines()
            .filter(|line| line.starts_with("| ") && line.contains("forged"))
        {
            assert!(row.contains("x \\| "), "{row}");
            rows_checked += 1;
        }
    }
    assert_eq!(
        rows_checked, 9,
        "each run with an entry for the test has its row"
    );
}

/// Checks that a consumer accepts a report exactly when our exit code is 0.
fn agrees(format: &str, accepts: impl Fn(&Project) -> bool) {
    for (project, code) in hostile_runs() {
        for style in ["pass", "todo"] {
            project
                .xfail(&format!(
                    "report run.json --xfail-as {style} --output {format}=report"
                ))
                .exits(code);
            assert_eq!(
                accepts(&project),
                code == 0,
                "{style}:\n{}",
                project.read("xfail.toml")
            );
        }
    }
}

#[test]
#[ignore = "needs prove"]
fn prove_agrees_with_our_exit_code() {
    agrees("tap", |project| {
        project
            .command("prove")
            .args(["--exec", "cat", "report"])
            .ran()
            .never_says("Parse errors")
            .code()
            == Some(0)
    });
}

#[test]
#[ignore = "needs cargo2junit"]
fn cargo2junit_agrees_with_our_exit_code() {
    agrees("libtest-json", |project| {
        let report = std::fs::File::open(project.root.join("report")).unwrap();
        let ran = project
            .command("cargo2junit")
            .env("TEST_STDOUT_STDERR_MAX_LEN", "9999999")
            .stdin(report)
            .ran()
            .says("<testsuites");
        assert_eq!(ran.code() == Some(0), !ran.stdout.contains("<failure"));
        ran.code() == Some(0)
    });
}

#[test]
#[ignore = "needs junitparser"]
fn junitparser_agrees_with_our_exit_code() {
    agrees("junit", |project| {
        project
            .command("junitparser")
            .args(["verify", "report"])
            .ran()
            .never_says("Traceback")
            .code()
            == Some(0)
    });
}
