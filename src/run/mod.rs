//! Running the tests: cargo, the stand-in, processes and crash recovery.

pub mod cargo;
pub mod command_matcher;
mod nextest;
pub mod plan;
mod suite;
mod watcher;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use crate::exit::Usage;
use crate::outcome::{Gap, Outcome, Results, Suite, SuiteId};
use crate::process;
use cargo::launch::{self, Launch};
use cargo::{Cargo, build};
use plan::{Plan, SuitePlan};
use suite::Announcer;

pub use watcher::{Origin, Watcher};

/// What a run is given.
pub struct Job<'a> {
    pub cargo: &'a Cargo,
    pub plan: Plan<'a>,
    pub watcher: &'a dyn Watcher,
}

impl Job<'_> {
    /// Runs `cargo test`'s suites, or those that `wanted` picks.
    pub fn cargo_test(&self, wanted: impl Fn(&SuiteId) -> bool) -> Result<Results> {
        self.collect(|results| {
            let build = std::thread::scope(|scope| {
                scope.spawn(|| self.cargo.setup.prefetch());
                build::build(&self.cargo.args, &self.cargo.setup, self.watcher)
            })?;
            let mut launches = launch::launches(
                build,
                &self.cargo.setup,
                &self.cargo.workspace,
                self.plan.judge.manifest,
            )?;
            launches.retain(|launch| wanted(&launch.suite.id));
            self.run_suites(&launches, results)
        })
    }

    /// Whatever stops an engine, but for a wrong flag, becomes part of the results.
    fn collect(&self, engine: impl FnOnce(&mut Results) -> Result<()>) -> Result<Results> {
        process::catch_interrupts()?;
        let roots = vec![self.cargo.workspace.root().display().to_string()];
        let mut results =
            Results { known: self.cargo.workspace.known_suites(), roots, ..Results::default() };
        let ended = engine(&mut results);
        self.watcher.run_finished();
        match ended {
            Err(error) if error.is::<Usage>() => return Err(error),
            Err(error) if !process::interrupted() => {
                results.gaps.push(Gap::Incomplete(format!("{error:#}")))
            }
            _ => {}
        }
        if process::interrupted() {
            results.gaps.push(Gap::Interrupted);
        }
        results.runs.extend(results.suites.iter().map(|suite| suite.conditions.clone()));
        if results.runs.is_empty() {
            results.runs.push(Arc::new(self.cargo.setup.conditions(
                "",
                self.plan.judge.manifest,
                |name| std::env::var_os(name),
            )));
        }
        results.runs.sort();
        results.runs.dedup();
        results.sort();
        Ok(results)
    }

    fn run_suites(&self, launches: &[Launch], results: &mut Results) -> Result<()> {
        let workers = self.plan.parallel.min(launches.len());
        let (queue, finished, stop) =
            (Mutex::new(launches.iter()), Mutex::new(Vec::new()), AtomicBool::new(false));
        let work = || {
            while !stop.load(Ordering::Relaxed) && !process::interrupted() {
                let Some(launch) = queue.lock().unwrap_or_else(PoisonError::into_inner).next()
                else {
                    return;
                };
                let mut plan = SuitePlan::new(self.plan, &launch.suite);
                let mut announcer = Announcer::new(self.watcher, launch, workers > 1);
                let mut suite = launch.suite.clone();
                let ran = suite::run(launch, &mut plan, &mut announcer, &mut suite);
                suite.whole = ran.is_ok() && !launch.args.filters() && ran_to_its_end(&suite);
                suite.sort();
                // Held while announcing, so that suites do not interleave.
                let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
                let fails = announcer.close(&plan, &suite);
                let refused = ran.as_ref().is_err_and(|error| error.is::<Usage>());
                stop.fetch_or(refused || (fails && self.plan.fail_fast), Ordering::Relaxed);
                finished.push((suite, ran));
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..workers {
                scope.spawn(work);
            }
            work();
        });
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.sort_by(|a, b| a.0.id.cmp(&b.0.id));
        if finished.len() < launches.len() && !process::interrupted() {
            results.gaps.push(Gap::StoppedEarly(launches.len() - finished.len()));
        }
        for (suite, ran) in finished {
            match ran {
                Err(error) if error.is::<Usage>() => return Err(error),
                Err(error) => {
                    results.gaps.push(Gap::Incomplete(format!("{}: {error:#}", suite.id)))
                }
                Ok(()) => {}
            }
            results.suites.push(suite);
        }
        Ok(())
    }
}

fn ran_to_its_end(suite: &Suite) -> bool {
    !process::interrupted()
        && suite.faults.is_empty()
        && suite.tests.iter().all(|test| test.outcome != Outcome::Lost)
}
