//! What is changed for each repeat, since pins are made in one place and held in another.

use crate::run::job::{Company, EnvChanges, Executor};
use crate::run::options::Sampling;

const BACKTRACE_SETTINGS: [&str; 3] = ["0", "1", "full"];

/// The repeats take turns with the three backtrace settings, and with changing the temporary folder
/// and the user's name, and `CI`. `number` counts the runs before this one.
pub fn of_repeat(
    executor: &dyn Executor,
    sampling: &Sampling,
    number: usize,
    company: Company,
) -> EnvChanges {
    let mut changes = backtraces(executor, number, company);
    if number % 2 == 1 {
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

fn backtraces(executor: &dyn Executor, number: usize, company: Company) -> EnvChanges {
    let first = executor.var("RUST_BACKTRACE").map_or(0, |value| {
        BACKTRACE_SETTINGS
            .iter()
            .position(|known| value == *known)
            .unwrap_or(1)
    });
    let setting = BACKTRACE_SETTINGS[(first + number) % BACKTRACE_SETTINGS.len()];
    let mut changes = EnvChanges::default();
    // A process's first backtrace can take a tenth of a second, and an earlier repeat has shown a
    // panic's.
    if company == Company::Alone && number > 1 {
        changes.set("RUST_BACKTRACE", "0");
        changes.set("RUST_LIB_BACKTRACE", setting);
    } else {
        changes.set("RUST_BACKTRACE", setting);
        changes.remove("RUST_LIB_BACKTRACE");
    }
    changes
}
