//! One `<testcase>` of nextest's JUnit report.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::time::Duration;

use quick_junit::{TestCase, TestCaseStatus, TestRerun, XmlString};
use regex::bytes::Regex;

use super::plain_output::PlainOutput;
use crate::manifest::{CaseRules, ForbidRules, Manifest};
use crate::outcome::{End, Failure, FailureKind, Outcome, Run, SuiteId, TestResult, extract};
use crate::text;

/// The report gives times to the millisecond.
const ROUNDING: Duration = Duration::from_millis(1);

/// The `type` of a test that passed on a retry, and that nextest is told to count as failed.
const FLAKY_FAILURE: &str = "flaky failure";

/// Reads the `<testcase>`s of one suite.
pub struct CaseReader<'m> {
    forbids: ForbidRules<'m>,
    case_rules: CaseRules<'m>,
}

impl<'m> CaseReader<'m> {
    pub fn new(manifest: &'m Manifest, suite: &SuiteId) -> CaseReader<'m> {
        CaseReader {
            forbids: manifest.forbids_in(suite),
            case_rules: manifest.case_rules_in(suite),
        }
    }

    /// `None` for a test that a filter or a partition left out. `passes_after` is when nextest ends
    /// the test and counts it as passed. `show` is given its name and output.
    pub fn read(
        &self,
        case: &TestCase,
        passes_after: Option<Duration>,
        show: impl Fn(&str, &str),
    ) -> Option<TestResult> {
        let stdout = output(&case.system_out);
        let stderr = output(&case.system_err);
        let printed = TestOutput::new(&case.name, &stdout, &stderr);
        show(&case.name, &printed.whole());
        let mut outcome = self.outcome(case, &printed, passes_after)?;
        if case.system_out.is_some() && self.case_rules.cover(&case.name) {
            let rules = &self.case_rules;
            outcome = rules.with_output(&case.name, outcome, printed.stdout(), printed.stderr());
        }
        let mut result = with_retries(&case.name, outcome, &case.status);
        result.seconds = case.time.map(|time| time.as_secs_f32());
        note_lost_control_characters(&mut result);
        Some(result)
    }

    fn outcome(
        &self,
        case: &TestCase,
        printed: &TestOutput,
        passes_after: Option<Duration>,
    ) -> Option<Outcome> {
        match &case.status {
            // nextest counts a test that calls `exit(0)` as passed.
            TestCaseStatus::Success { .. }
                if printed.died() && !has_run_for(case, passes_after) =>
            {
                Some(printed.crash(&End::Exited(0)))
            }
            TestCaseStatus::Success { .. } => {
                let stderr = printed.separate_stderr.unwrap_or("");
                let forbids = &self.forbids;
                Some(forbids.check_streams(&case.name, &printed.plain.body, stderr))
            }
            TestCaseStatus::Skipped { message, .. } if is_left_out(content(message)) => None,
            TestCaseStatus::Skipped { .. } => Some(Outcome::Ignored(None)),
            TestCaseStatus::NonSuccess {
                ty,
                message,
                description,
                reruns,
                ..
            } => {
                let reported = ReportedFailure::new(ty, message, description);
                worst_failure(printed, &reported, &reruns.runs)
            }
        }
    }
}

fn has_run_for(case: &TestCase, limit: Option<Duration>) -> bool {
    match (case.time, limit) {
        (Some(time), Some(limit)) => time + ROUNDING >= limit,
        _ => false,
    }
}

fn is_left_out(reason_for_skipping: &str) -> bool {
    reason_for_skipping.contains("filter") || reason_for_skipping.contains("partition")
}

/// XML cannot hold most control characters, so nextest has dropped them.
fn note_lost_control_characters(result: &mut TestResult) {
    for outcome in result.outcomes_mut() {
        match outcome {
            Outcome::Failed(failure) => failure.evidence.lacks_control_characters = true,
            Outcome::PassedWith(evidence) => evidence.lacks_control_characters = true,
            _ => {}
        }
    }
}

/// A crash on any attempt must not pass for the ordinary failure of another.
fn worst_failure(
    printed: &TestOutput,
    reported: &ReportedFailure,
    reruns: &[TestRerun],
) -> Option<Outcome> {
    let others = reruns.iter().map(|run| failure_of_rerun(printed.name, run));
    // In a flaky failure, the case itself is the attempt that passed.
    if reported.kind == FLAKY_FAILURE && !reruns.is_empty() {
        return others.min_by_key(is_ordinary_failure);
    }
    let own = std::iter::once(printed.failure(reported));
    own.chain(others).min_by_key(is_ordinary_failure)
}

fn is_ordinary_failure(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Failed(failure) if failure.kind.is_ordinary())
}

fn failure_of_rerun(name: &str, run: &TestRerun) -> Outcome {
    let stdout = output(&run.system_out);
    let stderr = output(&run.system_err);
    let reported = ReportedFailure::new(&run.ty, &run.message, &run.description);
    TestOutput::new(name, &stdout, &stderr).failure(&reported)
}

