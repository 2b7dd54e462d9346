//! One `cargo nextest run`, and whether its exit code agrees with its report.

use std::fs;
use std::process::Command;

use anyhow::{Result, bail};

use super::arguments::RunIgnored;
use super::engine::{self, ARGUMENTS_REFUSED, Engine, NO_TESTS, TESTS_FAILED};
use super::found::Found;
use super::listing::TestId;
use super::plan::Plan;
use super::run_config::{Retries, RunConfig};
use super::run_stderr::RunStderr;
use super::users_report;
use crate::outcome::RunError;
use crate::process::{self, Pipe};
use crate::run::cargo::{CargoArgs, watch};
use crate::run::job::{EnvChanges, Job, Why};
use crate::run::{OutputOrigin, Progress};

/// Each flag that we give unless the user does, with its value.
const DEFAULT_FLAGS: [(&str, &str); 6] = [
    ("--max-fail", "all"),
    ("--show-progress", "none"),
    // nextest's own display would show expected failures as failures.
    ("--status-level", "none"),
    ("--final-status-level", "none"),
    ("--failure-output", "never"),
    ("--success-output", "never"),
];

/// One `cargo nextest run`.
pub struct Invocation<'a> {
    pub engine: &'a Engine<'a>,
    pub plan: &'a Plan,
    pub args: CargoArgs,
    pub run_ignored: RunIgnored,
    pub tests: &'a [TestId],
    /// Whether `args` select other tests than `tests`.
    pub needs_filter: bool,
    /// It is the run that the user asked for, and so the one for their own report.
    pub is_users_run: bool,
    /// `None` leaves nextest its own setting.
    pub retries: Option<usize>,
    pub env: &'a EnvChanges,
}

/// What nextest itself said of a run, apart from its report.
struct Ending {
    code: Option<i32>,
    passes: Option<usize>,
}

/// A run of our own, of which the user's report knows nothing.
pub fn run_exactly(engine: &Engine, plan: &Plan, tests: &[TestId], job: &Job) -> Result<Found> {
    let mut args = engine
        .arguments
        .without_selection()
        .without(|name, _| matches!(name, "--rerun" | "--stress-count" | "--stress-duration"));
    let retries = if job.why == Why::FirstRun {
        add_rounds(&mut args, engine.run.options.rounds);
        engine.run.options.retries.map(|_| 0)
    } else {
        // A later job is one run of its tests, whatever nextest's configuration says of retries.
        Some(0)
    };
    let invocation = Invocation {
        engine,
        plan,
        args,
        run_ignored: RunIgnored::All,
        tests,
        needs_filter: true,
        is_users_run: false,
        retries,
        env: &job.env,
    };
    invocation.execute()
}

/// A stress run builds once, and reports every round.
pub fn add_rounds(args: &mut CargoArgs, rounds: usize) {
    if rounds > 1 {
        args.push("--stress-count", Some(&rounds.to_string()));
    }
}

impl Invocation<'_> {
    pub fn execute(&self) -> Result<Found> {
        if process::interrupted() || (self.tests.is_empty() && !self.is_users_run) {
            return Ok(Found::default());
        }
        let config = self.write_config()?;
        let ending = self.run_with(&config)?;
        let Ok(xml) = fs::read(config.report()) else {
            if process::interrupted() || (self.tests.is_empty() && ending.code == Some(0)) {
                return Ok(Found::default());
            }
            bail!("nextest left no report; its errors are above")
        };
        let mut found = Found::read(&xml, self.tests, self.engine, self.plan)?;
        if self.is_users_run {
            users_report::write(&xml, &self.plan.settings)?;
        }
        if let Some(cause) = ending.why_incomplete(&found) {
            found.errors.push(RunError::Incomplete(cause.into()));
        }
        Ok(found)
    }

    fn write_config(&self) -> Result<RunConfig> {
        let listed = &self.plan.listed;
        RunConfig::write(
            &self.plan.settings.config,
            &self.plan.timeouts,
            self.needs_filter.then_some(self.tests),
            self.retries.map(|count| Retries { count, listed }),
        )
    }

    fn run_with(&self, config: &RunConfig) -> Result<Ending> {
        let command = self.command(config);
        let observer = self.engine.run.observer;
        observer.progress(Progress::Planned(self.tests.len()));
        let why = if self.is_users_run {
            "run the tests"
        } else {
            "run ignored tests, retries or repeats"
        };
        let mut stderr = RunStderr::new(self.engine.run.cargo.args.has("--quiet"));
        let code = watch::watch_cargo(
            watch::spawn_cargo(command, why)?,
            observer,
            |line| stderr.read_and_hide(line),
            |line| {
                let origin = OutputOrigin::Requested(Pipe::Stdout);
                observer.test_output(origin, &[line, b"\n"].concat())
            },
        )?;
        observer.progress(Progress::Done(self.tests.len()));
        if code == Some(ARGUMENTS_REFUSED) {
            return Err(engine::refusal());
        }
        Ok(Ending {
            code,
            passes: stderr.passes,
        })
    }

    fn command(&self, config: &RunConfig) -> Command {
        let args = self
            .args
            .without(|name, _| matches!(name, "--config-file" | "--cargo-message-format"));
        let mut command = self.engine.command("run", self.run_ignored, &args);
        command.arg("--config-file").arg(config.path());
        for (flag, value) in DEFAULT_FLAGS {
            if !args.has(flag) {
                command.args([flag, value]);
            }
        }
        command.args(args.words());
        self.env.apply(&mut command);
        if self.retries.is_some() {
            command.env_remove("NEXTEST_RETRIES");
        }
        command
    }
}

impl Ending {
    /// `None` if the report accounts for the way in which nextest ended.
    fn why_incomplete(&self, found: &Found) -> Option<&'static str> {
        let passed = found
            .all_results()
            .filter(|test| test.last_outcome().is_pass())
            .count();
        let has_failure = found
            .all_results()
            .any(|test| !test.last_outcome().is_pass());
        match self.code {
            _ if process::interrupted() => None,
            Some(NO_TESTS) => Some(
                "nextest found no tests to run; give `--no-tests=pass` if that is as it should be",
            ),
            _ if self.passes.is_some_and(|passes| passes < passed) => Some(
                "nextest failed a test that its report shows as passed; \
                 remove `junit.flaky-fail-status` from its configuration",
            ),
            Some(0) => None,
            Some(TESTS_FAILED) if has_failure => None,
            _ => Some(
                "nextest failed for a reason that its report does not show; its errors are above",
            ),
        }
    }
}
