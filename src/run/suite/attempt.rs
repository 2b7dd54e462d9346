//! One process of a suite, from its start to its end.

use std::collections::HashSet;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};

use super::deadlines::Deadlines;
use super::display_reader::{DisplayReader, Sign};
use super::progress::SuiteProgress;
use crate::input::display::{Display, Doubt};
use crate::input::event::{self, Totals};
use crate::input::lines::Lines;
use crate::input::stream::{HarnessKind, Stream, StreamUpdate};
use crate::outcome::{End, TestResult};
use crate::process::{Event, Pipe, Process};
use crate::run::options::SuiteOptions;
use crate::text;
use crate::text::TruncatedBuffer;

/// What one process of a suite reported, and how it ended.
pub struct Attempt {
    pub results: Vec<TestResult>,
    pub running: Vec<String>,
    /// The tests that a display shows to have ended, whether or not that settles their results.
    pub ended: HashSet<String>,
    /// Tests whose result a display does not settle.
    pub doubts: Vec<Doubt>,
    /// All of the display, if it leaves a doubt.
    pub display: String,
    /// At least one suite started.
    pub has_events: bool,
    /// Every suite that started has totals that agree with its results.
    pub totals_agree: bool,
    /// The sum of the suites' totals, if each gave them.
    pub totals: Option<Totals>,
    pub status: End,
    /// The limit at which we ended it, and the test that reached it.
    pub timed_out: Option<(Duration, Option<String>)>,
    kind: HarnessKind,
    /// Without the events.
    pub stdout: String,
    pub stderr: String,
}

impl Attempt {
    fn add_suite(&mut self, results: Vec<TestResult>, totals: Option<Totals>, totals_agree: bool) {
        let before = if self.has_events { self.totals } else { Some(Totals::default()) };
        self.totals = before.zip(totals).map(|(sum, next)| Totals {
            passed: sum.passed.saturating_add(next.passed),
            failed: sum.failed.saturating_add(next.failed),
            ignored: sum.ignored.saturating_add(next.ignored),
        });
        self.has_events = true;
        self.totals_agree &= totals_agree;
        self.results.extend(results);
    }

    /// The harness's complaint about its arguments. A runner may have merged the two streams.
    pub fn complaint(&self) -> Option<String> {
        let printed = [&self.stderr, &self.stdout].map(|printed| text::strip_ansi(printed));
        let mut lines = printed.iter().flat_map(|printed| printed.lines());
        lines.find_map(|line| Some(line.strip_prefix("error: ")?.to_owned()))
    }

    /// Whether it ran to its end, and all that it said agrees.
    pub fn is_clean(&self) -> bool {
        self.totals_agree && self.agrees_with(&self.results)
    }

