//! `--format junit`.

use std::collections::HashMap;
use std::io::{self, Write};
use std::time::Duration;

use quick_junit::{
    FlakyOrRerun, NonSuccessKind, Property, Report, TestCase, TestCaseStatus, TestRerun, TestSuite,
};

use super::summary::{self, SuiteGroup};
use super::{ReportOptions, XfailAs, detail, problems};
use crate::input::OWN_REPORT_NAME;
use crate::judge::{JudgedRun, JudgedTest};
use crate::outcome::Verdict;
use crate::text;

pub fn write(judged: &JudgedRun, options: &ReportOptions, out: &mut dyn Write) -> io::Result<()> {
    let mut report = Report::new(OWN_REPORT_NAME);
    for group in summary::groups(judged) {
        report.add_test_suite(suite_of_tests(judged, &group, options));
    }
    if !judged.problems.is_empty() {
        report.add_test_suite(suite_of_problems(judged, options));
    }
    report.serialize(out).map_err(io::Error::other)
}

fn suite_of_tests(judged: &JudgedRun, group: &SuiteGroup, options: &ReportOptions) -> TestSuite {
    let mut suite = TestSuite::new(line(&group.title));
    let mut seen: HashMap<&str, usize> = HashMap::new();
    for test in group.tests() {
        let times = seen.entry(test.name()).or_default();
        *times += 1;
        // GitLab drops a case whose name it has seen.
        let name = match times {
            1 => line(test.name()),
            _ => format!("{} ({times})", line(test.name())),
        };
        let mut case = TestCase::new(name, status(judged, &test, options));
        case.set_classname(line(&group.title));
        if let Some(seconds) = test.result.seconds {
            case.time = Duration::try_from_secs_f32(seconds).ok();
        }
        add_entry(&mut case, &test);
        add_runs(&mut case, &test);
        suite.add_test_case(case);
    }
    suite
}

/// Each problem is a failed case.
fn suite_of_problems(judged: &JudgedRun, options: &ReportOptions) -> TestSuite {
    let mut suite = TestSuite::new(OWN_REPORT_NAME);
    for (position, problem) in judged.problems.iter().enumerate() {
        let details = problems::text(judged, problem, options);
        let status = with_description(failure(), problem.code.as_str(), &problem.message, &details);
        let mut case = TestCase::new(line(&problems::name_as_test(position, problem)), status);
        case.set_classname(OWN_REPORT_NAME);
        suite.add_test_case(case);
    }
    suite
}

fn add_entry(case: &mut TestCase, test: &JudgedTest) {
    let Some(entry) = test.entry else { return };
    case.add_property(Property::new("xfail.verdict", test.verdict.as_str()));
    if let Some(label) = test.label() {
        case.add_property(Property::new("xfail.label", line(label)));
    }
    if let Some(issue) = &entry.about.issue {
        case.add_property(Property::new("xfail.issue", line(&issue.to_string())));
    }
}

fn status(judged: &JudgedRun, test: &JudgedTest, options: &ReportOptions) -> TestCaseStatus {
    let verdict = test.verdict.as_str();
    match test.verdict {
        _ if test.fails_the_run => {
            let details = detail::test_text(judged, test, options);
            with_description(failure(), verdict, &detail::headline(test), &details)
        }
        Verdict::Xfail if options.xfail_as != Some(XfailAs::Pass) => with_description(
            TestCaseStatus::skipped(),
            verdict,
            test.label().unwrap_or("expected failure"),
            "",
        ),
        Verdict::Ignored => with_description(
            TestCaseStatus::skipped(),
            verdict,
            &detail::headline(test),
            "",
        ),
        _ => TestCaseStatus::success(),
    }
}

/// As nextest does: `flakyFailure` for each failure of a test that went on to be as expected, and
/// `rerunFailure` for each but the one that a failing case shows itself.
fn add_runs(case: &mut TestCase, test: &JudgedTest) {
    /// Of the runs that ended alike.
    const MAX_COPIES: usize = 100;
    let Some(tally) = test.tally() else { return };
    case.add_property(Property::new("xfail.runs", tally.to_string()));
    let is_flaky = test.verdict == Verdict::Flaky;
    if is_flaky {
        case.status.set_rerun_kind(FlakyOrRerun::Flaky);
    }
    for run in test.result.runs() {
        let Some(failure) = run.outcome.failure() else {
            continue;
        };
        let is_shown = !is_flaky && std::ptr::eq(run.outcome, test.outcome);
        let mut rerun = TestRerun::new(NonSuccessKind::Failure);
        rerun
            .set_type(failure.kind.as_str())
            .set_message(line(&failure.summary()));
        rerun.set_description(&*text::escape_lines(&failure.message));
        rerun.set_system_out(&*text::escape_lines(&failure.output));
        let copies = MAX_COPIES.min(run.times - usize::from(is_shown));
        case.status.add_reruns(std::iter::repeat_n(rerun, copies));
    }
}

fn failure() -> TestCaseStatus {
    TestCaseStatus::non_success(NonSuccessKind::Failure)
}

/// Jenkins shows the message and GitLab the text, so the text repeats it.
fn with_description(
    mut status: TestCaseStatus,
    kind: &str,
    message: &str,
    details: &str,
) -> TestCaseStatus {
    let message = line(message);
    status
        .set_type(kind)
        .set_description(format!("{message}\n{details}").trim_end())
        .set_message(message);
    status
}

/// This also spells out the characters that XML forbids.
fn line(text: &str) -> String {
    text::escape_line(text).into_owned()
}
