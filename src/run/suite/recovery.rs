//! Taking the results of a process, and recovering from one that died.
//!
//! If a process crashes or hangs, libtest's events stop, and they do not say which of the running
//! tests was the cause. So the driver lists the suite, runs each test that was running in a process
//! of its own, and then runs the rest. A test gets the crash only if it ends in the same way alone.
//! A crash that no test repeats is an error of the suite, which no entry can excuse, since
//! otherwise a known crash could hide a new one.

use anyhow::{Result, bail};

use super::Driver;
use super::abnormal_exit::{AbnormalExit, Unexplained};
use super::alone::Purpose;
use super::attempt::Attempt;
use crate::exit::usage_error;
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{Failure, FailureKind, TestResult};
use crate::process;

impl Driver<'_, '_> {
    pub(super) fn record_first_attempt(&mut self, attempt: Attempt) -> Result<()> {
        if attempt.is_clean() {
            self.suite.tests = attempt.results;
            return Ok(());
        }
        if process::interrupted() {
            self.add_pending(attempt.running);
            self.add_pending(attempt.doubts.into_iter().map(|doubt| doubt.name).collect());
            self.suite.tests = attempt.results;
            return Ok(());
        }
        self.check_rejected_arguments(&attempt)?;
        // If it cannot even list its tests, those that it named are all that is known.
        let listed = self.harness.selected()?;
        if listed.is_none() && attempt.has_events && !attempt.totals_agree {
            self.add_error(
                "it died, and then could not list its tests, so some may not have run".into(),
            );
        }
        let named = || {
            attempt
                .results
                .iter()
                .map(|result| result.name.to_string())
                .chain(attempt.running.clone())
                .chain(attempt.doubts.iter().map(|doubt| doubt.name.clone()))
                .collect()
        };
        self.add_pending(listed.unwrap_or_else(named));
        self.record_attempt(attempt)
    }

    fn check_rejected_arguments(&self, attempt: &Attempt) -> Result<()> {
        match attempt.complaint().filter(|_| !attempt.has_events) {
            Some(complaint)
                if self.harness.kind == HarnessKind::Libtest
                    && attempt.status == crate::outcome::End::Exited(101) =>
            {
                Err(usage_error(format!("libtest refused the arguments after `--`: {complaint}")))
            }
            Some(_) if self.harness.kind == HarnessKind::Rustdoc => {
                bail!("rustdoc could not collect the doctests; its errors are above")
            }
            _ => Ok(()),
        }
    }

    /// Takes an attempt's results and, if it died, runs those that were running alone, to find the cause.
    pub(super) fn record_attempt(&mut self, mut attempt: Attempt) -> Result<()> {
        let (clean, first) = (attempt.is_clean(), self.suite.tests.len());
        for result in std::mem::take(&mut attempt.results) {
            self.record_result(result);
        }
        if clean {
            return Ok(());
        }
        let (exit, mut explained) = (AbnormalExit::of(&attempt), false);
        let suspects = self.suspects(&attempt);
        let failed = attempt.doubts.iter().filter(|doubt| doubt.has_failed);
        self.seen_failing.extend(failed.map(|doubt| doubt.name.clone()));
        // On several threads, a dead process's tests get another chance together, on one.
        let is_settled_alone = attempt.totals.is_some() || self.harness.one_thread;
        let doubts = attempt.doubts.iter().map(|doubt| &doubt.name).filter(|_| is_settled_alone);
        for name in attempt.running.iter().chain(doubts) {
            if self.pending.contains_key(name) && !process::interrupted() {
                let cause = match attempt.running.contains(name) {
                    true => "its process ended while it ran",
                    false => "the harness's text leaves its result in doubt",
                };
                self.announce_rerun(&format!("{name} alone, since {cause}"));
                let mut result = self.run_alone(name, Purpose::Result)?;
                if attempt.totals.is_some()
                    && self.harness.kind == HarnessKind::Libtest
                    && self.seen_failing.contains(name)
                {
                    keep_first_failure(&mut result, &attempt);
                }
                // A known crash must not answer for another that happened beside it.
                let is_cause =
                    !explained && attempt.running.contains(name) && exit.is_repeated_by(&result);
                explained |= is_cause;
                let is_earlier_cause = self
                    .unexplained
                    .take_if(|earlier| earlier.exit.is_repeated_by(&result))
                    .is_some();
                // That was its first retry, if it has any.
                if (is_cause || is_earlier_cause)
                    && self.options.needs_retry(&result, None)
                    && self.harness.kind != HarnessKind::Rustdoc
                {
                    result.add_retry(result.outcome.clone());
                }
                self.record_result(result);
            }
        }
        // Noise can spoil an event although the suite ran to its end.
        if explained || process::interrupted() || attempt.agrees_with(&self.suite.tests[first..]) {
            return Ok(());
        }
        let unexplained =
            Unexplained::new(&attempt, Totals::of(&self.suite.tests[first..]), suspects);
        if self.harness.hides_running_tests() && !self.harness.one_thread {
            self.announce_rerun(
                "the unfinished tests on one thread, to see which of them ends the process",
            );
            self.harness.one_thread = true;
            self.unexplained = Some(unexplained);
        } else {
            self.unexplained.take_if(|earlier| earlier.exit == exit);
            self.settle(unexplained);
        }
        Ok(())
    }
}

/// A display that ran to its end holds the test's failure somewhere. If the test fails alone with
/// other words, those must not be judged in place of the first.
fn keep_first_failure(alone: &mut TestResult, first: &Attempt) {
    let was_said = |line: &str| first.display.contains(line) || first.stderr.contains(line);
    let is_another =
        |again: &Failure| again.kind.is_ordinary() && !again.message.lines().all(was_said);
    if alone.failure().is_some_and(is_another) {
        let message = "it failed beside other tests, where its output cannot be told from theirs, and in another way when it ran alone";
        alone.outcome = Failure::new(FailureKind::Unknown, message, &first.display).into();
    }
}
