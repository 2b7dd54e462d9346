//! `--format libtest-json`: libtest's own events, with the outcomes flipped and recounted.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::{ReportOptions, XfailAs, detail, problems, summary};
use crate::input::OWN_REPORT_NAME;
use crate::judge::{JudgedRun, JudgedTest, Problem};
use crate::outcome::{Tally, Verdict};

/// A line of JSON that says that a test started, or how it ended.
#[derive(Serialize)]
struct TestRecord<'a> {
    r#type: &'static str,
    #[serde(rename = "event")]
    status: Status,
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

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Started,
    Ok,
    Failed,
    Ignored,
}

impl<'a> TestRecord<'a> {
    fn new(status: Status, name: &'a str) -> TestRecord<'a> {
        TestRecord {
            r#type: "test",
            status,
            name,
            exec_time: None,
            stdout: None,
            message: None,
            xfail: None,
        }
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", serde_json::to_string(self)?)
    }
}

/// What a suite's last line says.
#[derive(Default)]
struct Totals {
    passed: usize,
    failed: usize,
    ignored: usize,
    seconds: f64,
}

impl Totals {
    fn add(&mut self, result: &TestRecord) {
        match result.status {
            Status::Started => {}
            Status::Ok => self.passed += 1,
            Status::Failed => self.failed += 1,
            Status::Ignored => self.ignored += 1,
        }
        self.seconds += f64::from(result.exec_time.unwrap_or_default());
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let status = if self.failed == 0 { "ok" } else { "failed" };
        writeln!(
            out,
            concat!(
                r#"{{"type":"suite","event":"{}","passed":{},"failed":{},"ignored":{},"#,
                r#""measured":0,"filtered_out":0,"exec_time":{:.6}}}"#
            ),
            status, self.passed, self.failed, self.ignored, self.seconds
        )
    }
}

pub fn write(judged: &JudgedRun, options: &ReportOptions, out: &mut dyn Write) -> io::Result<()> {
    let groups = summary::groups(judged);
    for group in &groups {
        let results = group.tests().map(|test| of_test(judged, &test, options));
        write_suite(out, &group.title, group.unsorted().count(), results)?;
    }
    if !judged.problems.is_empty() || groups.is_empty() {
        write_problems(judged, options, out)?;
    }
    Ok(())
}

/// As a suite in which each problem is a failed test.
fn write_problems(
    judged: &JudgedRun,
    options: &ReportOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    let numbered = judged.problems.iter().enumerate();
    let names: Vec<_> = numbered
        .map(|(at, problem)| problems::name_as_test(at, problem))
        .collect();
    let named = judged.problems.iter().zip(&names);
    let results = named.map(|(problem, name)| of_problem(judged, problem, name, options));
    write_suite(out, OWN_REPORT_NAME, names.len(), results)
}

fn of_problem<'a>(
    judged: &JudgedRun,
    problem: &Problem,
    name: &'a str,
    options: &ReportOptions,
) -> TestRecord<'a> {
    let details = problems::text(judged, problem, options);
    TestRecord {
        stdout: Some(format!("{}\n{details}", problem.message)),
        xfail: Some(json!({ "problem": problem.code.as_str() })),
        ..TestRecord::new(Status::Failed, name)
    }
}

fn of_test<'a>(
    judged: &JudgedRun,
    test: &JudgedTest<'a>,
    options: &ReportOptions,
) -> TestRecord<'a> {
    let status = if test.fails_the_run {
        Status::Failed
    } else {
        Status::Ok
    };
    let mut record = TestRecord {
        exec_time: test.result.seconds,
        xfail: own_keys(test),
        ..TestRecord::new(status, test.name())
    };
    let is_todo = test.verdict == Verdict::Xfail && options.xfail_as == Some(XfailAs::Todo);
    if test.fails_the_run || test.needed_retry {
        let details = detail::test_text(judged, test, options);
        record.stdout = Some(format!("{}\n{details}", detail::headline(test)));
    } else if is_todo || test.verdict == Verdict::Ignored {
        record.status = Status::Ignored;
        record.message = Some(detail::headline(test));
    }
    record
}

/// What libtest's keys cannot say of a test, if there is any such thing.
fn own_keys(test: &JudgedTest) -> Option<Value> {
    let tally = test.tally();
    if test.entry.is_none() && test.verdict != Verdict::Lost && tally.is_none() {
        return None;
    }
    let mut keys = json!({ "verdict": test.verdict, "label": test.label() });
    if let Some(Tally { failed, runs }) = tally {
        keys["failed"] = failed.into();
        keys["runs"] = runs.into();
    }
    Some(keys)
}

fn write_suite<'a>(
    out: &mut dyn Write,
    title: &str,
    count: usize,
    results: impl Iterator<Item = TestRecord<'a>>,
) -> io::Result<()> {
    let xfail = json!({ "suite": title });
    writeln!(
        out,
        r#"{{"type":"suite","event":"started","test_count":{count},"xfail":{xfail}}}"#
    )?;
    let mut totals = Totals::default();
    for result in results {
        totals.add(&result);
        TestRecord::new(Status::Started, result.name).write(out)?;
        result.write(out)?;
    }
    totals.write(out)
}
