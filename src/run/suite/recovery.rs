//! Running tests together until each has a result, though their process may die.
//!
//! If a process crashes or hangs, libtest's events stop, and they do not say which of the running
//! tests was the cause. So each test that was running gets a process of its own, and then the rest
//! run. A test gets the crash only if it ends in the same way alone. A crash that no test repeats
//! stays unexplained, since otherwise a known crash could hide a new one.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};

use super::abnormal_exit::{self, AbnormalExit};
use super::alone;
use super::attempt::{Attempt, LIBTEST_FAILURE};
use super::launch::{Launch, Wanted};
use super::launcher::Launcher;
use super::watch::Visibility;
use crate::exit::usage_error;
use crate::input::event::Totals;
use crate::input::stream::HarnessKind;
use crate::outcome::{End, Failure, FailureKind, Outcome, TestResult};
use crate::process;
use crate::run::job::{Capture, Observed, Why};

/// Completes the attempt that was to run all the tests that the user chose.
pub fn complete(launcher: &Launcher, launch: Launch, attempt: Attempt) -> Result<Observed> {
    if attempt.is_clean() {
        return Ok(Observed {
            uncaptured: attempt.streams,
            ..Observed::of(attempt.results)
        });
    }
    let mut listed = None;
    if !process::interrupted() {
        check_refused_arguments(launcher.kind, &attempt)?;
        listed = launcher.lister.chosen()?;
    }
    let may_lack_tests = listed.is_none() && attempt.has_started && !attempt.totals_agree;
    let names = listed.unwrap_or_else(|| names_in(&attempt));
    let mut recovery = Recovery::new(launcher, launch, names);
    if may_lack_tests && !process::interrupted() {
        let error = "it died, and then could not list its tests, so some may not have run";
        recovery.observed.add_unexplained(error.into());
    }
    recovery.record_attempt(attempt)?;
    recovery.finish()
}

/// Runs these tests until each has a result. A name that doctests share is given once for each.
pub fn run_named(launcher: &Launcher, launch: Launch, names: Vec<String>) -> Result<Observed> {
    Recovery::new(launcher, launch, names).finish()
}

/// It is an error if the harness complained, and started no suite.
fn check_refused_arguments(kind: HarnessKind, attempt: &Attempt) -> Result<()> {
    if attempt.has_started {
        return Ok(());
    }
    let Some(complaint) = attempt.complaint() else {
        return Ok(());
    };
    match kind {
        HarnessKind::Libtest if attempt.end == End::Exited(LIBTEST_FAILURE) => Err(usage_error(
            format!("libtest refused the arguments after `--`: {complaint}"),
        )),
        HarnessKind::Rustdoc => {
            bail!("rustdoc could not collect the doctests; its errors are above")
        }
        _ => Ok(()),
    }
}

fn names_in(attempt: &Attempt) -> Vec<String> {
    let finished = attempt.results.iter().map(|result| result.name.to_string());
    let in_doubt = attempt.doubts.iter().map(|doubt| doubt.name.clone());
    finished
        .chain(attempt.running.iter().cloned())
        .chain(in_doubt)
        .collect()
}

struct Recovery<'a> {
    launcher: &'a Launcher<'a>,
    /// How the next process of several tests is to run.
    launch: Launch<'a>,
    /// The tests that still need a result, and how many bear each name.
    pending: BTreeMap<String, usize>,
    /// Pending tests that a display showed as failed, though their output was lost.
    seen_failing: BTreeSet<String>,
    /// An abnormal exit that a pending test may yet explain.
    earlier_exit: Option<AbnormalExit>,
    observed: Observed,
}

