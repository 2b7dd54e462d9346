//! One process of a suite, from its start to its end.

use std::collections::HashMap;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::progress::SuiteProgress;
use crate::input::event::{self, Totals};
use crate::input::lines::Lines;
use crate::input::stream::{HarnessKind, Stream, StreamUpdate};
use crate::manifest::ForbidRules;
use crate::outcome::TestResult;
use crate::process::{Event, Pipe, Process};
use crate::run::options::SuiteOptions;
use crate::text::TruncatedBuffer;

/// What one process of a suite reported, and how it ended.
pub struct Attempt {
    pub results: Vec<TestResult>,
    pub running: Vec<String>,
    /// At least one suite started.
    pub has_events: bool,
    /// Every suite that started has totals that agree with its results.
    pub totals_agree: bool,
    /// The sum of the suites' totals, if each gave them.
    pub totals: Option<Totals>,
    pub status: ExitStatus,
    /// The limit at which we ended it, and the test that reached it.
    pub timed_out: Option<(Duration, Option<String>)>,
    kind: HarnessKind,
    /// Without the events.
    pub stdout: String,
    pub stderr: String,
}

impl Attempt {
    /// Whether it ran to its end, and all that it said agrees.
    pub fn is_clean(&self) -> bool {
        self.totals_agree && self.agrees_with(&self.results)
    }

    /// Whether its totals and exit status are those of these results.
    pub fn agrees_with(&self, results: &[TestResult]) -> bool {
        let totals = Totals::of(results);
        let status_agrees = match self.status.code() {
            Some(0) => totals.failed == 0,
            Some(101) => totals.failed > 0,
            Some(1) => totals.failed > 0 && self.kind != HarnessKind::Libtest,
            _ => false,
        };
        self.timed_out.is_none() && self.totals == Some(totals) && status_agrees
    }
}

/// How much of an attempt the user sees as it happens.
#[derive(Clone, Copy, PartialEq)]
pub enum Visibility {
    /// Results, and output that bypassed the capture.
    Live,
    /// Only the output: it is not captured, and the user asked to see it.
    Output,
    Hidden,
}

/// Runs one process of a suite, reads its events and enforces the timeouts.
pub struct AttemptRunner<'a, 'm> {
    pub kind: HarnessKind,
    pub forbids: &'a ForbidRules<'m>,
    pub options: &'a SuiteOptions<'m>,
    pub progress: &'a mut SuiteProgress<'m>,
    pub visibility: Visibility,
}

impl AttemptRunner<'_, '_> {
    pub fn run(mut self, command: Command) -> Result<Attempt> {
        let program = command.get_program().display().to_string();
        let mut process =
            Process::spawn(command).with_context(|| format!("cannot start {program}"))?;
        let mut stream = Stream::new(self.kind, self.forbids.clone());
        // rustdoc compiles between its suites, for as long as that takes.
        let mut deadlines =
            Deadlines::new(self.options.run.timeout.filter(|_| self.kind != HarnessKind::Rustdoc));
        let (mut lines, mut stdout, mut stderr) =
            (Lines::default(), TruncatedBuffer::for_evidence(), TruncatedBuffer::for_evidence());
        let mut timed_out = None;
        let status = loop {
            match process.next()? {
                Event::Output(Pipe::Stdout, chunk) => lines
                    .push(&chunk, |line| self.line(line, &mut stream, &mut deadlines, &mut stdout))
                    .context("cannot read the suite's output")?,
                Event::Output(Pipe::Stderr, chunk) => {
                    self.other_output(Pipe::Stderr, &chunk, &mut stderr)
                }
                Event::Tick => {}
                Event::Exit(status) => break status,
            }
            if timed_out.is_none() && process.is_running() {
                timed_out = deadlines.expired();
                if timed_out.is_some() {
                    process.kill();
                }
            }
        };
        if let Some(line) = lines.finish() {
            self.line(&line, &mut stream, &mut deadlines, &mut stdout);
        }
        self.progress.end_lines();

        let suites = stream.finish();
        let add = |sum: Totals, next: Option<Totals>| {
            next.map(|next| Totals {
                passed: sum.passed.saturating_add(next.passed),
                failed: sum.failed.saturating_add(next.failed),
                ignored: sum.ignored.saturating_add(next.ignored),
            })
        };
        let has_events = !suites.is_empty();
        let attempt = Attempt {
            running: suites.iter().flat_map(|events| events.running()).map(str::to_owned).collect(),
            has_events,
            totals_agree: suites.iter().all(|events| events.totals_agree),
            totals: suites
                .iter()
                .map(|events| events.totals)
                .try_fold(Totals::default(), add)
                .filter(|_| has_events),
            results: suites.into_iter().flat_map(|events| events.results).collect(),
            status,
            timed_out,
            kind: self.kind,
            stdout: stdout.text(),
            stderr: stderr.text(),
        };
        if !attempt.is_clean() {
            // What a dead suite left running would disturb the tests that are run again.
            process.kill();
        }
        Ok(attempt)
    }

