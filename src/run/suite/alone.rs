//! Running one test in a process of its own.

use anyhow::Result;

use super::attempt::{Attempt, Exposure};
use super::{Driver, describe};
use crate::input::event::Totals;
use crate::input::stream::Dialect;
use crate::outcome::{Failure, Kind, Outcome, TestResult, extract};
use crate::run::plan::Doubt;
use crate::{process, text};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The test has no result yet.
    Result,
    /// It has failed, but the output does not show how.
    SecondLook,
}

impl Driver<'_, '_> {
    /// The test is not captured, or a crash would take its last words along.
    pub(super) fn alone(&mut self, name: &str, purpose: Purpose) -> Result<TestResult> {
        let uncaptured = self.harness.dialect == Dialect::Libtest;
        let selection = self.harness.batch(&[name])?.args;
        let mut command = self.launch.with(&self.harness.run_args(&selection, !uncaptured));
        if purpose == Purpose::SecondLook {
            // A backtrace marks where each panic's message ends.
            command.env("RUST_BACKTRACE", "1").env("RUST_LIB_BACKTRACE", "0");
        }
        let is_shown = purpose == Purpose::Result && self.launch.shows_all_output();
        let attempt = self
            .attempter(if is_shown { Exposure::Output } else { Exposure::Hidden })
            .run(command)?;
        let Some(mut result) = attempt.results.iter().find(|result| *result.name == *name).cloned()
        else {
            return Ok(TestResult::new(name, self.without_result(name, &attempt)));
        };
        if !attempt.is_clean() && !process::interrupted() {
            self.fault(format!(
                "with `{name}` alone, {}",
                describe(&attempt, Totals::of(&attempt.results))
            ));
        }
        result.outcome = match result.outcome {
            Outcome::Passed if uncaptured => self.forbids.screen(name, &attempt.output()),
            Outcome::Failed(failure) if uncaptured => {
                // A `should_panic` complaint is in the event; all else went to standard error.
                let ending = extract::ending(name, &text::plain(&attempt.stderr));
                let failure = ending.filter(|_| failure.kind == Kind::Error).unwrap_or(*failure);
                Failure { output: text::clip(&text::plain(&attempt.output())), ..failure }.into()
            }
            other => other,
        };
        Ok(result)
    }

    fn without_result(&self, name: &str, attempt: &Attempt) -> Outcome {
        let started = attempt.in_flight.iter().any(|flying| flying == name)
            || self.harness.dialect == Dialect::Mimic;
        match &attempt.timed_out {
            _ if process::interrupted() || !started => Outcome::Lost,
            Some((limit, test)) if test.as_ref().is_none_or(|test| test == name) => {
                Failure::timeout(*limit, &attempt.output()).into()
            }
            None if attempt.totals.is_none() => {
                extract::crash(&attempt.status.to_string(), &attempt.stderr, &attempt.output())
                    .into()
            }
            _ => Outcome::Lost,
        }
    }

    /// Gives the failures that the plan doubts a second run.
    pub(super) fn settle_doubts(&mut self) -> Result<()> {
        self.harness.ignored = Some("--include-ignored");
        for position in 0..self.suite.tests.len() {
            let test = &self.suite.tests[position];
            if self.harness.dialect != Dialect::Libtest
                || process::interrupted()
                || !test.failure().is_some_and(|failure| self.plan.doubts(&test.name, failure))
            {
                continue;
            }
            let again = self.alone(&test.name.clone(), Purpose::SecondLook)?.outcome;
            // It must be the same failure, or the second run would excuse the first.
            let is_same = |first: &Failure, again: &Failure| {
                let was_printed = again.message.lines().all(|line| first.output.contains(line));
                again.kind.is_ordinary()
                    && if first.message.is_empty() { again.kind == first.kind } else { was_printed }
            };
            match (&mut self.suite.tests[position].outcome, again) {
                (outcome, again) if matches!(self.plan.plan.doubt, Doubt::Cause(_)) => {
                    *outcome = again
                }
                (Outcome::Failed(first), Outcome::Failed(again)) if is_same(first, &again) => {
                    **first = Failure { output: std::mem::take(&mut first.output), ..*again };
                }
                _ => {}
            }
        }
        Ok(())
    }
}
