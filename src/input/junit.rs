//! nextest's JUnit report.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use quick_junit::{Report, TestCase, TestCaseStatus, TestRerun, XmlString};
use regex::bytes::Regex;

use super::plain_output::PlainOutput;
use super::{HOW_TO_SAVE, InputDefaults, OWN_REPORT_NAME};
use crate::manifest::{CaseRules, ForbidRules, Manifest};
use crate::outcome::{
    End, Failure, FailureKind, Outcome, Results, Run, RunError, Suite, SuiteId, TestResult, extract,
};
use crate::text;

/// The report gives times to the millisecond.
const ROUNDING: Duration = Duration::from_millis(1);

/// Reads a report that nextest wrote earlier.
pub fn read(xml: &[u8], defaults: &InputDefaults) -> Result<Results> {
    let report = parse(xml, defaults.manifest, |_, _| {}, |_, _| None)?;
    let suites = report.suites.into_iter().map(
        |ParsedSuite {
             id,
             tests,
             filtered_out,
         }| Suite {
            filtered_out,
            ..defaults.suite_of(id, tests)
        },
    );
    let mut results = Results {
        errors: report.errors,
        ..defaults.results(suites.collect())
    };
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

pub struct ParsedSuite {
    pub id: SuiteId,
    pub tests: Vec<TestResult>,
    pub filtered_out: usize,
}

pub struct Parsed {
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
) -> Result<Parsed> {
    let is_whole = xml.trim_ascii_end().ends_with(b"</testsuites>")
        || memchr::memmem::find(xml, b"<testsuite ").is_none();
    ensure!(
        is_whole,
        "it is truncated, or is not the JUnit report of nextest"
    );
    let report = Report::deserialize(&mark_outputs(xml)[..])
        .map_err(|error| anyhow!("it is not a readable JUnit report: {error}"))?;
    ensure!(
        content(&report.name) != OWN_REPORT_NAME,
        "it is cargo xfail's own JUnit, whose outcomes are flipped already; {HOW_TO_SAVE}"
    );
    let mut parsed = Parsed {
        suites: Vec::new(),
        errors: Vec::new(),
        lacks_passing_output: false,
    };
    let cases: usize = report
        .test_suites
        .iter()
        .map(|suite| suite.test_cases.len())
        .sum();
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
        parsed.lacks_passing_output |= suite
            .test_cases
            .iter()
            .any(|case| passed(case) && case.system_out.is_none());
        let class = suite
            .test_cases
            .first()
            .and_then(|case| case.classname.as_ref());
        let id = SuiteId::parse(class.unwrap_or(&suite.name));
        let forbids = ForbidRules::of(manifest, &id);
        let case_rules = CaseRules::of_suite(manifest, &id);
        let tests = suite.test_cases.iter().filter_map(|case| {
            let name = case.name.as_str();
            let seconds = case.time.map(|time| time.as_secs_f32());
            let may_be_cut_short = passes_after(&id, &case.name)
                .zip(case.time)
                .is_some_and(|(limit, time)| time + ROUNDING >= limit);
            let outcome = outcome(name, case, may_be_cut_short, &forbids, &show)?;
            let outcome = with_stored_output(&case_rules, case, outcome);
            let mut result = TestResult {
                seconds,
                ..with_retries(name, outcome, &case.status)
            };
            for outcome in result.outcomes_mut() {
                match outcome {
                    Outcome::Failed(failure) => failure.evidence.lacks_control_characters = true,
                    Outcome::PassedWith(evidence) => evidence.lacks_control_characters = true,
                    _ => {}
                }
            }
            Some(result)
        });
        let tests: Vec<_> = tests.collect();
        let filtered_out = suite.test_cases.len() - tests.len();
        parsed.suites.push(ParsedSuite {
            id,
            tests,
            filtered_out,
        });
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
    may_be_cut_short: bool,
    forbids: &ForbidRules,
    show: impl Fn(&str, &str),
) -> Option<Outcome> {
    let (stdout, stderr) = (output(&case.system_out), output(&case.system_err));
    let attempt = Attempt::new(name, &stdout, &stderr);
    show(name, &attempt.output());
    Some(match &case.status {
        // nextest counts a test that calls `exit(0)` as passed.
        TestCaseStatus::Success { .. } if attempt.died() && !may_be_cut_short => {
            attempt.crash(&End::Exited(0))
        }
        TestCaseStatus::Success { .. } => {
            forbids.check_streams(name, &attempt.plain.body, attempt.stderr.unwrap_or(""))
        }
        TestCaseStatus::Skipped { message, .. } => {
            let filtered = ["filter", "partition"]
                .iter()
                .any(|word| content(message).contains(word));
            return (!filtered).then_some(Outcome::Ignored(None));
        }
        TestCaseStatus::NonSuccess {
            ty,
            message,
            description,
            reruns,
            ..
        } => {
            let first = attempt.failure(content(ty), content(message), content(description));
            // In a flaky failure, the case itself is the attempt that passed.
            let own = (content(ty) != "flaky failure" || reruns.runs.is_empty()).then_some(first);
            let others = reruns.runs.iter().map(|run| failure_of_rerun(name, run));
            // A crash on any attempt must not pass for the ordinary failure of another.
            let is_ordinary = |outcome: &Outcome| matches!(outcome, Outcome::Failed(failure) if failure.kind.is_ordinary());
            own.into_iter().chain(others).min_by_key(is_ordinary)?
        }
    })
}

fn with_stored_output(rules: &CaseRules, case: &TestCase, outcome: Outcome) -> Outcome {
    if case.system_out.is_none() || !rules.cover(&case.name) {
        return outcome;
    }
    let (stdout, stderr) = (output(&case.system_out), output(&case.system_err));
    let attempt = Attempt::new(&case.name, &stdout, &stderr);
    let (stdout, stderr) = attempt.streams();
    rules.with_output(&case.name, outcome, stdout, stderr)
}

fn failure_of_rerun(name: &str, run: &TestRerun) -> Outcome {
    let (stdout, stderr) = (output(&run.system_out), output(&run.system_err));
    Attempt::new(name, &stdout, &stderr).failure(
        content(&run.ty),
        content(&run.message),
        content(&run.description),
    )
}

/// Adds the other runs that nextest gave a test to the one that decides its case.
fn with_retries(name: &str, outcome: Outcome, status: &TestCaseStatus) -> TestResult {
    match status {
        TestCaseStatus::Success { flaky_runs } if let [first, others @ ..] = &flaky_runs[..] => {
            let mut result = TestResult::new(name, failure_of_rerun(name, first));
            for retry in others
                .iter()
                .map(|run| failure_of_rerun(name, run))
                .chain([outcome])
            {
                result.add_retry(retry);
            }
            result
        }
        TestCaseStatus::NonSuccess { ty, reruns, .. }
            if !reruns.runs.is_empty() && content(ty) != "flaky failure" =>
        {
            let mut result = TestResult::new(name, outcome.clone());
            result.add_run(Run {
                outcome,
                is_retry: true,
                times: reruns.runs.len(),
            });
            result
        }
        _ => TestResult::new(name, outcome),
    }
}

/// What one run of a test printed.
struct Attempt<'a> {
    name: &'a str,
    plain: PlainOutput<'a>,
    /// `None` where it is mixed into the standard output.
    stderr: Option<&'a str>,
}

