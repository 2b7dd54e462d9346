//! What the user is told of one suite while it runs, or all at once when suites run side by side.

use std::collections::HashSet;

use crate::judge::{self, JudgedTest};
use crate::outcome::name::{DocOrdinal, MAIN};
use crate::outcome::{Outcome, Suite, TestResult, Verdict};
use crate::process::Pipe;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::SuiteOptions;
use crate::run::{OutputOrigin, RunObserver};
use crate::text::{self, TruncatedBuffer};

/// Passes one suite's output and verdicts on to the observer.
pub struct SuiteProgress<'a> {
    pub observer: &'a dyn RunObserver,
    cargo_command: &'a SuiteCommand,
    /// Nothing is shown before the suite's end, since another runs beside it.
    side_by_side: bool,
    /// What bypasses the capture may be an expected failure's, and is shown only if it is not.
    is_quiet: bool,
    /// For each pipe, what waits for the suite's end. `None` if nothing has to wait.
    buffered: Option<[TruncatedBuffer; 2]>,
    /// For each pipe, the line that is still unfinished.
    partial: [Vec<u8>; 2],
    announced: HashSet<Box<str>>,
    /// Tests that the progress bar still waits for.
    awaited: usize,
}

impl<'a> SuiteProgress<'a> {
    pub fn new(
        observer: &'a dyn RunObserver,
        cargo_command: &'a SuiteCommand,
        options: &SuiteOptions,
        side_by_side: bool,
    ) -> SuiteProgress<'a> {
        if !side_by_side {
            observer.suite_started(&cargo_command.suite.id, &cargo_command.source);
        }
        let is_asked_for = cargo_command.shows_all_output()
            || cargo_command.args.show_output
            || options.run.shows_xfail_output;
        let may_be_expected = options.may_expect_failures();
        let is_quiet = !is_asked_for && (may_be_expected || options.run.sampling.is_some());
        let buffered = (side_by_side || is_quiet).then(Default::default);
        SuiteProgress {
            observer,
            cargo_command,
            buffered,
            side_by_side,
            is_quiet,
            partial: Default::default(),
            announced: HashSet::new(),
            awaited: 0,
        }
    }

    /// A process is about to run this many tests, which include those that the last one left.
    pub fn planned(&mut self, tests: usize) {
        self.observer.progress(0, tests.saturating_sub(self.awaited));
        self.awaited = self.awaited.max(tests);
    }

    /// Moves the progress bar on by one test.
    pub fn advance(&mut self) {
        self.observer.progress(usize::from(self.awaited > 0), 0);
        self.awaited = self.awaited.saturating_sub(1);
    }

    /// Shows a result at once, unless it may still change.
    pub fn finished(&mut self, options: &SuiteOptions, result: &TestResult, output: &str) {
        let args = &self.cargo_command.args;
        if !output.is_empty()
            && (self.cargo_command.shows_all_output()
                || (args.show_output && result.failure().is_none()))
        {
            self.end_lines();
            self.output(Pipe::Stdout, format!("---- {} ----\n", result.name).as_bytes());
            self.output(Pipe::Stdout, output.as_bytes());
            self.end_lines();
        }
        let is_final = match &result.outcome {
            Outcome::Ignored(_) => !options.runs_even_if_ignored(&result.name),
            Outcome::Failed(failure) => {
                !failure.is_silent() && !options.needs_rerun(&result.name, failure)
            }
            _ => true,
        };
        // A doctest's ordinal is known only when all are.
        let is_final = is_final && options.run.rounds == 1 && !options.needs_retry(result, None);
        if is_final && !self.side_by_side && !self.cargo_command.suite.id.is_doc() {
            self.announced.insert(result.name.clone());
            self.observer.result(&judged(options, &self.cargo_command.suite, result, None));
        }
    }

    /// Passes on whole lines, so that ours never start in the middle of one.
    pub fn output(&mut self, pipe: Pipe, bytes: &[u8]) {
        const MAX_WAITING: usize = 64 * 1024;
        let partial = &mut self.partial[pipe as usize];
        partial.extend_from_slice(bytes);
        if partial.len() > MAX_WAITING {
            self.end_line(pipe);
        } else if let Some(end) = memchr::memrchr(b'\n', partial) {
            let lines: Vec<u8> = partial.drain(..=end).collect();
            self.forward(pipe, &lines);
        }
    }

    /// For each pipe, what has been kept back.
    pub fn into_output(self) -> impl Iterator<Item = (Pipe, String)> + use<> {
        let held = self.buffered.into_iter().flatten().map(|held| held.text());
        [Pipe::Stdout, Pipe::Stderr].into_iter().zip(held)
    }

    /// Drops what has been kept back so far.
    pub fn forget_output(&mut self) {
        if let Some(buffered) = &mut self.buffered {
            *buffered = Default::default();
        }
    }

    /// Passes on output that still waits for its line break.
    pub fn end_lines(&mut self) {
        self.end_line(Pipe::Stdout);
        self.end_line(Pipe::Stderr);
    }

    fn end_line(&mut self, pipe: Pipe) {
        let mut line = std::mem::take(&mut self.partial[pipe as usize]);
        if !line.is_empty() {
            if !line.ends_with(b"\n") {
                line.push(b'\n');
            }
            self.forward(pipe, &line);
        }
    }

    fn forward(&mut self, pipe: Pipe, lines: &[u8]) {
        let requested =
            self.cargo_command.shows_all_output() || self.cargo_command.args.show_output;
        match &mut self.buffered {
            Some(buffered) => buffered[pipe as usize].push(lines),
            None => self.observer.test_output(
                if requested { OutputOrigin::Requested(pipe) } else { OutputOrigin::Uncaptured },
                lines,
            ),
        }
    }

    /// Announces all that has had to wait. Returns whether any verdict fails the run.
    pub fn close(mut self, options: &SuiteOptions, suite: &Suite) -> bool {
        /// From each end of a stream that may be mostly expected failures' output.
        const MAX_LINES: usize = 25;
        self.observer.progress(self.awaited, 0);
        if self.side_by_side {
            self.observer.suite_started(&suite.id, &self.cargo_command.source);
        }
        let tests = judged_suite(options, suite);
        let may_be_expected = self.is_quiet && tests.iter().any(|test| test.failure().is_some());
        // A new failure's output may be all that explains it. That of a whole program is in its report.
        let is_new = |test: &JudgedTest| {
            matches!(test.verdict, Verdict::Fail | Verdict::Mismatch)
                && test.name() != MAIN
                && options.run.sampling.is_none()
        };
        let is_needed = !suite.errors.is_empty()
            || tests.iter().any(|test| is_new(test) || test.verdict == Verdict::Lost);
        for (pipe, held) in
            [Pipe::Stdout, Pipe::Stderr].into_iter().zip(self.buffered.take().into_iter().flatten())
        {
            match (may_be_expected, is_needed) {
                (false, _) => self.forward(pipe, held.text().as_bytes()),
                (true, true) => {
                    self.forward(pipe, text::truncate_lines(&held.text(), MAX_LINES).as_bytes())
                }
                (true, false) => {}
            }
        }
        for test in tests.iter().filter(|test| !self.announced.contains(test.name())) {
            self.observer.result(test);
        }
        tests.iter().any(|test| test.fails_the_run)
    }
}

/// Whether the results so far fail the run.
pub fn is_red(options: &SuiteOptions, suite: &Suite) -> bool {
    !suite.errors.is_empty() || judged_suite(options, suite).iter().any(|test| test.fails_the_run)
}

fn judged_suite<'a>(options: &SuiteOptions<'a>, suite: &'a Suite) -> Vec<JudgedTest<'a>> {
    let ordinals = judge::ordinals(suite);
    let judge = |(at, result)| judged(options, suite, result, ordinals.get(&at).copied());
    suite.tests.iter().enumerate().map(judge).collect()
}

fn judged<'a>(
    options: &SuiteOptions<'a>,
    suite: &'a Suite,
    result: &'a TestResult,
    ordinal: Option<DocOrdinal>,
) -> JudgedTest<'a> {
    let judgement = options.judge.test(result, &options.judge.matches(&result.name, ordinal));
    JudgedTest::new(options.run.judge, suite, result, judgement)
}
