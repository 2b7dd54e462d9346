//! Asking a harness which tests it has.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::UNSTABLE;
use super::deadlines::MIN_START_LIMIT;
use crate::input::lines::Lines;
use crate::input::stream::HarnessKind;
use crate::outcome::name;
use crate::process::{Pipe, Process};
use crate::run::cargo::suite_command::SuiteCommand;

/// Each list is `None` if the harness cannot give it.
pub struct Lister<'a> {
    command: &'a SuiteCommand,
    /// For a process that runs no test.
    pub limit: Option<Duration>,
    all: OnceLock<Vec<String>>,
}

impl<'a> Lister<'a> {
    pub fn new(command: &'a SuiteCommand, timeout: Option<Duration>) -> Lister<'a> {
        // Listing doctests compiles them.
        let limit = timeout.filter(|_| !command.suite.id.is_doc());
        Lister {
            command,
            limit: limit.map(|limit| limit.max(MIN_START_LIMIT)),
            all: OnceLock::new(),
        }
    }

    /// Every test of the suite, whatever the filters.
    pub fn all(&self) -> Result<Option<&[String]>> {
        if self.all.get().is_none()
            && let Some(all) = self.list(&[])?
        {
            self.all.get_or_init(|| all);
        }
        Ok(self.all.get().map(Vec::as_slice))
    }

    /// The tests that the user's arguments choose.
    pub fn chosen(&self) -> Result<Option<Vec<String>>> {
        let users = &self.command.args;
        if !users.has_filters() {
            return Ok(self.all()?.map(<[String]>::to_vec));
        }
        let args = [&users.ignored[..], &users.rest, &users.selection].concat();
        match self.list(&args)? {
            // Their flags may be unstable ones, which a run with JSON unlocks too.
            None if !users.rest.is_empty() => {
                self.list(&[vec![UNSTABLE.to_owned()], args].concat())
            }
            listed => Ok(listed),
        }
    }

    pub fn list(&self, selection: &[String]) -> Result<Option<Vec<String>>> {
        let args = [&["--list".to_owned()], selection].concat();
        let command = self.command.with_test_args(&args, args.iter().any(|arg| arg == UNSTABLE));
        let process =
            Process::spawn(command, "list a suite's tests").context("cannot start the suite")?;
        let (mut lines, mut names, mut is_readable) = (Lines::default(), Vec::new(), true);
        let end = process.finish(self.limit, |pipe, chunk| {
            if pipe == Pipe::Stdout && is_readable {
                is_readable = lines.push(chunk, |line| names.extend(self.name_in(line))).is_ok();
            }
        })?;
        Ok((is_readable && end.is_success()).then_some(names))
    }

    fn name_in(&self, line: &[u8]) -> Option<String> {
        let line = String::from_utf8_lossy(line);
        let mut kinds = [": test", ": benchmark", ": bench"].iter();
        let name = kinds.find_map(|kind| line.trim_end().strip_suffix(kind))?;
        let is_mimic = self.command.kind == Some(HarnessKind::Mimic);
        Some(if is_mimic { name::without_kind(name) } else { name }.to_owned())
    }
}
