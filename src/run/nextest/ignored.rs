//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless`.

use std::collections::HashMap;
use std::process::Command;

use anyhow::Result;

use super::Engine;
use super::listing::TestList;
use crate::input::listing;
use crate::outcome::{IgnoredTest, Suite};
use crate::run::cargo::tools;

impl Engine<'_> {
    pub(super) fn ignored_tests(
        &self,
        everything: &TestList,
        suite: &Suite,
    ) -> Result<HashMap<String, IgnoredTest>> {
        let binary = &everything.suites[&suite.id];
        let names: Vec<_> = binary
            .selected()
            .filter(|(_, is_ignored)| *is_ignored)
            .collect();
        if names.is_empty() || self.arguments.run_ignored == "default" {
            return Ok(HashMap::new());
        }
        // nextest knows neither reasons nor places. An executable that cannot say only costs those.
        let programs = self.run.cargo.config.real_programs()?;
        let executable = [binary.binary_path.clone().into()];
        let words = [programs.runner(&suite.conditions.target), &executable].concat();
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).args(listing::ARGUMENTS);
        command.env("RUSTC_BOOTSTRAP", tools::INERT_BOOTSTRAP);
        let printed =
            tools::output_of(&mut command, "the suite", "learn why its tests are ignored");
        let mut listed = listing::ignored_tests(&printed.unwrap_or_default());
        let tests = names.into_iter().map(|(name, _)| {
            (
                suite.spellings.name(name).to_owned(),
                listed.remove(name).unwrap_or_default(),
            )
        });
        Ok(tests.collect())
    }
}
