//! Running one of the suites that cargo would run.
//!
//! `harness` is the executor for a harness that we know, and `program` that for any other.

mod abnormal_exit;
mod alone;
mod arguments;
mod attempt;
mod deadlines;
mod display_reader;
mod harness;
mod ignored;
mod isolated;
mod launcher;
mod lister;
mod program;
mod progress;
mod recovery;
mod select;
mod watch;

use anyhow::Result;

pub use launcher::Shared;
pub use lister::Lister;
pub use progress::{SuiteProgress, Timing};

use super::cargo::suite_command::SuiteCommand;
use super::job::Executor;
use super::observe::SuiteRun;
use super::options::SuiteOptions;
use super::rounds::{self, Absence};
use crate::outcome::Suite;
use crate::process;
use harness::HarnessExecutor;
use launcher::Launcher;
use program::ProgramExecutor;

/// Fills in the suite's results. On an error it holds those that there are.
pub fn run(
    command: &SuiteCommand,
    lister: &Lister,
    shared: &Shared,
    options: &SuiteOptions,
    progress: &SuiteProgress,
    suite: &mut Suite,
) -> Result<()> {
    let program = ProgramExecutor::new(command, shared.config, options, progress);
    // An entry that names `main` keeps a libtest2 suite one test.
    let kind = command
        .kind
        .filter(|_| !(command.is_text_only && options.names_main()));
    let harness = kind.map(|kind| {
        HarnessExecutor::new(
            Launcher::new(command, lister, kind, shared, options, progress),
            &program,
        )
    });
    let executor: &dyn Executor = match &harness {
        Some(harness) => harness,
        None => &program,
    };
    run_rounds(
        &SuiteRun {
            executor,
            options,
            observer: progress.observer,
        },
        suite,
    )
}

fn run_rounds(run: &SuiteRun, suite: &mut Suite) -> Result<()> {
    let without_results = suite.clone();
    rounds::run_round(run, suite)?;
    for _ in 1..run.options.run.rounds {
        let stops = run.options.run.fail_fast && progress::is_red(run.options, suite);
        if stops || process::interrupted() {
            break;
        }
        let mut round = without_results.clone();
        let ran = rounds::run_round(run, &mut round);
        rounds::add_round(suite, round, Absence::IsLost);
        ran?;
    }
    Ok(())
}
