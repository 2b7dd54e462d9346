//! A second run of the failures whose output does not settle their verdict.
//!
//! Without a backtrace, nothing shows where a panic's message ends and what a destructor printed
//! begins. So where a matcher needs to know, those tests run again with one.

use std::collections::HashMap;

use anyhow::Result;

use super::Driver;
use super::alone::Purpose;
use super::attempt::Visibility;
use crate::input::stream::HarnessKind;
use crate::outcome::{Failure, Outcome, evidence, panic};
use crate::run::options::RerunPolicy;
use crate::{process, text};

/// The variables under which each panic, and no error value, is followed by a backtrace.
pub const WITH_BACKTRACE: [(&str, &str); 2] =
    [("RUST_BACKTRACE", "1"), ("RUST_LIB_BACKTRACE", "0")];

impl Driver<'_, '_> {
    /// Gives the failures that [`RerunPolicy`] selects a second run.
    pub(super) fn rerun_unclear_failures(&mut self) -> Result<()> {
        self.harness.ignored = Some("--include-ignored");
        let unclear = self.suite.tests.iter().enumerate().filter_map(|(position, test)| {
            let first = test.failure().filter(|it| self.options.needs_rerun(&test.name, it))?;
            // An old toolchain prints a returned error past the capture.
            let is_captured = first.evidence.stdout.is_none() && !first.message.is_empty();
            Some((position, test.name.to_string(), is_captured))
        });
        let unclear: Vec<_> = unclear.collect();
        if unclear.is_empty() || self.harness.kind == HarnessKind::Rustdoc {
            return Ok(());
        }
        let is_for_message_end = self.options.run.rerun == RerunPolicy::IfVerdictUnclear;
        let mut together = HashMap::new();
        if is_for_message_end {
            let tests = match &unclear[..] {
                [(_, name, _)] => name.clone(),
                all => text::pluralize(all.len(), "test", "tests"),
            };
            self.announce_rerun(&format!(
                "{tests} with a backtrace, since `match` needs to know where the message ends"
            ));
            let captured = unclear.iter().filter(|(_, _, is_captured)| *is_captured);
            together =
                self.rerun_together(&captured.map(|(_, name, _)| &**name).collect::<Vec<_>>())?;
        }
        for (position, name, is_captured) in unclear {
            let again = match together.remove(&*name) {
                Some(again) => again,
                None if process::interrupted() => continue,
                None => self.run_alone(&name, Purpose::Rerun { is_captured })?.outcome,
            };
            match (&mut self.suite.tests[position].outcome, again) {
                (outcome, again) if !is_for_message_end => *outcome = again,
                (Outcome::Failed(first), Outcome::Failed(again)) if says_all_of(&again, first) => {
                    let Failure { output, evidence, .. } = std::mem::take(&mut **first);
                    **first = Failure { output, evidence, ..*again };
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The outcomes of those that ran in a process which ended as it should.
    fn rerun_together(&mut self, mut names: &[&str]) -> Result<HashMap<Box<str>, Outcome>> {
        let mut outcomes = HashMap::new();
        // Other harnesses capture nothing, so their tests' words can be told apart only alone.
        while names.len() > 1
            && self.harness.kind == HarnessKind::Libtest
            && !process::interrupted()
        {
            let batch = self.harness.batch(names)?;
            let mut command = self.harness.command(&batch.args, true);
            command.envs(WITH_BACKTRACE);
            let attempt = self.run_process(
                command,
                Some(&batch.names),
                true,
                Visibility::Hidden,
                "see where messages end",
            )?;
            if attempt.is_clean() {
                outcomes.extend(attempt.results.into_iter().map(|test| (test.name, test.outcome)));
            }
            names = &names[batch.names.len()..];
        }
        Ok(outcomes)
    }
}

/// Whether a second run is the first failure over again, so that it may say where the message ends.
/// With a line changed or missing it would excuse a failure that it did not have.
fn says_all_of(again: &Failure, first: &Failure) -> bool {
    if first.message.is_empty() {
        return again.kind == first.kind;
    }
    let message = evidence::normalize(&again.message);
    let message: Vec<_> = message.lines().collect();
    let [said, repeated] =
        [first, again].map(|failure| failure.evidence.text.lines().collect::<Vec<_>>());
    let [printed, reprinted] =
        [first, again].map(|failure| failure.evidence.printed_lines().concat());
    // What follows the message may hold a time or an id.
    let is_alike =
        |(said, repeated): (&&str, &&str)| said == repeated || !message.contains(repeated);
    let was_said = |line: &&str| {
        said.iter()
            .chain(&printed)
            .any(|said| said == line || said.strip_prefix(panic::ERROR) == Some(line))
    };
    again.kind.is_ordinary()
        && said.len() == repeated.len()
        && printed.len() <= reprinted.len()
        && said.iter().zip(&repeated).all(is_alike)
        && message.iter().all(was_said)
}
