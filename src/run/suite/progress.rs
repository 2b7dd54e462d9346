//! What the user is told of one suite while it runs, or all at once when suites run side by side.

use std::collections::HashSet;

use crate::judge::{self, JudgedTest};
use crate::outcome::name::DocOrdinal;
use crate::outcome::{Outcome, Suite, TestResult};
use crate::process::Pipe;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::SuiteOptions;
use crate::run::{OutputOrigin, RunObserver};
use crate::text::TruncatedBuffer;

/// Passes one suite's output and verdicts on to the observer.
pub struct SuiteProgress<'a> {
    observer: &'a dyn RunObserver,
    cargo_command: &'a SuiteCommand,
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
        side_by_side: bool,
    ) -> SuiteProgress<'a> {
        if !side_by_side {
            observer.suite_started(&cargo_command.suite.id, &cargo_command.source);
        }
        let buffered = side_by_side.then(Default::default);
        SuiteProgress {
            observer,
            cargo_command,
            buffered,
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

    /// Shows a result at once, unless it may still change.
    pub fn finished(&mut self, options: &SuiteOptions, result: &TestResult, output: &str) {
        self.observer.progress(usize::from(self.awaited > 0), 0);
        self.awaited = self.awaited.saturating_sub(1);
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
            Outcome::Failed(failure) => !options.needs_rerun(&result.name, failure),
            _ => true,
        };
        // A doctest's ordinal is known only when all are.
        if is_final && self.buffered.is_none() && !self.cargo_command.suite.id.is_doc() {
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
        self.observer.progress(self.awaited, 0);
        if let Some([stdout, stderr]) = self.buffered.take() {
            self.observer.suite_started(&suite.id, &self.cargo_command.source);
            self.forward(Pipe::Stdout, stdout.text().as_bytes());
            self.forward(Pipe::Stderr, stderr.text().as_bytes());
        }
        let ordinals = judge::ordinals(suite);
        let mut fails = false;
        for (position, result) in suite.tests.iter().enumerate() {
            let test = judged(options, suite, result, ordinals.get(&position).copied());
            fails |= test.fails_the_run;
            if !self.announced.contains(&result.name) {
                self.observer.result(&test);
            }
        }
        fails
    }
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