    fn line(
        &mut self,
        line: &[u8],
        stream: &mut Stream,
        deadlines: &mut Deadlines,
        stdout: &mut TruncatedBuffer,
    ) {
        let other_output = match event::parse(line) {
            None => Some(line),
            Some((before, event)) => match stream.feed(event) {
                StreamUpdate::PrintedByTest => Some(line),
                update => {
                    self.apply_update(update, deadlines);
                    Some(before).filter(|before| !before.is_empty())
                }
            },
        };
        if let Some(other_output) = other_output {
            self.other_output(Pipe::Stdout, other_output, stdout);
            self.other_output(Pipe::Stdout, b"\n", stdout);
        }
    }

    fn apply_update(&mut self, update: StreamUpdate, deadlines: &mut Deadlines) {
        let live = self.visibility == Visibility::Live;
        match update {
            StreamUpdate::Planned(tests) if live => self.progress.planned(tests),
            StreamUpdate::Started(name) if self.options.has_timeouts() => {
                deadlines.start(name, self.options.timeout(name))
            }
            StreamUpdate::Finished(result, output) => {
                deadlines.stop(&result.name);
                if live {
                    self.progress.finished(self.options, result, &output);
                }
            }
            _ => {}
        }
    }

    fn other_output(&mut self, pipe: Pipe, bytes: &[u8], kept: &mut TruncatedBuffer) {
        kept.push(bytes);
        if self.visibility != Visibility::Hidden {
            self.progress.output(pipe, bytes);
        }
    }
}

/// The time that each test in flight has left.
struct Deadlines {
    running: HashMap<String, (Instant, Option<Duration>)>,
    /// For start-up and shutdown, when no test is in flight.
    idle_limit: Option<Duration>,
    idle_since: Instant,
}

impl Deadlines {
    fn new(limit: Option<Duration>) -> Deadlines {
        // A short limit for tests is no verdict on how fast a process starts on a busy machine.
        let idle_limit = limit.map(|limit| limit.max(Duration::from_secs(5)));
        Deadlines { running: HashMap::new(), idle_limit, idle_since: Instant::now() }
    }

    fn start(&mut self, name: &str, limit: Option<Duration>) {
        self.running.insert(name.to_owned(), (Instant::now(), limit));
    }

    fn stop(&mut self, name: &str) {
        if self.running.remove(name).is_some() {
            self.idle_since = Instant::now();
        }
    }

    fn expired(&self) -> Option<(Duration, Option<String>)> {
        let over = |since: &Instant, limit: Option<Duration>| {
            limit.filter(|limit| since.elapsed() > *limit)
        };
        if self.running.is_empty() {
            return over(&self.idle_since, self.idle_limit).map(|limit| (limit, None));
        }
        self.running
            .iter()
            .find_map(|(name, (since, limit))| Some((over(since, *limit)?, Some(name.clone()))))
    }
}