impl<'a> Recovery<'a> {
    fn new(launcher: &'a Launcher<'a>, launch: Launch<'a>, names: Vec<String>) -> Recovery<'a> {
        let mut pending = BTreeMap::new();
        for name in names {
            *pending.entry(name).or_default() += 1;
        }
        Recovery {
            launcher,
            launch: launch.with_capture(Capture::On),
            pending,
            seen_failing: BTreeSet::new(),
            earlier_exit: None,
            observed: Observed::default(),
        }
    }

    fn finish(mut self) -> Result<Observed> {
        while !self.pending.is_empty() && !process::interrupted() {
            self.run_pending()?;
        }
        while let Some(name) = self.pending.keys().next() {
            self.record(TestResult::new(name, Outcome::Lost));
        }
        if let Some(exit) = self.earlier_exit {
            self.observed.unexplained.push(exit.unexplained);
        }
        Ok(self.observed)
    }

    /// Runs one process for the pending tests. Each call gives some test a result or turns to one
    /// thread, so the calls come to an end.
    fn run_pending(&mut self) -> Result<()> {
        let names: Vec<_> = self.pending.keys().map(String::as_str).collect();
        let attempt = self.launcher.run(Wanted::Named(&names), self.launch)?;
        let asked = attempt.asked.clone();
        let has_started = attempt.has_started;
        let results_before = self.observed.results.len();
        let threads_before = self.launch.threads;
        self.record_attempt(attempt)?;
        if self.observed.results.len() != results_before || self.launch.threads != threads_before {
            return Ok(());
        }
        for name in &asked {
            let result = if has_started && asked.len() > 1 && !process::interrupted() {
                self.run_alone(name, "its harness does not say which test is running")?
            } else {
                TestResult::new(name, Outcome::Lost)
            };
            self.record(result);
        }
        Ok(())
    }

    /// Keeps a result if its test is waiting for one.
    fn record(&mut self, mut result: TestResult) {
        let Some(waiting) = self.pending.get_mut(&*result.name) else {
            return;
        };
        *waiting -= 1;
        if *waiting == 0 {
            self.pending.remove(&*result.name);
        }
        // A second run must not take a failure back.
        if self.seen_failing.remove(&*result.name) && result.outcome == Outcome::Passed {
            let message = "it failed beside other tests, where its output was lost, and passed \
                           when it ran again";
            result.outcome = Failure::new(FailureKind::Unknown, message, "").into();
        }
        self.observed.results.push(result);
    }

    /// Takes an attempt's results and, if it died, looks for the cause.
    fn record_attempt(&mut self, mut attempt: Attempt) -> Result<()> {
        let is_clean = attempt.is_clean();
        let results_before = self.observed.results.len();
        self.observed.uncaptured.append(&attempt.streams);
        for result in std::mem::take(&mut attempt.results) {
            self.record(result);
        }
        if is_clean {
            return Ok(());
        }
        let suspects = self.suspects(&attempt);
        let failed = attempt.doubts.iter().filter(|doubt| doubt.has_failed);
        self.seen_failing
            .extend(failed.map(|doubt| doubt.name.clone()));
        let is_explained = self.rerun_running_tests(&attempt)?;
        // If the process died on several threads, its tests in doubt stay pending instead, and run
        // together on one thread.
        if attempt.totals.is_some() || !attempt.hides_running_tests {
            self.rerun_tests_in_doubt(&attempt)?;
        }
        // A test's output can spoil an event although the suite ran to its end. Nothing is wrong
        // then, if the totals agree with the results that include the reruns.
        let results = &self.observed.results[results_before..];
        if !is_explained && !attempt.agrees_with(results) && !process::interrupted() {
            let exit = AbnormalExit::new(&attempt, Totals::of(results), suspects);
            self.note_abnormal_exit(exit, &attempt);
        }
        Ok(())
    }

    /// The tests that were running when the process ended. The attempt's results must have been
    /// recorded first, so that finished tests are no longer pending.
    fn suspects(&self, attempt: &Attempt) -> Vec<String> {
        if attempt.has_timed_out() {
            return attempt.overdue.iter().cloned().collect();
        }
        if attempt.totals.is_some() || !attempt.has_started {
            return Vec::new();
        }
        if !attempt.hides_running_tests {
            return attempt.running.clone();
        }
        // Tests start in the order of their names, as threads become free.
        let unfinished = self
            .pending
            .keys()
            .filter(|name| !attempt.ended.contains(*name));
        unfinished
            .take(self.launcher.command.threads())
            .cloned()
            .collect()
    }

    /// Runs each test alone that was running. Returns whether one of them ends its own process as
    /// the shared process ended.
    fn rerun_running_tests(&mut self, attempt: &Attempt) -> Result<bool> {
        let mut is_explained = false;
        for name in &attempt.running {
            if !self.pending.contains_key(name) || process::interrupted() {
                continue;
            }
            let mut result = self.run_alone(name, "its process ended while it ran")?;
            if !is_explained && abnormal_exit::is_repeated_by(&attempt.end, &result) {
                is_explained = true;
                self.count_as_retry(&mut result);
            }
            self.record(result);
        }
        Ok(is_explained)
    }

    fn rerun_tests_in_doubt(&mut self, attempt: &Attempt) -> Result<()> {
        let has_all_output = attempt.totals.is_some() && self.launcher.kind == HarnessKind::Libtest;
        for doubt in &attempt.doubts {
            if !self.pending.contains_key(&doubt.name) || process::interrupted() {
                continue;
            }
            let cause = "the harness's text leaves its result in doubt";
            let mut result = self.run_alone(&doubt.name, cause)?;
            if has_all_output && self.seen_failing.contains(&doubt.name) {
                keep_first_failure(&mut result, attempt);
            }
            self.record(result);
        }
        Ok(())
    }

    /// Capture is turned off, since the harness holds captured output in memory, where a crash
    /// would lose it.
    fn run_alone(&mut self, name: &str, cause: &str) -> Result<TestResult> {
        self.announce(&format!("{name} alone, since {cause}"));
        let launch = self.launch.with_capture(Capture::Off);
        let mut alone = alone::run(self.launcher, launch, name)?;
        let mut result = alone
            .results
            .pop()
            .unwrap_or_else(|| TestResult::new(name, Outcome::Lost));
        self.observed.append(alone);
        let explained = self
            .earlier_exit
            .take_if(|exit| abnormal_exit::is_repeated_by(&exit.end, &result));
        if explained.is_some() {
            self.count_as_retry(&mut result);
        }
        Ok(result)
    }

    /// A test that ended the shared process and then its own has failed twice. If it is due for a
    /// retry, the second failure counts as one.
    fn count_as_retry(&self, result: &mut TestResult) {
        // A doctest's entry is known only when all doctests are.
        let can_tell =
            self.launch.why == Why::FirstRun && self.launcher.kind != HarnessKind::Rustdoc;
        if can_tell && result.later.is_none() && self.launcher.options.needs_retry(result) {
            result.add_retry(result.outcome.clone());
        }
    }

    /// Keeps the exit for a pending test to explain if that is still possible, and else reports it.
    fn note_abnormal_exit(&mut self, exit: AbnormalExit, attempt: &Attempt) {
        if attempt.hides_running_tests && self.launch.threads != Some(1) {
            self.announce(
                "the unfinished tests on one thread, to see which of them ends the process",
            );
            self.launch.threads = Some(1);
            self.earlier_exit = Some(exit);
            return;
        }
        let is_same = self
            .earlier_exit
            .take_if(|earlier| earlier.end.is_like(&exit.end))
            .is_some();
        if is_same && attempt.hides_running_tests {
            // The harness has no way to name a running test, so each is about to run alone.
            self.earlier_exit = Some(exit);
        } else {
            self.observed.unexplained.push(exit.unexplained);
        }
    }

    fn announce(&self, what: &str) {
        if self.launch.visibility == Visibility::Live {
            self.launcher.progress.observer.status("Rerunning", what);
        }
    }
}

/// A display that ran to its end holds the test's failure somewhere. If the test fails alone with
/// a message that is not there, that message must not be judged in place of the first failure.
fn keep_first_failure(alone: &mut TestResult, first: &Attempt) {
    let Some(again) = alone.failure().filter(|again| again.kind.is_ordinary()) else {
        return;
    };
    let mut lines = again.message.lines();
    if !lines.all(|line| first.display.contains(line) || first.streams.stderr.contains(line)) {
        let message = "it failed beside other tests, where its output cannot be told from theirs, \
                       and in another way when it ran alone";
        alone.outcome = Failure::new(FailureKind::Unknown, message, &first.display).into();
    }
}
