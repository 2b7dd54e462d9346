//! A run as the user watches it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Terminal;
use crate::judge::JudgedTest;
use crate::outcome::SuiteId;
use crate::process::Pipe;
use crate::report::lines::{self, Lines};
use crate::report::style::{GOOD, paint};
use crate::report::{Format, Verbosity};
use crate::run::{CargoProgress, OutputOrigin, Progress, RunObserver};
use crate::text;

/// Shows cargo's output, the progress bar and each verdict while the tests run.
pub struct LiveDisplay<'a> {
    terminal: &'a Terminal,
    /// `None` if results are not shown as they come.
    format: Option<Format>,
    verbosity: Verbosity,
    has_bar: bool,
    dots: AtomicUsize,
    lines: Mutex<Lines>,
}

impl<'a> LiveDisplay<'a> {
    pub fn new(
        terminal: &'a Terminal,
        format: Option<Format>,
        verbosity: Verbosity,
    ) -> LiveDisplay<'a> {
        let format = format.filter(|format| format.is_live());
        let has_bar = terminal.progress_width().is_some()
            && verbosity != Verbosity::Quiet
            && format != Some(Format::Dot);
        let lines = Mutex::new(Lines::new(verbosity, terminal.is_watched()));
        LiveDisplay {
            terminal,
            format,
            verbosity,
            has_bar,
            dots: AtomicUsize::new(0),
            lines,
        }
    }

    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn print(&self, lines: &str) {
        if !lines.is_empty() {
            self.terminal.out(lines);
        }
    }

    fn end_dots(&self) {
        if !self
            .dots
            .swap(0, Ordering::Relaxed)
            .is_multiple_of(lines::DOTS_PER_LINE)
        {
            self.terminal.out("\n");
        }
    }
}

impl RunObserver for LiveDisplay<'_> {
    fn cargo_flags(&self, progress: CargoProgress) -> Vec<String> {
        self.terminal.cargo_flags(progress)
    }

    fn cargo_output(&self, bytes: &[u8]) {
        self.terminal.cargo_output(bytes);
    }

    fn status(&self, verb: &str, what: &str) {
        if self.verbosity != Verbosity::Quiet && self.format != Some(Format::Dot) {
            let verb = paint(GOOD, &format!("{verb:>12}"));
            self.terminal
                .err(&format!("{verb} {}\n", text::escape_line(what)));
        }
    }

    fn suite_started(&self, suite: &SuiteId, source: &str) {
        self.print(&self.lines().end_suite());
        self.status("Running", &format!("{suite} ({source})"));
    }

    fn run_finished(&self) {
        self.print(&self.lines().end_suite());
        self.end_dots();
        self.terminal.end_progress();
    }

    fn progress(&self, progress: Progress) {
        if self.has_bar && !crate::process::may_prompt() {
            self.terminal.progress("Testing", progress);
        }
    }

    fn test_output(&self, origin: OutputOrigin, lines: &[u8]) {
        let lines = String::from_utf8_lossy(lines);
        let lines = text::escape_lines(&text::strip_ansi(&lines)).into_owned();
        match origin {
            OutputOrigin::Uncaptured if self.verbosity == Verbosity::Quiet => {}
            OutputOrigin::Requested(Pipe::Stdout) if self.format.is_some() => {
                self.end_dots();
                self.terminal.out(&lines);
            }
            _ => self.terminal.err(&lines),
        }
    }

    fn result(&self, test: &JudgedTest) {
        match self.format {
            Some(Format::Dot) => self
                .terminal
                .out(&lines::dot(test, self.dots.fetch_add(1, Ordering::Relaxed))),
            Some(_) => self.print(&self.lines().add(test)),
            None => {}
        }
    }
}
