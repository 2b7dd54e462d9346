//! `--retries` and `--repeat` under nextest.

use std::collections::HashMap;

use anyhow::Result;

use super::invocation::Found;
use super::{Engine, Plan};
use crate::outcome::{Outcome, Suite, TestResult};
use crate::run::cargo::CargoArgs;
use crate::run::options::SuiteOptions;
use crate::{process, text};

/// A stress run builds once, and reports every round.
pub fn add_rounds(args: &mut CargoArgs, rounds: usize) {
    if rounds > 1 {
        args.push("--stress-count", Some(&rounds.to_string()));
    }
}

impl Engine<'_> {
    /// nextest has retried the tests without an entry. It is asked again for those that have one.
    pub(super) fn retry_listed(
        &self,
        found: &mut Found,
        suites: &[Suite],
        plan: &Plan,
    ) -> Result<()> {
        if self.run.options.retries.unwrap_or(0) == 0 {
            return Ok(());
        }
        let options: HashMap<_, _> = suites
            .iter()
            .map(|suite| (&suite.id, SuiteOptions::new(self.run.options, suite)))
            .collect();
        while !process::interrupted() {
            let listed = found.results.iter_mut().filter(|(id, _)| plan.listed.contains(id));
            let due = listed.filter_map(|(id, rounds)| {
                let options = options.get(&id.0)?;
                Some((
                    id.clone(),
                    rounds.iter_mut().find(|round| options.needs_retry(round, None))?,
                ))
            });
            let (ids, rounds): (Vec<_>, Vec<_>) = due.unzip();
            if ids.is_empty() {
                break;
            }
            self.run
                .observer
                .status("Retrying", &text::pluralize(ids.len(), "listed test", "listed tests"));
            let mut again = self.run_exactly(&ids, 1, plan, &Vec::new())?;
            found.errors.append(&mut again.errors);
            for (id, round) in ids.iter().zip(rounds) {
                let result = again.results.get_mut(id).and_then(Vec::pop);
                round.add_retry(result.map_or(Outcome::Lost, |result| result.outcome));
            }
        }
        Ok(())
    }

    /// The rounds of one test as one result. Unless the run `may_be_cut`, a missing round is lost.
    pub(super) fn joined(&self, rounds: Vec<TestResult>, may_be_cut: bool) -> Option<TestResult> {
        let is_short = rounds.len() < self.run.options.rounds && !may_be_cut;
        let mut rounds = rounds.into_iter();
        let mut result = rounds.next()?;
        for round in rounds {
            result.add_round(round);
        }
        if is_short {
            result.add_round(TestResult::new(&result.name, Outcome::Lost));
        }
        Some(result)
    }
}
