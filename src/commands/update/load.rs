//! Getting the results that the manifest is to agree with, from a run or from files.

use std::num::NonZero;

use anyhow::Result;

use crate::cli::{BUILD_FLAGS, Update};
use crate::commands::common::session::check_bugs;
use crate::commands::common::surroundings::Surroundings;
use crate::commands::common::{Project, Session, Terminal, saved};
use crate::commands::judge;
use crate::exit::usage_error;
use crate::judge::keep_subset;
use crate::manifest::{GivenConditions, Manifest, WhenContext};
use crate::outcome::{Completeness, Results};
use crate::report::SuggestedCommands;
use crate::run::Sampling;
use crate::run::cargo::{CargoArgs, Workspace};
use crate::run::options::RunOptions;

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
        from_files(options, wishes, &args)?
    };
    check_conditions(&input.when, &input.results, options)?;
    // The manifest is to agree with every run, so no retry may stand for another.
    for test in input
        .results
        .suites
        .iter_mut()
        .flat_map(|suite| &mut suite.tests)
    {
        test.separate_retries();
    }
    Ok(input)
}

fn from_run(
    options: &Update,
    wishes: Wishes,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Input> {
    let Update {
        complete,
        engine,
        common,
        ..
    } = options;
    let subset = options.choice.subset();
    let suggestions = common
        .suggestions_for_run(&args, engine.nextest)
        .within(subset.as_ref());
    let mut session = Session::open(common, args, engine.nextest, |it| {
        manifest(it, &wishes.when)
    })?;
    session.choose(subset)?;
    let cargo = &session.cargo;
    let surroundings =
        Surroundings::new(&session.project.root, Some(&cargo.workspace), &cargo.args);
    let judge = judge(&session.manifest, None);
    let run_options = RunOptions {
        sampling: wishes.sampling,
        ..session.engine_options(&judge, engine, wishes.repeat)
    };
    let results = Results {
        ignores_unbuilt: *complete,
        ..session.run(run_options, terminal, None)?
    };
    Ok(Input {
        project: session.project,
        results,
        suggestions,
        surroundings,
        when: wishes.when,
    })
}

fn from_files(options: &Update, wishes: Wishes, args: &CargoArgs) -> Result<Input> {
    let Update {
        from,
        complete,
        common,
        ..
    } = options;
    if let Some(word) = args
        .without(|name, _| BUILD_FLAGS.contains(&name))
        .words()
        .first()
    {
        return Err(usage_error(format!(
            "`{word}` cannot go with `--from`, which runs no tests; repeat `--from` for each file"
        )));
    }
    let workspace = Workspace::load(args).ok();
    let project = Project::find(common, args, workspace.as_ref())?;
    let surroundings = Surroundings::new(&project.root, workspace.as_ref(), args);
    let manifest = manifest(&project, &wishes.when)?;
    let mut results = saved::load(from, *complete, args, workspace.as_ref(), &manifest, false)?;
    distrust_completeness(&mut results);
    results.subset = options.choice.subset();
    check_bugs(results.subset.as_ref(), &[&manifest])?;
    if let Some(subset) = &results.subset {
        let judge = judge(&manifest, None);
        for suite in &mut results.suites {
            keep_subset(&judge, subset, suite, |_| false);
        }
    }
    let suggestions = common
        .suggestions_for_saved(args, from, *complete)
        .within(results.subset.as_ref());
    Ok(Input {
        project,
        results,
        suggestions,
        surroundings,
        when: wishes.when,
    })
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

fn check_conditions(when: &GivenConditions, results: &Results, options: &Update) -> Result<()> {
    if let Some(key) = results
        .suites
        .iter()
        .find_map(|suite| when.unrecorded(&suite.conditions))
    {
        return Err(usage_error(format!(
            "`--when {key}` needs its value in the run, which the input does not record; use it without `--from`. Nothing was written"
        )));
    }
    let suites = results.suites.iter();
    let places: Vec<_> = suites
        .map(|suite| WhenContext::new(&suite.conditions, Some(&suite.features)))
        .collect();
    let Some(unmet) = when.unmet(&places).filter(|_| !places.is_empty()) else {
        return Ok(());
    };
    let is_unrecorded = !options.from.is_empty() && unmet.starts_with("env.");
    let limit = if is_unrecorded {
        ", as far as the report records it"
    } else {
        ""
    };
    Err(usage_error(format!(
        "`--when {unmet}` does not hold in this run{limit}, so the new entries would not apply; run `bless` where it does. Nothing was written"
    )))
}
