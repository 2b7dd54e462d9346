//! Running one test in a process of its own.

use anyhow::Result;

use super::attempt::{Attempt, Visibility};
use super::{Driver, describe};
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{
    Evidence, Failure, FailureKind, Outcome, TestResult, evidence, extract, panic,
};
use crate::process;
use crate::run::options::RerunPolicy;
use crate::run::sampling;

/// Why a test runs alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The test has no result yet.
    Result,
    /// It has failed, but the output does not show how.
    Rerun { is_captured: bool },
    /// Its result was unexpected.
    Retry { is_captured: bool },
}

impl Driver<'_, '_> {
    /// The test is not captured, or a crash would take its last words along.
    pub(super) fn run_alone(&mut self, name: &str, purpose: Purpose) -> Result<TestResult> {
        let uncaptured = self.harness.kind == HarnessKind::Libtest
            && !matches!(
                purpose,
                Purpose::Rerun { is_captured: true } | Purpose::Retry { is_captured: true }
            );
        let selection = self.harness.batch(&[name])?.args;
        let mut command = self.harness.command(&selection, !uncaptured);
        sampling::set_env(&mut command, &self.env);
        if let Purpose::Rerun { .. } = purpose {
            // A backtrace marks where each panic's message ends.
            command.env("RUST_BACKTRACE", "1").env("RUST_LIB_BACKTRACE", "0");
        }
        let is_asked_for =
            self.cargo_command.shows_all_output() || self.cargo_command.args.show_output;
        let is_shown =
            purpose == Purpose::Result && self.visibility == Visibility::Live && is_asked_for;
        let visibility = if is_shown { Visibility::Output } else { Visibility::Hidden };
        let attempt =
            self.run_process(command, Some(&[name.to_owned()]), !uncaptured, visibility)?;
        let Some(mut result) = attempt.results.iter().find(|result| *result.name == *name).cloned()
        else {
            let mut outcome = self.without_result(name, &attempt);
            self.shared.config.recognize_abort(&self.cargo_command.triple, &mut outcome)?;
            return Ok(TestResult::new(name, outcome));
        };
        if !attempt.is_clean() && !process::interrupted() {
            self.add_error(format!(
                "with `{name}` alone, {}",
                describe(&attempt, Totals::of(&attempt.results))
            ));
        }
        result.outcome = match result.outcome {
            Outcome::Passed if uncaptured => {
                self.forbids.check_streams(name, &attempt.stdout, &attempt.stderr)
            }
            // The event has only a `should_panic` complaint, or another harness's message.
            Outcome::Failed(failure)
                if failure.is_silent()
                    && (uncaptured || self.harness.kind == HarnessKind::Mimic) =>
            {
                extract::from_streams(name, &attempt.stdout, &attempt.stderr).into()
            }
            Outcome::Failed(mut failure)
                if (uncaptured && failure.output.is_empty())
                    || self.harness.kind == HarnessKind::Mimic =>
            {
                failure.evidence = Evidence::beside(&failure.evidence.text, &attempt.stderr);
                failure.with_streams(&attempt.stdout, &attempt.stderr).into()
            }
            other => other,
        };
        Ok(result)
    }

    fn without_result(&self, name: &str, attempt: &Attempt) -> Outcome {
        let started = attempt.running.iter().any(|flying| flying == name)
            || self.harness.kind == HarnessKind::Mimic;
        let Attempt { stdout, stderr, .. } = attempt;
        match &attempt.timed_out {
            _ if process::interrupted() || !started => Outcome::Lost,
            Some((limit, test)) if test.as_ref().is_none_or(|test| test == name) => {
                Failure::timeout(*limit, stdout, stderr).into()
            }
            None if attempt.totals.is_none() => {
                extract::crash(&attempt.status.to_string(), stdout, stderr).into()
            }
            _ => Outcome::Lost,
        }
    }

    /// A harness that captures nothing may report failures without a word. Their panics are found by
    /// their thread's name, or by running them alone.
    pub(super) fn explain_silent_failures(&mut self, attempt: &mut Attempt) -> Result<()> {
        let is_silent = |test: &&mut TestResult| test.failure().is_some_and(Failure::is_silent);
        if self.harness.kind != HarnessKind::Mimic {
            return Ok(());
        }
        let panics = extract::panics_by_thread(&attempt.stderr);
        for test in attempt.results.iter_mut().filter(is_silent) {
            if let Some(own) = panics.get(&*test.name) {
                test.outcome = extract::from_libtest(&test.name, own, None).into();
            } else if !process::interrupted() {
                let alone = self.run_alone(&test.name, Purpose::Result)?;
                if alone.failure().is_some_and(|failure| failure.kind.is_ordinary()) {
                    test.outcome = alone.outcome;
                }
            }
        }
        Ok(())
    }

    /// Gives the failures that [`RerunPolicy`] selects a second run.
    pub(super) fn rerun_unclear_failures(&mut self) -> Result<()> {
        self.harness.ignored = Some("--include-ignored");
        for position in 0..self.suite.tests.len() {
            let test = &self.suite.tests[position];
            let Some(first) =
                test.failure().filter(|failure| self.options.needs_rerun(&test.name, failure))
            else {
                continue;
            };
            if self.harness.kind == HarnessKind::Rustdoc || process::interrupted() {
                continue;
            }
            // An old toolchain prints a returned error past the capture.
            let is_captured = first.evidence.stdout.is_none() && !first.message.is_empty();
            let again = self.run_alone(&test.name.clone(), Purpose::Rerun { is_captured })?.outcome;
            match (&mut self.suite.tests[position].outcome, again) {
                (outcome, again)
                    if matches!(self.options.run.rerun, RerunPolicy::UnlessOutputHas(_)) =>
                {
                    *outcome = again
                }
                (Outcome::Failed(first), Outcome::Failed(again)) if says_all_of(&again, first) => {
                    let Failure { output, evidence, .. } = std::mem::take(&mut **first);
                    **first = Failure { output, evidence, ..*again };
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Finds the tests whose output past the capture breaks a `[[forbid]]` rule, by running them again:
    /// half of them at a time, and at last alone.
    pub(super) fn apply_rules_to_uncaptured(&mut self) -> Result<()> {
        let is_suspect =
            |test: &&TestResult| test.outcome == Outcome::Passed && self.forbids.cover(&test.name);
        let suspects: Vec<_> =
            self.suite.tests.iter().filter(is_suspect).map(|test| test.name.to_string()).collect();
        let mut groups = vec![&suspects[..]];
        if !std::mem::take(&mut self.broke_a_rule) {
            return Ok(());
        }
        self.harness.ignored = Some("--include-ignored");
        let visibility = std::mem::replace(&mut self.visibility, Visibility::Hidden);
        while let Some(group) =
            groups.pop().filter(|group| !group.is_empty() && !process::interrupted())
        {
            if let [name] = group {
                let alone = self.run_alone(name, Purpose::Result)?;
                let is_forbidden =
                    alone.failure().is_some_and(|failure| failure.kind == FailureKind::Forbidden);
                if let Some(test) =
                    self.suite.tests.iter_mut().find(|test| is_forbidden && test.name == alone.name)
                {
                    *test = alone;
                }
                continue;
            }
            let batch =
                self.harness.batch(&group.iter().map(String::as_str).collect::<Vec<_>>())?;
            self.attempt(&batch.args, Some(&batch.names))?;
            if std::mem::take(&mut self.broke_a_rule) || batch.names.len() < group.len() {
                groups.extend(group.chunks(group.len().div_ceil(2)));
            }
        }
        self.visibility = visibility;
        Ok(())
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
