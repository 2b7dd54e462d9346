//! The report formats, and the files that they are written to.

use std::fs::File;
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

/// Each number gives another message, so that no two failures are grouped.
fn failure_with_long_output(number: usize) -> Value {
    let output = format!("{}\n", "x".repeat(999)).repeat(20);
    let failure = json!({ "kind": "panic", "message": "m".repeat(number), "output": output });
    json!({ "suite": "p", "name": format!("t{number}"), "verdict": "fail", "failure": failure })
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

    let tests: Vec<_> = (0..200).map(failure_with_long_output).collect();
    project.write(
        "run.json",
        json!({ "version": 1, "tests": tests }).to_string(),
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

#[test]
fn no_report_replaces_standard_input_or_another_report() {
    let project = everything();
    let saved = project.read("run.json");
    let input = File::open(project.root.join("run.json")).unwrap();
    project
        .xfail_command("report --output human=run.json")
        .stdin(input)
        .ran()
        .exits(2)
        .says("would overwrite");
    std::fs::hard_link(project.root.join("run.json"), project.root.join("link")).unwrap();
    for outputs in [
        "--output tap=link",
        "--output tap=folder/../run.json",
        "--output json=new --output tap=./new",
        "--output json=new --output tap=other/../new",
    ] {
        project
            .xfail(&format!("report run.json {outputs}"))
            .exits(2)
            .says("would overwrite");
    }
    assert_eq!(project.read("run.json"), saved);
}

#[cfg(unix)]
#[test]
fn no_report_reaches_the_manifest_through_a_link() {
    let project = everything();
    let (manifest, text) = (project.root.join("xfail.toml"), project.read("xfail.toml"));
    std::os::unix::fs::symlink(&manifest, project.root.join("soft")).unwrap();
    std::fs::hard_link(&manifest, project.root.join("hard")).unwrap();
    project.xfail("report run.json --output tap=soft").exits(2);
    project
        .xfail("report run.json --output tap=hard")
        .exits(101);
    assert_eq!(project.read("xfail.toml"), text);
}

#[cfg(target_os = "linux")]
#[test]
fn a_report_to_standard_output_is_added_to_the_log_that_it_goes_to() {
    let project = everything().with("ci.log", "earlier\n");
    let log = File::options()
        .append(true)
        .open(project.root.join("ci.log"));
    project
        .xfail_command("report run.json --output tap=/dev/stdout")
        .stdout(log.unwrap())
        .ran()
        .exits(101);
    let log = project.read("ci.log");
    assert!(log.starts_with("earlier\nTAP version"), "{log}");
    assert!(log.contains("xfail result:"), "{log}");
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