    /// Whether its totals and exit status are those of these results.
    pub fn agrees_with(&self, results: &[TestResult]) -> bool {
        let totals = Totals::of(results);
        let status_agrees = match self.status {
            End::Exited(0) => totals.failed == 0,
            End::Exited(101) => totals.failed > 0,
            End::Exited(1) => totals.failed > 0 && self.kind != HarnessKind::Libtest,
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

/// Runs one process of a suite, reads its output and enforces the timeouts.
pub struct AttemptRunner<'a, 'm> {
    pub kind: HarnessKind,

    pub options: &'a SuiteOptions<'m>,
    pub progress: &'a mut SuiteProgress<'m>,
    pub visibility: Visibility,
}

/// Reads a process's standard output, in one protocol or the other.
pub enum Reader<'a> {
    Json(Stream<'a>),
    Text(DisplayReader<'a>),
}

impl AttemptRunner<'_, '_> {
    pub fn run(mut self, command: Command, mut reader: Reader, why: &str) -> Result<Attempt> {
        let program = command.get_program().display().to_string();
        let mut process =
            Process::spawn(command, why).with_context(|| format!("cannot start {program}"))?;

        // rustdoc compiles between its suites, for as long as that takes.
        let mut deadlines =
            Deadlines::new(self.options.run.timeout.filter(|_| self.kind != HarnessKind::Rustdoc));
        let (mut lines, mut stdout, mut stderr) =
            (Lines::default(), TruncatedBuffer::for_evidence(), TruncatedBuffer::for_evidence());
        let mut timed_out = None;
        let status = loop {
            match process.next()? {
                Event::Output(Pipe::Stdout, chunk) => {
                    lines
                        .push(&chunk, |line| {
                            self.line(line, &mut reader, &mut deadlines, &mut stdout)
                        })
                        .context("cannot read the suite's output")?;
                    if let Reader::Text(display) = &mut reader {
                        display.unfinished_line(lines.unfinished(), |sign| {
                            self.apply_sign(sign, &mut deadlines)
                        });
                    }
                }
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
            self.line(&line, &mut reader, &mut deadlines, &mut stdout);
        }
        self.progress.end_lines();

        let mut attempt = Attempt {
            results: Vec::new(),
            running: Vec::new(),
            doubts: Vec::new(),
            display: String::new(),
            ended: HashSet::new(),
            has_events: false,
            totals_agree: true,
            totals: None,
            status,
            timed_out,
            kind: self.kind,
            stdout: stdout.text(),
            stderr: stderr.text(),
        };
        match reader {
            Reader::Json(stream) => {
                for events in stream.finish() {
                    attempt.running.extend(events.running().into_iter().map(str::to_owned));
                    attempt.add_suite(events.results, events.totals, events.totals_agree);
                }
            }
            Reader::Text(reader) => {
                let (display, text) = reader.finish();
                self.read_display(display, &mut attempt);
                if !attempt.doubts.is_empty() {
                    attempt.display = text::strip_ansi(&text).into_owned();
                }
            }
        }
        if !attempt.is_clean() {
            // What a dead suite left running would disturb the tests that are run again.
            process.kill();
        }
        Ok(attempt)
    }

    fn read_display(&mut self, display: Display, attempt: &mut Attempt) {
        attempt.stdout = display.other_output();
        if self.visibility != Visibility::Hidden {
            for (_, line) in &display.outside {
                self.progress.output(Pipe::Stdout, format!("{line}\n").as_bytes());
            }
        }
        for suite in display.suites {
            let adds_up = suite.adds_up();
            if self.visibility == Visibility::Live {
                for (result, output) in suite.results.iter().zip(&suite.outputs) {
                    self.progress.finished(self.options, result, output);
                }
            }
            attempt.running.extend(suite.running);
            attempt.doubts.extend(suite.doubts);
            attempt.ended.extend(suite.ended);
            attempt.add_suite(suite.results, suite.totals, adds_up);
        }
    }

    fn apply_sign(&mut self, sign: Sign, deadlines: &mut Deadlines) {
        let live = self.visibility == Visibility::Live;
        match sign {
            Sign::Planned(tests) if live => self.progress.planned(tests),
            Sign::Named(name) => {
                if self.options.has_timeouts() {
                    deadlines.stop_all();
                    deadlines.start(name, self.options.timeout(name));
                }
                if live {
                    self.progress.advance();
                }
            }
            Sign::Idle => deadlines.stop_all(),
            Sign::Output(line) if self.visibility != Visibility::Hidden => {
                self.progress.output(Pipe::Stdout, format!("{line}\n").as_bytes())
            }
            _ => {}
        }
    }

    fn line(
        &mut self,
        line: &[u8],
        reader: &mut Reader,
        deadlines: &mut Deadlines,
        stdout: &mut TruncatedBuffer,
    ) {
        let stream = match reader {
            Reader::Json(stream) => stream,
            Reader::Text(display) => {
                return display.line(line, |sign| self.apply_sign(sign, deadlines));
            }
        };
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
                    self.progress.advance();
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
