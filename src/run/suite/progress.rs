//! What the user is told of one suite while it runs, or all at once when suites run side by side.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::judge::{self, JudgedTest};
use crate::outcome::name::MAIN;
use crate::outcome::{Outcome, Suite, TestResult, Verdict};
use crate::process::Pipe;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::observer::{OutputOrigin, Progress, RunObserver};
use crate::run::options::SuiteOptions;
use crate::text::{self, TruncatedBuffer};

/// When a suite's output and verdicts are shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    AsItRuns,
    /// Nothing is shown before the suite's end, since other suites run beside it.
    AtItsEnd,
}

/// Passes one suite's output and verdicts on to the observer.
pub struct SuiteProgress<'a> {
    pub observer: &'a dyn RunObserver,
    command: &'a SuiteCommand,
    timing: Timing,
    /// Output that bypasses the capture is kept back, since it may be an expected failure's.
    is_quiet: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    stdout: Waiting,
    stderr: Waiting,
    /// The tests whose verdicts have been shown.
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

/// How much of the output that was kept back is shown at the suite's end.
#[derive(Clone, Copy)]
enum Amount {
    All,
    StartAndEnd,
    Nothing,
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

    /// Shows a note about this suite. The text continues a sentence that starts with its id.
    pub fn note(&self, text: &str) {
        self.observer
            .status("Note", &format!("{} {text}", self.command.suite.id));
    }

    /// A process is about to run this many tests, which include those that the last process left.
    pub fn planned(&self, tests: usize) {
        let mut state = self.state();
        self.observer
            .progress(Progress::Planned(tests.saturating_sub(state.awaited)));
        state.awaited = state.awaited.max(tests);
    }

    /// Moves the progress bar on by one test.
    pub fn advance(&self) {
        let mut state = self.state();
        let done = state.awaited.min(1);
        self.observer.progress(Progress::Done(done));
        state.awaited -= done;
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
            self.announce(options, result);
        }
    }

    fn announce(&self, options: &SuiteOptions, result: &TestResult) {
        self.state().announced.insert(result.name.clone());
        let matches = options.judge.matches(&result.name, None);
        let judgement = options.judge.test(result, &matches);
        let judged = JudgedTest::new(options.run.judge, &self.command.suite, result, judgement);
        self.observer.result(&judged);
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
        let origin = if self.command.shows_output() {
            OutputOrigin::Requested(pipe)
        } else {
            OutputOrigin::Uncaptured
        };
        self.observer.test_output(origin, lines);
    }

    /// Announces all that has had to wait. Returns whether any verdict fails the run.
    pub fn close(self, options: &SuiteOptions, suite: &Suite) -> bool {
        let mut state = self.state();
        self.observer.progress(Progress::Done(state.awaited));
        if self.timing == Timing::AtItsEnd {
            self.observer.suite_started(&suite.id, &self.command.source);
        }
        let tests = judge::judged_tests(options.run.judge, suite);
        let amount = self.amount_to_show(options, suite, &tests);
        self.show_kept(Pipe::Stdout, &mut state, amount);
        self.show_kept(Pipe::Stderr, &mut state, amount);
        for test in &tests {
            if !state.announced.contains(test.name()) {
                self.observer.result(test);
            }
        }
        tests.iter().any(|test| test.fails_the_run)
    }

    /// Output that may be an expected failure's is shown only if something else may need it.
    fn amount_to_show(
        &self,
        options: &SuiteOptions,
        suite: &Suite,
        tests: &[JudgedTest],
    ) -> Amount {
        let has_failure = tests.iter().any(|test| test.failure().is_some());
        let may_be_expected = self.is_quiet && (has_failure || !suite.cut.is_empty());
        if !may_be_expected {
            return Amount::All;
        }
        if !suite.errors.is_empty() || tests.iter().any(|test| may_need_output(options, test)) {
            Amount::StartAndEnd
        } else {
            Amount::Nothing
        }
    }

    fn show_kept(&self, pipe: Pipe, state: &mut State, amount: Amount) {
        const LINES_FROM_EACH_END: usize = 25;
        let kept = state.waiting(pipe).until_the_end.text();
        match amount {
            Amount::All => self.show(pipe, kept.as_bytes()),
            Amount::StartAndEnd => {
                let ends = text::truncate_lines(&kept, LINES_FROM_EACH_END);
                self.show(pipe, ends.as_bytes());
            }
            Amount::Nothing => {}
        }
    }
}

/// Whether no further run of the test can change its verdict.
fn is_final(options: &SuiteOptions, result: &TestResult) -> bool {
    let is_clear = match &result.outcome {
        Outcome::Ignored(_) => !options.runs_even_if_ignored(&result.name),
        Outcome::Failed(failure) => {
            !failure.is_silent() && !options.needs_message_end(&result.name, failure)
        }
        // Output that went past the capture may still be traced to it.
        Outcome::Passed => !options.has_forbid_rule(&result.name),
        Outcome::PassedWith(_) | Outcome::Lost => true,
    };
    is_clear
        && !options.has_cases(&result.name)
        && options.run.rounds == 1
        && !options.needs_retry(result)
}

/// Output past the capture may be all that explains a new failure. A whole program's output is not
/// needed here, since its failure holds it.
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
