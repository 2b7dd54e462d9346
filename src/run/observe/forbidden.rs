//! Finding whose output a `[[forbid]]` rule matched, where that output went past the capture.
//!
//! The matches are counted, and the tests that run again must repeat them all. Otherwise a known
//! line could answer for a new one.

use std::collections::HashMap;

use anyhow::Result;

use super::bisect::bisect;
use super::suite_run::SuiteRun;
use crate::outcome::{FailureKind, Outcome, TestResult};
use crate::run::job::{Capture, Job, Observed, Streams, Why};
use crate::{process, text};

/// How much of a matching line an error shows.
const MAX_SHOWN: usize = 200;

/// The tests that may have printed past the capture.
#[derive(Default)]
struct Candidates {
    /// They passed, and a rule is about them.
    suspects: Vec<String>,
    /// A match would not change their results, but it may be theirs.
    others: Vec<String>,
}

/// Fails each test whose output matches. A match that no test repeats is left as unexplained.
pub fn blame(run: &SuiteRun, job: &Job, observed: &mut Observed) -> Result<()> {
    let matches = count_matches(run, &observed.uncaptured);
    if matches == 0 {
        return Ok(());
    }
    let candidates = candidates(run, &observed.results);
    if candidates.suspects.is_empty() {
        return Ok(());
    }
    if let Some(name) = job.lone_test() {
        observed.results[0].outcome = run.options.check_streams(name, &observed.uncaptured);
        return Ok(());
    }
    let mut repeated = rerun_suspects(run, job, &candidates.suspects, &mut observed.results)?;
    if repeated < matches {
        repeated += count_matches(run, &uncaptured_output(run, job, &candidates.others)?);
    }
    if repeated < matches && !process::interrupted() {
        observed.add_unexplained(describe(run, &observed.uncaptured, matches - repeated));
    }
    Ok(())
}

fn count_matches(run: &SuiteRun, Streams { stdout, stderr }: &Streams) -> usize {
    run.options.forbids.count_matches(stdout) + run.options.forbids.count_matches(stderr)
}

fn candidates(run: &SuiteRun, results: &[TestResult]) -> Candidates {
    let mut candidates = Candidates::default();
    for test in results {
        if run.options.isolates(&test.name) {
            continue;
        }
        match &test.outcome {
            Outcome::Passed if run.options.has_forbid_rule(&test.name) => {
                candidates.suspects.push(test.name.to_string());
            }
            // To wait for a hang a third time would cost too much.
            Outcome::Failed(failure) if failure.kind == FailureKind::Timeout => {}
            Outcome::Passed | Outcome::PassedWith(_) | Outcome::Failed(_) => {
                candidates.others.push(test.name.to_string());
            }
            Outcome::Ignored(_) | Outcome::Lost => {}
        }
    }
    candidates
}

/// Fails the suspects that repeat a match, and returns how many matches they repeat in all.
fn rerun_suspects(
    run: &SuiteRun,
    job: &Job,
    suspects: &[String],
    results: &mut [TestResult],
) -> Result<usize> {
    let what = "the passing tests, to find whose output a `[[forbid]]` rule matched";
    run.announce_rerun(job, what);
    let outputs = outputs_that_match(run, job, suspects)?;
    fail_culprits(run, job, &outputs, results)?;
    Ok(outputs
        .values()
        .map(|output| count_matches(run, output))
        .sum())
}

/// Runs the tests together again, and returns what they wrote past the capture.
fn uncaptured_output(run: &SuiteRun, job: &Job, names: &[String]) -> Result<Streams> {
    let again = job.follow_up(names.to_vec(), Why::ForbiddenOutput);
    Ok(run.execute(&again)?.uncaptured)
}

/// For each test that repeats a match by itself, what it wrote past the capture.
fn outputs_that_match(
    run: &SuiteRun,
    job: &Job,
    suspects: &[String],
) -> Result<HashMap<String, Streams>> {
    let mut outputs = HashMap::new();
    bisect(suspects, |group| {
        let output = uncaptured_output(run, job, group)?;
        let has_match = count_matches(run, &output) > 0;
        if has_match && let [name] = group {
            outputs.insert(name.clone(), output);
        }
        Ok(has_match)
    })?;
    Ok(outputs)
}

/// A failure is to hold all that its test prints, so each culprit runs once more, uncaptured.
fn fail_culprits(
    run: &SuiteRun,
    job: &Job,
    outputs: &HashMap<String, Streams>,
    results: &mut [TestResult],
) -> Result<()> {
    for test in results {
        let Some(output) = outputs.get(&*test.name) else {
            continue;
        };
        test.outcome = run.options.check_streams(&test.name, output);
        if !is_forbidden(test) {
            continue;
        }
        let names = vec![test.name.to_string()];
        let alone = job
            .follow_up(names, Why::ForbiddenOutput)
            .alone(Capture::Off);
        if let Some(whole) = run.execute(&alone)?.results.pop().filter(is_forbidden) {
            *test = whole;
        }
    }
    Ok(())
}

fn is_forbidden(test: &TestResult) -> bool {
    test.failure()
        .is_some_and(|failure| failure.kind == FailureKind::Forbidden)
}

fn describe(run: &SuiteRun, Streams { stdout, stderr }: &Streams, unrepeated: usize) -> String {
    let last = run
        .options
        .forbids
        .last_match(&format!("{stdout}\n{stderr}"));
    let example = last.map(|(rule, line)| {
        format!(
            "; the last is `{}`, under the rule at {rule}",
            text::truncate_end(&line, MAX_SHOWN)
        )
    });
    format!(
        "output that went past the capture breaks a `[[forbid]]` rule {} more than any test \
         repeats alone{}",
        text::pluralize(unrepeated, "time", "times"),
        example.unwrap_or_default()
    )
}
