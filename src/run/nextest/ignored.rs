//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless`.

use std::collections::HashMap;
use std::process::Command;

use anyhow::Result;

use super::Engine;
use super::listing::TestList;
use crate::input::listing;
use crate::outcome::{Suite, name};
use crate::run::cargo::tools;

impl Engine<'_> {
    pub(super) fn note_ignored(&self, everything: &TestList, suites: &mut [Suite]) -> Result<()> {
        if self.arguments.run_ignored == "default" {
            return Ok(());
        }
        let mut ignored: HashMap<_, Vec<_>> = HashMap::new();
        for ((suite, name), _) in everything.selected().filter(|(_, is_ignored)| *is_ignored) {
            ignored.entry(suite).or_default().push(name::without_kind(&name).to_owned());
        }
        let programs = self.run.cargo.config.real_programs()?;
        for suite in suites {
            let Some(names) = ignored.remove(&suite.id) else { continue };
            // nextest knows neither reasons nor places. An executable that cannot say only costs those.
            let binary = &everything.suites[&suite.id];
            let words =
                [programs.runner(&suite.conditions.target), &[binary.binary_path.clone().into()]]
                    .concat();
            let mut command = Command::new(&words[0]);
            command
                .args(&words[1..])
                .args(listing::ARGUMENTS)
                .env("RUSTC_BOOTSTRAP", tools::INERT_BOOTSTRAP);
            let mut listed = listing::ignored_tests(
                &tools::output_of(&mut command, "the suite", "learn why its tests are ignored")
                    .unwrap_or_default(),
            );
            for name in names {
                let known = listed.remove(&name).unwrap_or_default();
                suite.ignored.insert(name, known);
            }
        }
        Ok(())
    }
}
