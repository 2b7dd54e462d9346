//! nextest as the executor of one suite.
//!
//! The run that the user asked for is one call of nextest for all suites and rounds. So the first
//! job is answered from that call's report, and each later one is a call of its own.

use std::collections::HashMap;
use std::ffi::OsString;

use anyhow::Result;

use super::engine::Engine;
use super::first_run::ResultsByRound;
use super::listing::{TestId, TestList};
use super::plan::Plan;
use super::{ignored, invocation};
use crate::outcome::{IgnoredTest, RunError, Suite, TestResult};
use crate::run::job::{Executor, ExecutorKind, Job, Observed, Selection};
use crate::run::observe::SuiteRun;
use crate::run::options::SuiteOptions;
use crate::run::rounds::{self, Absence};

/// Gives each round of the user's run its samples and retries, and adds it to the suite.
pub fn complete_rounds(
    engine: &Engine,
    plan: &Plan,
    listing: &TestList,
    tests: Vec<ResultsByRound>,
    suite: &mut Suite,
) -> Result<()> {
    let without_results = suite.clone();
    let options = SuiteOptions::new(engine.run.options, &without_results);
    let mut tests: Vec<_> = tests.into_iter().map(Vec::into_iter).collect();
    loop {
        let round: Vec<_> = tests.iter_mut().filter_map(Iterator::next).collect();
        if round.is_empty() {
            return Ok(());
        }
        let executor = NextestExecutor {
            engine,
            plan,
            listing,
            suite: &without_results,
            round: &round,
        };
        executor.complete_round(&options, suite)?;
    }
}

struct NextestExecutor<'a> {
    engine: &'a Engine<'a>,
    plan: &'a Plan,
    listing: &'a TestList,
    suite: &'a Suite,
    /// The suite's results in one round of the user's run.
    round: &'a [TestResult],
}

impl NextestExecutor<'_> {
    fn complete_round(&self, options: &SuiteOptions, suite: &mut Suite) -> Result<()> {
        let run = SuiteRun {
            executor: self,
            options,
            observer: self.engine.run.observer,
        };
        if suite.tests.is_empty() {
            rounds::run_round(&run, suite)?;
        } else {
            let mut next = self.suite.clone();
            rounds::run_round(&run, &mut next)?;
            rounds::add_round(suite, next, Absence::IsIntended);
        }
        Ok(())
    }
}

impl Executor for NextestExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        ExecutorKind::Nextest
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        let Selection::Named(names) = &job.tests else {
            return Ok(Observed::of(self.round.to_vec()));
        };
        let ids: Vec<_> = names
            .iter()
            .map(|name| TestId::new(&self.suite.id, self.suite.spellings.listed(name)))
            .collect();
        let found = invocation::run_exactly(self.engine, self.plan, &ids, job)?;
        let mut observed = Observed::of(found.results.into_values().flatten().collect());
        for error in found.errors {
            if let RunError::Incomplete(cause) = error {
                observed.add_unexplained(cause);
            }
        }
        Ok(observed)
    }

    fn var(&self, name: &str) -> Option<OsString> {
        self.engine.run.cargo.config.settings.var(name)
    }

    fn ignored_tests(&self, _ran: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
        ignored::ignored_tests(self.engine, self.listing, self.suite)
    }
}