impl<'a> Attempt<'a> {
    fn new(name: &'a str, stdout: &'a str, stderr: &'a str) -> Attempt<'a> {
        let stderr = Some(stderr).filter(|stderr| *stderr != "(stdout and stderr are combined)");
        Attempt {
            name,
            plain: PlainOutput::parse(stdout),
            stderr,
        }
    }

    fn output(&self) -> String {
        format!("{}{}", self.plain.body, self.stderr.unwrap_or(""))
    }

    fn streams(&self) -> (&str, &str) {
        self.stderr
            .map_or(("", &self.plain.body), |stderr| (&self.plain.body, stderr))
    }

    fn died(&self) -> bool {
        self.plain.began && !self.plain.reached_end
    }

    fn crash(&self, end: &End) -> Outcome {
        let (stdout, stderr) = self.streams();
        extract::crash(end, stdout, stderr).into()
    }

    /// `kind` is the `type` that nextest gives the failure.
    fn failure(&self, kind: &str, message: &str, description: &str) -> Outcome {
        let (stdout, stderr) = self.streams();
        let code = kind
            .strip_prefix("test failure with exit code ")
            .and_then(|rest| rest.split([' ', ',']).next());
        let only_leaked = kind.contains("exited with code 0, but leaked handles");
        match (kind, code) {
            _ if kind.starts_with("test abort") => self.crash(&end_of_abort(message, description)),
            ("test timeout", _) => {
                Failure::of_process(FailureKind::Timeout, "timed out", stdout, stderr).into()
            }
            ("execution failure", _) => Outcome::Lost,
            _ if only_leaked && self.died() => self.crash(&End::Exited(0)),
            _ if only_leaked => Failure::of_process(
                FailureKind::Error,
                "it passed, but leaked handles",
                stdout,
                stderr,
            )
            .into(),
            // A sanitizer changes the exit code after the harness has reached its end.
            (_, Some(code)) if self.died() || code != "101" || self.plain.says_ok => {
                self.crash(&End::parse(&format!("exit status: {code}")))
            }
            _ if self.plain.reached_end && kind.starts_with("test failure") => self
                .plain
                .failure(self.name, self.stderr.unwrap_or(""))
                .into(),
            // The output was not stored, but for nextest's excerpt of it.
            (_, Some(_)) => extract::from_libtest(self.name, description, None).into(),
            _ => {
                let words = [kind, message, description].join("\n");
                Failure::new(FailureKind::Unknown, words.trim(), &self.output()).into()
            }
        }
    }
}

/// Reads `process aborted with signal 6 (SIGABRT)`. Where the test also panicked, that is one item
/// of the description.
fn end_of_abort(message: &str, description: &str) -> End {
    let mut lines = message.lines().chain(description.lines());
    match lines.find_map(|line| line.split_once("process aborted with ")?.1.split_once(' ')) {
        // Windows has codes in place of signals, which nextest goes on to explain.
        Some(("code", code)) => End::parse(&format!(
            "exit status: {}",
            code.split([':', ' ']).next().unwrap_or(code)
        )),
        Some((_, signal)) => End::parse(&format!("signal: {signal}")),
        None if message.is_empty() => End::Reported("aborted".into()),
        None => End::Reported(message.into()),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_reads_as_under_the_default_engine() {
        let on_windows = "process aborted with code 0xc0000409: a stack-based buffer was overrun (os error 1282)";
        for (nextest, own) in [
            (on_windows, "exit code: 0xc0000409"),
            (
                "process aborted with signal 6 (SIGABRT)",
                "signal: 6 (SIGABRT) (core dumped)",
            ),
        ] {
            let attempt = Attempt::new("t", "", "last words");
            assert_eq!(
                attempt.failure("test abort", nextest, ""),
                extract::crash(&End::parse(own), "", "last words").into()
            );
        }
    }
}
