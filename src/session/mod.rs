//! Getting results and a judge for them: by running the tests, or from saved files.

pub mod arguments;
pub mod judging;
pub mod saved;

use std::num::NonZero;

use anyhow::Result;

use crate::cli::{Common, Engine, RunLimits};
use crate::judge::Judge;
use crate::manifest::Manifest;
use crate::outcome::{Results, Subset};
use crate::process;
use crate::project::Project;
use crate::report::{Format, Verbosity};
use crate::run::TestRun;
use crate::run::cargo::{Cargo, CargoArgs, StartedBuild, TestTool, narrowing};
use crate::run::options::RunOptions;
use crate::terminal::Terminal;
use crate::terminal::live::LiveDisplay;
use arguments::{check_arguments, check_bugs, may_name_a_case, with_verbosity};

/// What a command knows before it builds anything.
pub struct Session {
    pub cargo: Cargo,
    pub project: Project,
    pub manifest: Manifest,
    pub verbosity: Verbosity,
    tool: TestTool,
    subset: Option<Subset>,
}

impl Session {
    /// Finds every fault of the flags and the manifest before anything is built. `read` gives the
    /// project's manifest.
    pub fn open(
        common: &Common,
        args: CargoArgs,
        tool: TestTool,
        read: impl FnOnce(&Project) -> Result<Manifest>,
    ) -> Result<Session> {
        check_arguments(&args)?;
        let mut cargo = Cargo::load(with_verbosity(args, common), tool)?;
        let project = Project::find(common, &cargo.args, Some(&cargo.workspace))?;
        let manifest = read(&project)?;
        cargo
            .args
            .replace_filters(|filter| manifest.test_of_case(filter));
        Ok(Session {
            cargo,
            project,
            manifest,
            verbosity: common.verbosity(),
            tool,
            subset: None,
        })
    }

    /// As [`Session::open`], for a command that will run `cargo test` with just these arguments.
    /// To save time, the build starts while cargo is asked about the workspace, if the manifests
    /// that a search of the folders finds have no fault.
    pub fn open_and_build(
        common: &Common,
        args: CargoArgs,
        terminal: &Terminal,
    ) -> Result<Session> {
        check_arguments(&args)?;
        let Ok(searched) = Project::find(common, &args, None) else {
            return Session::open(common, args, TestTool::CargoTest, Project::manifest);
        };
        let manifest = searched.manifest();
        let mut build = None;
        if manifest.is_ok() && !may_name_a_case(&args) {
            process::guard_children()?;
            let args = with_verbosity(args.clone(), common);
            build = StartedBuild::start_early(&args, |progress| terminal.cargo_flags(progress));
        }
        let mut session = Session::open(common, args, TestTool::CargoTest, |project| {
            // `--xfail-file` may name a pipe, which can be read only once.
            if searched.has_same_manifests(project) {
                manifest
            } else {
                project.manifest()
            }
        })?;
        session.cargo.set_early_build(build);
        Ok(session)
    }

    /// Runs only these tests. For those of bugs, it also builds only the suites that have them.
    pub fn choose(&mut self, subset: Option<Subset>) -> Result<()> {
        check_bugs(subset.as_ref(), &[&self.manifest])?;
        if let Some(bugs) = subset.as_ref().filter(|subset| subset.is_of_bugs()) {
            let entries = self.manifest.entries.iter();
            let entries: Vec<_> = entries
                .filter(|it| self.manifest.selects(bugs, it))
                .collect();
            let mut known = self.cargo.workspace.known_suites();
            known.retain(|suite| self.tool == TestTool::CargoTest || !suite.id.is_doc());
            self.cargo.args =
                narrowing::narrowed(&self.cargo.args, &self.manifest, &entries, &known);
        }
        self.subset = subset;
        Ok(())
    }

    /// Joins the flags with the manifest's settings, over which they win.
    pub fn run_options<'a>(&'a self, judge: &'a Judge, limits: &RunLimits) -> RunOptions<'a> {
        let settings = &self.manifest.settings;
        let parallel = limits
            .parallel
            .map(usize::from)
            .or(settings.parallel)
            .unwrap_or(1);
        let timeout = settings.time_limit(limits.timeout);
        RunOptions {
            judge,
            timeout,
            parallel,
            protocol: limits.protocol.unwrap_or(settings.protocol),
            fail_fast: false,
            retries: None,
            rounds: 1,
            rerun_unless_output_has: None,
            skip: None,
            subset: self.subset.as_ref(),
            sampling: None,
            shows_xfail_output: self.verbosity == Verbosity::Verbose,
        }
    }

    /// As [`Session::run_options`], for the commands that retry.
    pub fn engine_options<'a>(
        &'a self,
        judge: &'a Judge,
        engine: &Engine,
        repeat: Option<NonZero<usize>>,
    ) -> RunOptions<'a> {
        RunOptions {
            retries: engine.retries.or(self.manifest.settings.retries),
            rounds: repeat.map_or(1, usize::from),
            ..self.run_options(judge, &engine.limits)
        }
    }

    /// Runs the tests, showing their results as they come if `format` is a live one.
    pub fn run(
        &self,
        run_options: RunOptions,
        terminal: &Terminal,
        format: Option<Format>,
    ) -> Result<Results> {
        let live = LiveDisplay::new(terminal, format, self.verbosity);
        let test_run = TestRun {
            cargo: &self.cargo,
            options: run_options,
            observer: &live,
        };
        let mut results = match self.tool {
            TestTool::CargoTest => test_run.cargo_test(|_| true)?,
            TestTool::Nextest => test_run.nextest()?,
        };
        if results.errors.is_empty() && results.suites.iter().all(|suite| suite.tests.is_empty()) {
            results.warnings.extend(self.unmatched_selections());
        }
        Ok(results)
    }

    fn unmatched_selections(&self) -> Vec<String> {
        let filters = self.cargo.args.values("").map(arguments::unmatched_filter);
        let subset = self.subset.as_ref().map(arguments::unmatched_subset);
        filters.chain(subset).collect()
    }
}
