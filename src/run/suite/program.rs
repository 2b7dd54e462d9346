//! The executor for a `harness = false` target that we cannot drive. It runs as cargo would run it.
//! Unless it displays its tests as libtest does, it is one test, judged by its exit status.

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::process::Command;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::progress::SuiteProgress;
use crate::input::program::{self, ProgramOutput};
use crate::outcome::name::MAIN;
use crate::outcome::{End, Failure, IgnoreReason, Outcome, Spellings, TestResult, extract};
use crate::process::{self, Pipe, Process};
use crate::run::cargo::CargoConfig;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::job::{Capture, Executor, ExecutorKind, Job, Observed, Streams, Why};
use crate::run::options::{self, SuiteOptions};
use crate::text::TruncatedBuffer;

pub struct ProgramExecutor<'a> {
    command: &'a SuiteCommand,
    config: &'a CargoConfig,
    options: &'a SuiteOptions<'a>,
    progress: &'a SuiteProgress<'a>,
    /// Set once the program may have read libtest's flags as a filter.
    runs_without_flags: Cell<bool>,
    spellings: OnceLock<Spellings>,
}

impl Executor for ProgramExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        ExecutorKind::Program
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        if self.options.skips(MAIN) {
            return Ok(Observed::of(vec![options::skipped(MAIN)]));
        }
        if self.options.names_main() && self.options.leaves_out(MAIN) {
            return Ok(Observed::default());
        }
        match job.lone_test() {
            Some(name) if name != MAIN => self.run_one_test(job, name),
            _ => self.run_whole(job),
        }
    }

    fn may_filter_cases(&self) -> bool {
        self.command.args.has_filters() && !self.is_chosen_for_its_cases()
    }

    fn var(&self, name: &str) -> Option<OsString> {
        self.command.var(name).map(OsStr::to_owned)
    }
}

