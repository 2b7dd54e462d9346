//! One run of a test → its cases, and what is left for the test itself.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::lines::{self, Shares};
use crate::manifest::CaseRules;
use crate::outcome::name::{self, MAIN};
use crate::outcome::{CaseGap, End, Evidence, Failure, FailureKind, Outcome, TestResult, spacing};
use crate::text;

/// Takes the cases out of the outcome, which is then that of the test itself.
pub fn cut(
    rules: &CaseRules,
    test: &str,
    outcome: &mut Outcome,
) -> Result<Vec<TestResult>, CaseGap> {
    let evidence = match &*outcome {
        Outcome::Ignored(_) | Outcome::Lost => return Ok(Vec::new()),
        Outcome::PassedWith(evidence) => evidence,
        Outcome::Failed(failure) if failure.evidence.is_uncaptured() => &failure.evidence,
        Outcome::Passed | Outcome::Failed(_) => return Err(CaseGap::NoOutput),
    };
    if evidence.is_truncated() {
        return Err(CaseGap::TooMuchOutput);
    }
    let has_own_words = outcome.failure().is_none_or(may_report_cases);
    let parts = Parts {
        stdout: lines::share(
            rules,
            evidence.stdout.as_deref().unwrap_or_default(),
            &evidence.stdout_spacing,
        ),
        stderr: lines::share(rules, &evidence.printed, &evidence.printed_spacing),
        message: lines::share(
            rules,
            if has_own_words { &evidence.text } else { "" },
            &evidence.spacing,
        ),
    };
    let cases = cases(test, &parts, evidence);
    let own = outcome
        .failure()
        .and_then(|failure| own_failure(test, failure, parts));
    *outcome = own.map_or(Outcome::Passed, Outcome::from);
    Ok(cases)
}

/// The three texts of a run.
struct Parts<'t> {
    stdout: Shares<'t>,
    stderr: Shares<'t>,
    message: Shares<'t>,
}

impl<'t> Parts<'t> {
    fn all(&self) -> [&Shares<'t>; 3] {
        [&self.stdout, &self.stderr, &self.message]
    }
}

/// Whether the test chose to fail. The message of any other failure is the system's or ours.
fn may_report_cases(failure: &Failure) -> bool {
    matches!(failure.kind, FailureKind::Panic | FailureKind::Error)
}

fn cases(test: &str, parts: &Parts, whole: &Evidence) -> Vec<TestResult> {
    let mut failed: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (case, text) in parts.all().into_iter().flat_map(|part| &part.failed) {
        failed.entry(case).or_default().push(text);
    }
    let mut seen: HashSet<&str> = failed.keys().copied().collect();
    let passed = parts.all().into_iter().flat_map(|part| &part.passed);
    let passed = passed
        .filter(|case| seen.insert(case))
        .map(|case| (*case, Outcome::Passed));
    let failed = failed
        .iter()
        .map(|(case, pieces)| (*case, failure(pieces, whole).into()));
    let results = failed.chain(passed);
    results
        .map(|(case, outcome)| TestResult::new(&name::of_case(test, case), outcome))
        .collect()
}

fn failure(pieces: &[&str], whole: &Evidence) -> Failure {
    let (text, spacing) = spacing::normalize(&pieces.join("\n"));
    let message = text::truncate_output(&text);
    let evidence = Evidence {
        text,
        spacing,
        stdout: Some(String::new()),
        lacks_control_characters: whole.lacks_control_characters,
        ..Evidence::default()
    };
    Failure {
        kind: FailureKind::Error,
        output: message.clone(),
        message,
        evidence,
        ..Failure::default()
    }
}

/// `None` if the failed cases are all that is wrong.
fn own_failure(test: &str, whole: &Failure, parts: Parts) -> Option<Failure> {
    let has_failed_case = parts.all().iter().any(|part| !part.failed.is_empty());
    let is_explained = has_failed_case && may_report_cases(whole);
    let is_exit_code = test == MAIN && End::parse(&whole.evidence.text).is_own_exit();
    let Parts {
        stdout,
        stderr,
        message,
    } = parts;
    let text = if is_explained {
        message.left_over
    } else {
        whole.evidence.text.clone()
    };
    let [stdout, printed] = [stdout.left_over, stderr.left_over];
    if is_explained && (text.is_empty() || is_exit_code) && stdout.is_empty() && printed.is_empty()
    {
        return None;
    }
    let output = text::truncate_output(&join_lines([&stdout, &printed, &text]));
    let evidence = Evidence {
        text,
        printed,
        stdout: Some(stdout),
        panics: whole.evidence.panics,
        lacks_control_characters: whole.evidence.lacks_control_characters,
        ..Evidence::default()
    };
    if evidence.text == whole.evidence.text && !is_exit_code {
        let evidence = Evidence {
            spacing: whole.evidence.spacing.clone(),
            ..evidence
        };
        return Some(Failure {
            output,
            evidence,
            ..whole.clone()
        });
    }
    let message = if evidence.text.is_empty() {
        &output
    } else {
        &evidence.text
    };
    let message = text::truncate_output(message);
    Some(Failure {
        message,
        left: None,
        right: None,
        output,
        evidence,
        ..whole.clone()
    })
}

fn join_lines(texts: [&String; 3]) -> String {
    let texts = texts.into_iter().filter(|text| !text.is_empty());
    texts.map(String::as_str).collect::<Vec<_>>().join("\n")
}
