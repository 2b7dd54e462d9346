//! Running failures again for `bless`, so that what varies in them is measured.
//!
//! They run together and captured, as they will later. In the last of the planned runs each is
//! alone, which shows the victims of another test, as of one that poisons a lock.

mod company;
mod environment;
mod isolation;
mod sampler;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::job::{Company, EnvChanges, Streams};
use super::observe::SuiteRun;
use super::options::Sampling;
use crate::outcome::{Failure, FailureKind, Repeats, Sample, Suite, Verdict};
use crate::run::Progress;
use crate::{pin, process, text};
use company::Candidate;
use sampler::Sampler;

const DEFAULT_RUNS: usize = 3;
/// A map of two items has the same order in this many runs once in 2,000 times.
const MAX_RUNS: usize = 12;
/// Runs beyond the default are added only while they have taken less than this.
const EXTRA_TIME: Duration = Duration::from_secs(2);

/// Gives the suite the repeats of each failure that will be pinned, and returns the tests that need
/// a process of their own. `uncaptured` is what the first run wrote past the capture.
pub fn sample(
    run: &SuiteRun,
    sampling: &Sampling,
    uncaptured: &Streams,
    suite: &mut Suite,
) -> Result<BTreeSet<String>> {
    let first_ended = Instant::now();
    let mut first_failures = failures_to_pin(run, sampling, suite);
    let isolated = isolation::decide(run, &mut first_failures, uncaptured, &suite.tests)?;
    let sampler = Sampler {
        run,
        isolated: &isolated,
    };
    let series = Series::new(sampler, sampling, suite, &first_failures);
    series.let_clocks_tick(first_ended);
    suite.repeats = series.take_all_runs()?.into_iter().collect();
    for test in &mut suite.tests {
        if let Some(first) = first_failures.remove(&*test.name) {
            test.outcome = first.into();
        }
    }
    Ok(isolated)
}

/// The runs of tests that share a name could not be told apart, so those are left out.
fn failures_to_pin(
    run: &SuiteRun,
    sampling: &Sampling,
    suite: &Suite,
) -> BTreeMap<String, Failure> {
    let unique = suite.positions_of_unique_names();
    let mut failures = BTreeMap::new();
    for test in &suite.tests {
        let Some(failure) = test.failure() else {
            continue;
        };
        if !unique.contains_key(&test.name) || is_silent_hang(failure) {
            continue;
        }
        if sampling.repin || run.options.verdict(test) != Verdict::Xfail {
            failures.insert(test.name.to_string(), failure.clone());
        }
    }
    failures
}

/// A hang that prints nothing has nothing that could vary, and each run would cost its timeout.
fn is_silent_hang(failure: &Failure) -> bool {
    failure.kind == FailureKind::Timeout && failure.evidence.printed_lines().is_empty()
}

/// The repeats of one suite's failures.
struct Series<'a> {
    sampler: Sampler<'a>,
    sampling: &'a Sampling,
    /// Whether a test's process can have other tests in it, so that running alone is different.
    has_neighbours: bool,
    first_failures: &'a BTreeMap<String, Failure>,
    repeats: BTreeMap<String, Repeats>,
}

