//! Starting nextest, and reading what it leaves.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, bail};

use super::listing::{self, TestList};
use super::run_config::{Retries, RunConfig};

use super::{Engine, Id, Plan, users_report};
use crate::exit::usage_error;
use crate::input::junit;
use crate::outcome::{Outcome, RunError, SuiteId, TestResult};
use crate::process::{self, Pipe};
use crate::run::OutputOrigin;
use crate::run::cargo::{CargoArgs, build, tools};
use crate::run::job::EnvChanges;

/// nextest's exit codes.
const TESTS_FAILED: i32 = 100;
const NO_TESTS: i32 = 4;

/// One `cargo nextest run`.
pub struct Invocation<'a> {
    pub args: CargoArgs,
    pub run_ignored: &'a str,
    pub tests: &'a [Id],
    /// Whether `args` select other tests than `tests`.
    pub needs_filter: bool,
    /// It is the run that the user asked for, and so the one for their own report.
    pub is_main: bool,
    pub plan: &'a Plan,
    /// `None` leaves nextest its own setting.
    pub retries: Option<usize>,
    pub env: &'a EnvChanges,
}

/// A stress run has several results for a test.
#[derive(Default)]
pub struct Found {
    pub results: HashMap<Id, Vec<TestResult>>,
    pub errors: Vec<RunError>,
}

