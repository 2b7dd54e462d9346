//! `--format libtest-json`: libtest's own events, with the outcomes flipped and recounted.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::{ReportOptions, XfailAs, detail, summary};
use crate::input::OWN_REPORT_NAME;
use crate::judge::{JudgedRun, JudgedTest};
use crate::outcome::{Tally, Verdict};

#[derive(Default, Serialize)]
struct Event<'a> {
    r#type: &'static str,
    event: &'static str,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    exec_time: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stdout: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    xfail: Option<Value>,
}

pub fn write(judged: &JudgedRun, options: &ReportOptions, out: &mut dyn Write) -> io::Result<()> {
    let groups = summary::groups(judged);
    for group in &groups {
        let results = group.tests().map(|test| result(judged, &test, options));
        suite(out, &group.title, group.unsorted().count(), results)?;
    }
    if !judged.problems.is_empty() || groups.is_empty() {
        let names = judged.problems.iter().enumerate();
        let names: Vec<_> = names
            .map(|(at, problem)| detail::problem_name(at, problem))
            .collect();
        let results = judged
            .problems
            .iter()
            .zip(&names)
            .map(|(problem, name)| Event {
                event: "failed",
                name,
                stdout: Some(format!(
                    "{}\n{}",
                    problem.message,
                    detail::problem_text(judged, problem, options)
                )),
                xfail: Some(json!({ "problem": problem.code.as_str() })),
                ..Event::default()
            });
        suite(out, OWN_REPORT_NAME, names.len(), results)?;
    }
    Ok(())
}

fn result<'a>(judged: &JudgedRun, test: &JudgedTest<'a>, options: &ReportOptions) -> Event<'a> {
    let exec_time = test.result.seconds;
    let mut event = Event {
        event: "ok",
        name: test.name(),
        exec_time,
        ..Event::default()
    };
    let as_todo = test.verdict == Verdict::Xfail && options.xfail_as == Some(XfailAs::Todo);
    if test.fails_the_run || test.needed_retry {
        let details = detail::test_text(judged, test, options);
        event.event = if test.fails_the_run { "failed" } else { "ok" };
        event.stdout = Some(format!("{}\n{details}", detail::headline(test)));
    } else if as_todo || test.verdict == Verdict::Ignored {
        (event.event, event.message) = ("ignored", Some(detail::headline(test)));
    }
    if test.entry.is_some() || test.verdict == Verdict::Lost || test.tally().is_some() {
        let mut xfail = json!({ "verdict": test.verdict, "label": test.label() });
        if let Some(Tally { failed, runs }) = test.tally() {
            (xfail["failed"], xfail["runs"]) = (failed.into(), runs.into());
        }
        event.xfail = Some(xfail);
    }
    event
}

fn suite<'a>(
    out: &mut dyn Write,
    title: &str,
    count: usize,
    results: impl Iterator<Item = Event<'a>>,
) -> io::Result<()> {
    let xfail = json!({ "suite": title });
    writeln!(
        out,
        r#"{{"type":"suite","event":"started","test_count":{count},"xfail":{xfail}}}"#
    )?;
    let (mut passed, mut failed, mut ignored, mut seconds) = (0, 0, 0, 0.0);
    for result in results {
        match result.event {
            "ok" => passed += 1,
            "failed" => failed += 1,
            _ => ignored += 1,
        }
        seconds += f64::from(result.exec_time.unwrap_or_default());
        for event in [
            Event {
                event: "started",
                name: result.name,
                ..Event::default()
            },
            result,
        ] {
            writeln!(
                out,
                "{}",
                serde_json::to_string(&Event {
                    r#type: "test",
                    ..event
                })?
            )?;
        }
    }
    let status = if failed == 0 { "ok" } else { "failed" };
    writeln!(
        out,
        r#"{{"type":"suite","event":"{status}","passed":{passed},"failed":{failed},"ignored":{ignored},"measured":0,"filtered_out":0,"exec_time":{seconds:.6}}}"#
    )
}
