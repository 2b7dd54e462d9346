//! The executor for a harness that we know. A job normally takes one process, and otherwise as many
//! as its tests need.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};

use anyhow::Result;

use super::arguments::IgnoredFlag;
use super::launch::{Launch, Wanted};
use super::launcher::Launcher;
use super::program::ProgramExecutor;
use super::watch::Visibility;
use super::{alone, ignored, isolated, recovery};
use crate::input::stream::HarnessKind;
use crate::outcome::{IgnoredTest, Outcome, TestResult};
use crate::process;
use crate::run::job::{Capture, Executor, ExecutorKind, Job, Observed, Selection};
use crate::run::options;

pub struct HarnessExecutor<'a> {
    launcher: Launcher<'a>,
    program: &'a ProgramExecutor<'a>,
    /// Set once a `harness = false` target has turned out to be no harness that we know.
    is_program: Cell<bool>,
}

impl Executor for HarnessExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        match self.launcher.kind {
            _ if self.is_program.get() => ExecutorKind::Program,
            HarnessKind::Libtest => ExecutorKind::Libtest,
            HarnessKind::Rustdoc => ExecutorKind::Rustdoc,
            HarnessKind::Mimic | HarnessKind::Mixed => ExecutorKind::Mimic,
        }
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        if self.is_program.get() {
            return self.program.run(job);
        }
        if let Selection::Named(names) = &job.tests {
            return self.run_named(job, names);
        }
        if let Some(observed) = self.run_chosen(Launch::of(job))? {
            return Ok(observed);
        }
        self.is_program.set(true);
        self.program.run(job)
    }

    fn var(&self, name: &str) -> Option<OsString> {
        self.launcher.command.var(name).map(OsStr::to_owned)
    }

    fn may_filter_cases(&self) -> bool {
        self.is_program.get() && self.program.may_filter_cases()
    }

    fn ignored_tests(&self, ran: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
        if self.is_program.get() {
            return Ok(HashMap::new());
        }
        ignored::among(&self.launcher, ran)
    }
}

impl<'a> HarnessExecutor<'a> {
    pub fn new(launcher: Launcher<'a>, program: &'a ProgramExecutor<'a>) -> HarnessExecutor<'a> {
        HarnessExecutor {
            launcher,
            program,
            is_program: Cell::new(false),
        }
    }

    /// Runs the tests that the user chose. `None` if a `harness = false` target starts no suite.
    fn run_chosen(&self, launch: Launch) -> Result<Option<Observed>> {
        let is_doc = self.launcher.kind == HarnessKind::Rustdoc;
        if is_doc {
            self.list_doctests_if_needed()?;
        }
        let mut observed = self.run_by_name_if_needed(launch)?;
        if observed.is_none() {
            observed = self.run_by_users_arguments(launch)?;
        }
        let Some(mut observed) = observed else {
            return Ok(None);
        };
        self.run_despite_ignore(launch, &mut observed)?;
        if is_doc {
            self.note_doctests(&mut observed)?;
        }
        Ok(Some(observed))
    }

    /// Where entries decide which doctests run or how, the ordinals must be known beforehand.
    fn list_doctests_if_needed(&self) -> Result<()> {
        let options = self.launcher.options;
        if options.has_run_overrides() || options.run.subset.is_some() {
            let all = self.launcher.lister.all()?.unwrap_or_default();
            let names: Vec<_> = all.iter().map(String::as_str).collect();
            options.learn_doctests(&names);
        }
        Ok(())
    }

    /// `None` if a `harness = false` target starts no suite.
    fn run_by_users_arguments(&self, launch: Launch) -> Result<Option<Observed>> {
        let attempt = self.launcher.run(Wanted::Chosen, launch)?;
        let is_mimic = self.launcher.kind == HarnessKind::Mimic;
        if is_mimic && !attempt.has_started && !attempt.has_timed_out() {
            return Ok(None);
        }
        recovery::complete(&self.launcher, launch, attempt).map(Some)
    }

    /// `None` where one process can run all the chosen tests, by the user's own arguments.
    fn run_by_name_if_needed(&self, launch: Launch) -> Result<Option<Observed>> {
        let options = self.launcher.options;
        let shows_all =
            self.launcher.kind == HarnessKind::Libtest && self.launcher.command.shows_all_output();
        if !shows_all && !options.may_skip_or_isolate() && !self.isolates_listed_tests()? {
            return Ok(None);
        }
        let Some(mut chosen) = self.launcher.lister.chosen()? else {
            return Ok(None);
        };
        let chosen_count = chosen.len();
        chosen.retain(|name| !options.leaves_out(name));
        let (skipped, wanted): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|name| options.skips(name));
        let mut observed =
            Observed::of(skipped.iter().map(|name| options::skipped(name)).collect());
        if shows_all && let [only] = &wanted[..] {
            // One test can run uncaptured, since all the output is then its own.
            let uncaptured = launch.with_capture(Capture::Off);
            observed.append(alone::run(&self.launcher, uncaptured, only)?);
        } else if wanted.len() == chosen_count && self.isolated_among(&wanted)?.is_empty() {
            return Ok(None);
        } else {
            observed.append(self.run_side_by_side(launch, wanted)?);
        }
        Ok(Some(observed))
    }

