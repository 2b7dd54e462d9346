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

/// Also makes each first failure one that was captured as its samples will be. `uncaptured` and
/// `results` are those of the first run.
pub fn decide(
    run: &SuiteRun,
    firsts: &mut BTreeMap<String, Failure>,
    uncaptured: &Streams,
    results: &[TestResult],
) -> Result<BTreeSet<String>> {
    if !run.kind().shares_a_process() || firsts.is_empty() {
        return Ok(BTreeSet::new());
    }
    let (mut isolated, mut suspects) = (BTreeSet::new(), Vec::new());
    for (name, first) in firsts.iter() {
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
        .any(|name| firsts[name].evidence.is_uncaptured());
    if is_unknown || has_words_to_pin(run, uncaptured, results) {
        isolated.extend(bisect(&suspects, |group| writes_past_capture(run, group))?);
    }
    take_first_samples_anew(run, firsts, &mut isolated)?;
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
    // A harness that captures nothing prints each panic that its events report.
    let failures = results
        .iter()
        .filter_map(TestResult::failure)
        .filter(|_| !run.kind().captures());
    let reported: HashSet<_> = failures
        .flat_map(|failure| failure.evidence.text.lines())
        .collect();
    evidence
        .printed_lines()
        .concat()
        .iter()
        .any(|line| !reported.contains(line))
}

fn take_first_samples_anew(
    run: &SuiteRun,
    firsts: &mut BTreeMap<String, Failure>,
    isolated: &mut BTreeSet<String>,
) -> Result<()> {
    let unlike = firsts
        .iter()
        .filter(|(name, first)| first.evidence.is_uncaptured() != isolated.contains(*name));
    let unlike: Vec<_> = unlike.map(|(name, _)| name.clone()).collect();
    let sampler = Sampler { run, isolated };
    for (name, sample) in sampler.take(&unlike, Company::Together, &EnvChanges::default())? {
        match sample {
            Sample::Failed(again) if pin::is_same_failure(&firsts[&name], &again) => {
                firsts.insert(name, *again);
            }
            // It fails in this way only as it ran at first.
            _ if isolated.contains(&name) => _ = isolated.remove(&name),
            _ => _ = isolated.insert(name),
        }
    }
    Ok(())
}
