//! Following one process of a suite: reading its output, showing it, and enforcing the timeouts.

use anyhow::{Context, Result};

use super::attempt::Attempt;
use super::deadlines::{Deadlines, Expired};
use super::display_reader::{DisplayEvent, DisplayReader};
use super::progress::SuiteProgress;
use crate::input::display::{Display, wasm_bindgen};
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
        let idle_limit = options.run.timeout.filter(|_| kind != HarnessKind::Rustdoc);
        Watcher {
            kind,
            options,
            progress,
            visibility,
            only_test,
            deadlines: Deadlines::new(idle_limit),
            stdout: TruncatedBuffer::for_evidence(),
            stderr: TruncatedBuffer::for_evidence(),
        }
    }

    pub fn watch(mut self, mut process: Process, mut reader: Reader) -> Result<Attempt> {
        let (end, expired) = self.read_to_end(&mut process, &mut reader)?;
        let end = expired
            .as_ref()
            .map_or(end, |expired| End::TimedOut(expired.limit));
        let streams = Streams {
            stdout: self.stdout.text(),
            stderr: self.stderr.text(),
        };
        let mut attempt = Attempt::new(end, streams);
        attempt.overdue = expired.and_then(|expired| expired.test);
        attempt.may_fail_with_one = self.kind != HarnessKind::Libtest;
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

    fn read_to_end(
        &mut self,
        process: &mut Process,
        reader: &mut Reader,
    ) -> Result<(End, Option<Expired>)> {
        let mut lines = Lines::default();
        let mut expired = None;
        let end = loop {
            match process.next()? {
                Activity::Output(Pipe::Stdout, chunk) => {
                    self.read_chunk(&chunk, &mut lines, reader)?
                }
                Activity::Output(Pipe::Stderr, chunk) => self.keep_output(Pipe::Stderr, &chunk),
                Activity::Tick => {}
                Activity::Exit(end) => break end,
            }
            if expired.is_none() && process.is_running() {
                expired = self.deadlines.expired();
                if expired.is_some() {
                    process.kill();
                }
            }
        };
        if let Some(line) = lines.finish() {
            self.read_line(&line, reader);
        }
        if self.visibility != Visibility::Hidden {
            self.progress.end_lines();
        }
        Ok((end, expired))
    }

    fn read_chunk(&mut self, chunk: &[u8], lines: &mut Lines, reader: &mut Reader) -> Result<()> {
        lines
            .push(chunk, |line| self.read_line(line, reader))
            .context("cannot read the suite's output")?;
        if let Reader::Text(display) = reader {
            display.unfinished_line(lines.unfinished(), |event| self.follow_display(event));
        }
        Ok(())
    }

    fn read_line(&mut self, line: &[u8], reader: &mut Reader) {
        match reader {
            Reader::Json(stream) => self.read_json_line(line, stream),
            Reader::Text(display) => display.line(line, |event| self.follow_display(event)),
        }
    }

    fn read_json_line(&mut self, line: &[u8], stream: &mut Stream) {
        let other_output = match event::parse(line) {
            None => Some(line),
            Some((before, event)) => {
                match stream.feed(event.with_names(self.options.spellings())) {
                    StreamUpdate::PrintedByTest => Some(line),
                    update => {
                        self.follow_stream(update);
                        Some(before).filter(|before| !before.is_empty())
                    }
                }
            }
        };
        if let Some(other_output) = other_output {
            self.keep_output(Pipe::Stdout, other_output);
            self.keep_output(Pipe::Stdout, b"\n");
        }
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

    fn follow_display(&mut self, event: DisplayEvent) {
        match event {
            DisplayEvent::Planned(tests) => self.suite_started(tests),
            DisplayEvent::Named(name) => {
                if self.options.has_timeouts() {
                    self.deadlines.stop_all();
                    self.start_clock(name);
                }
                if self.visibility == Visibility::Live {
                    self.progress.advance();
                }
            }
            DisplayEvent::Idle => self.deadlines.stop_all(),
            DisplayEvent::Output(line) => self.show(Pipe::Stdout, format!("{line}\n").as_bytes()),
        }
    }

    fn suite_started(&mut self, tests: usize) {
        if self.visibility == Visibility::Live {
            self.progress.planned(tests);
        }
        // Some harnesses name a test only when it has ended.
        if let Some(name) = self.only_test.filter(|_| tests > 0) {
            self.start_clock(name);
        }
    }

    fn start_clock(&mut self, name: &str) {
        if self.options.has_timeouts() {
            self.deadlines.start(name, self.options.timeout(name));
        }
    }

    fn add_display(&self, reader: DisplayReader, attempt: &mut Attempt) {
        let (display, text) = reader.finish();
        attempt.streams.stdout = display.other_output();
        self.show_display(&display);
        if display.suites.iter().any(|suite| suite.is_of_wasm_bindgen) {
            attempt.may_fail_with_one = true;
            wasm_bindgen::drop_runners_last_words(&mut attempt.streams.stderr);
        }
        for suite in display.suites {
            attempt.add_display(suite);
        }
        if !attempt.doubts.is_empty() {
            attempt.display = text::strip_ansi(&text).into_owned();
        }
    }

    fn show_display(&self, display: &Display) {
        for (_, line) in &display.outside {
            self.show(Pipe::Stdout, format!("{line}\n").as_bytes());
        }
        for suite in display
            .suites
            .iter()
            .filter(|_| self.visibility == Visibility::Live)
        {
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
