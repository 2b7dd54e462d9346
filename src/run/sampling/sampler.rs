//! Taking one sample of each of some tests.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::outcome::Sample;
use crate::run::job::{Capture, Company, EnvChanges, Job, Why};
use crate::run::observe::{SuiteRun, observe};

pub struct Sampler<'a> {
    pub run: &'a SuiteRun<'a>,
    /// These run uncaptured, as they will once their entries say `isolate`.
    pub isolated: &'a BTreeSet<String>,
}

impl Sampler<'_> {
    /// Runs each test once. An error outside the tests is not reported, and only costs a sample.
    pub fn take(
        &self,
        names: &[String],
        company: Company,
        env: &EnvChanges,
    ) -> Result<BTreeMap<String, Sample>> {
        let (isolated, others) = names
            .iter()
            .cloned()
            .partition(|name| self.isolated.contains(name));
        let mut samples = BTreeMap::new();
        for (names, capture) in [(others, Capture::On), (isolated, Capture::Off)] {
            let job = Job {
                company,
                capture,
                env: env.clone(),
                ..Job::named(names, Why::Sample)
            };
            for result in observe(self.run, &job)?.results {
                samples.insert(result.name.into(), result.outcome.into());
            }
        }
        Ok(samples)
    }

    /// Takes these tests' samples from one more run of all the tests that the user chose.
    pub fn take_among_all(&self, names: &[String]) -> Result<BTreeMap<String, Sample>> {
        if names.is_empty() {
            return Ok(BTreeMap::new());
        }
        let why = "the suite, since a test that failed in it does otherwise alone";
        self.run.observer.status("Repeating", why);
        let job = Job::chosen(Why::NeighbourMayBeToBlame);
        let mut results = observe(self.run, &job)?.into_results_by_name();
        let mut samples = BTreeMap::new();
        for name in names {
            if let Some(result) = results.remove(name.as_str()) {
                samples.insert(name.clone(), result.outcome.into());
            }
        }
        Ok(samples)
    }
}
