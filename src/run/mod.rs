//! Running the tests. [`cargo`] learns what cargo would run. `suite` and `nextest` are the two
//! engines, whose executors run a [`job`]. [`observe`] is the one way from there to results that may
//! be judged, and `rounds`, `retries` and `sampling` decide which jobs there are.

pub mod cargo;
pub mod command_matcher;
mod job;
mod nextest;
mod observe;
mod observer;
pub mod options;
mod retries;
mod rounds;
mod sampling;
mod suite;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use crate::exit::UsageError;
use crate::outcome::{Outcome, Results, RunError, Suite, SuiteId};
use crate::process;
use cargo::suite_command::{self, SuiteCommand};
use cargo::{Cargo, build};
use options::{RunOptions, SuiteOptions};
use suite::{Lister, SuiteProgress, Timing};

pub use observer::{OutputOrigin, RunObserver};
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
            let build = std::thread::scope(|scope| {
                scope.spawn(|| self.cargo.config.prefetch());
                build::build(self.cargo, self.observer)
            })?;
            let mut commands = suite_command::suite_commands(
                build,
                &self.cargo.config,
                &self.cargo.workspace,
                self.options.judge.manifest,
            )?;
            commands.retain(|recorded| wanted(&recorded.suite.id));
            let passed_over =
                commands.extract_if(.., |it| !self.options.may_choose_from(&it.suite));
            results.suites.extend(passed_over.map(|it| Suite {
                is_complete: !it.args.has_filters(),
                ..it.suite
            }));
            self.run_suites(&commands, results)
        })
    }

    /// Whatever stops an engine, but for a wrong flag, becomes part of the results.
    fn collect(&self, engine: impl FnOnce(&mut Results) -> Result<()>) -> Result<Results> {
        process::guard_children()?;
        let roots = vec![self.cargo.workspace.root().display().to_string()];
        let mut results = Results {
            known: self.cargo.workspace.known_suites(),
            roots,
            ..Results::default()
        };
        results.subset = self.options.subset.cloned();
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
        results
            .runs
            .extend(results.suites.iter().map(|suite| suite.conditions.clone()));
        if results.runs.is_empty() {
            let (config, manifest) = (&self.cargo.config, self.options.judge.manifest);
            let conditions = config.planned_conditions(manifest).unwrap_or_else(|error| {
                // After a failed build this says nothing new.
                if results.errors.is_empty() {
                    results.add_incomplete(format!("{error:#}"));
                }
                config.conditions_without_cfg(config.triple(), manifest, |name| {
                    config.settings.var(name)
                })
            });
            results.runs.push(Arc::new(conditions));
        }
        results.runs.sort();
        results.runs.dedup();
        results.sort();
        Ok(results)
    }

    fn run_suites(&self, commands: &[SuiteCommand], results: &mut Results) -> Result<()> {
        let workers = self.options.parallel.min(commands.len());
        let (queue, finished, stop) = (
            Mutex::new(commands.iter()),
            Mutex::new(Vec::new()),
            AtomicBool::new(false),
        );
        let shared = suite::Shared::new(&self.cargo.config);
        let timing = if workers > 1 {
            Timing::AtItsEnd
        } else {
            Timing::AsItRuns
        };
        let work = || {
            while !stop.load(Ordering::Relaxed) && !process::interrupted() {
                let Some(recorded) = queue.lock().unwrap_or_else(PoisonError::into_inner).next()
                else {
                    return;
                };
                let lister = Lister::new(recorded, self.options.timeout);
                let without_results = Suite {
                    spellings: lister.spellings.clone(),
                    ..recorded.suite.clone()
                };
                let options = SuiteOptions::new(self.options, &without_results);
                let progress = SuiteProgress::new(self.observer, recorded, &options, timing);
                let mut suite = without_results.clone();
                let ran = suite::run(recorded, &lister, &shared, &options, &progress, &mut suite);
                suite.is_complete =
                    ran.is_ok() && !recorded.args.has_filters() && ran_to_its_end(&suite);
                suite.use_slashes();
                suite.sort();
                // Held while announcing, so that suites do not interleave.
                let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
                let fails = progress.close(&options, &suite);
                let refused = ran.as_ref().is_err_and(|error| error.is::<UsageError>());
                stop.fetch_or(
                    refused || (fails && self.options.fail_fast),
                    Ordering::Relaxed,
                );
                finished.push((suite, ran));
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..workers {
                scope.spawn(work);
            }
            work();
        });
        let mut finished = finished
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        finished.sort_by(|a, b| a.0.id.cmp(&b.0.id));
        if finished.len() < commands.len() && !process::interrupted() {
            results
                .errors
                .push(RunError::StoppedEarly(commands.len() - finished.len()));
        }
        for (suite, ran) in finished {
            match ran {
                Err(error) if error.is::<UsageError>() => return Err(error),
                Err(error) => results
                    .errors
                    .push(RunError::Incomplete(format!("{}: {error:#}", suite.id))),
                Ok(()) => {}
            }
            results.suites.push(suite);
        }
        Ok(())
    }
}

fn ran_to_its_end(suite: &Suite) -> bool {
    !process::interrupted()
        && suite.errors.is_empty()
        && suite
            .tests
            .iter()
            .flat_map(|test| test.runs())
            .all(|run| *run.outcome != Outcome::Lost)
}
