//! Running one suite until every selected test has a result.
//!
//! A suite normally runs once, in one process. The driver keeps the tests that still need a result,
//! and starts as many processes as they take: `isolated` those that are known to end theirs, and
//! `recovery` those that a crash or a hang left without one. Each later step has a file of its own.

mod abnormal_exit;
mod alone;
mod attempt;
mod deadlines;
mod display_reader;
mod harness;
mod ignored;
mod isolated;
mod progress;
mod protocol;
mod recovery;
mod repeat;
mod rerun;
mod retries;
mod select;
mod single_test;
mod unknown_harness;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::input::stream::HarnessKind;
use crate::manifest::{ForbidRules, Protocol};
use crate::outcome::{Failure, FailureKind, Outcome, Suite, TestResult};
use crate::process;
use crate::run::cargo::config::CargoConfig;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::{self, SuiteOptions};
use crate::run::sampling::{self, EnvChanges};
use abnormal_exit::{Unexplained, describe};
use alone::Purpose;
use attempt::{Attempt, Visibility};
use harness::Harness;
use std::sync::atomic::AtomicBool;

pub use progress::SuiteProgress;

/// What the suites of one run have in common.
pub struct Shared<'a> {
    pub config: &'a CargoConfig,
    /// The user has been told that a harness refuses JSON.
    pub has_noted_refusal: AtomicBool,
}

/// Fills in the suite's results. On an error it holds those that there are.
pub fn run<'m>(
    cargo_command: &'m SuiteCommand,
    shared: &'m Shared<'m>,
    options: &mut SuiteOptions<'m>,
    progress: &mut SuiteProgress<'m>,
    suite: &mut Suite,
) -> Result<()> {
    run_round(cargo_command, shared, options, progress, suite)?;
    for _ in 1..options.run.rounds {
        if process::interrupted() || (options.run.fail_fast && progress::is_red(options, suite)) {
            break;
        }
        let mut round = cargo_command.suite.clone();
        let ran = run_round(cargo_command, shared, options, progress, &mut round);
        retries::add_round(suite, round);
        ran?;
    }
    Ok(())
}

fn run_round<'m>(
    cargo_command: &'m SuiteCommand,
    shared: &'m Shared<'m>,
    options: &mut SuiteOptions<'m>,
    progress: &mut SuiteProgress<'m>,
    suite: &mut Suite,
) -> Result<()> {
    let forbids = ForbidRules::of(options.run.judge.manifest, &suite.id);
    // Before libtest2 could be driven it was one test, which an entry may still name.
    if let Some(kind) =
        cargo_command.kind.filter(|_| !(cargo_command.is_text_only && options.names_main()))
    {
        let mut harness = Harness::new(cargo_command, kind, options.run.timeout);
        harness.show_output = !forbids.is_empty()
            || cargo_command.args.show_output
            || cargo_command.shows_all_output();
        harness.is_text = cargo_command.is_text_only || options.run.protocol == Protocol::Text;
        harness.one_thread = harness.hides_running_tests() && options.has_shared_timeouts();
        let mut driver =
            Driver::new(cargo_command, shared, harness, options, progress, &forbids, suite);
        let has_events = driver.run();
        driver.mark_pending_lost();
        if has_events? {
            return Ok(());
        }
    }
    single_test::run(cargo_command, shared.config, options, &forbids, progress, suite)
}

struct Driver<'a, 'm> {
    cargo_command: &'m SuiteCommand,
    shared: &'m Shared<'m>,
    harness: Harness<'m>,
    options: &'a mut SuiteOptions<'m>,
    progress: &'a mut SuiteProgress<'m>,
    forbids: &'a ForbidRules<'m>,
    suite: &'a mut Suite,
    /// Selected tests that still need a result, and how many bear each name.
    pending: BTreeMap<String, usize>,
    /// An abnormal exit that a pending test may yet explain.
    unexplained: Option<Unexplained>,
    /// Pending tests that a display showed as failed, though their output was lost.
    seen_failing: BTreeSet<String>,
    /// Tests that run one to a process, besides those whose entries say so.
    isolated: BTreeSet<String>,
    /// A panic can only abort here, so every test that is expected to fail takes its process down.
    isolates_listed: bool,
    /// For `bless`: some process wrote past the capture.
    has_uncaptured_output: bool,
    /// What some process wrote past the capture is something that a `[[forbid]]` rule looks for.
    broke_a_rule: bool,
    /// How much the user sees of the next processes, and what is changed in their environment.
    visibility: Visibility,
    env: EnvChanges,
}

