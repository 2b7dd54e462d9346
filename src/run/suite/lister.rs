//! Asking a harness which tests it has.

use std::collections::HashSet;
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::UNSTABLE;
use super::deadlines::MIN_START_LIMIT;
use crate::input::lines::Lines;
use crate::input::stream::HarnessKind;
use crate::outcome::{Spellings, spellings};
use crate::process::{Pipe, Process};
use crate::run::cargo::suite_command::{Stability, SuiteCommand};

/// Each list is `None` if the harness cannot give it.
pub struct Lister<'a> {
    command: &'a SuiteCommand,
    /// The time limit for a process that runs no test.
    pub limit: Option<Duration>,
    pub spellings: Spellings,
    all: OnceLock<Vec<String>>,
}

impl<'a> Lister<'a> {
    /// libtest-mimic is asked at once. Its tests may have kinds, and whether a kind is part of a
    /// name depends on the whole list.
    pub fn new(command: &'a SuiteCommand, timeout: Option<Duration>) -> Lister<'a> {
        // Listing doctests compiles them, for as long as that takes.
        let limit = if command.suite.id.is_doc() {
            None
        } else {
            timeout.map(|limit| limit.max(MIN_START_LIMIT))
        };
        let mut lister = Lister {
            command,
            limit,
            spellings: Spellings::default(),
            all: OnceLock::new(),
        };
        // An error here will come again, when the suite starts.
        if command.kind == Some(HarnessKind::Mimic)
            && let Ok(Some(listed)) = lister.list(&[])
        {
            lister.spellings = Spellings::of(listed.iter().map(String::as_str));
            let names = listed
                .iter()
                .map(|listed| lister.spellings.name(listed).to_owned());
            lister.all = OnceLock::from(names.collect::<Vec<_>>());
        }
        lister
    }

    /// Whether some tests differ only in their kinds, which libtest-mimic's JSON leaves out.
    pub fn has_kinds_in_names(&self) -> bool {
        self.all
            .get()
            .is_some_and(|all| all.iter().any(|name| spellings::has_kind(name)))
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

    /// These tests, in the order in which the harness lists them.
    pub fn in_listed_order(&self, names: &[String]) -> Result<Option<Vec<String>>> {
        let Some(all) = self.all()? else {
            return Ok(None);
        };
        let names: HashSet<_> = names.iter().collect();
        let listed = all.iter().filter(|name| names.contains(name));
        Ok(Some(listed.cloned().collect()))
    }

    /// The tests that the user's arguments choose.
    pub fn chosen(&self) -> Result<Option<Vec<String>>> {
        let users = &self.command.args;
        if !users.has_filters() {
            return Ok(self.all()?.map(<[String]>::to_vec));
        }
        let args = [&users.ignored[..], &users.rest, &users.selection].concat();
        match self.list(&args)? {
            // The user's flags may be unstable ones, which a run with JSON unlocks too.
            None if !users.rest.is_empty() => {
                self.list(&[vec![UNSTABLE.to_owned()], args].concat())
            }
            listed => Ok(listed),
        }
    }

    /// Starts the harness with `--list` and these arguments.
    pub fn list(&self, selection: &[String]) -> Result<Option<Vec<String>>> {
        let args = [&["--list".to_owned()], selection].concat();
        let stability = if args.iter().any(|arg| arg == UNSTABLE) {
            Stability::Unstable
        } else {
            Stability::Stable
        };
        let command = self.command.with_test_args(&args, stability);
        let process =
            Process::spawn(command, "list a suite's tests").context("cannot start the suite")?;
        let mut lines = Lines::default();
        let mut names = Vec::new();
        let mut is_readable = true;
        let end = process.finish(self.limit, |pipe, chunk| {
            if pipe == Pipe::Stdout && is_readable {
                let pushed = lines.push(chunk, |line| self.add_name_in(line, &mut names));
                is_readable = pushed.is_ok();
            }
        })?;
        if !is_readable || !end.is_success() {
            return Ok(None);
        }
        Ok(Some(names))
    }

    /// Adds the name in a line such as `a::b: test`. Any other line adds nothing.
    fn add_name_in(&self, line: &[u8], names: &mut Vec<String>) {
        const SUFFIXES: [&str; 3] = [": test", ": benchmark", ": bench"];
        let line = String::from_utf8_lossy(line);
        let line = line.trim_end();
        if let Some(name) = SUFFIXES.iter().find_map(|suffix| line.strip_suffix(suffix)) {
            names.push(self.spellings.name(name).to_owned());
        }
    }
}
