//! One process of a suite, from its start to its end.

use std::collections::HashMap;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::announcer::Announcer;
use crate::input::event::{self, Totals};
use crate::input::lines::Lines;
use crate::input::stream::{Dialect, Step, Stream};
use crate::manifest::Forbids;
use crate::outcome::TestResult;
use crate::process::{Event, Pipe, Process};
use crate::run::plan::SuitePlan;
use crate::text::Clipped;

pub struct Attempt {
    pub results: Vec<TestResult>,
    pub in_flight: Vec<String>,
    /// At least one suite started.
    pub spoke: bool,
    /// Every suite that started has totals that agree with its results.
    pub settled: bool,
    /// The sum of the suites' totals, if each gave them.
    pub totals: Option<Totals>,
    pub status: ExitStatus,
    /// The limit at which we ended it, and the test that reached it.
    pub timed_out: Option<(Duration, Option<String>)>,
    dialect: Dialect,
    /// Without the events.
    pub stdout: String,
    pub stderr: String,
}

impl Attempt {
    /// Whether it ran to its end, and all that it said agrees.
    pub fn is_clean(&self) -> bool {
        self.settled && self.bears_out(&self.results)
    }

    /// Whether its totals and exit status are those of these results.
    pub fn bears_out(&self, results: &[TestResult]) -> bool {
        let totals = Totals::of(results);
        let status_agrees = match self.status.code() {
            Some(0) => totals.failed == 0,
            Some(101) => totals.failed > 0,
            Some(1) => totals.failed > 0 && self.dialect != Dialect::Libtest,
            _ => false,
        };
        self.timed_out.is_none() && self.totals == Some(totals) && status_agrees
    }

    pub fn output(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

/// How much of an attempt the user sees as it happens.
#[derive(Clone, Copy, PartialEq)]
pub enum Exposure {
    /// Results, and output that bypassed the capture.
    Live,
    /// Only the output: it is not captured, and the user asked to see it.
    Output,
    Hidden,
}

pub struct Attempter<'a, 'm> {
    pub dialect: Dialect,
    pub forbids: &'a Forbids<'m>,
    pub plan: &'a SuitePlan<'m>,
    pub announcer: &'a mut Announcer<'m>,
    pub exposure: Exposure,
}

impl Attempter<'_, '_> {
    pub fn run(mut self, command: Command) -> Result<Attempt> {
        let program = command.get_program().display().to_string();
        let mut process =
            Process::spawn(command).with_context(|| format!("cannot start {program}"))?;
        let mut stream = Stream::new(self.dialect, self.forbids.clone());
        // rustdoc compiles between its suites, for as long as that takes.
        let mut clock =
            Clock::new(self.plan.plan.timeout.filter(|_| self.dialect != Dialect::Rustdoc));
        let (mut lines, mut stdout, mut stderr) =
            (Lines::default(), Clipped::default(), Clipped::default());
        let mut timed_out = None;
        let status = loop {
            match process.next()? {
                Event::Output(Pipe::Stdout, chunk) => lines
                    .push(&chunk, |line| self.line(line, &mut stream, &mut clock, &mut stdout))
                    .context("cannot read the suite's output")?,
                Event::Output(Pipe::Stderr, chunk) => self.noise(Pipe::Stderr, &chunk, &mut stderr),
                Event::Tick => {}
                Event::Exit(status) => break status,
            }
            if timed_out.is_none() && process.is_running() {
                timed_out = clock.expired();
                timed_out.as_ref().inspect(|_| process.kill());
            }
        };
        lines.finish().inspect(|line| self.line(line, &mut stream, &mut clock, &mut stdout));
        self.announcer.end_lines();

        let sections = stream.finish();
        let add = |sum: Totals, next: Option<Totals>| {
            next.map(|next| Totals {
                passed: sum.passed.saturating_add(next.passed),
                failed: sum.failed.saturating_add(next.failed),
                ignored: sum.ignored.saturating_add(next.ignored),
            })
        };
        let spoke = !sections.is_empty();
        let attempt = Attempt {
            in_flight: sections
                .iter()
                .flat_map(|section| section.in_flight())
                .map(str::to_owned)
                .collect(),
            spoke,
            settled: sections.iter().all(|section| section.settled),
            totals: sections
                .iter()
                .map(|section| section.totals)
                .try_fold(Totals::default(), add)
                .filter(|_| spoke),
            results: sections.into_iter().flat_map(|section| section.results).collect(),
            status,
            timed_out,
            dialect: self.dialect,
            stdout: stdout.text(),
            stderr: stderr.text(),
        };
        if !attempt.is_clean() {
            // What a dead suite left running would disturb the tests that are run again.
            process.kill();
        }
        Ok(attempt)
    }

    fn line(&mut self, line: &[u8], stream: &mut Stream, clock: &mut Clock, stdout: &mut Clipped) {
        let noise = match event::parse(line) {
            None => Some(line),
            Some((before, event)) => match stream.feed(event) {
                Step::Forged => Some(line),
                step => {
                    self.step(step, clock);
                    Some(before).filter(|before| !before.is_empty())
                }
            },
        };
        if let Some(noise) = noise {
            self.noise(Pipe::Stdout, noise, stdout);
            self.noise(Pipe::Stdout, b"\n", stdout);
        }
    }

    fn step(&mut self, step: Step, clock: &mut Clock) {
        let live = self.exposure == Exposure::Live;
        match step {
            Step::Planned(tests) if live => self.announcer.planned(tests),
            Step::Started(name) if self.plan.has_timeouts() => {
                clock.start(name, self.plan.timeout(name))
            }
            Step::Finished(result, output) => {
                clock.stop(&result.name);
                if live {
                    self.announcer.finished(self.plan, result, &output);
                }
            }
            _ => {}
        }
    }

    fn noise(&mut self, pipe: Pipe, bytes: &[u8], kept: &mut Clipped) {
        kept.push(bytes);
        if self.exposure != Exposure::Hidden {
            self.announcer.output(pipe, bytes);
        }
    }
}

/// The time that each test in flight has left.
struct Clock {
    running: HashMap<String, (Instant, Option<Duration>)>,
    /// For start-up and shutdown, when no test is in flight.
    idle_limit: Option<Duration>,
    idle_since: Instant,
}

impl Clock {
    fn new(limit: Option<Duration>) -> Clock {
        // A short limit for tests is no verdict on how fast a process starts on a busy machine.
        let idle_limit = limit.map(|limit| limit.max(Duration::from_secs(5)));
        Clock { running: HashMap::new(), idle_limit, idle_since: Instant::now() }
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
