//! What the user is told of one suite while it runs, or all at once when suites run side by side.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::judge::{self, JudgedTest};
use crate::outcome::name::MAIN;
use crate::outcome::{Outcome, Suite, TestResult, Verdict};
use crate::process::Pipe;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::observer::{OutputOrigin, RunObserver};
use crate::run::options::SuiteOptions;
use crate::text::{self, TruncatedBuffer};

/// Whether other suites run beside this one.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    AsItRuns,
    /// Nothing is shown before the suite's end.
    AtItsEnd,
}

/// Passes one suite's output and verdicts on to the observer.
pub struct SuiteProgress<'a> {
    pub observer: &'a dyn RunObserver,
    command: &'a SuiteCommand,
    timing: Timing,
    /// What bypasses the capture may be an expected failure's, and is shown only if it is not.
    is_quiet: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    stdout: Waiting,
    stderr: Waiting,
    announced: HashSet<Box<str>>,
    /// Tests that the progress bar still waits for.
    awaited: usize,
}

/// What a pipe has written that is not shown yet.
#[derive(Default)]
struct Waiting {
    unfinished_line: Vec<u8>,
    until_the_end: TruncatedBuffer,
}

impl State {
    fn waiting(&mut self, pipe: Pipe) -> &mut Waiting {
        match pipe {
            Pipe::Stdout => &mut self.stdout,
            Pipe::Stderr => &mut self.stderr,
        }
    }
}

