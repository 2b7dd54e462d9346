//! What the user is told of one suite while it runs, or all at once when suites run side by side.

use std::collections::HashSet;

use crate::judge::{self, JudgedTest};
use crate::outcome::name::Ordinal;
use crate::outcome::{Outcome, Suite, TestResult};
use crate::process::Pipe;
use crate::run::cargo::launch::Launch;
use crate::run::plan::SuitePlan;
use crate::run::{Origin, Watcher};
use crate::text::Clipped;

pub struct Announcer<'a> {
    watcher: &'a dyn Watcher,
    launch: &'a Launch,
    /// For each pipe, what waits for the suite's end. `None` if nothing has to wait.
    held: Option<[Clipped; 2]>,
    /// For each pipe, the line that is still unfinished.
    partial: [Vec<u8>; 2],
    announced: HashSet<Box<str>>,
    /// Tests that the progress bar still waits for.
    awaited: usize,
}

impl<'a> Announcer<'a> {
    pub fn new(watcher: &'a dyn Watcher, launch: &'a Launch, side_by_side: bool) -> Announcer<'a> {
        if !side_by_side {
            watcher.suite_started(&launch.suite.id, &launch.source);
        }
        let held = side_by_side.then(Default::default);
        Announcer {
            watcher,
            launch,
            held,
            partial: Default::default(),
            announced: HashSet::new(),
            awaited: 0,
        }
    }

    /// A process is about to run this many tests, which include those that the last one left.
    pub fn planned(&mut self, tests: usize) {
        self.watcher.progress(0, tests.saturating_sub(self.awaited));
        self.awaited = self.awaited.max(tests);
    }

    pub fn finished(&mut self, plan: &SuitePlan, result: &TestResult, output: &str) {
        self.watcher.progress(usize::from(self.awaited > 0), 0);
        self.awaited = self.awaited.saturating_sub(1);
        let args = &self.launch.args;
        if !output.is_empty()
            && (self.launch.shows_all_output() || (args.show_output && result.failure().is_none()))
        {
            self.end_lines();
            self.output(Pipe::Stdout, format!("---- {} ----\n", result.name).as_bytes());
            self.output(Pipe::Stdout, output.as_bytes());
            self.end_lines();
        }
        let is_final = match &result.outcome {
            Outcome::Ignored(_) => !plan.runs_even_if_ignored(&result.name),
            Outcome::Failed(failure) => !plan.doubts(&result.name, failure),
            _ => true,
        };
        // A doctest's ordinal is known only when all are.
        if is_final && self.held.is_none() && !self.launch.suite.id.is_doc() {
            self.announced.insert(result.name.clone());
            self.watcher.result(&judged(plan, &self.launch.suite, result, None));
        }
    }

    /// Passes on whole lines, so that ours never start in the middle of one.
    pub fn output(&mut self, pipe: Pipe, bytes: &[u8]) {
        const LONGEST_WAITING: usize = 64 * 1024;
        let partial = &mut self.partial[pipe as usize];
        partial.extend_from_slice(bytes);
        if partial.len() > LONGEST_WAITING {
            self.end_line(pipe);
        } else if let Some(end) = memchr::memrchr(b'\n', partial) {
            let lines: Vec<u8> = partial.drain(..=end).collect();
            self.pass_on(pipe, &lines);
        }
    }

    pub fn end_lines(&mut self) {
        self.end_line(Pipe::Stdout);
        self.end_line(Pipe::Stderr);
    }

    fn end_line(&mut self, pipe: Pipe) {
        let mut line = std::mem::take(&mut self.partial[pipe as usize]);
        if !line.is_empty() {
            line.extend((!line.ends_with(b"\n")).then_some(b'\n'));
            self.pass_on(pipe, &line);
        }
    }

    fn pass_on(&mut self, pipe: Pipe, lines: &[u8]) {
        let requested = self.launch.shows_all_output() || self.launch.args.show_output;
        match &mut self.held {
            Some(held) => held[pipe as usize].push(lines),
            None => self
                .watcher
                .test_said(if requested { Origin::Requested(pipe) } else { Origin::Stray }, lines),
        }
    }

    /// Announces all that has had to wait. Returns whether any verdict fails the run.
    pub fn close(mut self, plan: &SuitePlan, suite: &Suite) -> bool {
        self.watcher.progress(self.awaited, 0);
        if let Some([stdout, stderr]) = self.held.take() {
            self.watcher.suite_started(&suite.id, &self.launch.source);
            self.pass_on(Pipe::Stdout, stdout.text().as_bytes());
            self.pass_on(Pipe::Stderr, stderr.text().as_bytes());
        }
        let ordinals = judge::ordinals(suite);
        let mut fails = false;
        for (position, result) in suite.tests.iter().enumerate() {
            let test = judged(plan, suite, result, ordinals.get(&position).copied());
            fails |= test.fails_the_run;
            if !self.announced.contains(&result.name) {
                self.watcher.result(&test);
            }
        }
        fails
    }
}

fn judged<'a>(
    plan: &SuitePlan<'a>,
    suite: &'a Suite,
    result: &'a TestResult,
    ordinal: Option<Ordinal>,
) -> JudgedTest<'a> {
    let judgement = plan.judge.test(result, &plan.judge.hits(&result.name, ordinal));
    JudgedTest::new(plan.plan.judge, suite, result, judgement)
}
