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
    let mut firsts = failures_to_pin(run, sampling, suite);
    let isolated = isolation::decide(run, &mut firsts, uncaptured, &suite.tests)?;
    let has_neighbours = suite.tests.len() > 1 && run.kind().shares_a_process();
    let mut series = Series {
        sampler: Sampler {
            run,
            isolated: &isolated,
        },
        sampling,
        has_neighbours,
        firsts: &firsts,
        repeats: firsts
            .keys()
            .map(|name| (name.clone(), Repeats::default()))
            .collect(),
    };
    series.let_clocks_tick(first_ended);
    let passed_alone = series.take_planned_runs()?;
    series.take_extra_runs()?;
    series.part_by_company()?;
    series.find_victims(passed_alone)?;
    suite.repeats = series.repeats.into_iter().collect();
    for test in &mut suite.tests {
        if let Some(first) = firsts.remove(&*test.name) {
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
    for test in suite
        .tests
        .iter()
        .filter(|test| unique.contains_key(&test.name))
    {
        let Some(failure) = test.failure().filter(|failure| !is_silent_hang(failure)) else {
            continue;
        };
        if sampling.repin || run.options.verdict(test) != Verdict::Xfail {
            failures.insert(test.name.to_string(), failure.clone());
        }
    }
    failures
}

/// It has nothing that could vary, and each run would cost its timeout.
fn is_silent_hang(failure: &Failure) -> bool {
    failure.kind == FailureKind::Timeout && failure.evidence.printed_lines().concat().is_empty()
}

/// The repeats of one suite's failures.
struct Series<'a> {
    sampler: Sampler<'a>,
    sampling: &'a Sampling,
    has_neighbours: bool,
    firsts: &'a BTreeMap<String, Failure>,
    repeats: BTreeMap<String, Repeats>,
}

impl Series<'_> {
    fn planned_runs(&self) -> usize {
        self.sampling.runs.unwrap_or(DEFAULT_RUNS)
    }

    /// A clock that counts whole seconds would be the same in all the repeats of a quick test.
    fn let_clocks_tick(&self, first_ended: Instant) {
        if self.planned_runs() > 1 && self.firsts.values().any(pin::may_show_a_clock) {
            std::thread::sleep(Duration::from_secs(1).saturating_sub(first_ended.elapsed()));
        }
    }

    fn part_by_company(&mut self) -> Result<()> {
        let Some(alone) = self
            .planned_runs()
            .checked_sub(2)
            .filter(|_| self.has_neighbours)
        else {
            return Ok(());
        };
        let candidates = self.repeats.iter_mut().map(|(name, repeats)| Candidate {
            name,
            first: &self.firsts[name],
            repeats,
        });
        company::part_by_company(&self.sampler, candidates.collect(), alone)
    }

    /// Returns the tests that passed when they were alone.
    fn take_planned_runs(&mut self) -> Result<Vec<String>> {
        let names: Vec<_> = self.firsts.keys().cloned().collect();
        let planned = self.planned_runs();
        for number in 1..planned {
            if names.is_empty() || process::interrupted() {
                return Ok(Vec::new());
            }
            self.announce(&format!(
                "{}, run {} of {planned}",
                count(&names),
                number + 1
            ));
            let company = if number + 1 == planned {
                Company::Alone
            } else {
                Company::Together
            };
            self.repeat(&names, number, company)?;
        }
        let passed = self.repeats.iter().filter(|(_, repeats)| {
            self.has_neighbours && repeats.samples.last() == Some(&Sample::Passed)
        });
        Ok(passed.map(|(name, _)| name.clone()).collect())
    }

    /// A small map often repeats its order by chance, so a failure that shows one runs more often.
    fn take_extra_runs(&mut self) -> Result<()> {
        let started = Instant::now();
        let mut names: Vec<_> = self.firsts.keys().cloned().collect();
        for number in self.planned_runs()..self.sampling.runs.unwrap_or(MAX_RUNS) {
            names.retain(|name| pin::needs_more_samples(&self.failures_of(name)));
            if names.is_empty() || started.elapsed() > EXTRA_TIME || process::interrupted() {
                break;
            }
            if number == self.planned_runs() {
                let why = "to see whether a map keeps its order";
                self.announce(&format!("{} further, {why}", count(&names)));
            }
            self.repeat(&names, number, Company::Together)?;
        }
        Ok(())
    }

    /// A pass alone may be luck. It is not if the test fails again among all the others, and passes
    /// again alone.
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

    /// `number` counts the runs before this one.
    fn repeat(&mut self, names: &[String], number: usize, company: Company) -> Result<()> {
        let run = self.sampler.run;
        let env = environment::of_repeat(run.executor, self.sampling, number, company);
        let company = if self.has_neighbours {
            company
        } else {
            Company::Together
        };
        let _loan = (number % 2 == 1).then(|| self.sampling.descriptors.lend());
        run.observer.progress(0, names.len());
        for (name, sample) in self.sampler.take(names, company, &env)? {
            self.repeats.entry(name).or_default().samples.push(sample);
        }
        run.observer.progress(names.len(), 0);
        Ok(())
    }

    fn failures_of(&self, name: &str) -> Vec<&Failure> {
        [&self.firsts[name]]
            .into_iter()
            .chain(self.repeats[name].failures())
            .collect()
    }

    fn announce(&self, what: &str) {
        self.sampler.run.observer.status("Repeating", what);
    }
}

fn count(names: &[String]) -> String {
    text::pluralize(names.len(), "failure", "failures")
}
