//! What is changed for each repeat, since pins are made in one place and held in another.

use crate::run::job::{Company, EnvChanges, Executor};
use crate::run::options::Sampling;

const BACKTRACE_SETTINGS: [&str; 3] = ["0", "1", "full"];

/// The repeats take turns with the three backtrace settings. Every other one also changes the
/// temporary folder and the user's name, and those in between turn `CI` on or off.
pub fn of_repeat(
    executor: &dyn Executor,
    sampling: &Sampling,
    earlier_runs: usize,
    company: Company,
) -> EnvChanges {
    let mut changes = backtraces(executor, earlier_runs, company);
    if is_as_another_user(earlier_runs) {
        for name in ["TMPDIR", "TMP", "TEMP"] {
            changes.set(name, &sampling.other_temp);
        }
        for name in ["USER", "LOGNAME", "USERNAME"] {
            if let Some(user) = executor.var(name) {
                changes.set(name, if user == "nobody" { "guest" } else { "nobody" });
            }
        }
    } else if executor.var("CI").is_some() {
        changes.remove("CI");
    } else {
        changes.set("CI", "true");
    }
    changes
}

/// Whether this repeat gets another name, temporary folder and file descriptors than the first run.
pub fn is_as_another_user(earlier_runs: usize) -> bool {
    earlier_runs % 2 == 1
}

/// The position in [`BACKTRACE_SETTINGS`] of the setting that the first run had.
fn first_backtrace_setting(executor: &dyn Executor) -> usize {
    const OFF: usize = 0;
    const ON: usize = 1;
    let Some(value) = executor.var("RUST_BACKTRACE") else {
        return OFF;
    };
    let position = BACKTRACE_SETTINGS.iter().position(|known| value == *known);
    position.unwrap_or(ON)
}

fn backtraces(executor: &dyn Executor, earlier_runs: usize, company: Company) -> EnvChanges {
    let first = first_backtrace_setting(executor);
    let setting = BACKTRACE_SETTINGS[(first + earlier_runs) % BACKTRACE_SETTINGS.len()];
    let mut changes = EnvChanges::default();
    // A process's first backtrace can take a tenth of a second, and here each test has its own
    // process. An earlier repeat has shown the panics' backtraces, so only errors get one.
    if company == Company::Alone && earlier_runs > 1 {
        changes.set("RUST_BACKTRACE", "0");
        changes.set("RUST_LIB_BACKTRACE", setting);
    } else {
        changes.set("RUST_BACKTRACE", setting);
        changes.remove("RUST_LIB_BACKTRACE");
    }
    changes
}
