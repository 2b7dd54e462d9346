//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless -- --ignored`.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::arguments::IgnoredFlag;
use super::launcher::{Launch, Launcher};
use super::{program, recovery};
use crate::input::listing;
use crate::input::stream::HarnessKind;
use crate::outcome::name::{DocName, with_slashes};
use crate::outcome::{IgnoredTest, Outcome, TestResult};
use crate::run::job::{Job, Why};

pub fn among(launcher: &Launcher, results: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
    let mut ignored = HashMap::new();
    if launcher.command.args.ignored.is_empty() {
        return Ok(ignored);
    }
    let ran = results.iter().filter(|test| test.outcome.has_run());
    let ran: HashSet<_> = ran.map(|test| &*test.name).collect();
    let mut names = launcher
        .lister
        .list(&["--ignored".into()])?
        .unwrap_or_default();
    names.retain(|name| ran.contains(name.as_str()));
    if names.is_empty() {
        return Ok(ignored);
    }
    let mut listed = listed_with_places(launcher)?;
    // Asked to run them without the flag, any harness gives their reasons.
    let job = Job::chosen(Why::IgnoreReasons);
    let launch = Launch {
        ignored: IgnoredFlag::None,
        ..Launch::of(&job)
    };
    for test in recovery::run_named(launcher, launch, names)?.results {
        let Outcome::Ignored(reason) = test.outcome else {
            continue;
        };
        let of_doctest = DocName::parse(&test.name)
            .map(|doc| format!("{}:{}", with_slashes(doc.file), doc.line));
        let place = listed
            .remove(&*test.name)
            .and_then(|listed| listed.place)
            .or(of_doctest);
        let reason = reason
            .map(|reason| reason.0)
            .filter(|reason| !reason.is_empty());
        ignored.insert(test.name.into(), IgnoredTest { reason, place });
    }
    Ok(ignored)
}

/// Only this listing has the places, and a runner may keep it from us.
fn listed_with_places(launcher: &Launcher) -> Result<HashMap<String, IgnoredTest>> {
    if launcher.kind != HarnessKind::Libtest {
        return Ok(HashMap::new());
    }
    let command = launcher
        .command
        .with_test_args(&listing::ARGUMENTS.map(String::from), true);
    let why = "learn where ignored tests are";
    let ended = program::run_to_end(command, why, launcher.lister.limit, |_, _| {})?;
    Ok(listing::ignored_tests(&ended.streams.stdout))
}
