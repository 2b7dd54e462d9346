//! A `harness = false` target that gives no per-test results: one test, judged by its exit status.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::announcer::Announcer;
use crate::manifest::Forbids;
use crate::outcome::name::MAIN;
use crate::outcome::{Failure, Outcome, Reason, TestResult, extract};
use crate::process::{self, Process, platform};
use crate::run::cargo::launch::Launch;
use crate::run::plan::{self, SuitePlan};
use crate::text::Clipped;

pub fn run(
    launch: &Launch,
    plan: &SuitePlan,
    forbids: &Forbids,
    announcer: &mut Announcer,
) -> Result<TestResult> {
    if plan.leaves_out(MAIN) {
        return Ok(plan::left_out(MAIN));
    }
    announcer.planned(1);
    let started = Instant::now();
    let mut once = |command| outcome(command, plan.timeout(MAIN), forbids, announcer);
    let mut outcome = once(launch.as_cargo_would())?;
    // It may have read an argument as a filter and checked nothing, which must not pass for a fix.
    if outcome == Outcome::Passed && plan.entries(MAIN).iter().any(|entry| !entry.exception) {
        if launch.args.filters() {
            outcome = Outcome::Ignored(Some(Reason::new(
                "it succeeded under a filter, which proves nothing",
            )));
        } else if launch.has_only_libtest_flags() {
            outcome = once(launch.bare())?;
        }
    }
    Ok(TestResult { name: MAIN.into(), outcome, seconds: Some(started.elapsed().as_secs_f32()) })
}

fn outcome(
    command: Command,
    limit: Option<Duration>,
    forbids: &Forbids,
    announcer: &mut Announcer,
) -> Result<Outcome> {
    let mut kept: [Clipped; 2] = Default::default();
    let process = Process::spawn(command).context("cannot start the suite")?;
    let status = process.finish(limit, |pipe, chunk| {
        kept[pipe as usize].push(chunk);
        announcer.output(pipe, chunk);
    })?;
    announcer.end_lines();
    let [stdout, stderr] = kept.map(|kept| kept.text());
    let output = format!("{stdout}{stderr}");
    Ok(match status {
        _ if process::interrupted() => Outcome::Lost,
        None => Failure::timeout(limit.unwrap_or_default(), &output).into(),
        Some(status) if status.success() => forbids.screen(MAIN, &output),
        Some(status) if platform::was_killed(status) => {
            extract::crash(&status.to_string(), &stderr, &output).into()
        }
        Some(status) => extract::from_program(&status.to_string(), &stdout, &stderr).into(),
    })
}
