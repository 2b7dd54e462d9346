//! Running the tests. [`cargo`] learns what cargo would run. `suite` and `nextest` are the two
//! engines, whose executors run a [`job`]. [`observe`] is the one way from there to results that
//! may be judged, and `rounds`, `retries` and `sampling` decide which jobs there are.

pub mod cargo;
pub mod command_matcher;
mod counted;
mod job;
mod nextest;
mod observe;
mod observer;
pub mod options;
mod retries;
mod rounds;
mod sampling;
mod suite;
mod workers;

use std::sync::Arc;

use anyhow::Result;

use crate::exit::UsageError;
use crate::outcome::{Outcome, Results, RunError, Suite, SuiteId};
use crate::process;
use cargo::suite_command::{self, SuiteCommand};
use cargo::{Cargo, build};
use options::RunOptions;
use workers::Workers;

pub use observer::{CargoProgress, OutputOrigin, Progress, RunObserver};
pub use options::Sampling;

/// What a run is given.
pub struct TestRun<'a> {
    pub cargo: &'a Cargo,
    pub options: RunOptions<'a>,
    pub observer: &'a dyn RunObserver,
}

impl TestRun<'_> {
    /// Runs `cargo test`'s suites, or those that `wanted` picks.
    pub fn cargo_test(&self, wanted: impl Fn(&SuiteId) -> bool) -> Result<Results> {
        self.collect(|results| {
            let mut commands = self.build_suites()?;
            commands.retain(|command| wanted(&command.suite.id));
            self.pass_over_suites_outside_subset(&mut commands, results);
            Workers::new(&commands, &self.cargo.config, self.options, self.observer).run(results)
        })
    }

    /// Builds the suites, and learns how cargo would start each.
    fn build_suites(&self) -> Result<Vec<SuiteCommand>> {
        let build = std::thread::scope(|scope| {
            scope.spawn(|| self.cargo.config.prefetch());
            build::build(self.cargo, self.observer)
        })?;
        suite_command::suite_commands(
            build,
            &self.cargo.config,
            &self.cargo.workspace,
            self.options.judge.manifest,
        )
    }

    /// A suite in which `--bug` or `--listed` can choose no test goes into the results unstarted.
    fn pass_over_suites_outside_subset(
        &self,
        commands: &mut Vec<SuiteCommand>,
        results: &mut Results,
    ) {
        let outside =
            commands.extract_if(.., |command| !self.options.may_choose_from(&command.suite));
        for command in outside {
            results.suites.push(Suite {
                is_complete: !command.args.has_filters(),
                ..command.suite
            });
        }
    }

    /// Has an engine fill in the results. Whatever stops it, but for a wrong flag, becomes part of
    /// them.
    fn collect(&self, engine: impl FnOnce(&mut Results) -> Result<()>) -> Result<Results> {
        process::guard_children()?;
        let mut results = self.empty_results();
        let ended = engine(&mut results);
        self.observer.run_finished();
        match ended {
            Err(error) if error.is::<UsageError>() => return Err(error),
            Err(error) if !process::interrupted() => results
                .errors
                .push(RunError::Incomplete(format!("{error:#}"))),
            _ => {}
        }
        if process::interrupted() {
            results.errors.push(RunError::Interrupted);
        }
        self.add_conditions(&mut results);
        results.sort();
        Ok(results)
    }

    fn empty_results(&self) -> Results {
        let workspace = &self.cargo.workspace;
        Results {
            roots: vec![workspace.root().display().to_string()],
            known: workspace.known_suites(),
            subset: self.options.subset.cloned(),
            ..Results::default()
        }
    }

    /// Records each set of conditions under which a suite ran, once.
    fn add_conditions(&self, results: &mut Results) {
        for suite in &results.suites {
            results.runs.push(suite.conditions.clone());
        }
        if results.runs.is_empty() {
            self.add_planned_conditions(results);
        }
        results.runs.sort();
        results.runs.dedup();
    }

    /// Where no suite ran, the results still say under which conditions one would have.
    fn add_planned_conditions(&self, results: &mut Results) {
        let config = &self.cargo.config;
        let manifest = self.options.judge.manifest;
        let conditions = match config.planned_conditions(manifest) {
            Ok(conditions) => conditions,
            Err(error) => {
                // After a failed build this error says nothing new.
                if results.errors.is_empty() {
                    results.add_incomplete(format!("{error:#}"));
                }
                config.conditions_without_cfg(config.triple(), manifest, |name| {
                    config.settings.var(name)
                })
            }
        };
        results.runs.push(Arc::new(conditions));
    }
}

/// Whether nothing kept any test of the suite from giving a result, under either engine.
fn ran_to_its_end(suite: &Suite) -> bool {
    let mut runs = suite.tests.iter().flat_map(|test| test.runs());
    !process::interrupted()
        && suite.errors.is_empty()
        && runs.all(|run| *run.outcome != Outcome::Lost)
}
