//! A `harness = false` target that gives no per-test results. It is one test, judged by its exit
//! status.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::progress::SuiteProgress;
use crate::manifest::ForbidRules;
use crate::outcome::name::MAIN;
use crate::outcome::{Failure, IgnoreReason, Outcome, Suite, TestResult, extract};
use crate::process::{self, Pipe, Process, platform};
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::{self, SuiteOptions};
use crate::run::sampling::{self, Samples};
use crate::text::TruncatedBuffer;

/// Adds the one test's result to the suite.
pub fn run(
    cargo_command: &SuiteCommand,
    options: &SuiteOptions,
    forbids: &ForbidRules,
    progress: &mut SuiteProgress,
    suite: &mut Suite,
) -> Result<()> {
    if options.skips(MAIN) {
        suite.tests.push(options::skipped(MAIN));
        return Ok(());
    }
    progress.planned(1);
    let (started, limit) = (Instant::now(), options.timeout(MAIN));
    let mut once =
        |command| outcome(command, limit, forbids, |pipe, chunk| progress.output(pipe, chunk));
    let mut command_for: fn(&SuiteCommand) -> Command = SuiteCommand::original_command;
    let mut first = once(command_for(cargo_command))?;
    // It may have read an argument as a filter and checked nothing, which must not pass for a fix.
    if first == Outcome::Passed && options.entries(MAIN).iter().any(|entry| !entry.exception) {
        if cargo_command.args.has_filters() {
            first = Outcome::Ignored(Some(IgnoreReason::new(
                "it succeeded under a filter, which proves nothing",
            )));
        } else if cargo_command.has_only_libtest_flags() {
            command_for = SuiteCommand::without_test_args;
            first = once(command_for(cargo_command))?;
        }
    }
    progress.end_lines();
    let seconds = Some(started.elapsed().as_secs_f32());
    suite.tests.push(TestResult { name: MAIN.into(), outcome: first, seconds });

    let Some(sampling) = options.run.sampling else { return Ok(()) };
    let mut samples = sampling.wanted(options, suite);
    sampling.repeat(
        &mut samples,
        cargo_command.var("RUST_BACKTRACE"),
        progress.observer,
        |_, env| {
            let mut command = command_for(cargo_command);
            sampling::set_env(&mut command, env);
            Ok(match outcome(command, limit, forbids, |_, _| {})? {
                Outcome::Failed(failure) => [(MAIN.to_owned(), *failure)].into(),
                _ => Samples::new(),
            })
        },
    )?;
    sampling::store(suite, samples);
    Ok(())
}

fn outcome(
    command: Command,
    limit: Option<Duration>,
    forbids: &ForbidRules,
    mut show: impl FnMut(Pipe, &[u8]),
) -> Result<Outcome> {
    let mut kept = [TruncatedBuffer::for_evidence(), TruncatedBuffer::for_evidence()];
    let process = Process::spawn(command).context("cannot start the suite")?;
    let status = process.finish(limit, |pipe, chunk| {
        kept[pipe as usize].push(chunk);
        show(pipe, chunk);
    })?;
    let [stdout, stderr] = kept.map(|kept| kept.text());
    Ok(match status {
        _ if process::interrupted() => Outcome::Lost,
        None => Failure::timeout(limit.unwrap_or_default(), &stdout, &stderr).into(),
        Some(status) if status.success() => forbids.check_streams(MAIN, &stdout, &stderr),
        Some(status) if platform::was_killed(status) => {
            extract::crash(&status.to_string(), &stdout, &stderr).into()
        }
        Some(status) => extract::from_program(&status.to_string(), &stdout, &stderr).into(),
    })
}
