//! A suite that is being run.

use std::collections::HashSet;

use anyhow::Result;

use crate::outcome::{Outcome, TestResult};
use crate::process;
use crate::run::job::{Executor, ExecutorKind, Job, Observed, Selection, Why};
use crate::run::observer::RunObserver;
use crate::run::options::SuiteOptions;

/// What is needed to run any job of one suite.
pub struct SuiteRun<'a> {
    pub executor: &'a dyn Executor,
    pub options: &'a SuiteOptions<'a>,
    pub observer: &'a dyn RunObserver,
}

impl SuiteRun<'_> {
    pub fn kind(&self) -> ExecutorKind {
        self.executor.kind()
    }

    /// The executor's raw results, with one for each test that the job names and for no other.
    pub(super) fn execute(&self, job: &Job) -> Result<Observed> {
        let mut observed = Observed::default();
        for part in job.parts(self.kind()) {
            if process::interrupted() {
                break;
            }
            observed.append(self.executor.run(&part)?);
        }
        if let Selection::Named(names) = &job.tests {
            keep_one_for_each(names, &mut observed.results);
        }
        Ok(observed)
    }

    /// Tells the user that some tests run a second time, and why. Only a rerun that follows the run
    /// which the user asked for is worth a line.
    pub(super) fn announce_rerun(&self, first: &Job, what: &str) {
        if first.why == Why::FirstRun {
            self.observer.status("Rerunning", what);
        }
    }
}

fn keep_one_for_each(names: &[String], results: &mut Vec<TestResult>) {
    let mut awaited: HashSet<&str> = names.iter().map(String::as_str).collect();
    results.retain(|result| awaited.remove(&*result.name));
    let lost = names.iter().filter(|name| awaited.contains(name.as_str()));
    results.extend(lost.map(|name| TestResult::new(name, Outcome::Lost)));
}
