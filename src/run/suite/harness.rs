//! The executor for a harness that we know. A job normally takes one process, and otherwise as many
//! as its tests need.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::sync::OnceLock;

use anyhow::Result;

use super::arguments::IgnoredFlag;
use super::launcher::{Launch, Launcher, Wanted};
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
    is_program: OnceLock<()>,
}

impl Executor for HarnessExecutor<'_> {
    fn kind(&self) -> ExecutorKind {
        match self.launcher.kind {
            _ if self.is_program.get().is_some() => ExecutorKind::Program,
            HarnessKind::Libtest => ExecutorKind::Libtest,
            HarnessKind::Rustdoc => ExecutorKind::Rustdoc,
            HarnessKind::Mimic | HarnessKind::Mixed => ExecutorKind::Mimic,
        }
    }

    fn run(&self, job: &Job) -> Result<Observed> {
        if self.is_program.get().is_some() {
            return self.program.run(job);
        }
        match &job.tests {
            Selection::Named(names) => self.run_named(job, names),
            Selection::Chosen => match self.run_chosen(Launch::of(job))? {
                Some(observed) => Ok(observed),
                None => {
                    self.is_program.get_or_init(|| ());
                    self.program.run(job)
                }
            },
        }
    }

    fn var(&self, name: &str) -> Option<OsString> {
        self.launcher.command.var(name).map(OsStr::to_owned)
    }

    fn may_filter_cases(&self) -> bool {
        self.is_program.get().is_some() && self.program.may_filter_cases()
    }

    fn ignored_tests(&self, ran: &[TestResult]) -> Result<HashMap<String, IgnoredTest>> {
        if self.is_program.get().is_some() {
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
            is_program: OnceLock::new(),
        }
    }

    /// `None` if a `harness = false` target starts no suite.
    fn run_chosen(&self, launch: Launch) -> Result<Option<Observed>> {
        let is_doc = self.launcher.kind == HarnessKind::Rustdoc;
        let options = self.launcher.options;
        if is_doc && (options.has_run_overrides() || options.run.subset.is_some()) {
            let all = self.launcher.lister.all()?.unwrap_or_default();
            options.learn_doctests(&all.iter().map(|name| &**name).collect::<Vec<_>>());
        }
        let mut observed = match self.run_by_name_if_needed(launch)? {
            Some(observed) => observed,
            None => {
                let attempt = self.launcher.run(Wanted::Chosen, launch)?;
                let is_mimic = self.launcher.kind == HarnessKind::Mimic;
                if is_mimic && !attempt.has_started && !attempt.has_timed_out() {
                    return Ok(None);
                }
                recovery::complete(&self.launcher, launch, attempt)?
            }
        };
        self.run_despite_ignore(launch, &mut observed)?;
        if is_doc {
            self.note_doctests(&mut observed)?;
        }
        Ok(Some(observed))
    }

    /// `None` where one process can run them all, by the user's own arguments.
    fn run_by_name_if_needed(&self, launch: Launch) -> Result<Option<Observed>> {
        let Launcher {
            command,
            kind,
            options,
            lister,
            ..
        } = &self.launcher;
        let shows_all = *kind == HarnessKind::Libtest && command.shows_all_output();
        if !shows_all && !options.may_skip_or_isolate() && !self.isolates_listed_tests()? {
            return Ok(None);
        }
        let Some(mut chosen) = lister.chosen()? else {
            return Ok(None);
        };
        let count = chosen.len();
        chosen.retain(|name| !options.leaves_out(name));
        let (skipped, wanted): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|name| options.skips(name));
        let mut observed =
            Observed::of(skipped.iter().map(|name| options::skipped(name)).collect());
        if let ([only], true) = (&wanted[..], shows_all) {
            // One test can run uncaptured, since all the output is then its own.
            let launch = Launch {
                capture: Capture::Off,
                ..launch
            };
            observed.append(alone::run(&self.launcher, launch, only)?);
        } else if wanted.len() == count && self.isolated_among(&wanted)?.is_empty() {
            return Ok(None);
        } else {
            observed.append(self.run_side_by_side(launch, wanted)?);
        }
        Ok(Some(observed))
    }

    /// Where a panic can only abort, every test that is expected to fail takes its process down.
    fn isolates_listed_tests(&self) -> Result<bool> {
        let Launcher {
            command,
            kind,
            options,
            shared,
            ..
        } = &self.launcher;
        Ok(*kind != HarnessKind::Rustdoc
            && options.may_expect_failures()
            && shared.config.is_abort_only_target(&command.triple)?)
    }

    /// Those that their entries give a process of their own.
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
        for (names, ignored) in [
            (others, IgnoredFlag::AsGiven),
            (ignored, IgnoredFlag::Include),
        ] {
            let launch = Launch {
                ignored,
                ..Launch::of(job)
            };
            observed.append(match job.lone_test() {
                Some(name) if !names.is_empty() => {
                    let is_isolated = !self.isolated_among(&names)?.is_empty();
                    let capture = if is_isolated {
                        Capture::Off
                    } else {
                        job.capture
                    };
                    let launch = Launch {
                        capture,
                        visibility: Visibility::Hidden,
                        ..launch
                    };
                    alone::run(&self.launcher, launch, name)?
                }
                _ => self.run_side_by_side(launch, names)?,
            });
        }
        Ok(observed)
    }

    /// `run = "always"`.
    fn run_despite_ignore(&self, launch: Launch, observed: &mut Observed) -> Result<()> {
        let options = self.launcher.options;
        if !options.has_run_overrides() || process::interrupted() {
            return Ok(());
        }
        let due = observed.results.extract_if(.., |test| {
            matches!(test.outcome, Outcome::Ignored(_)) && options.runs_even_if_ignored(&test.name)
        });
        let names = due.map(|test| test.name.into()).collect();
        let launch = Launch {
            ignored: IgnoredFlag::Include,
            ..launch
        };
        observed.append(self.run_side_by_side(launch, names)?);
        Ok(())
    }

    /// The doctests that a filter left out still count in an ordinal such as `#2`.
    fn note_doctests(&self, observed: &mut Observed) -> Result<()> {
        let mut names: Vec<_> = observed.results.iter().map(|test| &*test.name).collect();
        let Launcher {
            command, options, ..
        } = &self.launcher;
        if (command.args.has_filters() || options.run.subset.is_some()) && !names.is_empty() {
            let ran: HashSet<_> = names.iter().copied().collect();
            let all = self.launcher.lister.all()?.unwrap_or_default();
            observed.unselected = all
                .iter()
                .filter(|it| !ran.contains(it.as_str()))
                .cloned()
                .collect();
        }
        names.extend(observed.unselected.iter().map(String::as_str));
        self.launcher.options.learn_doctests(&names);
        Ok(())
    }
}
