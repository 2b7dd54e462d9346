//! Talking to a harness that we know: listing its tests, and running some of them.

use std::time::Duration;

use anyhow::{Context, Result};

use super::select::{self, Batch};
use crate::input::lines::Lines;
use crate::input::stream::HarnessKind;
use crate::outcome::name;
use crate::process::platform::ARGUMENT_BUDGET;
use crate::process::{Pipe, Process};
use crate::run::cargo::suite_command::SuiteCommand;
use std::collections::HashSet;
use std::process::Command;

/// For [`Harness::ignored`]: ignored tests stay so, whatever the user asked for.
pub const NO_FLAG: &str = "";

/// Builds the arguments that a suite's harness understands.
#[derive(Clone)]
pub struct Harness<'a> {
    cargo_command: &'a SuiteCommand,
    pub kind: HarnessKind,
    /// It reports by its display, and not in JSON.
    pub is_text: bool,
    /// For the output of passing tests.
    pub show_output: bool,
    /// A display, and libtest-mimic's JSON, name a test before it runs only on one thread.
    pub one_thread: bool,
    /// Replaces the user's number of threads, while isolated tests use some of them.
    pub free_threads: Option<usize>,
    /// Replaces the user's flag about `#[ignore]`d tests.
    pub ignored: Option<&'static str>,
    /// For a process that runs no test.
    pub start_limit: Option<Duration>,
    all: Option<Vec<String>>,
}

impl<'a> Harness<'a> {
    pub fn new(
        cargo_command: &'a SuiteCommand,
        kind: HarnessKind,
        timeout: Option<Duration>,
    ) -> Harness<'a> {
        // Listing doctests compiles them.
        let start_limit = timeout
            .filter(|_| kind != HarnessKind::Rustdoc)
            .map(|limit| limit.max(Duration::from_secs(5)));
        Harness {
            cargo_command,
            kind,
            is_text: false,
            show_output: false,
            one_thread: false,
            free_threads: None,
            ignored: None,
            start_limit,
            all: None,
        }
    }

    /// Whether it can only be told on one thread which test is running.
    pub fn hides_running_tests(&self) -> bool {
        self.is_text || self.kind == HarnessKind::Mimic
    }

    /// Whether the user's own arguments need `-Zunstable-options`, or ours do.
    fn is_unstable(&self) -> bool {
        !self.is_text
            || self.cargo_command.args.words.iter().any(|word| word.ends_with("unstable-options"))
    }

    /// The command that runs a selection.
    pub fn command(&self, selection: &[String], capture: bool) -> Command {
        let user = &self.cargo_command.args;
        let show_output = match self.kind {
            HarnessKind::Libtest => self.show_output,
            // It turns merging off, without which an ignored doctest is not even compiled.
            HarnessKind::Rustdoc => {
                user.show_output || self.ignored.is_some_and(|flag| flag != NO_FLAG)
            }
            _ => false,
        };
        // rusty-fork starts its child with these arguments, but drops the one after `--nocapture` or
        // `--report-time`. That must be one that it drops anyway, and never `--ignored`.
        let flags = [
            ("-Zunstable-options", self.is_unstable()),
            ("--nocapture", !capture),
            ("--report-time", !self.is_text && self.kind != HarnessKind::Mimic),
            ("--format=json", !self.is_text),
            ("--format=pretty", self.is_text && !capture),
            ("--show-output", show_output),
        ];
        let threads = if self.one_thread { Some(1) } else { self.free_threads };
        let threads = threads.map(|threads| threads.to_string()).or(user.threads.clone());
        let mut args: Vec<_> =
            flags.iter().filter(|(_, on)| *on).map(|(flag, _)| (*flag).to_owned()).collect();
        args.extend(threads.map(|threads| format!("--test-threads={threads}")));
        match self.ignored {
            None => args.extend_from_slice(&user.ignored),
            Some(NO_FLAG) => {}
            Some(flag) => args.push(flag.to_owned()),
        }
        self.cargo_command.with_test_args(&[&args, &user.rest, selection].concat(), !self.is_text)
    }

    /// The tests that the user's filters select. `None` if the harness cannot say.
    pub fn selected(&mut self) -> Result<Option<Vec<String>>> {
        let user = &self.cargo_command.args;
        if user.has_filters() {
            self.list(&[&user.ignored[..], &user.rest, &user.selection].concat())
        } else {
            Ok(self.all()?.map(<[String]>::to_vec))
        }
    }

    /// What a display is held against: the named tests, or else the selected ones, in the order in
    /// which they run. Doctests cannot print into the display, and are slow to list.
    pub fn listed(&mut self, names: Option<&[String]>) -> Result<Option<Vec<String>>> {
        match names {
            _ if !self.is_text || self.kind == HarnessKind::Rustdoc => Ok(None),
            None => self.selected(),
            Some([only]) => Ok(Some(vec![only.clone()])),
            Some(names) => {
                let names: HashSet<_> = names.iter().collect();
                Ok(self
                    .all()?
                    .map(|all| all.iter().filter(|name| names.contains(name)).cloned().collect()))
            }
        }
    }

    /// Every test of the suite, whatever the filters. `None` if the harness cannot list them.
    pub fn all(&mut self) -> Result<Option<&[String]>> {
        if self.all.is_none() {
            self.all = self.list(&[])?;
        }
        Ok(self.all.as_deref())
    }

    pub fn list(&self, selection: &[String]) -> Result<Option<Vec<String>>> {
        let flags = ["-Zunstable-options".to_owned(), "--list".to_owned()];
        let args = [&flags[usize::from(!self.is_unstable())..], selection].concat();
        let process = Process::spawn(
            self.cargo_command.with_test_args(&args, !self.is_text),
            "list a suite's tests",
        )
        .context("cannot start the suite")?;
        let (mut lines, mut names, mut readable) = (Lines::default(), Vec::new(), true);
        let end = process.finish(self.start_limit, |pipe, chunk| {
            let each = |line: &[u8]| names.extend(self.listed_name(&String::from_utf8_lossy(line)));
            readable = readable && (pipe == Pipe::Stderr || lines.push(chunk, each).is_ok());
        })?;
        Ok((readable && end.is_success()).then_some(names))
    }

    fn listed_name(&self, line: &str) -> Option<String> {
        let name = [": test", ": benchmark", ": bench"]
            .iter()
            .find_map(|kind| line.trim_end().strip_suffix(kind))?;
        Some(
            if self.kind == HarnessKind::Mimic { name::without_kind(name) } else { name }
                .to_owned(),
        )
    }

    /// As many of the wanted tests as one process can be given.
    pub fn batch(&mut self, wanted: &[&str]) -> Result<Batch> {
        Ok(match self.kind {
            HarnessKind::Rustdoc => select::rustdoc(wanted, self.all()?.unwrap_or_default()),
            HarnessKind::Mimic => {
                select::mimic(wanted, self.all()?.unwrap_or_default(), ARGUMENT_BUDGET)
            }
            _ => select::libtest(wanted, ARGUMENT_BUDGET),
        })
    }
}