impl<'a, 'm> Driver<'a, 'm> {
    fn new(
        cargo_command: &'m SuiteCommand,
        shared: &'m Shared<'m>,
        harness: Harness<'m>,
        options: &'a mut SuiteOptions<'m>,
        progress: &'a mut SuiteProgress<'m>,
        forbids: &'a ForbidRules<'m>,
        suite: &'a mut Suite,
    ) -> Self {
        Driver {
            cargo_command,
            shared,
            harness,
            options,
            progress,
            forbids,
            suite,
            pending: BTreeMap::new(),
            unexplained: None,
            seen_failing: BTreeSet::new(),
            isolated: BTreeSet::new(),
            isolates_listed: false,
            has_uncaptured_output: false,
            broke_a_rule: false,
            visibility: Visibility::Live,
            env: EnvChanges::new(),
        }
    }

    /// Returns false if a `harness = false` target turns out to give no events.
    fn run(&mut self) -> Result<bool> {
        let kind = self.harness.kind;
        if kind == HarnessKind::Rustdoc && self.options.has_run_overrides() {
            self.options.set_doctests(self.harness.all()?.unwrap_or_default());
        }
        let shows_all = kind == HarnessKind::Libtest && self.cargo_command.shows_all_output();
        self.isolates_listed = kind != HarnessKind::Rustdoc
            && self.options.may_expect_failures()
            && self.shared.config.is_abort_only_target(&self.cargo_command.triple)?;
        let may_single_out = self.isolates_listed || self.options.may_single_out();
        let selected = if shows_all || may_single_out { self.harness.selected()? } else { None };
        match selected {
            Some(selected)
                if selected
                    .iter()
                    .any(|name| self.options.skips(name) || self.is_isolated(name)) =>
            {
                let (skipped, wanted): (Vec<_>, Vec<_>) =
                    selected.into_iter().partition(|name| self.options.skips(name));
                self.suite.tests.extend(skipped.iter().map(|name| options::skipped(name)));
                self.add_pending(wanted);
            }
            // One test can run uncaptured, since all the output is then its own.
            Some(selected) if shows_all && selected.len() == 1 => {
                let result = self.run_alone(&selected[0], Purpose::Result)?;
                self.suite.tests.push(result);
            }
            _ => {
                let attempt = self.attempt(
                    &self.cargo_command.args.selection,
                    None,
                    "run the selected tests",
                )?;
                if self.turns_to_text(&attempt)? {
                    return self.run();
                }
                if !attempt.has_events && kind == HarnessKind::Mimic && attempt.timed_out.is_none()
                {
                    return Ok(false);
                }
                self.record_first_attempt(attempt)?;
            }
        }
        self.run_pending()?;
        self.run_ignored()?;
        self.apply_rules_to_uncaptured()?;
        self.rerun_unclear_failures()?;
        self.note_unselected_doctests()?;
        if let Some(sampling) = self.options.run.sampling {
            self.note_ignored()?;
            self.sample(sampling)?;
        }
        // A retry is a sample too, so it waits until it is known which tests must run uncaptured.
        self.retry_unexpected()?;
        Ok(true)
    }

    fn is_isolated(&self, name: &str) -> bool {
        self.isolated.contains(name)
            || self.options.isolates(name)
            || (self.isolates_listed && self.options.is_listed(name))
    }

    /// Tells the user that something runs for a second time, and why.
    fn announce_rerun(&self, what: &str) {
        if self.visibility == Visibility::Live {
            self.progress.observer.status("Rerunning", what);
        }
    }

