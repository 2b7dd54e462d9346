//! Calling nextest, and asking it for the tests.

use std::cell::Cell;
use std::process::Command;

use anyhow::{Result, bail};

use super::arguments::{Arguments, RunIgnored};
use super::listing::{ListOutput, TestList};
use crate::exit::usage_error;
use crate::run::CargoProgress;
use crate::run::TestRun;
use crate::run::cargo::{CargoArgs, tools, watch};

/// nextest's exit codes.
pub const ARGUMENTS_REFUSED: i32 = 2;
pub const NO_TESTS: i32 = 4;
const INVALID_FILTERSET: i32 = 94;
pub const TESTS_FAILED: i32 = 100;

/// What every call of nextest in one run shares.
pub struct Engine<'a> {
    pub run: &'a TestRun<'a>,
    pub arguments: Arguments,
    /// Whether nextest has been called.
    has_started: Cell<bool>,
}

impl<'a> Engine<'a> {
    pub fn new(run: &'a TestRun<'a>, arguments: Arguments) -> Engine<'a> {
        Engine {
            run,
            arguments,
            has_started: Cell::new(false),
        }
    }

    /// The start of a command, which the caller has yet to give `args`.
    pub fn command(&self, verb: &str, run_ignored: RunIgnored, args: &CargoArgs) -> Command {
        let mut command = tools::cargo();
        command
            .args(["nextest", verb, "--run-ignored", run_ignored.as_str()])
            .args(self.run.observer.cargo_flags(CargoProgress::Hidden));
        let is_later_call = self.has_started.replace(true);
        // The folder holds what our first call extracted.
        if is_later_call && args.has("--extract-to") && !args.has("--extract-overwrite") {
            command.arg("--extract-overwrite");
        }
        command
    }

    /// The first call builds the tests. Later ones show nothing unless they fail.
    pub fn list(&self, args: &CargoArgs, run_ignored: RunIgnored) -> Result<TestList> {
        let is_first = !self.has_started.get();
        let mut command = self.command("list", run_ignored, args);
        command.arg("--message-format=json");
        if !self.arguments.is_archived {
            command.arg("--cargo-message-format=json-render-diagnostics");
        }
        command.args(self.arguments.for_list(args).words());
        let mut output = ListOutput::default();
        let mut has_failed = false;
        let code = watch::watch_cargo(
            watch::spawn_cargo(command, "list the tests")?,
            self.run.observer,
            |line| {
                has_failed |= line.starts_with("error");
                line.starts_with("Extract") || !(is_first || has_failed)
            },
            |line| output.push(line),
        )?;
        match code {
            Some(0) => output.finish(),
            Some(ARGUMENTS_REFUSED | INVALID_FILTERSET) => Err(refusal()),
            _ => bail!("nextest could not build or list the tests; its errors are above"),
        }
    }
}

pub fn refusal() -> anyhow::Error {
    usage_error("nextest refused the arguments; its message is above")
}
