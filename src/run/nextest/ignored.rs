//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless`.

use std::collections::HashMap;
use std::process::Command;

use anyhow::Result;

use super::arguments::RunIgnored;
use super::engine::Engine;
use super::listing::{Binary, TestList};
use crate::input::listing;
use crate::outcome::{IgnoredTest, Suite};
use crate::run::cargo::tools;

pub fn ignored_tests(
    engine: &Engine,
    everything: &TestList,
    suite: &Suite,
) -> Result<HashMap<String, IgnoredTest>> {
    let binary = &everything.suites[&suite.id];
    let names: Vec<_> = binary.selected_and_ignored().collect();
    if names.is_empty() || engine.arguments.run_ignored == RunIgnored::Default {
        return Ok(HashMap::new());
    }
    let printed = ask_executable(engine, binary, &suite.conditions.target)?;
    let mut listed = listing::ignored_tests(&printed);
    let mut tests = HashMap::new();
    for name in names {
        let details = listed.remove(name).unwrap_or_default();
        tests.insert(suite.spellings.name(name).to_owned(), details);
    }
    Ok(tests)
}

/// nextest knows neither reasons nor places. If the executable cannot say, only those are missing.
fn ask_executable(engine: &Engine, binary: &Binary, triple: &str) -> Result<String> {
    let programs = engine.run.cargo.config.real_programs()?;
    let executable = [binary.binary_path.clone().into()];
    let words = [programs.runner(triple), &executable].concat();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(listing::ARGUMENTS);
    command.env("RUSTC_BOOTSTRAP", tools::INERT_BOOTSTRAP);
    let printed = tools::output_of(&mut command, "the suite", "learn why its tests are ignored");
    Ok(printed.unwrap_or_default())
}
