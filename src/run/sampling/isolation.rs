//! Deciding which failing tests need a process of their own.
//!
//! What a test writes past the capture cannot be told from its neighbours' output. So such a test
//! gets all its samples from runs without capture, and `isolate` in its entry.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::Result;

use super::sampler::Sampler;
use crate::outcome::{Evidence, Failure, Sample, TestResult};
use crate::pin;
use crate::run::job::{Company, EnvChanges, Job, Streams, Why};
use crate::run::observe::{SuiteRun, bisect, observe};

/// Returns the tests to isolate. A first failure that was not captured as its samples will be is
/// replaced by one that is. `uncaptured` and `results` are those of the first run.
pub fn decide(
    run: &SuiteRun,
    first_failures: &mut BTreeMap<String, Failure>,
    uncaptured: &Streams,
    results: &[TestResult],
) -> Result<BTreeSet<String>> {
    if !run.kind().shares_a_process() || first_failures.is_empty() {
        return Ok(BTreeSet::new());
    }
    let mut isolated = BTreeSet::new();
    let mut suspects = Vec::new();
    for (name, first) in first_failures.iter() {
        if first.takes_its_process_down() || run.options.isolates(name) {
            isolated.insert(name.clone());
        } else if !pin::is_plain_assertion(first) {
            suspects.push(name.clone());
        }
    }
    // A test may have run uncaptured only because a neighbour crashed, so it is not known yet
    // whether it writes past the capture.
    let is_unknown = suspects
        .iter()
        .any(|name| first_failures[name].evidence.is_uncaptured());
    if is_unknown || has_words_to_pin(run, uncaptured, results) {
        isolated.extend(bisect(&suspects, |group| writes_past_capture(run, group))?);
    }
    take_first_samples_anew(run, first_failures, &mut isolated)?;
    Ok(isolated)
}

fn writes_past_capture(run: &SuiteRun, names: &[String]) -> Result<bool> {
    let observed = observe(run, &Job::named(names.to_vec(), Why::Sample))?;
    Ok(has_words_to_pin(
        run,
        &observed.uncaptured,
        &observed.results,
    ))
}

/// Whether the streams hold something that a pin would, and that no failure has already.
fn has_words_to_pin(run: &SuiteRun, streams: &Streams, results: &[TestResult]) -> bool {
    let evidence = Evidence::beside("", &streams.stderr).with_stdout(&streams.stdout);
    let mut reported = HashSet::new();
    // A harness that captures nothing prints each panic that its events report.
    if !run.kind().captures() {
        for failure in results.iter().filter_map(TestResult::failure) {
            reported.extend(failure.evidence.text.lines());
        }
    }
    let printed = evidence.printed_lines();
    printed.iter().any(|line| !reported.contains(line))
}

/// Runs each test again whose first failure was not captured as its samples will be.
fn take_first_samples_anew(
    run: &SuiteRun,
    first_failures: &mut BTreeMap<String, Failure>,
    isolated: &mut BTreeSet<String>,
) -> Result<()> {
    let unlike = first_failures
        .iter()
        .filter(|(name, first)| first.evidence.is_uncaptured() != isolated.contains(*name));
    let unlike: Vec<_> = unlike.map(|(name, _)| name.clone()).collect();
    let sampler = Sampler { run, isolated };
    for (name, sample) in sampler.take(&unlike, Company::Together, &EnvChanges::default())? {
        match sample {
            Sample::Failed(again) if pin::is_same_failure(&first_failures[&name], &again) => {
                first_failures.insert(name, *again);
            }
            // The test fails in this way only as it ran at first, so the decision is reversed.
            _ if isolated.contains(&name) => {
                isolated.remove(&name);
            }
            _ => {
                isolated.insert(name);
            }
        }
    }
    Ok(())
}
