//! Running one test in a process of its own.

use anyhow::Result;

use super::attempt::{Attempt, Visibility};
use super::{Driver, describe};
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{Evidence, Failure, FailureKind, Outcome, TestResult, extract};
use crate::process;
use crate::run::options::RerunPolicy;
use crate::run::sampling;

/// Why a test runs alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The test has no result yet.
    Result,
    /// It has failed, but the output does not show how.
    Rerun,
}

impl Driver<'_, '_> {
    /// The test is not captured, or a crash would take its last words along.
    pub(super) fn run_alone(&mut self, name: &str, purpose: Purpose) -> Result<TestResult> {
        let uncaptured = self.harness.kind == HarnessKind::Libtest;
        let selection = self.harness.batch(&[name])?.args;
        let mut command =
            self.cargo_command.with_test_args(&self.harness.run_args(&selection, !uncaptured));
        sampling::set_env(&mut command, &self.env);
        if purpose == Purpose::Rerun {
            // A backtrace marks where each panic's message ends.
            command.env("RUST_BACKTRACE", "1").env("RUST_LIB_BACKTRACE", "0");
        }
        let is_asked_for =
            self.cargo_command.shows_all_output() || self.cargo_command.args.show_output;
        let is_shown =
            purpose == Purpose::Result && self.visibility == Visibility::Live && is_asked_for;
        let attempt = self
            .attempt_runner(if is_shown { Visibility::Output } else { Visibility::Hidden })
            .run(command)?;
        let Some(mut result) = attempt.results.iter().find(|result| *result.name == *name).cloned()
        else {
            return Ok(TestResult::new(name, self.without_result(name, &attempt)));
        };
        if !attempt.is_clean() && !process::interrupted() {
            self.add_error(format!(
                "with `{name}` alone, {}",
                describe(&attempt, Totals::of(&attempt.results))
            ));
        }
        result.outcome = match result.outcome {
            Outcome::Passed if uncaptured => self.forbids.check_pass(name, &attempt.output()),
            // The event has only a `should_panic` complaint, or another harness's message.
            Outcome::Failed(failure) if uncaptured && failure.kind == FailureKind::Error => {
                extract::from_streams(name, &attempt.stdout, &attempt.stderr).into()
            }
            Outcome::Failed(mut failure) if self.harness.kind != HarnessKind::Rustdoc => {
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
        match &attempt.timed_out {
            _ if process::interrupted() || !started => Outcome::Lost,
            Some((limit, test)) if test.as_ref().is_none_or(|test| test == name) => {
                Failure::timeout(*limit, &attempt.stdout, &attempt.stderr).into()
            }
            None if attempt.totals.is_none() => {
                extract::crash(&attempt.status.to_string(), &attempt.stdout, &attempt.stderr).into()
            }
            _ => Outcome::Lost,
        }
    }

    /// Gives the failures that [`RerunPolicy`] selects a second run.
    pub(super) fn rerun_unclear_failures(&mut self) -> Result<()> {
        self.harness.ignored = Some("--include-ignored");
        for position in 0..self.suite.tests.len() {
            let test = &self.suite.tests[position];
            if self.harness.kind != HarnessKind::Libtest
                || process::interrupted()
                || !test
                    .failure()
                    .is_some_and(|failure| self.options.needs_rerun(&test.name, failure))
            {
                continue;
            }
            let again = self.run_alone(&test.name.clone(), Purpose::Rerun)?.outcome;
            // It must be the same failure, or the second run would excuse the first.
            let is_same = |first: &Failure, again: &Failure| {
                let was_printed = again.message.lines().all(|line| first.output.contains(line));
                again.kind.is_ordinary()
                    && if first.message.is_empty() { again.kind == first.kind } else { was_printed }
            };
            match (&mut self.suite.tests[position].outcome, again) {
                (outcome, again)
                    if matches!(self.options.run.rerun, RerunPolicy::UnlessOutputHas(_)) =>
                {
                    *outcome = again
                }
                (Outcome::Failed(first), Outcome::Failed(again)) if is_same(first, &again) => {
                    let Failure { output, evidence, .. } = std::mem::take(&mut **first);
                    **first = Failure { output, evidence, ..*again };
                }
                _ => {}
            }
        }
        Ok(())
    }
}
