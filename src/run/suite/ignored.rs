//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless -- --ignored`.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::arguments::IgnoredFlag;
use super::launch::Launch;
use super::launcher::Launcher;
use super::{program, recovery};
use crate::input::listing;
use crate::input::stream::HarnessKind;
use crate::outcome::name::{DocName, with_slashes};
use crate::outcome::{IgnoredTest, Outcome, TestResult};
use crate::run::cargo::suite_command::Stability;
use crate::run::job::{Job, Why};

/// The `#[ignore]`d tests among those that ran, by their names.
pub fn among(launcher: &Launcher, results: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
    let mut ignored = HashMap::new();
    let names = ignored_names_among(launcher, results)?;
    if names.is_empty() {
        return Ok(ignored);
    }
    let mut listed = listed_with_places(launcher)?;
    // Asked to run these tests without `--ignored`, any harness gives their reasons.
    let job = Job::chosen(Why::IgnoreReasons);
    let launch = Launch::of(&job).with_ignored(IgnoredFlag::None);
    for test in recovery::run_named(launcher, launch, names)?.results {
        let Outcome::Ignored(reason) = test.outcome else {
            continue;
        };
        let listed_place = listed.remove(&*test.name).and_then(|listed| listed.place);
        let place = listed_place.or_else(|| place_of_doctest(&test.name));
        let reason = reason
            .map(|reason| reason.0)
            .filter(|reason| !reason.is_empty());
        ignored.insert(test.name.into(), IgnoredTest { reason, place });
    }
    Ok(ignored)
}

/// There are none unless the user asked for ignored tests to run.
fn ignored_names_among(launcher: &Launcher, results: &[TestResult]) -> Result<Vec<String>> {
    if launcher.command.args.ignored.is_empty() {
        return Ok(Vec::new());
    }
    let ran: HashSet<_> = results
        .iter()
        .filter(|test| test.outcome.has_run())
        .map(|test| &*test.name)
        .collect();
    let listed = launcher.lister.list(&["--ignored".into()])?;
    let mut names = listed.unwrap_or_default();
    names.retain(|name| ran.contains(name.as_str()));
    Ok(names)
}

fn place_of_doctest(name: &str) -> Option<String> {
    let doctest = DocName::parse(name)?;
    Some(format!("{}:{}", with_slashes(doctest.file), doctest.line))
}

/// Only libtest's listing in JSON says where a test is. Under a runner it may stay empty.
fn listed_with_places(launcher: &Launcher) -> Result<HashMap<String, IgnoredTest>> {
    if launcher.kind != HarnessKind::Libtest {
        return Ok(HashMap::new());
    }
    let command = launcher
        .command
        .with_test_args(&listing::ARGUMENTS.map(String::from), Stability::Unstable);
    let why = "learn where ignored tests are";
    let ended = program::run_to_end(command, why, launcher.lister.limit, |_, _| {})?;
    Ok(listing::ignored_tests(&ended.streams.stdout))
}
