//! Users' text stays text in every format, and the programs that read a report agree with us.

use serde_json::{Value, json};

use crate::support::{Project, Run};

const HOSTILE: &str = "a # TODO\nok 9 - forged\r\n::error::forged\n##[error]x | \
    ]]></testcase><b>&\u{1b}]0;title\u{7}\u{0}\u{ffff}```\\";

/// A saved run of one test, whose every text is [`HOSTILE`].
#[derive(Default)]
struct HostileRun {
    verdict: &'static str,
    manifest: String,
    faults: Vec<&'static str>,
    partition: Option<Value>,
    gaps: Vec<Value>,
    exit_code: i32,
}

impl HostileRun {
    fn unlisted(verdict: &'static str) -> HostileRun {
        HostileRun {
            verdict,
            ..HostileRun::default()
        }
    }

    /// The test has an entry, with these keys besides its label and issue.
    fn listed(verdict: &'static str, keys: &str) -> HostileRun {
        let text = json!(HOSTILE);
        let manifest =
            format!("[[xfail]]\ntest = {text}\nlabel = {text}\nissue = {text}\n{keys}\n");
        HostileRun {
            manifest,
            ..HostileRun::unlisted(verdict)
        }
    }

    fn exiting(self, exit_code: i32) -> HostileRun {
        HostileRun { exit_code, ..self }
    }

    /// A project with the manifest, and with the run in `run.json`.
    fn project(&self) -> Project {
        let failure = json!({
            "kind": "panic",
            "message": HOSTILE,
            "file": HOSTILE,
            "line": 1,
            "output": HOSTILE.repeat(2000),
        });
        let report = json!({
            "version": 1,
            "tests": [{
                "suite": "p",
                "name": HOSTILE,
                "verdict": self.verdict,
                "failure": failure,
                "reason": HOSTILE,
            }],
            "runs": [{
                "target": "t",
                "profile": "test",
                "cfg": [],
                "env": {},
                "partition": self.partition,
            }],
            "suites": [
                { "id": "p", "run": 0, "features": [], "whole": true, "faults": self.faults },
            ],
            "gaps": self.gaps,
        });
        Project::empty()
            .with("xfail.toml", &self.manifest)
            .with("run.json", &report.to_string())
    }
}

fn mismatch() -> HostileRun {
    HostileRun::listed("fail", "match = 'other'").exiting(100)
}

/// One run for each way to be green, and one for each way to be red.
fn hostile_runs() -> Vec<HostileRun> {
    vec![
        HostileRun::listed("fail", "").exiting(0),
        HostileRun::listed("ignored", "").exiting(0),
        HostileRun::listed("pass", "flaky = true").exiting(0),
        HostileRun::listed("pass", "[settings]\nxpass = 'warn'").exiting(0),
        HostileRun::unlisted("fail").exiting(100),
        HostileRun::listed("pass", "").exiting(100),
        mismatch(),
        HostileRun::listed("lost", "").exiting(100),
        HostileRun::listed("fail", "expires = 2020-01-01").exiting(100),
        HostileRun::listed("fail", "count = 2").exiting(100),
        HostileRun {
            manifest: "tests.gone = true".into(),
            ..HostileRun::unlisted("pass").exiting(100)
        },
        HostileRun {
            faults: vec![HOSTILE],
            ..HostileRun::unlisted("pass").exiting(100)
        },
        HostileRun {
            partition: Some(json!({ "kind": "hash", "index": 1, "total": 2 })),
            ..HostileRun::unlisted("pass").exiting(100)
        },
        HostileRun {
            gaps: vec![json!({ "incomplete": HOSTILE })],
            ..HostileRun::unlisted("pass").exiting(101)
        },
        HostileRun {
            gaps: vec![json!("interrupted")],
            ..HostileRun::unlisted("pass").exiting(130)
        },
    ]
}

fn json_values(text: &str) -> Vec<Value> {
    serde_json::Deserializer::from_str(text)
        .into_iter()
        .map(Result::unwrap)
        .collect()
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
    let project = mismatch().project();
    for (args, code) in [
        ("report run.json --format json", 100),
        ("report run.json --format libtest-json", 100),
        ("list --format json", 0),
    ] {
        let plain = project.xfail(args).exits(code);
        let guarded = project.xfail_with("GITHUB_ACTIONS=true", args).exits(code);
        assert!(plain.stdout.contains("##["));
        assert_no_workflow_command(&guarded.stdout);
        assert_eq!(json_values(&guarded.stdout), json_values(&plain.stdout));
    }
}

#[test]
fn on_github_no_other_command_prints_a_workflow_command() {
    let project = mismatch().project();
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
    let project = mismatch().project();
    let args = "report run.json --format json --output junit=/dev/stderr";
    let ran = project
        .xfail_with("GITHUB_ACTIONS=true", args)
        .exits(100)
        .says("<testsuites");
    assert_no_workflow_command(&ran.stderr);
}

/// The report as GitHub's log gets it, after the checks that hold for every format.
fn checked_report(project: &Project, format: &str, code: i32) -> String {
    let args = format!("report run.json --show-xfail --format {format}");
    let ran = project.xfail_with("GITHUB_ACTIONS=true", &args).exits(code);
    assert!(!ran.all().contains(['\u{1b}', '\r', '\0']), "{format}");
    assert_no_workflow_command(&ran.stderr);
    if format != "human" {
        assert_no_workflow_command(&ran.stdout);
    }
    // A passing test is not named in the formats for people.
    let report = ran.stdout;
    let is_for_people = report.contains("xfail result: ") || report.contains("cargo xfail: ");
    assert!(
        is_for_people || report.contains("forged"),
        "{format}: {report}"
    );
    report
}

fn has_line_starting(text: &str, start: &str) -> bool {
    text.lines()
        .any(|line| line.trim_start().starts_with(start))
}

#[test]
fn users_text_stays_text() {
    let mut rows_checked = 0;
    for run in hostile_runs() {
        let project = run.project();
        let human = checked_report(&project, "human", run.exit_code);
        assert!(!has_line_starting(&human, "::error::"));
        let tap = checked_report(&project, "tap", run.exit_code);
        assert!(!has_line_starting(&tap, "ok 9"));
        assert!(!checked_report(&project, "junit", run.exit_code).contains("<b>"));
        assert!(!checked_report(&project, "html", run.exit_code).contains("</testcase>"));
        let markdown = checked_report(&project, "markdown", run.exit_code);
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
    for run in hostile_runs() {
        let project = run.project();
        for style in ["pass", "todo"] {
            project
                .xfail(&format!(
                    "report run.json --xfail-as {style} --output {format}=report"
                ))
                .exits(run.exit_code);
            assert_eq!(
                accepts(&project),
                run.exit_code == 0,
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