impl Engine<'_> {
    fn command(&self, verb: &str, run_ignored: &str, args: &CargoArgs) -> Command {
        let mut command = tools::cargo();
        command
            .args(["nextest", verb, "--run-ignored", run_ignored])
            .args(self.run.observer.cargo_flags(false));
        // The folder holds what our first call extracted.
        if self.has_started.replace(true)
            && args.has("--extract-to")
            && !args.has("--extract-overwrite")
        {
            command.arg("--extract-overwrite");
        }
        command
    }

    pub fn list(&self, args: &CargoArgs, run_ignored: &str) -> Result<TestList> {
        let is_first = !self.has_started.get();
        let mut command = self.command("list", run_ignored, args);
        command.arg("--message-format=json");
        if !self.arguments.is_archived {
            command.arg("--cargo-message-format=json-render-diagnostics");
        }
        command.args(self.arguments.for_list(args).words());
        let mut lines = listing::Lines::default();
        let mut has_failed = false;
        let is_hidden = |line: &str| {
            has_failed |= line.starts_with("error");
            line.starts_with("Extract") || !(is_first || has_failed)
        };
        match build::watch_cargo(
            build::spawn_cargo(command, "list the tests")?,
            self.run.observer,
            is_hidden,
            |line| lines.push(line),
        )? {
            Some(0) => lines.finish(),
            Some(2 | 94) => Err(usage_error(
                "nextest refused the arguments; its message is above",
            )),
            _ => bail!("nextest could not build or list the tests; its errors are above"),
        }
    }

    pub fn execute(&self, invocation: Invocation) -> Result<Found> {
        let Invocation {
            tests,
            plan:
                Plan {
                    settings,
                    timeouts,
                    listed,
                    ..
                },
            is_main,
            ..
        } = invocation;
        if process::interrupted() || (tests.is_empty() && !is_main) {
            return Ok(Found::default());
        }
        let config = RunConfig::write(
            &settings.config,
            timeouts,
            invocation.needs_filter.then_some(tests),
            invocation.retries.map(|count| Retries { count, listed }),
        )?;
        let (code, passes) = self.run_with(&invocation, &config)?;
        let incomplete = |cause: &str| RunError::Incomplete(cause.into());
        let xml = match fs::read(config.report()) {
            Ok(xml) => xml,
            Err(_) if process::interrupted() || (tests.is_empty() && code == Some(0)) => {
                return Ok(Found::default());
            }
            Err(_) => bail!("nextest left no report; its errors are above"),
        };
        let mut found = self.read(&xml, &invocation)?;
        if is_main {
            users_report::write(&xml, settings)?;
        }
        let results = || found.results.values().flatten();
        let has_failure = results().any(|test| !test.last_outcome().is_pass());
        let passed = results()
            .filter(|test| test.last_outcome().is_pass())
            .count();
        found.errors.extend(match code {
            _ if process::interrupted() => None,
            Some(NO_TESTS) => Some(incomplete("nextest found no tests to run; give `--no-tests=pass` if that is as it should be")),
            _ if passes.is_some_and(|passes| passes < passed) => Some(incomplete(
                "nextest failed a test that its report shows as passed; remove `junit.flaky-fail-status` from its configuration",
            )),
            Some(0) => None,
            Some(TESTS_FAILED) if has_failure => None,
            _ => Some(incomplete("nextest failed for a reason that its report does not show; its errors are above")),
        });
        Ok(found)
    }

    /// Gives the exit code, and the number of passes in nextest's own summary.
    fn run_with(
        &self,
        invocation: &Invocation,
        config: &RunConfig,
    ) -> Result<(Option<i32>, Option<usize>)> {
        let args = invocation
            .args
            .without(|name, _| matches!(name, "--config-file" | "--cargo-message-format"));
        let mut command = self.command("run", invocation.run_ignored, &args);
        command.arg("--config-file").arg(config.path());
        let usual = [
            ("--max-fail", "all"),
            ("--show-progress", "none"),
            // nextest's own display would show expected failures as failures.
            ("--status-level", "none"),
            ("--final-status-level", "none"),
            ("--failure-output", "never"),
            ("--success-output", "never"),
        ];
        for (flag, value) in usual.into_iter().filter(|(flag, _)| !args.has(flag)) {
            command.args([flag, value]);
        }
        command.args(args.words());
        invocation.env.apply(&mut command);
        if invocation.retries.is_some() {
            command.env_remove("NEXTEST_RETRIES");
        }
        let observer = self.run.observer;
        observer.progress(0, invocation.tests.len());
        let (mut started, mut passes) = (false, None);
        let is_hidden = |line: &str| {
            // The build's warnings were shown when the tests were listed.
            started |= line.starts_with("Starting ")
                || (line.starts_with("error") && !line.starts_with("error: test run failed"));
            if line.starts_with("Summary ") {
                passes = line
                    .split_once(" run: ")
                    .and_then(|(_, counts)| counts.split_once(" passed")?.0.parse().ok());
            }
            let is_summary = ["Summary ", "───", "error: test run failed"]
                .iter()
                .any(|start| line.starts_with(start));
            !started
                || is_summary
                || (line.starts_with("Starting ") && self.run.cargo.args.has("--quiet"))
        };
        let why = if invocation.is_main {
            "run the tests"
        } else {
            "run ignored tests, retries or repeats"
        };
        let code = build::watch_cargo(
            build::spawn_cargo(command, why)?,
            observer,
            is_hidden,
            |line| {
                observer.test_output(
                    OutputOrigin::Requested(Pipe::Stdout),
                    &[line, b"\n"].concat(),
                )
            },
        )?;
        observer.progress(invocation.tests.len(), 0);
        if code == Some(2) {
            return Err(usage_error(
                "nextest refused the arguments; its message is above",
            ));
        }
        Ok((code, passes))
    }

    fn read(&self, xml: &[u8], invocation: &Invocation) -> Result<Found> {
        let show = |name: &str, output: &str| {
            if self.arguments.shows_output && !output.trim().is_empty() {
                let text = format!("---- {name} ----\n{}\n", output.trim_end());
                self.run
                    .observer
                    .test_output(OutputOrigin::Requested(Pipe::Stdout), text.as_bytes());
            }
        };
        let ours: HashSet<&Id> = invocation.plan.timeouts.values().flatten().collect();
        let passes_after = |suite: &SuiteId, name: &str| {
            let test = (suite.clone(), name.to_owned());
            let theirs = invocation
                .plan
                .settings
                .termination(&test)
                .filter(|_| !ours.contains(&test))?;
            theirs.passes.then_some(theirs.after)
        };
        let report = match junit::parse(xml, self.run.options.judge.manifest, show, passes_after) {
            Err(_) if process::interrupted() => return Ok(Found::default()),
            report => report.context("cannot use nextest's report")?,
        };
        let wanted: HashMap<_, _> = invocation
            .tests
            .iter()
            .map(|id| ((&id.0, &*id.1), id))
            .collect();
        let mut found = Found {
            errors: report.errors,
            ..Found::default()
        };
        for junit::ParsedSuite {
            id: suite, tests, ..
        } in report.suites
        {
            // With `report-skipped`, the report names tests that this run left out.
            for mut test in tests
                .into_iter()
                .filter(|test| !matches!(test.outcome, Outcome::Ignored(_)))
            {
                // Ctrl-C kills the tests in flight, which is no crash of theirs.
                if process::interrupted()
                    && test
                        .failure()
                        .is_some_and(|failure| !failure.kind.is_ordinary())
                {
                    continue;
                }
                if let Some(triple) = invocation.plan.triples.get(&suite) {
                    for outcome in test.outcomes_mut() {
                        self.run.cargo.config.recognize_abort(triple, outcome)?;
                    }
                }
                match wanted.get(&(&suite, &*test.name)).copied() {
                    Some(id) => {
                        test.name = invocation.plan.name_of(id).into();
                        found.results.entry(id.clone()).or_default().push(test);
                    }
                    None => {
                        bail!(
                            "nextest ran `{}` of {suite}, which it had not listed",
                            test.name
                        )
                    }
                }
            }
        }
        Ok(found)
    }
}