impl<'a> Series<'a> {
    fn new(
        sampler: Sampler<'a>,
        sampling: &'a Sampling,
        suite: &Suite,
        first_failures: &'a BTreeMap<String, Failure>,
    ) -> Series<'a> {
        let has_neighbours = suite.tests.len() > 1 && sampler.run.kind().shares_a_process();
        let repeats = first_failures
            .keys()
            .map(|name| (name.clone(), Repeats::default()))
            .collect();
        Series {
            sampler,
            sampling,
            has_neighbours,
            first_failures,
            repeats,
        }
    }

    fn take_all_runs(mut self) -> Result<BTreeMap<String, Repeats>> {
        let passed_alone = self.take_planned_runs()?;
        self.take_extra_runs()?;
        self.separate_lone_failures()?;
        self.find_victims(passed_alone)?;
        Ok(self.repeats)
    }

    /// The first run is one of them.
    fn planned_runs(&self) -> usize {
        self.sampling.runs.unwrap_or(DEFAULT_RUNS)
    }

    /// A clock that counts whole seconds would be the same in all the repeats of a quick test.
    fn let_clocks_tick(&self, first_ended: Instant) {
        if self.planned_runs() > 1 && self.first_failures.values().any(pin::may_show_a_clock) {
            std::thread::sleep(Duration::from_secs(1).saturating_sub(first_ended.elapsed()));
        }
    }

    fn separate_lone_failures(&mut self) -> Result<()> {
        let planned_repeats = self.planned_runs().saturating_sub(1);
        if planned_repeats == 0 || !self.has_neighbours {
            return Ok(());
        }
        let lone_position = planned_repeats - 1;
        let candidates = self.repeats.iter_mut().map(|(name, repeats)| Candidate {
            name,
            first: &self.first_failures[name],
            repeats,
        });
        company::separate_lone_failures(&self.sampler, candidates.collect(), lone_position)
    }

    /// Returns the tests that passed when they were alone.
    fn take_planned_runs(&mut self) -> Result<Vec<String>> {
        let names: Vec<_> = self.first_failures.keys().cloned().collect();
        let planned = self.planned_runs();
        for earlier_runs in 1..planned {
            if names.is_empty() || process::interrupted() {
                return Ok(Vec::new());
            }
            let number = earlier_runs + 1;
            self.announce(&format!(
                "{}, run {number} of {planned}",
                counted_failures(&names)
            ));
            let company = if number == planned {
                Company::Alone
            } else {
                Company::Together
            };
            self.repeat(&names, earlier_runs, company)?;
        }
        Ok(self.passed_alone())
    }

    /// To be asked while the last sample is the one that was taken alone.
    fn passed_alone(&self) -> Vec<String> {
        if !self.has_neighbours {
            return Vec::new();
        }
        self.repeats
            .iter()
            .filter(|(_, repeats)| repeats.samples.last() == Some(&Sample::Passed))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// A small map often repeats its order by chance, so a failure that shows one runs more often.
    fn take_extra_runs(&mut self) -> Result<()> {
        let started = Instant::now();
        let mut names: Vec<_> = self.first_failures.keys().cloned().collect();
        for earlier_runs in self.planned_runs()..self.sampling.runs.unwrap_or(MAX_RUNS) {
            names.retain(|name| pin::needs_more_samples(&self.failures_of(name)));
            if names.is_empty() || started.elapsed() > EXTRA_TIME || process::interrupted() {
                break;
            }
            if earlier_runs == self.planned_runs() {
                let why = "to see whether a map keeps its order";
                self.announce(&format!("{} further, {why}", counted_failures(&names)));
            }
            self.repeat(&names, earlier_runs, Company::Together)?;
        }
        Ok(())
    }

    /// Marks the tests that fail only beside others. One pass alone may be luck, so the test must
    /// fail again among all the others, and then pass again alone.
    fn find_victims(&mut self, mut passed_alone: Vec<String>) -> Result<()> {
        if passed_alone.is_empty() || process::interrupted() {
            return Ok(());
        }
        let among_all = self.sampler.take_among_all(&passed_alone)?;
        passed_alone.retain(|name| matches!(among_all.get(name), Some(Sample::Failed(_))));
        let alone = self
            .sampler
            .take(&passed_alone, Company::Alone, &EnvChanges::default())?;
        for (name, sample) in alone {
            self.repeats.entry(name).or_default().needs_neighbours = sample == Sample::Passed;
        }
        Ok(())
    }

    /// Adds one sample to each of these tests.
    fn repeat(&mut self, names: &[String], earlier_runs: usize, company: Company) -> Result<()> {
        let run = self.sampler.run;
        let env = environment::of_repeat(run.executor, self.sampling, earlier_runs, company);
        let company = if self.has_neighbours {
            company
        } else {
            Company::Together
        };
        let _loan = if environment::is_as_another_user(earlier_runs) {
            Some(self.sampling.descriptors.lend())
        } else {
            None
        };
        run.observer.progress(Progress::Planned(names.len()));
        for (name, sample) in self.sampler.take(names, company, &env)? {
            self.repeats.entry(name).or_default().samples.push(sample);
        }
        run.observer.progress(Progress::Done(names.len()));
        Ok(())
    }

    fn failures_of(&self, name: &str) -> Vec<&Failure> {
        let mut failures = vec![&self.first_failures[name]];
        failures.extend(self.repeats[name].failures());
        failures
    }

    fn announce(&self, what: &str) {
        self.sampler.run.observer.status("Repeating", what);
    }
}

fn counted_failures(names: &[String]) -> String {
    text::pluralize(names.len(), "failure", "failures")
}
