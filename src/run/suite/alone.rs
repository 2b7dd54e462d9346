//! Running one test in a process of its own.

use anyhow::Result;

use super::attempt::{Attempt, Visibility};
use super::{Driver, describe};
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{Evidence, Failure, FailureKind, Outcome, TestResult, extract};
use crate::process;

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
        // Its time starts when the harness names it, which some do beforehand only on one thread.
        let is_timed_by_display =
            self.harness.hides_running_tests() && self.options.timeout(name).is_some();
        let others = self.harness.one_thread;
        self.harness.one_thread |= is_timed_by_display;
        let mut command = self.harness.command(&selection, !uncaptured);
        self.harness.one_thread = others;
        sampling::set_env(&mut command, &self.env);
        if let Purpose::Rerun { .. } = purpose {
            command.envs(super::rerun::WITH_BACKTRACE);
        }
        let why = match purpose {
            Purpose::Result if self.visibility == Visibility::Hidden => {
                "see what a test does alone"
            }
            Purpose::Result if self.is_isolated(name) => "run an isolated test",
            Purpose::Result => "get the result of one test alone",
            Purpose::Rerun { .. } => "see with a backtrace how a test fails",
            Purpose::Retry { .. } => "retry an unexpected result",
        };
        let is_asked_for =
            self.cargo_command.shows_all_output() || self.cargo_command.args.show_output;
        let is_shown =
            purpose == Purpose::Result && self.visibility == Visibility::Live && is_asked_for;
        let visibility = if is_shown { Visibility::Output } else { Visibility::Hidden };
        let attempt =
            self.run_process(command, Some(&[name.to_owned()]), !uncaptured, visibility, why)?;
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
            // Even under capture, what reached these streams can only be this test's.
            Outcome::Passed if self.harness.kind == HarnessKind::Libtest => {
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
                extract::crash(&attempt.status, stdout, stderr).into()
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
            } else if !process::interrupted() && !self.options.accepts_any_failure(&test.name) {
                self.announce_rerun(&format!(
                    "{} alone, since its harness did not say how it failed",
                    test.name
                ));
                let alone = self.run_alone(&test.name, Purpose::Result)?;
                if alone.failure().is_some_and(|failure| failure.kind.is_ordinary()) {
                    test.outcome = alone.outcome;
                }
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
        self.announce_rerun("the passing tests, to find whose output a `[[forbid]]` rule matched");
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
            self.attempt(
                &batch.args,
                Some(&batch.names),
                "find whose output a `[[forbid]]` rule matched",
            )?;
            if std::mem::take(&mut self.broke_a_rule) || batch.names.len() < group.len() {
                groups.extend(group.chunks(group.len().div_ceil(2)));
            }
        }
        self.visibility = visibility;
        Ok(())
    }
}
