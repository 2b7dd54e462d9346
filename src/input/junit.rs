//! nextest's JUnit report.

use std::borrow::Cow;
use std::sync::LazyLock;

use anyhow::{Result, anyhow, ensure};
use quick_junit::{Report, TestCase, TestCaseStatus, XmlString};
use regex::bytes::Regex;

use super::plain_output::PlainOutput;
use super::{HOW_TO_SAVE, InputDefaults, OWN_REPORT_NAME};
use crate::manifest::{ForbidRules, Manifest};
use crate::outcome::{
    Failure, FailureKind, Outcome, Results, RunError, Suite, SuiteId, TestResult, extract, name,
};
use crate::text;

/// Reads a report that nextest wrote earlier.
pub fn read(xml: &[u8], defaults: &InputDefaults) -> Result<Results> {
    let report = parse(xml, defaults.manifest, |_, _| {})?;
    let suites = report.suites.into_iter().map(|(id, tests)| Suite { tests, ..defaults.suite(id) });
    let mut results = Results { errors: report.errors, ..defaults.results(suites.collect()) };
    ensure!(
        !results.suites.is_empty() || !results.errors.is_empty(),
        "it holds no test results; {HOW_TO_SAVE}"
    );
    if !defaults.manifest.forbids.is_empty() && report.lacks_passing_output {
        let cause = "`[[forbid]]` needs the output of passing tests; set nextest's `store-success-output = true`";
        results.errors.push(RunError::Incomplete(cause.into()));
    }
    Ok(results)
}

pub struct Parsed {
    pub suites: Vec<(SuiteId, Vec<TestResult>)>,
    pub errors: Vec<RunError>,
    /// The output of some passing test was not stored.
    pub lacks_passing_output: bool,
}

/// `show` is given each test's name and output.
pub fn parse(xml: &[u8], manifest: &Manifest, show: impl Fn(&str, &str)) -> Result<Parsed> {
    let is_whole = xml.trim_ascii_end().ends_with(b"</testsuites>")
        || memchr::memmem::find(xml, b"<testsuite ").is_none();
    ensure!(is_whole, "it is truncated, or is not the JUnit report of nextest");
    let report = Report::deserialize(&mark_outputs(xml)[..])
        .map_err(|error| anyhow!("it is not a readable JUnit report: {error}"))?;
    ensure!(
        content(&report.name) != OWN_REPORT_NAME,
        "it is cargo xfail's own JUnit, whose outcomes are flipped already; {HOW_TO_SAVE}"
    );
    let mut parsed = Parsed { suites: Vec::new(), errors: Vec::new(), lacks_passing_output: false };
    let cases: usize = report.test_suites.iter().map(|suite| suite.test_cases.len()).sum();
    if cases < report.tests {
        parsed.errors.push(RunError::Incomplete(format!(
            "it announces {} tests and holds {cases}",
            report.tests
        )));
    }
    for suite in &report.test_suites {
        let passed = |case: &TestCase| matches!(case.status, TestCaseStatus::Success { .. });
        if let Some(script) = suite.name.strip_prefix("@setup-script:") {
            let failed = !suite.test_cases.iter().all(passed);
            if failed {
                parsed.errors.push({
                    RunError::Incomplete(format!("nextest's setup script `{script}` failed"))
                });
            }
            continue;
        }
        parsed.lacks_passing_output |=
            suite.test_cases.iter().any(|case| passed(case) && case.system_out.is_none());
        let class = suite.test_cases.first().and_then(|case| case.classname.as_ref());
        let id = SuiteId::parse(class.unwrap_or(&suite.name));
        let forbids = ForbidRules::of(manifest, &id);
        let tests = suite.test_cases.iter().filter_map(|case| {
            let name = name::without_kind(&case.name);
            let seconds = case.time.map(|time| time.as_secs_f32());
            let mut outcome = outcome(name, case, &forbids, &show)?;
            if let Outcome::Failed(failure) = &mut outcome {
                failure.evidence.lacks_control_characters = true;
            }
            Some(TestResult { name: name.into(), outcome, seconds })
        });
        parsed.suites.push((id, tests.collect()));
    }
    Ok(parsed)
}

fn content(text: &Option<XmlString>) -> &str {
    text.as_ref().map_or("", XmlString::as_str)
}

/// `None` for a test that a filter or a partition left out.
fn outcome(
    name: &str,
    case: &TestCase,
    forbids: &ForbidRules,
    show: impl Fn(&str, &str),
) -> Option<Outcome> {
    let (stdout, stderr) = (output(&case.system_out), output(&case.system_err));
    let is_combined = stderr == "(stdout and stderr are combined)";
    let stderr = if is_combined { "" } else { &stderr };
    let plain_output = PlainOutput::parse(&stdout);
    let output = format!("{}{stderr}", plain_output.body);
    show(name, &output);
    let (stdout, errors) = if is_combined { ("", &*output) } else { (&*plain_output.body, stderr) };
    let crash = |status: &str| extract::crash(status, stdout, errors).into();
    let died = plain_output.began && !plain_output.reached_end;
    let (kind, message, description) = match &case.status {
        // nextest counts a test that calls `exit(0)` as passed.
        TestCaseStatus::Success { .. } if died => return Some(crash("exit status: 0")),
        TestCaseStatus::Success { .. } => return Some(forbids.check_pass(name, &output)),
        TestCaseStatus::Skipped { message, .. } => {
            let filtered =
                ["filter", "partition"].iter().any(|word| content(message).contains(word));
            return (!filtered).then_some(Outcome::Ignored(None));
        }
        TestCaseStatus::NonSuccess { ty, message, description, .. } => {
            (content(ty), content(message), content(description))
        }
    };
    let code = kind
        .strip_prefix("test failure with exit code ")
        .and_then(|rest| rest.split([' ', ',']).next());
    Some(match (kind, code) {
        ("test abort", _) => crash(&signal(message, description)),
        ("test timeout", _) => {
            Failure::of_process(FailureKind::Timeout, "timed out", stdout, errors).into()
        }
        ("execution failure", _) => Outcome::Lost,
        (_, Some(code)) if died || (!plain_output.began && code != "101") => {
            crash(&format!("exit status: {code}"))
        }
        _ if plain_output.reached_end && kind.starts_with("test failure") => {
            plain_output.failure(name, stderr).into()
        }
        // The output was not stored, but for nextest's excerpt of it.
        (_, Some(_)) => extract::from_libtest(name, description, None).into(),
        _ => {
            let words = [kind, message, description].join("\n");
            Failure::new(FailureKind::Unknown, words.trim(), &output).into()
        }
    })
}

/// `process aborted with signal 6 (SIGABRT)` in the words of the default engine. Where the test
/// also panicked, that is one item of the description.
fn signal(message: &str, description: &str) -> String {
    let mut lines = message.lines().chain(description.lines());
    match lines.find_map(|line| line.split_once("process aborted with signal ")) {
        Some((_, signal)) => format!("signal: {signal}"),
        None if message.is_empty() => "aborted".into(),
        None => message.into(),
    }
}

/// The parser trims an output, and with it the indentation of its first line, so a mark goes first.
fn mark_outputs(xml: &[u8]) -> Vec<u8> {
    static START: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("<system-(?:out|err)>").expect("it is valid"));
    START.replace_all(xml, &b"${0}|"[..]).into_owned()
}

fn output(marked: &Option<XmlString>) -> Cow<'_, str> {
    text::strip_ansi(content(marked).strip_prefix('|').unwrap_or_default())
}