    /// `names` are the tests that the selection holds, unless it is the user's own.
    fn attempt(
        &mut self,
        selection: &[String],
        names: Option<&[String]>,
        why: &str,
    ) -> Result<Attempt> {
        let mut command = self.harness.command(selection, true);
        sampling::set_env(&mut command, &self.env);
        let mut attempt = self.run_process(command, names, true, self.visibility, why)?;
        self.explain_silent_failures(&mut attempt)?;
        self.note_uncaptured_output(&attempt);
        self.broke_a_rule |= self.harness.kind == HarnessKind::Libtest
            && [&attempt.stdout, &attempt.stderr]
                .iter()
                .any(|output| self.forbids.may_match(output));
        Ok(attempt)
    }

    fn add_pending(&mut self, names: Vec<String>) {
        for name in names {
            *self.pending.entry(name).or_default() += 1;
        }
    }

    /// Keeps a result if its test is waiting for one.
    fn record_result(&mut self, mut result: TestResult) {
        let Some(waiting) = self.pending.get_mut(&*result.name) else { return };
        *waiting -= 1;
        // A second run must not take a failure back.
        if self.seen_failing.remove(&*result.name) && result.outcome == Outcome::Passed {
            let message = "it failed beside other tests, where its output was lost, and passed when it ran again";
            result.outcome = Failure::new(FailureKind::Unknown, message, "").into();
        }
        if *waiting == 0 {
            self.pending.remove(&*result.name);
        }
        self.suite.tests.push(result);
    }

    /// Runs the pending tests, in as many processes as it takes.
    fn run_pending(&mut self) -> Result<()> {
        self.run_isolated_beside(Driver::run_together)?;
        // What is left are the namesakes of isolated doctests.
        self.run_together()
    }

    fn run_together(&mut self) -> Result<()> {
        while !self.pending.is_empty() && !process::interrupted() {
            let batch =
                self.harness.batch(&self.pending.keys().map(String::as_str).collect::<Vec<_>>())?;
            let before = (self.suite.tests.len(), self.harness.one_thread);
            let why = match self.visibility {
                Visibility::Live => "run the tests that have no result yet",
                _ => "repeat tests for `bless`",
            };
            let attempt = self.attempt(&batch.args, Some(&batch.names), why)?;
            self.record_attempt(attempt)?;
            if before == (self.suite.tests.len(), self.harness.one_thread) {
                for name in &batch.names {
                    self.record_result(TestResult::new(name, Outcome::Lost));
                }
            }
        }
        if let Some(unexplained) = self.unexplained.take() {
            self.settle(unexplained);
        }
        Ok(())
    }

    fn mark_pending_lost(&mut self) {
        while let Some(name) = self.pending.keys().next() {
            self.record_result(TestResult::new(name, Outcome::Lost));
        }
    }

    fn add_error(&mut self, error: String) {
        if !self.suite.errors.contains(&error) {
            self.suite.errors.push(error);
        }
    }

    /// `run = "always"`.
    fn run_ignored(&mut self) -> Result<()> {
        if !self.options.has_run_overrides() || process::interrupted() {
            return Ok(());
        }
        let due = |test: &mut TestResult| {
            matches!(test.outcome, Outcome::Ignored(_))
                && self.options.runs_even_if_ignored(&test.name)
        };
        let names = self.suite.tests.extract_if(.., due).map(|test| test.name.into()).collect();
        self.add_pending(names);
        self.harness.ignored = Some("--ignored");
        self.run_pending()
    }

    fn note_unselected_doctests(&mut self) -> Result<()> {
        if self.harness.kind == HarnessKind::Rustdoc
            && self.cargo_command.args.has_filters()
            && !self.suite.tests.is_empty()
        {
            self.suite.sort();
            let all = self.harness.all()?.unwrap_or_default();
            self.suite.unselected =
                all.iter().filter(|name| self.suite.position(name).is_none()).cloned().collect();
        }
        Ok(())
    }
}
