//! Running one of the suites that cargo would run.
//!
//! `harness` is the executor for a harness that we know, and `program` that for any other.
//!
//! `harness` hands its tests to `isolated`, `recovery` and `alone`, which decide what processes
//! they need. `launcher` starts each process, and `watch` follows it and gives back an `attempt`.

mod abnormal_exit;
mod alone;
mod arguments;
mod attempt;
mod deadlines;
mod display_reader;
mod harness;
mod ignored;
mod isolated;
mod launch;
mod launcher;
mod lister;
mod program;
mod progress;
mod recovery;
mod select;
mod shared;
mod watch;

use anyhow::Result;

pub use lister::Lister;
pub use progress::{SuiteProgress, Timing};
pub use shared::Shared;

use super::cargo::suite_command::SuiteCommand;
use super::job::Executor;
use super::observe::SuiteRun;
use super::options::SuiteOptions;
use super::rounds::{self, Absence};
use crate::input::stream::HarnessKind;
use crate::outcome::Suite;
use crate::process;
use harness::HarnessExecutor;
use launcher::Launcher;
use program::ProgramExecutor;

/// Fills in the suite's results. After an error, the suite holds those that there were until then.
pub fn run(
    command: &SuiteCommand,
    lister: &Lister,
    shared: &Shared,
    options: &SuiteOptions,
    progress: &SuiteProgress,
    suite: &mut Suite,
) -> Result<()> {
    let program = ProgramExecutor::new(command, shared.config, options, progress);
    let harness = known_harness(command, options).map(|kind| {
        let launcher = Launcher::new(command, lister, kind, shared, options, progress);
        HarnessExecutor::new(launcher, &program)
    });
    let executor: &dyn Executor = match &harness {
        Some(harness) => harness,
        None => &program,
    };
    let run = SuiteRun {
        executor,
        options,
        observer: progress.observer,
    };
    run_rounds(&run, suite)
}

/// `None` if the suite is to run as a plain program.
fn known_harness(command: &SuiteCommand, options: &SuiteOptions) -> Option<HarnessKind> {
    // An entry that names `main` keeps a libtest2 suite one test.
    if command.is_text_only && options.names_main() {
        return None;
    }
    command.kind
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
        let ended = rounds::run_round(run, &mut round);
        rounds::add_round(suite, round, Absence::IsLost);
        ended?;
    }
    Ok(())
}
