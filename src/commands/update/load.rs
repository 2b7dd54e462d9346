//! Getting the results that the manifest is to agree with, from a run or from files.

use std::num::NonZero;

use anyhow::Result;

use super::surroundings::Surroundings;
use crate::cli::{BUILD_FLAGS, Update};
use crate::exit::usage_error;
use crate::judge::keep_subset;
use crate::manifest::{GivenConditions, Manifest, WhenContext};
use crate::outcome::{Completeness, Results, Subset};
use crate::project::Project;
use crate::report::SuggestedCommands;
use crate::run::Sampling;
use crate::run::cargo::{CargoArgs, CfgLines, Workspace};
use crate::run::options::RunOptions;
use crate::session::Session;
use crate::session::arguments::check_bugs;
use crate::session::judging::judge;
use crate::session::saved::SavedResults;
use crate::terminal::Terminal;

/// What `bless` or `prune` asks of the run.
pub struct Wishes<'a> {
    pub sampling: Option<&'a Sampling>,
    pub repeat: Option<NonZero<usize>>,
    pub when: GivenConditions,
}

/// The results, and where they are from.
pub struct Input {
    pub project: Project,
    pub results: Results,
    pub suggestions: SuggestedCommands,
    pub surroundings: Surroundings,
    pub when: GivenConditions,
}

pub fn load(
    options: &Update,
    wishes: Wishes,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Input> {
    let mut input = if options.from.is_empty() {
        from_run(options, wishes, args, terminal)?
    } else {
        from_files(options, wishes.when, &args)?
    };
    check_conditions_are_recorded(&input.when, &input.results)?;
    check_conditions_hold(&input.when, &input.results, options)?;
    // The manifest is to agree with every run, so no retry may stand for another.
    for suite in &mut input.results.suites {
        for test in &mut suite.tests {
            test.separate_retries();
        }
    }
    Ok(input)
}

fn from_run(
    options: &Update,
    wishes: Wishes,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Input> {
    let Update { engine, common, .. } = options;
    let subset = options.choice.subset();
    let suggestions = common
        .suggestions_for_run(&args, engine.tool())
        .within(subset.as_ref());
    let when = wishes.when;
    let mut session = Session::open(common, args, engine.tool(), |project| {
        manifest(project, &when)
    })?;
    session.choose(subset)?;
    let cargo = &session.cargo;
    let surroundings =
        Surroundings::new(&session.project.root, Some(&cargo.workspace), &cargo.args);
    let judge = judge(&session.manifest);
    let run_options = RunOptions {
        sampling: wishes.sampling,
        ..session.engine_options(&judge, engine, wishes.repeat)
    };
    let mut results = session.run(run_options, terminal, None)?;
    results.ignores_unbuilt = options.complete;
    Ok(Input {
        project: session.project,
        results,
        suggestions,
        surroundings,
        when,
    })
}

fn from_files(options: &Update, when: GivenConditions, args: &CargoArgs) -> Result<Input> {
    check_only_build_flags(args)?;
    let workspace = Workspace::load(args).ok();
    let project = Project::find(&options.common, args, workspace.as_ref())?;
    let surroundings = Surroundings::new(&project.root, workspace.as_ref(), args);
    let manifest = manifest(&project, &when)?;
    let saved = SavedResults {
        files: &options.from,
        is_declared_complete: options.complete,
        args,
        workspace: workspace.as_ref(),
        manifest: &manifest,
        cfg_lines: CfgLines::Needed,
    };
    let mut results = saved.load()?;
    distrust_completeness(&mut results);
    keep_chosen(&mut results, options.choice.subset(), &manifest)?;
    let suggestions = options
        .common
        .suggestions_for_saved(args, &options.from, options.complete)
        .within(results.subset.as_ref());
    Ok(Input {
        project,
        results,
        suggestions,
        surroundings,
        when,
    })
}

fn check_only_build_flags(args: &CargoArgs) -> Result<()> {
    let others = args.without(|name, _| BUILD_FLAGS.contains(&name));
    match others.words().first() {
        Some(word) => Err(usage_error(format!(
            "`{word}` cannot go with `--from`, which runs no tests; repeat `--from` for each file"
        ))),
        None => Ok(()),
    }
}

fn keep_chosen(results: &mut Results, subset: Option<Subset>, manifest: &Manifest) -> Result<()> {
    check_bugs(subset.as_ref(), &[manifest])?;
    if let Some(subset) = &subset {
        let judge = judge(manifest);
        for suite in &mut results.suites {
            keep_subset(&judge, subset, suite, |_| false);
        }
    }
    results.subset = subset;
    Ok(())
}

fn manifest(project: &Project, when: &GivenConditions) -> Result<Manifest> {
    Ok(Manifest {
        asked_env: when.env_questions(),
        ..project.manifest_to_edit()?.manifest
    })
}

/// `--complete` must not drop the entry of a test that the input itself shows to be left out.
fn distrust_completeness(results: &mut Results) {
    if let Some(suite) = &results.filtered
        && results.completeness == Completeness::DeclaredComplete
    {
        results.completeness = Completeness::Unknown;
        results.warnings.push(format!(
            "the input shows that a filter left out tests of {suite}, so despite `--complete` the \
             entries whose tests it lacks were kept"
        ));
    }
}

fn check_conditions_are_recorded(when: &GivenConditions, results: &Results) -> Result<()> {
    let mut suites = results.suites.iter();
    match suites.find_map(|suite| when.unrecorded(&suite.conditions)) {
        Some(key) => Err(usage_error(format!(
            "`--when {key}` needs its value in the run, which the input does not record; use it \
             without `--from`. Nothing was written"
        ))),
        None => Ok(()),
    }
}

fn check_conditions_hold(
    when: &GivenConditions,
    results: &Results,
    options: &Update,
) -> Result<()> {
    if results.suites.is_empty() {
        return Ok(());
    }
    let suites = results.suites.iter();
    let contexts: Vec<_> = suites
        .map(|suite| WhenContext::new(&suite.conditions, Some(&suite.features)))
        .collect();
    let Some(unmet) = when.unmet(&contexts) else {
        return Ok(());
    };
    let limit = if !options.from.is_empty() && unmet.starts_with("env.") {
        ", as far as the report records it"
    } else {
        ""
    };
    Err(usage_error(format!(
        "`--when {unmet}` does not hold in this run{limit}, so the new entries would not apply; \
         run `bless` where it does. Nothing was written"
    )))
}
