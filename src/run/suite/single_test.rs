//! A `harness = false` target that we cannot drive. It runs as cargo would run it, and unless it
//! displays its tests as libtest does, it is one test, judged by its exit status.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::progress::SuiteProgress;
use super::{retries, unknown_harness};
use crate::manifest::ForbidRules;
use crate::outcome::name::MAIN;
use crate::outcome::{End, IgnoreReason, Outcome, Suite, TestResult, extract};
use crate::process::{self, Pipe, Process};
use crate::run::cargo::CargoConfig;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::{self, SuiteOptions};
use crate::run::sampling;
use crate::text::TruncatedBuffer;

/// Adds the target's results to the suite.
pub fn run(
    cargo_command: &SuiteCommand,
    config: &CargoConfig,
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
    let observer = progress.observer;
    let (started, limit) = (Instant::now(), options.timeout(MAIN));
    let results = |ended: Ended| -> Result<Vec<TestResult>> {
        match unknown_harness::displayed_tests(&ended, forbids).filter(|_| !options.names_main()) {
            Some((mut tests, stdout)) => {
                unknown_harness::explain_silent_failures(
                    &mut tests,
                    [&stdout, &ended.stderr],
                    cargo_command,
                    options,
                    |name| {
                        observer.status(
                            "Rerunning",
                            &format!("{name} alone, since its harness did not say how it failed"),
                        )
                    },
                )?;
                Ok(tests)
            }
            None => {
                let seconds = Some(started.elapsed().as_secs_f32());
                let mut outcome = ended.outcome(forbids);
                config.recognize_abort(&cargo_command.triple, &mut outcome)?;
                Ok(vec![TestResult { seconds, ..TestResult::new(MAIN, outcome) }])
            }
        }
    };
    let mut command_for: fn(&SuiteCommand) -> Command = SuiteCommand::original_command;
    let ended = run_to_end(
        command_for(cargo_command),
        "run a suite with a harness of its own",
        limit,
        |pipe, chunk| progress.output(pipe, chunk),
    )?;
    if options.names_main() && unknown_harness::displayed_tests(&ended, forbids).is_some() {
        let hint = "is one test because an entry names `main`; remove that entry and run `cargo xfail bless` to have it judged test by test";
        progress.observer.status("Note", &format!("{} {hint}", suite.id));
    }
    suite.tests = results(ended)?;
    // It may have read an argument as a filter and checked nothing, which must not pass for a fix.
    if let [main] = &mut suite.tests[..]
        && (&*main.name, &main.outcome) == (MAIN, &Outcome::Passed)
        && options.entries(MAIN).iter().any(|entry| !entry.exception)
    {
        if cargo_command.args.has_filters() {
            main.outcome = Outcome::Ignored(Some(IgnoreReason::new(
                "it succeeded under a filter, which proves nothing",
            )));
        } else if cargo_command.has_only_libtest_flags() {
            progress.observer.status(
                "Rerunning",
                &format!("{} without flags, since it may have taken them for a filter", suite.id),
            );
            command_for = SuiteCommand::without_test_args;
            suite.tests = results(run_to_end(
                command_for(cargo_command),
                "run it without flags",
                limit,
                |pipe, chunk| progress.output(pipe, chunk),
            )?)?;
        }
    }
    progress.end_lines();
    while let due @ [_, ..] = &retries::due(suite, options)[..] {
        for &position in due {
            let test = &mut suite.tests[position];
            progress.observer.status("Retrying", &retries::describe(test, options));
            let command = match &*test.name {
                MAIN => command_for(cargo_command),
                name => unknown_harness::alone(cargo_command, name),
            };
            let again =
                results(run_to_end(command, "retry an unexpected result", limit, |_, _| {})?)?;
            let own = again.into_iter().find(|again| again.name == test.name);
            test.add_retry(own.map_or(Outcome::Lost, |own| own.outcome));
        }
    }

    let Some(sampling) = options.run.sampling else { return Ok(()) };
    let mut samples = sampling.wanted(options, suite);
    sampling.repeat(
        &mut samples,
        cargo_command.var("RUST_BACKTRACE"),
        progress.observer,
        |_, env, _| {
            let mut command = command_for(cargo_command);
            sampling::set_env(&mut command, env);
            let tests =
                results(run_to_end(command, "repeat tests for `bless`", limit, |_, _| {})?)?;
            Ok(tests
                .iter()
                .filter_map(|test| Some((test.name.to_string(), test.failure()?.clone())))
                .collect())
        },
    )?;
    sampling::store(suite, samples);
    Ok(())
}

/// A program that has run.
pub struct Ended {
    pub status: End,
    pub stdout: String,
    pub stderr: String,
}

pub fn run_to_end(
    command: Command,
    why: &str,
    limit: Option<Duration>,
    mut show: impl FnMut(Pipe, &[u8]),
) -> Result<Ended> {
    let mut kept = [TruncatedBuffer::for_evidence(), TruncatedBuffer::for_evidence()];
    let process = Process::spawn(command, why).context("cannot start the suite")?;
    let status = process.finish(limit, |pipe, chunk| {
        kept[pipe as usize].push(chunk);
        show(pipe, chunk);
    })?;
    let [stdout, stderr] = kept.map(|kept| kept.text());
    Ok(Ended { status, stdout, stderr })
}

impl Ended {
    fn outcome(&self, forbids: &ForbidRules) -> Outcome {
        let Ended { status, stdout, stderr } = self;
        match status {
            _ if process::interrupted() => Outcome::Lost,
            End::Exited(0) => forbids.check_streams(MAIN, stdout, stderr),
            end if end.is_own_exit() => extract::from_program(end, stdout, stderr).into(),
            end => extract::from_early_end(end, stdout, stderr).into(),
        }
    }
}
