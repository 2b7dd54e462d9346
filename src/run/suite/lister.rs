//! Asking a harness which tests it has.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result};

use super::arguments::UNSTABLE;
use super::deadlines::MIN_START_LIMIT;
use crate::input::lines::Lines;
use crate::input::stream::HarnessKind;
use crate::outcome::{Spellings, spellings};
use crate::process::{Pipe, Process};
use crate::run::cargo::suite_command::SuiteCommand;

/// Each list is `None` if the harness cannot give it.
pub struct Lister<'a> {
    command: &'a SuiteCommand,
    /// For a process that runs no test.
    pub limit: Option<Duration>,
    pub spellings: Spellings,
    all: OnceLock<Vec<String>>,
}

impl<'a> Lister<'a> {
    /// A harness with kinds is asked at once, since its tests' names depend on the whole list.
    pub fn new(command: &'a SuiteCommand, timeout: Option<Duration>) -> Lister<'a> {
        // Listing doctests compiles them.
        let limit = timeout.filter(|_| !command.suite.id.is_doc());
        let limit = limit.map(|limit| limit.max(MIN_START_LIMIT));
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
        let command = self
            .command
            .with_test_args(&args, args.iter().any(|arg| arg == UNSTABLE));
        let process =
            Process::spawn(command, "list a suite's tests").context("cannot start the suite")?;
        let (mut lines, mut names, mut is_readable) = (Lines::default(), Vec::new(), true);
        let end = process.finish(self.limit, |pipe, chunk| {
            if pipe == Pipe::Stdout && is_readable {
                is_readable = lines
                    .push(chunk, |line| names.extend(self.name_in(line)))
                    .is_ok();
            }
        })?;
        Ok((is_readable && end.is_success()).then_some(names))
    }

    fn name_in(&self, line: &[u8]) -> Option<String> {
        let line = String::from_utf8_lossy(line);
        let mut kinds = [": test", ": benchmark", ": bench"].iter();
        let name = kinds.find_map(|kind| line.trim_end().strip_suffix(kind))?;
        Some(self.spellings.name(name).to_owned())
    }
}
