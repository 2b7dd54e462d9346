//! What the commands that run tests have in common.

use anyhow::Result;
use clap::CommandFactory;
use std::num::NonZero;

use super::live::LiveDisplay;
use super::project::Project;
use super::terminal::Terminal;
use crate::cli::{Cli, Common, Engine, RunLimits};
use crate::exit::usage_error;
use crate::judge::Judge;
use crate::manifest::Manifest;
use crate::outcome::name::CASE_SEPARATOR;
use crate::outcome::{Results, Subset};
use crate::report::{Format, Verbosity};
use crate::run::TestRun;
use crate::run::cargo::{Cargo, CargoArgs, StartedBuild, narrowing};
use crate::run::options::RunOptions;
use crate::{process, text};

/// What a command knows before it builds anything.
pub struct Session {
    pub cargo: Cargo,
    pub project: Project,
    pub manifest: Manifest,
    pub verbosity: Verbosity,
    nextest: bool,
    subset: Option<Subset>,
}

/// The flag, if any, with which cargo runs no test.
pub fn no_run_flag(args: &CargoArgs) -> Option<&'static str> {
    let asks = args.test_args.runs_no_tests.then_some("--list");
    ["--no-run", "--unit-graph"]
        .into_iter()
        .find(|flag| args.has(flag))
        .or(asks)
}

/// Adds what our own `-q` and `-vv` mean for cargo.
pub fn with_verbosity(mut args: CargoArgs, common: &Common) -> CargoArgs {
    if common.quiet {
        args.push("--quiet", None);
    }
    for _ in 1..common.verbose {
        args.push("--verbose", None);
    }
    args
}

impl Session {
    /// Finds every fault of the flags and the manifest before anything is built. `read` gives the
    /// project's manifest.
    pub fn open(
        common: &Common,
        args: CargoArgs,
        nextest: bool,
        read: impl FnOnce(&Project) -> Result<Manifest>,
    ) -> Result<Session> {
        check_arguments(&args)?;
        let mut cargo = Cargo::load(with_verbosity(args, common), nextest)?;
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
            nextest,
            subset: None,
        })
    }

    /// As [`Session::open`], for a command that will run `cargo test` with just these arguments. If
    /// the manifests that the files alone lead to have no fault, it may start while cargo is asked.
    pub fn open_and_build(
        common: &Common,
        args: CargoArgs,
        terminal: &Terminal,
    ) -> Result<Session> {
        check_arguments(&args)?;
        let supposed = Project::find(common, &args, None)
            .ok()
            .map(|it| (it.manifest(), it));
        let mut build = None;
        if supposed
            .as_ref()
            .is_some_and(|(manifest, _)| manifest.is_ok())
            && !may_name_a_case(&args)
        {
            process::guard_children()?;
            let args = with_verbosity(args.clone(), common);
            build = StartedBuild::start_early(&args, |progress| terminal.cargo_flags(progress));
        }
        // `--xfail-file` may name a pipe, which can be read only once.
        let mut session = Session::open(common, args, false, |project| match supposed {
            Some((manifest, supposed)) if supposed.has_same_manifests(project) => manifest,
            _ => project.manifest(),
        })?;
        session.cargo.set_early_build(build);
        Ok(session)
    }

    /// Has only these tests run, and for bugs no more built than they need.
    pub fn choose(&mut self, subset: Option<Subset>) -> Result<()> {
        check_bugs(subset.as_ref(), &[&self.manifest])?;
        if let Some(bugs) = subset.as_ref().filter(|subset| subset.is_of_bugs()) {
            let entries = self.manifest.entries.iter();
            let entries: Vec<_> = entries
                .filter(|it| self.manifest.selects(bugs, it))
                .collect();
            let mut known = self.cargo.workspace.known_suites();
            known.retain(|suite| !(self.nextest && suite.id.is_doc()));
            self.cargo.args = narrowing::narrowed(&self.cargo.args, &entries, &known);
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
        let mut results = if self.nextest {
            test_run.nextest()
        } else {
            test_run.cargo_test(|_| true)
        }?;
        if results.errors.is_empty() && results.suites.iter().all(|suite| suite.tests.is_empty()) {
            results
                .warnings
                .extend(self.cargo.args.values("").map(unmatched_filter));
            results
                .warnings
                .extend(self.subset.as_ref().map(unmatched_subset));
        }
        Ok(results)
    }
}

/// Only the manifest can say which filter cargo is then to get.
fn may_name_a_case(args: &CargoArgs) -> bool {
    let after_dashes = args.test_args.selection.iter().map(String::as_str);
    args.values("")
        .chain(after_dashes)
        .any(|filter| filter.contains(CASE_SEPARATOR))
}

/// As under cargo this is no failure, but it may be a misspelt command.
fn unmatched_filter(filter: &str) -> String {
    let cli = Cli::command();
    let command = text::closest_match(filter, cli.get_subcommands().map(clap::Command::get_name));
    let hint = command.map(|command| format!("; did you mean `cargo xfail {command}`?"));
    format!(
        "the filter `{filter}` selects no test{}",
        hint.unwrap_or_default()
    )
}

fn unmatched_subset(subset: &Subset) -> String {
    let hint = "; the tests may be in another package, or listed for another build";
    let hint = if *subset == Subset::Unlisted {
        ""
    } else {
        hint
    };
    format!("`{}` selects no test{hint}", subset.words().join(" "))
}

/// Each `--bug` must be in one of the manifests, of which the first is today's.
pub fn check_bugs(subset: Option<&Subset>, manifests: &[&Manifest]) -> Result<()> {
    let Some(Subset::OfBugs(names)) = subset else {
        return Ok(());
    };
    match names
        .iter()
        .find(|name| !manifests.iter().any(|manifest| manifest.has_bug(name)))
    {
        Some(name) => Err(usage_error(manifests[0].explain_missing_bug(name))),
        None => Ok(()),
    }
}

fn check_arguments(args: &CargoArgs) -> Result<()> {
    if let Some(flag) = no_run_flag(args) {
        return Err(usage_error(format!(
            "`{flag}` runs no test, so there would be nothing to go by; leave it out"
        )));
    }
    if let Some(format) = args
        .values("--message-format")
        .find(|format| !matches!(*format, "human" | "short"))
    {
        return Err(usage_error(format!(
            "`--message-format {format}` cannot work with cargo xfail, which reads those messages itself; use `--format`"
        )));
    }
    args.test_args
        .refusal
        .as_ref()
        .map_or(Ok(()), |refusal| Err(usage_error(refusal)))
}
