//! The stand-in: this executable, acting as cargo's target runner and as rustdoc.
//!
//! libtest writes JSON only if `RUSTC_BOOTSTRAP` is set, and setting that on cargo would rebuild
//! dependencies on each switch from `cargo test`. So cargo builds as usual, and then starts the
//! stand-in in place of each suite. The stand-in runs no test. It records the command, folder and
//! environment that it was given, and we start the suite ourselves, as often as crashes require.
//! The record travels over cargo's standard output and never through a file, because environments
//! hold secrets.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, anyhow};

use super::handover::{HANDOVER_VAR, Handover, RUNNER};
use super::recorded_command::RecordedCommand;
use super::rustdoc_args;

/// For a real program that ended without a code that we can pass on.
const FAILURE_CODE: u8 = 101;

/// Acts as the stand-in, if that is how this process was started.
pub fn run_if_requested(args: &[OsString]) -> Option<Result<ExitCode>> {
    let first = args.first().and_then(|first| first.to_str());
    match (first, Handover::from_environment()) {
        (Some(RUNNER), None) => Some(Err(anyhow!(
            "cargo xfail was started as a runner, \
             but `{HANDOVER_VAR}` was taken from its environment"
        ))),
        (Some("xfail"), _) | (_, None) => None,
        (_, Some(handover)) => Some(stand_in(&handover, args)),
    }
}

/// Build scripts and proc macros inherit the stand-in, and whatever they start must really run.
fn stand_in(handover: &Handover, args: &[OsString]) -> Result<ExitCode> {
    match args {
        [first, triple, args @ ..] if first == RUNNER => {
            act_as_runner(handover, &triple.to_string_lossy(), args)
        }
        _ => act_as_rustdoc(handover, args),
    }
}

fn act_as_runner(handover: &Handover, triple: &str, args: &[OsString]) -> Result<ExitCode> {
    if handover.is_in_build() {
        return run_real_program(&[handover.real.runner(triple), args].concat());
    }
    report(&RecordedCommand::new(Some(triple.to_owned()), args)?)
}

fn act_as_rustdoc(handover: &Handover, args: &[OsString]) -> Result<ExitCode> {
    let mut args = rustdoc_args::expand_files(args)?;
    rustdoc_args::restore_runtool(&mut args, &handover.real)?;
    if !handover.is_in_build() && args.iter().any(|arg| arg == "--test") {
        return report(&RecordedCommand::new(None, &args)?);
    }
    let _file = rustdoc_args::shorten(&mut args)?;
    let rustdoc = handover.real.rustdoc.clone().unwrap_or("rustdoc".into());
    run_real_program(&[vec![rustdoc], args].concat())
}

fn run_real_program(words: &[OsString]) -> Result<ExitCode> {
    let (program, args) = words
        .split_first()
        .context("the stand-in was given no program")?;
    let status = Command::new(program)
        .args(args)
        .status()
        .with_context(|| format!("cannot start {}", program.display()))?;
    let code = status.code().and_then(|code| u8::try_from(code).ok());
    Ok(ExitCode::from(code.unwrap_or(FAILURE_CODE)))
}

fn report(record: &RecordedCommand) -> Result<ExitCode> {
    io::stdout().write_all(&record.to_line()?)?;
    Ok(ExitCode::SUCCESS)
}