impl<'a> ProgramExecutor<'a> {
    pub fn new(
        command: &'a SuiteCommand,
        config: &'a CargoConfig,
        options: &'a SuiteOptions<'a>,
        progress: &'a SuiteProgress<'a>,
    ) -> ProgramExecutor<'a> {
        ProgramExecutor {
            command,
            config,
            options,
            progress,
            runs_without_flags: Cell::new(false),
            spellings: OnceLock::new(),
        }
    }

    /// The program may read any argument as a filter and then check nothing. Such a success must
    /// not be taken for a fix.
    fn run_whole(&self, job: &Job) -> Result<Observed> {
        let limit = self.options.timeout(MAIN);
        if self.runs_without_flags.get() || self.is_chosen_for_its_cases() {
            return self.run_command(self.command.without_test_args(), limit, job);
        }
        let mut observed = self.run_command(self.command.original_command(), limit, job)?;
        if !self.is_pass_of_listed_main(&observed.results) {
            return Ok(observed);
        }
        if self.command.args.has_filters() {
            let reason = IgnoreReason::new("it succeeded under a filter, which proves nothing");
            observed.results[0].outcome = Outcome::Ignored(Some(reason));
        } else if self.command.has_only_libtest_flags() {
            let what = "without flags, since it may have taken them for a filter";
            self.progress
                .observer
                .status("Rerunning", &format!("{} {what}", self.command.suite.id));
            self.runs_without_flags.set(true);
            return self.run_whole(job);
        }
        Ok(observed)
    }

    /// Whether the filter `main` was given to choose the program's cases. The program itself must
    /// not get that filter, which means nothing to it.
    fn is_chosen_for_its_cases(&self) -> bool {
        self.options.has_cases(MAIN) && self.command.args.selection.iter().any(|it| it == MAIN)
    }

    /// Whether the program passed as one test, where that would show an expected failure as fixed.
    fn is_pass_of_listed_main(&self, results: &[TestResult]) -> bool {
        let is_listed = self
            .options
            .entries(MAIN)
            .iter()
            .any(|entry| !entry.exception);
        // Under a filter, the cases that it reports still count.
        let has_unfiltered_cases = self.options.has_cases(MAIN) && !self.may_filter_cases();
        matches!(results, [only] if *only.name == *MAIN && only.outcome.is_pass())
            && (is_listed || has_unfiltered_cases)
    }

    /// Asks for the test in libtest's way, which the harness may not heed.
    fn run_one_test(&self, job: &Job, name: &str) -> Result<Observed> {
        let mut command = self.command.without_test_args();
        let listed = self
            .spellings
            .get()
            .map_or(name, |spellings| spellings.listed(name));
        command
            .args(&self.command.args.ignored)
            .args(["--exact", listed]);
        let mut observed = self.run_command(command, self.options.timeout(name), job)?;
        if job.capture == Capture::Off
            && let [only] = &mut observed.results[..]
            && only.failure().is_some_and(Failure::is_silent)
        {
            let Streams { stdout, stderr } = std::mem::take(&mut observed.uncaptured);
            only.outcome = extract::from_streams(name, &stdout, &stderr).into();
        }
        Ok(observed)
    }

    fn run_command(
        &self,
        mut command: Command,
        limit: Option<Duration>,
        job: &Job,
    ) -> Result<Observed> {
        let is_shown = job.why == Why::FirstRun;
        if is_shown {
            self.progress.planned(1);
        }
        job.env.apply(&mut command);
        let why = format!("{} in {}", job.why.as_str(), self.command.suite.id);
        let started = Instant::now();
        let ended = run_to_end(command, &why, limit, |pipe, chunk| {
            if is_shown {
                self.progress.output(pipe, chunk);
            }
        })?;
        self.progress.end_lines();
        self.read_results(ended, started, job)
    }

    /// The tests that the program displayed, or else the whole program as one test.
    fn read_results(&self, ended: Ended, started: Instant, job: &Job) -> Result<Observed> {
        let displayed = program::displayed_tests(&ended.output(), &self.options.forbids);
        let Some(mut displayed) = displayed else {
            return self.as_one_test(&ended, started.elapsed());
        };
        if self.options.names_main() {
            if job.why == Why::FirstRun {
                self.suggest_removing_main();
            }
            return self.as_one_test(&ended, started.elapsed());
        }
        let spellings = self.shorten_names(&mut displayed.results).clone();
        let uncaptured = Streams {
            stdout: displayed.other_output,
            stderr: ended.streams.stderr,
        };
        Ok(Observed {
            uncaptured,
            spellings,
            ..Observed::of(displayed.results)
        })
    }

    /// The first display decides the names, since a later one may show a test without its namesake.
    fn shorten_names(&self, tests: &mut [TestResult]) -> &Spellings {
        let spellings = self
            .spellings
            .get_or_init(|| Spellings::of(tests.iter().map(|test| &*test.name)));
        for test in tests {
            test.name = spellings.name(&test.name).into();
        }
        spellings
    }

    fn suggest_removing_main(&self) {
        self.progress.note(
            "is one test because an entry names `main`; remove that entry and run \
             `cargo xfail bless` to have it judged test by test",
        );
    }

    fn as_one_test(&self, ended: &Ended, took: Duration) -> Result<Observed> {
        let mut outcome = if process::interrupted() {
            Outcome::Lost
        } else {
            program::outcome(&ended.output(), &self.options.forbids)
        };
        self.config
            .recognize_abort(&self.command.triple, &mut outcome)?;
        let Streams { stdout, stderr } = &ended.streams;
        let outcome = self
            .options
            .case_rules
            .with_output(MAIN, outcome, stdout, stderr);
        let seconds = Some(took.as_secs_f32());
        Ok(Observed::of(vec![TestResult {
            seconds,
            ..TestResult::new(MAIN, outcome)
        }]))
    }
}

/// A program that has run.
pub struct Ended {
    pub end: End,
    pub streams: Streams,
}

impl Ended {
    fn output(&self) -> ProgramOutput<'_> {
        ProgramOutput {
            end: &self.end,
            stdout: &self.streams.stdout,
            stderr: &self.streams.stderr,
        }
    }
}

/// Runs a command to its end or to the limit, and keeps its output. `why` is for the debug log.
pub fn run_to_end(
    command: Command,
    why: &str,
    limit: Option<Duration>,
    mut show: impl FnMut(Pipe, &[u8]),
) -> Result<Ended> {
    let mut stdout = TruncatedBuffer::for_evidence();
    let mut stderr = TruncatedBuffer::for_evidence();
    let process = Process::spawn(command, why).context("cannot start the suite")?;
    let end = process.finish(limit, |pipe, chunk| {
        match pipe {
            Pipe::Stdout => stdout.push(chunk),
            Pipe::Stderr => stderr.push(chunk),
        }
        show(pipe, chunk);
    })?;
    Ok(Ended {
        end,
        streams: Streams {
            stdout: stdout.text(),
            stderr: stderr.text(),
        },
    })
}
