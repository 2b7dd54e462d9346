//! `--nextest`: cargo-nextest lists and runs the tests, and its JUnit report gives the results.

mod arguments;
mod engine;
mod executor;
mod filterset;
mod first_run;
mod found;
mod ignored;
mod invocation;
mod listing;
mod plan;
mod run_config;
mod run_stderr;
mod suites;
mod test_settings;
mod users_config;
mod users_report;

use anyhow::{Result, ensure};

use super::TestRun;
use crate::judge;
use crate::outcome::{Results, RunError};
use arguments::{Arguments, RunIgnored};
use engine::Engine;
use first_run::FirstRun;
use plan::Plan;

impl TestRun<'_> {
    /// Runs the tests with cargo-nextest.
    pub fn nextest(&self) -> Result<Results> {
        let arguments = Arguments::parse(&self.cargo.args, self.options.fail_fast)?;
        let engine = Engine::new(self, arguments);
        self.collect(|results| run(&engine, results))
    }
}

fn run(engine: &Engine, results: &mut Results) -> Result<()> {
    let everything = engine.list(&engine.arguments.args, RunIgnored::All)?;
    let suites = suites::without_results(engine, &everything)?;
    let plan = Plan::new(engine, &everything, &suites)?;
    let mut first = FirstRun::run(engine, &everything, &plan)?;
    results.errors.append(&mut first.errors);
    let mut cut_short = 0;
    for mut suite in suites {
        let tests = first.suites.remove(&suite.id).unwrap_or_default();
        let has_all = tests.iter().all(|rounds| !rounds.is_empty());
        cut_short += usize::from(!has_all);
        executor::complete_rounds(engine, &plan, &everything, tests, &mut suite)?;
        suite.is_complete &= has_all && super::ran_to_its_end(&suite);
        suite.use_slashes();
        suite.sort();
        for test in judge::judged_tests(engine.run.options.judge, &suite) {
            engine.run.observer.result(&test);
        }
        results.suites.push(suite);
    }
    ensure!(
        first.suites.is_empty(),
        "nextest listed other suites the second time"
    );
    if first.has_stopped_early && cut_short > 0 {
        results.errors.push(RunError::StoppedEarly(cut_short));
    }
    Ok(())
}
