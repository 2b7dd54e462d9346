//! Following one process of a suite: reading its output, showing it, and enforcing the timeouts.

use anyhow::{Context, Result};

use super::attempt::Attempt;
use super::deadlines::{Deadlines, Expired};
use super::display_reader::{DisplayReader, DisplayUpdate, FinishedDisplay};
use super::progress::SuiteProgress;
use crate::input::display::{DisplayedRun, wasm_bindgen};
use crate::input::event;
use crate::input::lines::Lines;
use crate::input::stream::{HarnessKind, Stream, StreamUpdate};
use crate::outcome::End;
use crate::process::{Activity, Pipe, Process};
use crate::run::job::Streams;
use crate::run::options::SuiteOptions;
use crate::text::{self, TruncatedBuffer};

/// How much of a process the user sees as it happens.
#[derive(Clone, Copy, PartialEq)]
pub enum Visibility {
    /// Results, and output that bypassed the capture.
    Live,
    /// Only the output: it is not captured, and the user asked to see it.
    Output,
    Hidden,
}

/// Reads a process's standard output, in one protocol or the other.
pub enum Reader<'a> {
    Json(Stream<'a>),
    Text(DisplayReader<'a>),
}

pub struct Watcher<'a> {
    kind: HarnessKind,
    options: &'a SuiteOptions<'a>,
    progress: &'a SuiteProgress<'a>,
    visibility: Visibility,
    /// The test, if the process has only one.
    only_test: Option<&'a str>,
    deadlines: Deadlines,
    /// The limit for which the process was killed.
    expired: Option<Expired>,
    stdout: TruncatedBuffer,
    stderr: TruncatedBuffer,
}

