//! Learning which of the tests that ran are `#[ignore]`d, why and where, for `bless -- --ignored`.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::attempt::Visibility;
use super::harness::NO_FLAG;
use super::{Driver, single_test};
use crate::input::listing;
use crate::input::stream::HarnessKind;
use crate::outcome::name::DocName;
use crate::outcome::{IgnoredTest, Outcome};

impl Driver<'_, '_> {
    pub(super) fn note_ignored(&mut self) -> Result<()> {
        if self.cargo_command.args.ignored.is_empty() {
            return Ok(());
        }
        let ran = self.suite.tests.iter().filter(|test| test.outcome.has_run());
        let ran: HashSet<_> = ran.map(|test| test.name.to_string()).collect();
        let mut names = self.harness.list(&["--ignored".into()])?.unwrap_or_default();
        names.retain(|name| ran.contains(name));
        if names.is_empty() {
            return Ok(());
        }
        // Only this listing has the places, and a runner may keep it from us.
        let mut listed = HashMap::new();
        if self.harness.kind == HarnessKind::Libtest {
            let args = listing::ARGUMENTS.map(String::from);
            let command = self.cargo_command.with_test_args(&args, true);
            listed = listing::ignored_tests(
                &single_test::run_to_end(
                    command,
                    "learn where ignored tests are",
                    self.harness.start_limit,
                    |_, _| {},
                )?
                .stdout,
            );
        }

        // Asked to run them without the flag, any harness gives their reasons.
        let (results, errors) = (std::mem::take(&mut self.suite.tests), self.suite.errors.clone());
        (self.harness.ignored, self.visibility) = (Some(NO_FLAG), Visibility::Hidden);
        self.add_pending(names);
        let asked = self.run_pending();
        self.suite.errors = errors;
        for test in std::mem::replace(&mut self.suite.tests, results) {
            let Outcome::Ignored(reason) = test.outcome else { continue };
            let of_doctest =
                DocName::parse(&test.name).map(|doc| format!("{}:{}", doc.file, doc.line));
            let place = listed.remove(&*test.name).and_then(|listed| listed.place).or(of_doctest);
            let reason = reason.map(|reason| reason.0).filter(|reason| !reason.is_empty());
            self.suite.ignored.insert(test.name.into(), IgnoredTest { reason, place });
        }
        asked
    }
}
