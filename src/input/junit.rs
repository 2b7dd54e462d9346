//! nextest's JUnit report.

use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use quick_junit::{Report, TestCase, TestCaseStatus, TestSuite};

use super::defaults::InputDefaults;
use super::junit_case::{self, CaseReader, content};
use super::{HOW_TO_SAVE, OWN_REPORT_NAME};
use crate::manifest::Manifest;
use crate::outcome::{Results, RunError, SuiteId, TestResult};

const NEEDS_PASSING_OUTPUT: &str = "`[[forbid]]` needs the output of passing tests; set nextest's \
    `store-success-output = true`";

/// Reads a report that nextest wrote earlier.
pub fn read(xml: &[u8], defaults: &InputDefaults) -> Result<Results> {
    let report = parse(xml, defaults.manifest, |_, _| {}, |_, _| None)?;
    let mut suites = Vec::new();
    for parsed in report.suites {
        let mut suite = defaults.suite_of(parsed.id, parsed.tests);
        suite.filtered_out = parsed.filtered_out;
        suites.push(suite);
    }
    let mut results = Results {
        errors: report.errors,
        ..defaults.results(suites)
    };
    ensure!(
        !results.suites.is_empty() || !results.errors.is_empty(),
        "it holds no test results; {HOW_TO_SAVE}"
    );
    if !defaults.manifest.forbids.is_empty() && report.lacks_passing_output {
        let error = RunError::Incomplete(NEEDS_PASSING_OUTPUT.into());
        results.errors.push(error);
    }
    Ok(results)
}

pub struct ParsedSuite {
    pub id: SuiteId,
    pub tests: Vec<TestResult>,
    pub filtered_out: usize,
}

#[derive(Default)]
pub struct ParsedReport {
    pub suites: Vec<ParsedSuite>,
    pub errors: Vec<RunError>,
    /// The output of some passing test was not stored.
    pub lacks_passing_output: bool,
}

/// `show` is given each test's name and output. `passes_after` tells when nextest ends a test and
/// counts it as passed.
pub fn parse(
    xml: &[u8],
    manifest: &Manifest,
    show: impl Fn(&str, &str),
    passes_after: impl Fn(&SuiteId, &str) -> Option<Duration>,
) -> Result<ParsedReport> {
    let report = deserialize(xml)?;
    let mut parsed = ParsedReport::default();
    if let Some(cause) = missing_tests(&report) {
        parsed.errors.push(RunError::Incomplete(cause));
    }
    for suite in &report.test_suites {
        if let Some(script) = suite.name.strip_prefix("@setup-script:") {
            if !suite.test_cases.iter().all(has_passed) {
                let cause = format!("nextest's setup script `{script}` failed");
                parsed.errors.push(RunError::Incomplete(cause));
            }
        } else {
            parsed.lacks_passing_output |= suite.test_cases.iter().any(lacks_passing_output);
            let suite = parse_suite(suite, manifest, &show, &passes_after);
            parsed.suites.push(suite);
        }
    }
    Ok(parsed)
}

fn deserialize(xml: &[u8]) -> Result<Report> {
    let is_whole = xml.trim_ascii_end().ends_with(b"</testsuites>")
        || memchr::memmem::find(xml, b"<testsuite ").is_none();
    ensure!(
        is_whole,
        "it is truncated, or is not the JUnit report of nextest"
    );
    let report = Report::deserialize(&junit_case::mark_outputs(xml)[..])
        .map_err(|error| anyhow!("it is not a readable JUnit report: {error}"))?;
    ensure!(
        content(&report.name) != OWN_REPORT_NAME,
        "it is cargo xfail's own JUnit, whose outcomes are flipped already; {HOW_TO_SAVE}"
    );
    Ok(report)
}

fn missing_tests(report: &Report) -> Option<String> {
    let suites = report.test_suites.iter();
    let held: usize = suites.map(|suite| suite.test_cases.len()).sum();
    if held >= report.tests {
        return None;
    }
    Some(format!(
        "it announces {} tests and holds {held}",
        report.tests
    ))
}

fn has_passed(case: &TestCase) -> bool {
    matches!(case.status, TestCaseStatus::Success { .. })
}

fn lacks_passing_output(case: &TestCase) -> bool {
    has_passed(case) && case.system_out.is_none()
}

fn parse_suite(
    suite: &TestSuite,
    manifest: &Manifest,
    show: impl Fn(&str, &str),
    passes_after: impl Fn(&SuiteId, &str) -> Option<Duration>,
) -> ParsedSuite {
    let first_case = suite.test_cases.first();
    let class = first_case.and_then(|case| case.classname.as_ref());
    let id = SuiteId::parse(class.unwrap_or(&suite.name));
    let reader = CaseReader::new(manifest, &id);
    let tests: Vec<_> = suite
        .test_cases
        .iter()
        .filter_map(|case| reader.read(case, passes_after(&id, &case.name), &show))
        .collect();
    ParsedSuite {
        filtered_out: suite.test_cases.len() - tests.len(),
        id,
        tests,
    }
}