impl<'a> Watcher<'a> {
    pub fn new(
        kind: HarnessKind,
        options: &'a SuiteOptions<'a>,
        progress: &'a SuiteProgress<'a>,
        visibility: Visibility,
        only_test: Option<&'a str>,
    ) -> Watcher<'a> {
        // rustdoc compiles between its suites, for as long as that takes.
        let idle_limit = match kind {
            HarnessKind::Rustdoc => None,
            _ => options.run.timeout,
        };
        Watcher {
            kind,
            options,
            progress,
            visibility,
            only_test,
            deadlines: Deadlines::new(idle_limit),
            expired: None,
            stdout: TruncatedBuffer::for_evidence(),
            stderr: TruncatedBuffer::for_evidence(),
        }
    }

    /// Follows the process to its end.
    pub fn watch(mut self, mut process: Process, mut reader: Reader) -> Result<Attempt> {
        let end = self.read_to_end(&mut process, &mut reader)?;
        let mut attempt = self.attempt_without_results(end);
        match reader {
            Reader::Json(stream) => {
                for events in stream.finish() {
                    attempt.add_events(events);
                }
            }
            Reader::Text(reader) => self.add_display(reader, &mut attempt),
        }
        if !attempt.is_clean() {
            // What a dead suite left running would disturb the tests that are run again.
            process.kill();
        }
        Ok(attempt)
    }

    fn attempt_without_results(&self, end: End) -> Attempt {
        let streams = Streams {
            stdout: self.stdout.text(),
            stderr: self.stderr.text(),
        };
        let mut attempt = Attempt::new(end, streams);
        if let Some(expired) = &self.expired {
            attempt.end = End::TimedOut(expired.limit);
            attempt.overdue = expired.test.clone();
        }
        attempt.may_fail_with_one = self.kind != HarnessKind::Libtest;
        attempt
    }

    fn read_to_end(&mut self, process: &mut Process, reader: &mut Reader) -> Result<End> {
        let mut lines = Lines::default();
        let end = loop {
            match process.next()? {
                Activity::Output(Pipe::Stdout, chunk) => {
                    self.read_chunk(&chunk, &mut lines, reader)?
                }
                Activity::Output(Pipe::Stderr, chunk) => self.keep_output(Pipe::Stderr, &chunk),
                Activity::Tick => {}
                Activity::Exit(end) => break end,
            }
            self.kill_if_overdue(process);
        };
        if let Some(line) = lines.finish() {
            self.read_line(&line, reader);
        }
        if self.visibility != Visibility::Hidden {
            self.progress.end_lines();
        }
        Ok(end)
    }

    fn kill_if_overdue(&mut self, process: &mut Process) {
        if self.expired.is_none() && process.is_running() {
            self.expired = self.deadlines.expired();
            if self.expired.is_some() {
                process.kill();
            }
        }
    }

    fn read_chunk(&mut self, chunk: &[u8], lines: &mut Lines, reader: &mut Reader) -> Result<()> {
        lines
            .push(chunk, |line| self.read_line(line, reader))
            .context("cannot read the suite's output")?;
        if let Reader::Text(display) = reader {
            display.unfinished_line(lines.unfinished(), |update| self.follow_display(update));
        }
        Ok(())
    }

    fn read_line(&mut self, line: &[u8], reader: &mut Reader) {
        match reader {
            Reader::Json(stream) => self.read_json_line(line, stream),
            Reader::Text(display) => display.line(line, |update| self.follow_display(update)),
        }
    }

    fn read_json_line(&mut self, line: &[u8], stream: &mut Stream) {
        let Some((before, event)) = event::parse(line) else {
            self.keep_line(line);
            return;
        };
        match stream.feed(event.with_names(self.options.spellings())) {
            StreamUpdate::PrintedByTest => self.keep_line(line),
            update => {
                self.follow_stream(update);
                if !before.is_empty() {
                    self.keep_line(before);
                }
            }
        }
    }

    /// Keeps a line of standard output that is not the harness's.
    fn keep_line(&mut self, line: &[u8]) {
        self.keep_output(Pipe::Stdout, line);
        self.keep_output(Pipe::Stdout, b"\n");
    }

    fn follow_stream(&mut self, update: StreamUpdate) {
        match update {
            StreamUpdate::Planned(tests) => self.suite_started(tests),
            StreamUpdate::Started(name) => self.start_clock(name),
            StreamUpdate::Finished(result, output) => {
                self.deadlines.stop(&result.name);
                if self.visibility == Visibility::Live {
                    self.progress.advance();
                    self.progress.finished(self.options, result, &output);
                }
            }
            StreamUpdate::PrintedByTest | StreamUpdate::Nothing => {}
        }
    }

    fn follow_display(&mut self, update: DisplayUpdate) {
        match update {
            DisplayUpdate::Planned(tests) => self.suite_started(tests),
            DisplayUpdate::Named(name) => {
                if self.options.has_timeouts() {
                    self.deadlines.stop_all();
                    self.start_clock(name);
                }
                if self.visibility == Visibility::Live {
                    self.progress.advance();
                }
            }
            DisplayUpdate::Idle => self.deadlines.stop_all(),
            DisplayUpdate::Output(line) => self.show(Pipe::Stdout, format!("{line}\n").as_bytes()),
        }
    }

    fn suite_started(&mut self, tests: usize) {
        if self.visibility == Visibility::Live {
            self.progress.planned(tests);
        }
        // Some harnesses name a test only when it has ended.
        if tests > 0
            && let Some(name) = self.only_test
        {
            self.start_clock(name);
        }
    }

    fn start_clock(&mut self, name: &str) {
        if self.options.has_timeouts() {
            self.deadlines.start(name, self.options.timeout(name));
        }
    }

    fn add_display(&self, reader: DisplayReader, attempt: &mut Attempt) {
        let FinishedDisplay { display, text } = reader.finish();
        attempt.streams.stdout = display.other_output();
        self.show_display(&display);
        if display.suites.iter().any(|suite| suite.is_of_wasm_bindgen) {
            attempt.may_fail_with_one = true;
            wasm_bindgen::drop_closing_remarks(&mut attempt.streams.stderr);
        }
        for suite in display.suites {
            attempt.add_display(suite);
        }
        if !attempt.doubts.is_empty() {
            attempt.display = text::strip_ansi(&text).into_owned();
        }
    }

    fn show_display(&self, display: &DisplayedRun) {
        for (_, line) in &display.outside {
            self.show(Pipe::Stdout, format!("{line}\n").as_bytes());
        }
        if self.visibility != Visibility::Live {
            return;
        }
        for suite in &display.suites {
            for (result, output) in suite.results.iter().zip(&suite.outputs) {
                self.progress.finished(self.options, result, output);
            }
        }
    }

    fn keep_output(&mut self, pipe: Pipe, bytes: &[u8]) {
        match pipe {
            Pipe::Stdout => self.stdout.push(bytes),
            Pipe::Stderr => self.stderr.push(bytes),
        }
        self.show(pipe, bytes);
    }

    fn show(&self, pipe: Pipe, bytes: &[u8]) {
        if self.visibility != Visibility::Hidden {
            self.progress.output(pipe, bytes);
        }
    }
}
