//! Cutting one run of a test into its cases, and what is left for the test itself.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::lines::{self, SplitText};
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
    let message = match outcome.failure() {
        Some(failure) if !may_report_cases(failure) => "",
        _ => evidence.text.as_str(),
    };
    let stdout = evidence.stdout.as_deref().unwrap_or_default();
    let parts = Parts {
        stdout: lines::split(rules, stdout, &evidence.stdout_spacing),
        stderr: lines::split(rules, &evidence.printed, &evidence.printed_spacing),
        message: lines::split(rules, message, &evidence.spacing),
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
    stdout: SplitText<'t>,
    stderr: SplitText<'t>,
    message: SplitText<'t>,
}

impl<'t> Parts<'t> {
    fn all(&self) -> [&SplitText<'t>; 3] {
        [&self.stdout, &self.stderr, &self.message]
    }
}

/// Whether the test chose to fail. The message of any other failure is the system's or ours.
fn may_report_cases(failure: &Failure) -> bool {
    matches!(failure.kind, FailureKind::Panic | FailureKind::Error)
}

/// The failed cases, by name, and then those that passed. A failure outweighs a pass.
fn cases(test: &str, parts: &Parts, whole: &Evidence) -> Vec<TestResult> {
    let mut failed: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for piece in parts.all().into_iter().flat_map(|part| &part.failed) {
        failed.entry(piece.case).or_default().push(&piece.text);
    }
    let mut results = Vec::new();
    for (case, pieces) in &failed {
        let outcome = failure_of_case(pieces, whole).into();
        results.push(TestResult::new(&name::of_case(test, case), outcome));
    }
    let mut seen: HashSet<&str> = failed.into_keys().collect();
    for case in parts.all().into_iter().flat_map(|part| &part.passed) {
        if seen.insert(case) {
            results.push(TestResult::new(&name::of_case(test, case), Outcome::Passed));
        }
    }
    results
}

fn failure_of_case(pieces: &[&str], whole: &Evidence) -> Failure {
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
    // The message of a program that failed may be just its exit status.
    let is_exit_code = test == MAIN && End::parse(&whole.evidence.text).is_own_exit();
    let text = if is_explained {
        parts.message.left_over
    } else {
        whole.evidence.text.clone()
    };
    let has_printed = !parts.stdout.left_over.is_empty() || !parts.stderr.left_over.is_empty();
    if is_explained && (text.is_empty() || is_exit_code) && !has_printed {
        return None;
    }
    let left_over = Evidence {
        text,
        printed: parts.stderr.left_over,
        stdout: Some(parts.stdout.left_over),
        panics: whole.evidence.panics,
        lacks_control_characters: whole.evidence.lacks_control_characters,
        ..Evidence::default()
    };
    if left_over.text == whole.evidence.text && !is_exit_code {
        Some(with_same_message(whole, left_over))
    } else {
        Some(with_new_message(whole, left_over))
    }
}

/// The failure with only the left-over output, where the cases took nothing from its message.
fn with_same_message(whole: &Failure, mut left_over: Evidence) -> Failure {
    left_over.spacing = whole.evidence.spacing.clone();
    Failure {
        output: output_of(&left_over),
        evidence: left_over,
        ..whole.clone()
    }
}

/// The failure with what is left of its message, or else with the left-over output as its message.
fn with_new_message(whole: &Failure, left_over: Evidence) -> Failure {
    let output = output_of(&left_over);
    let message = if left_over.text.is_empty() {
        &output
    } else {
        &left_over.text
    };
    Failure {
        message: text::truncate_output(message),
        left: None,
        right: None,
        output,
        evidence: left_over,
        ..whole.clone()
    }
}

fn output_of(evidence: &Evidence) -> String {
    let stdout = evidence.stdout.as_deref().unwrap_or_default();
    let mut texts = vec![stdout, &evidence.printed, &evidence.text];
    texts.retain(|text| !text.is_empty());
    text::truncate_output(&texts.join("\n"))
}
