//! A `harness = false` target that gives no per-test results. It is one test, judged by its exit
//! status.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::progress::SuiteProgress;
use crate::manifest::ForbidRules;
use crate::outcome::name::MAIN;
use crate::outcome::{Failure, IgnoreReason, Outcome, TestResult, extract};
use crate::process::{self, Process, platform};
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::{self, SuiteOptions};
use crate::text::TruncatedBuffer;

pub fn run(
    cargo_command: &SuiteCommand,
    options: &SuiteOptions,
    forbids: &ForbidRules,
    progress: &mut SuiteProgress,
) -> Result<TestResult> {
    if options.skips(MAIN) {
        return Ok(options::skipped(MAIN));
    }
    progress.planned(1);
    let started = Instant::now();
    let mut once = |command| outcome(command, options.timeout(MAIN), forbids, progress);
    let mut outcome = once(cargo_command.original_command())?;
    // It may have read an argument as a filter and checked nothing, which must not pass for a fix.
    if outcome == Outcome::Passed && options.entries(MAIN).iter().any(|entry| !entry.exception) {
        if cargo_command.args.has_filters() {
            outcome = Outcome::Ignored(Some(IgnoreReason::new(
                "it succeeded under a filter, which proves nothing",
            )));
        } else if cargo_command.has_only_libtest_flags() {
            outcome = once(cargo_command.without_test_args())?;
        }
    }
    Ok(TestResult { name: MAIN.into(), outcome, seconds: Some(started.elapsed().as_secs_f32()) })
}

fn outcome(
    command: Command,
    limit: Option<Duration>,
    forbids: &ForbidRules,
    progress: &mut SuiteProgress,
) -> Result<Outcome> {
    let mut kept: [TruncatedBuffer; 2] = Default::default();
    let process = Process::spawn(command).context("cannot start the suite")?;
    let status = process.finish(limit, |pipe, chunk| {
        kept[pipe as usize].push(chunk);
        progress.output(pipe, chunk);
    })?;
    progress.end_lines();
    let [stdout, stderr] = kept.map(|kept| kept.text());
    let output = format!("{stdout}{stderr}");
    Ok(match status {
        _ if process::interrupted() => Outcome::Lost,
        None => Failure::timeout(limit.unwrap_or_default(), &output).into(),
        Some(status) if status.success() => forbids.check_pass(MAIN, &output),
        Some(status) if platform::was_killed(status) => {
            extract::crash(&status.to_string(), &stderr, &output).into()
        }
        Some(status) => extract::from_program(&status.to_string(), &stdout, &stderr).into(),
    })
}