/// Adds the other runs that nextest gave a test to the one that decides its case.
fn with_retries(name: &str, outcome: Outcome, status: &TestCaseStatus) -> TestResult {
    match status {
        TestCaseStatus::Success { flaky_runs } if let [first, others @ ..] = &flaky_runs[..] => {
            let mut result = TestResult::new(name, failure_of_rerun(name, first));
            for run in others {
                result.add_retry(failure_of_rerun(name, run));
            }
            result.add_retry(outcome);
            result
        }
        TestCaseStatus::NonSuccess { ty, reruns, .. }
            if !reruns.runs.is_empty() && content(ty) != FLAKY_FAILURE =>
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

/// What nextest says of one failed run.
struct ReportedFailure<'a> {
    /// The element's `type`.
    kind: &'a str,
    message: &'a str,
    description: &'a str,
}

impl<'a> ReportedFailure<'a> {
    fn new(
        kind: &'a Option<XmlString>,
        message: &'a Option<XmlString>,
        description: &'a Option<XmlString>,
    ) -> ReportedFailure<'a> {
        ReportedFailure {
            kind: content(kind),
            message: content(message),
            description: content(description),
        }
    }

    fn exit_code(&self) -> Option<&str> {
        let rest = self.kind.strip_prefix("test failure with exit code ")?;
        rest.split([' ', ',']).next()
    }

    /// Reads `process aborted with signal 6 (SIGABRT)`. Where the test also panicked, that is one
    /// item of the description.
    fn end_of_abort(&self) -> End {
        let mut lines = self.message.lines().chain(self.description.lines());
        match lines.find_map(|line| line.split_once("process aborted with ")?.1.split_once(' ')) {
            // Windows has codes in place of signals, which nextest goes on to explain.
            Some(("code", code)) => {
                let code = code.split([':', ' ']).next().unwrap_or(code);
                End::parse(&format!("exit status: {code}"))
            }
            Some((_, signal)) => End::parse(&format!("signal: {signal}")),
            None if self.message.is_empty() => End::Reported("aborted".into()),
            None => End::Reported(self.message.into()),
        }
    }
}

/// What one run of a test printed.
struct TestOutput<'a> {
    name: &'a str,
    plain: PlainOutput<'a>,
    /// `None` where nextest has combined the two streams.
    separate_stderr: Option<&'a str>,
}

impl<'a> TestOutput<'a> {
    fn new(name: &'a str, stdout: &'a str, stderr: &'a str) -> TestOutput<'a> {
        TestOutput {
            name,
            plain: PlainOutput::parse(stdout),
            separate_stderr: match stderr {
                "(stdout and stderr are combined)" => None,
                _ => Some(stderr),
            },
        }
    }

    fn whole(&self) -> String {
        format!("{}{}", self.stdout(), self.stderr())
    }

    /// Empty where the streams are combined.
    fn stdout(&self) -> &str {
        match self.separate_stderr {
            Some(_) => &self.plain.body,
            None => "",
        }
    }

    /// Combined streams count as this one, since it is where a failure is looked for.
    fn stderr(&self) -> &str {
        self.separate_stderr.unwrap_or(&self.plain.body)
    }

    fn died(&self) -> bool {
        self.plain.began && !self.plain.reached_end
    }

    fn crash(&self, end: &End) -> Outcome {
        extract::crash(end, self.stdout(), self.stderr()).into()
    }

    fn process_failure(&self, kind: FailureKind, message: &str) -> Outcome {
        Failure::of_process(kind, message, self.stdout(), self.stderr()).into()
    }

    fn failure(&self, reported: &ReportedFailure) -> Outcome {
        let kind = reported.kind;
        let only_leaked = kind.contains("exited with code 0, but leaked handles");
        match (kind, reported.exit_code()) {
            _ if kind.starts_with("test abort") => self.crash(&reported.end_of_abort()),
            ("test timeout", _) => self.process_failure(FailureKind::Timeout, "timed out"),
            ("execution failure", _) => Outcome::Lost,
            _ if only_leaked && self.died() => self.crash(&End::Exited(0)),
            _ if only_leaked => {
                self.process_failure(FailureKind::Error, "it passed, but leaked handles")
            }
            // A sanitizer changes the exit code after the harness has reached its end.
            (_, Some(code)) if self.died() || code != "101" || self.plain.says_ok => {
                self.crash(&End::parse(&format!("exit status: {code}")))
            }
            _ if self.plain.reached_end && kind.starts_with("test failure") => {
                let stderr = self.separate_stderr.unwrap_or("");
                self.plain.failure(self.name, stderr).into()
            }
            // The output was not stored, but for nextest's excerpt of it.
            (_, Some(_)) => extract::from_libtest(self.name, reported.description, None).into(),
            _ => {
                let words = [kind, reported.message, reported.description].join("\n");
                Failure::new(FailureKind::Unknown, words.trim(), &self.whole()).into()
            }
        }
    }
}

pub fn content(text: &Option<XmlString>) -> &str {
    text.as_ref().map_or("", XmlString::as_str)
}

/// The parser trims an output, and with it the indentation of its first line, so a mark goes first.
pub fn mark_outputs(xml: &[u8]) -> Vec<u8> {
    static START: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("<system-(?:out|err)>").expect("it is valid"));
    START.replace_all(xml, &b"${0}|"[..]).into_owned()
}

/// An output without colour, and without the mark of [`mark_outputs`].
fn output(marked: &Option<XmlString>) -> Cow<'_, str> {
    text::strip_ansi(content(marked).strip_prefix('|').unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn abort_under_nextest(message: &str) -> Outcome {
        let reported = ReportedFailure {
            kind: "test abort",
            message,
            description: "",
        };
        TestOutput::new("t", "", "last words").failure(&reported)
    }

    fn crash_under_default_engine(end: &str) -> Outcome {
        extract::crash(&End::parse(end), "", "last words").into()
    }

    #[test]
    fn a_crash_reads_as_under_the_default_engine() {
        let on_windows = "process aborted with code 0xc0000409: \
            a stack-based buffer was overrun (os error 1282)";
        assert_eq!(
            abort_under_nextest(on_windows),
            crash_under_default_engine("exit code: 0xc0000409")
        );
        assert_eq!(
            abort_under_nextest("process aborted with signal 6 (SIGABRT)"),
            crash_under_default_engine("signal: 6 (SIGABRT) (core dumped)")
        );
    }
}