impl<'a> SuiteProgress<'a> {
    pub fn new(
        observer: &'a dyn RunObserver,
        command: &'a SuiteCommand,
        options: &SuiteOptions,
        timing: Timing,
    ) -> SuiteProgress<'a> {
        if timing == Timing::AsItRuns {
            observer.suite_started(&command.suite.id, &command.source);
        }
        let is_asked_for = command.shows_output() || options.run.shows_xfail_output;
        let may_be_expected = options.may_expect_failures()
            || !options.case_rules.is_empty()
            || options.run.sampling.is_some();
        let is_quiet = may_be_expected && !is_asked_for;
        SuiteProgress {
            observer,
            command,
            timing,
            is_quiet,
            state: Mutex::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A process is about to run this many tests, which include those that the last one left.
    pub fn planned(&self, tests: usize) {
        let mut state = self.state();
        self.observer
            .progress(0, tests.saturating_sub(state.awaited));
        state.awaited = state.awaited.max(tests);
    }

    /// Moves the progress bar on by one test.
    pub fn advance(&self) {
        let mut state = self.state();
        self.observer.progress(usize::from(state.awaited > 0), 0);
        state.awaited = state.awaited.saturating_sub(1);
    }

    /// Shows a result at once, unless it may still change.
    pub fn finished(&self, options: &SuiteOptions, result: &TestResult, output: &str) {
        let is_asked_for = self.command.shows_all_output()
            || (self.command.args.show_output && result.failure().is_none());
        if is_asked_for && !output.is_empty() {
            self.end_lines();
            self.whole_output(
                Pipe::Stdout,
                &format!("---- {} ----\n{output}", result.name),
            );
        }
        // A doctest's ordinal is known only when all are.
        let is_doc = self.command.suite.id.is_doc();
        if self.timing == Timing::AsItRuns
            && !is_doc
            && !options.leaves_out(&result.name)
            && is_final(options, result)
        {
            self.state().announced.insert(result.name.clone());
            let judgement = options
                .judge
                .test(result, &options.judge.matches(&result.name, None));
            let suite = &self.command.suite;
            self.observer.result(&JudgedTest::new(
                options.run.judge,
                suite,
                result,
                judgement,
            ));
        }
    }

    /// Passes on whole lines, so that ours never start in the middle of one.
    pub fn output(&self, pipe: Pipe, bytes: &[u8]) {
        const MAX_WAITING: usize = 64 * 1024;
        let mut state = self.state();
        let waiting = state.waiting(pipe);
        waiting.unfinished_line.extend_from_slice(bytes);
        if waiting.unfinished_line.len() > MAX_WAITING {
            self.end_line(pipe, waiting);
        } else if let Some(end) = memchr::memrchr(b'\n', &waiting.unfinished_line) {
            let lines: Vec<u8> = waiting.unfinished_line.drain(..=end).collect();
            self.show_or_keep(pipe, &lines, waiting);
        }
    }

    /// Passes on a text in one piece.
    pub fn whole_output(&self, pipe: Pipe, text: &str) {
        let line_end = if text.is_empty() || text.ends_with('\n') {
            ""
        } else {
            "\n"
        };
        self.show_or_keep(
            pipe,
            format!("{text}{line_end}").as_bytes(),
            self.state().waiting(pipe),
        );
    }

    /// Drops what has been kept back so far.
    pub fn forget_output(&self) {
        let mut state = self.state();
        state.stdout = Waiting::default();
        state.stderr = Waiting::default();
    }

    /// Passes on output that still waits for its line break.
    pub fn end_lines(&self) {
        for pipe in [Pipe::Stdout, Pipe::Stderr] {
            self.end_line(pipe, self.state().waiting(pipe));
        }
    }

    fn end_line(&self, pipe: Pipe, waiting: &mut Waiting) {
        let mut line = std::mem::take(&mut waiting.unfinished_line);
        if line.last().is_some_and(|last| *last != b'\n') {
            line.push(b'\n');
        }
        self.show_or_keep(pipe, &line, waiting);
    }

    fn show_or_keep(&self, pipe: Pipe, lines: &[u8], waiting: &mut Waiting) {
        if self.timing == Timing::AtItsEnd || self.is_quiet {
            waiting.until_the_end.push(lines);
        } else {
            self.show(pipe, lines);
        }
    }

    fn show(&self, pipe: Pipe, lines: &[u8]) {
        if lines.is_empty() {
            return;
        }
        let origin = match self.command.shows_output() {
            true => OutputOrigin::Requested(pipe),
            false => OutputOrigin::Uncaptured,
        };
        self.observer.test_output(origin, lines);
    }

    /// Announces all that has had to wait. Returns whether any verdict fails the run.
    pub fn close(self, options: &SuiteOptions, suite: &Suite) -> bool {
        /// From each end of a stream that may be mostly expected failures' output.
        const MAX_LINES: usize = 25;
        let mut state = self.state();
        self.observer.progress(state.awaited, 0);
        if self.timing == Timing::AtItsEnd {
            self.observer.suite_started(&suite.id, &self.command.source);
        }
        let tests = judge::judged_tests(options.run.judge, suite);
        let has_failure = tests.iter().any(|test| test.failure().is_some());
        let may_be_expected = self.is_quiet && (has_failure || !suite.cut.is_empty());
        let is_needed =
            !suite.errors.is_empty() || tests.iter().any(|test| may_need_output(options, test));
        for pipe in [Pipe::Stdout, Pipe::Stderr] {
            let kept = state.waiting(pipe).until_the_end.text();
            if !may_be_expected {
                self.show(pipe, kept.as_bytes());
            } else if is_needed {
                self.show(pipe, text::truncate_lines(&kept, MAX_LINES).as_bytes());
            }
        }
        for test in tests
            .iter()
            .filter(|test| !state.announced.contains(test.name()))
        {
            self.observer.result(test);
        }
        tests.iter().any(|test| test.fails_the_run)
    }
}

fn is_final(options: &SuiteOptions, result: &TestResult) -> bool {
    let is_clear = match &result.outcome {
        Outcome::Ignored(_) => !options.runs_even_if_ignored(&result.name),
        Outcome::Failed(failure) => {
            !failure.is_silent() && !options.needs_message_end(&result.name, failure)
        }
        Outcome::Passed | Outcome::PassedWith(_) | Outcome::Lost => true,
    };
    is_clear
        && !options.has_cases(&result.name)
        && options.run.rounds == 1
        && !options.needs_retry(result)
}

/// A new failure's output may be all that explains it. That of a whole program is in its report.
fn may_need_output(options: &SuiteOptions, test: &JudgedTest) -> bool {
    match test.verdict {
        Verdict::Fail | Verdict::Mismatch => {
            test.suite.test_of(test.name()) != MAIN && options.run.sampling.is_none()
        }
        verdict => verdict == Verdict::Lost,
    }
}

/// Whether the results so far fail the run.
pub fn is_red(options: &SuiteOptions, suite: &Suite) -> bool {
    let tests = judge::judged_tests(options.run.judge, suite);
    !suite.errors.is_empty() || tests.iter().any(|test| test.fails_the_run)
}
