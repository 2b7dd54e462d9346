//! nextest as the executor of one suite.
//!
//! The run that the user asked for is one call of nextest for all suites and rounds. So the first
//! job is answered from that call's report, and each later one is a call of its own.

use std::collections::HashMap;
use std::ffi::OsString;

use anyhow::Result;

use super::listing::TestList;
use super::{Engine, Id, Plan};
use crate::outcome::{IgnoredTest, RunError, Suite, TestResult};
use crate::run::job::{Executor, ExecutorKind, Job, Observed, Selection};

pub struct NextestExecutor<'a> {
    pub engine: &'a Engine<'a>,
    pub plan: &'a Plan,
    pub listing: &'a TestList,
    pub suite: &'a Suite,
    /// The suite's results in one round of the user's run.
    pub round: &'a [TestResult],
}

impl Executor for NextestExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        ExecutorKind::Nextest
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        let Selection::Named(names) = &job.tests else {
            return Ok(Observed::of(self.round.to_vec()));
        };
        let listed = names
            .iter()
            .map(|name| self.suite.spellings.listed(name).to_owned());
        let ids: Vec<Id> = listed.map(|name| (self.suite.id.clone(), name)).collect();
        let found = self.engine.run_exactly(&ids, self.plan, job)?;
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
        self.engine.ignored_tests(self.listing, self.suite)
    }
}