    /// Where a panic can only abort, every test that is expected to fail takes its process down.
    fn isolates_listed_tests(&self) -> Result<bool> {
        let launcher = &self.launcher;
        let triple = &launcher.command.triple;
        Ok(launcher.kind != HarnessKind::Rustdoc
            && launcher.options.may_expect_failures()
            && launcher.shared.config.is_abort_only_target(triple)?)
    }

    /// The tests that get a process of their own because of their entries.
    fn isolated_among(&self, names: &[String]) -> Result<HashSet<String>> {
        let options = self.launcher.options;
        let isolates_listed = self.isolates_listed_tests()?;
        let isolated = names
            .iter()
            .filter(|name| options.isolates(name) || (isolates_listed && options.is_listed(name)));
        Ok(isolated.cloned().collect())
    }

    fn run_side_by_side(&self, launch: Launch, names: Vec<String>) -> Result<Observed> {
        let isolated = self.isolated_among(&names)?;
        let (isolated, rest) = names
            .into_iter()
            .partition(|name| launch.capture == Capture::Off || isolated.contains(name));
        isolated::run_beside(&self.launcher, launch, isolated, rest)
    }

    fn run_named(&self, job: &Job, names: &[String]) -> Result<Observed> {
        // rustdoc builds doctests differently when it is to run ignored ones, so they run apart.
        let (ignored, others): (Vec<_>, Vec<_>) = names
            .iter()
            .cloned()
            .partition(|name| self.launcher.options.runs_even_if_ignored(name));
        let mut observed = Observed::default();
        observed.append(self.run_group(job, others, IgnoredFlag::AsGiven)?);
        observed.append(self.run_group(job, ignored, IgnoredFlag::Include)?);
        Ok(observed)
    }

    /// Runs those of the job's tests that need the same flag about ignored tests.
    fn run_group(&self, job: &Job, names: Vec<String>, ignored: IgnoredFlag) -> Result<Observed> {
        let launch = Launch::of(job).with_ignored(ignored);
        match job.lone_test() {
            Some(name) if !names.is_empty() => {
                let mut launch = launch.with_visibility(Visibility::Hidden);
                if !self.isolated_among(&names)?.is_empty() {
                    launch.capture = Capture::Off;
                }
                alone::run(&self.launcher, launch, name)
            }
            _ => self.run_side_by_side(launch, names),
        }
    }

    /// Runs the tests that were ignored although their entries say `run = "always"`.
    fn run_despite_ignore(&self, launch: Launch, observed: &mut Observed) -> Result<()> {
        let options = self.launcher.options;
        if !options.has_run_overrides() || process::interrupted() {
            return Ok(());
        }
        let due = observed.results.extract_if(.., |test| {
            matches!(test.outcome, Outcome::Ignored(_)) && options.runs_even_if_ignored(&test.name)
        });
        let names = due.map(|test| test.name.into()).collect();
        let launch = launch.with_ignored(IgnoredFlag::Include);
        observed.append(self.run_side_by_side(launch, names)?);
        Ok(())
    }

    /// The doctests that a filter left out still count in an ordinal such as `#2`.
    fn note_doctests(&self, observed: &mut Observed) -> Result<()> {
        let options = self.launcher.options;
        let mut names: Vec<_> = observed.results.iter().map(|test| &*test.name).collect();
        let is_filtered = self.launcher.command.args.has_filters() || options.run.subset.is_some();
        if is_filtered && !names.is_empty() {
            let ran: HashSet<_> = names.iter().copied().collect();
            let all = self.launcher.lister.all()?.unwrap_or_default();
            let unselected = all.iter().filter(|name| !ran.contains(name.as_str()));
            observed.unselected = unselected.cloned().collect();
        }
        names.extend(observed.unselected.iter().map(String::as_str));
        options.learn_doctests(&names);
        Ok(())
    }
}
