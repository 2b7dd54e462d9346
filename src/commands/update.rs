//! `cargo xfail bless` and `cargo xfail prune`.

use anyhow::{Context, Result};
use std::num::NonZero;
use tempfile::TempDir;

use super::common::surroundings::Surroundings;
use super::common::{Project, Session, Terminal, saved};
use super::{judge, report_options};
use crate::cli::{BUILD_FLAGS, Bless, Prune, Update};
use crate::exit::{Exit, usage_error};
use crate::judge::{JudgedRun, ProblemCode};
use crate::manifest::{GivenConditions, Manifest, WhenContext};
use crate::mend::{self, Mended};
use crate::outcome::{Results, Verdict};
use crate::report::style::{BAD, paint};
use crate::report::{SuggestedCommands, blessed, diff, human};
use crate::run::Sampling;
use crate::run::cargo::{CargoArgs, Workspace};
use crate::run::options::RunOptions;
use crate::{files, text};

pub fn bless(options: &Bless, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let when = GivenConditions::parse(&options.when).map_err(usage_error)?;
    let temp = TempDir::with_prefix("").context("cannot create a temporary folder")?;
    let sampling = Sampling {
        runs: options.repeat.map(usize::from),
        other_temp: temp.path().into(),
        repin: options.repin,
    };
    let request = Request { sampling: Some(&sampling), repeat: None, env: when.env() };
    let input = load(&options.update, request, args, terminal)?;
    check_conditions(&when, &input.results, &options.update)?;
    if !options.update.from.is_empty() && !options.update.common.quiet {
        let limit = "with `--from`, the reports are the only samples, so what they do not show to vary is pinned as it is";
        terminal.err(&blessed::note(limit));
    }
    let folders = [&input.results.roots[..], &[temp.path().display().to_string()]].concat();
    input.surroundings.with_known(&folders, |known| {
        let bless = mend::Bless {
            tracking: &options.tracking.keys(),
            when: &when,
            repin: options.repin,
            known,
        };
        update(&options.update, &input, Some(&bless), terminal)
    })
}

fn check_conditions(when: &GivenConditions, results: &Results, options: &Update) -> Result<()> {
    let suites = results.suites.iter();
    let places: Vec<_> =
        suites.map(|suite| WhenContext::new(&suite.conditions, Some(&suite.features))).collect();
    let Some(unmet) = when.unmet(&places).filter(|_| !places.is_empty()) else { return Ok(()) };
    let is_unrecorded = !options.from.is_empty() && unmet.starts_with("env.");
    let limit = if is_unrecorded { ", as far as the report records it" } else { "" };
    Err(usage_error(format!(
        "`--when {unmet}` does not hold in this run{limit}, so the new entries would not apply; run `bless` where it does. Nothing was written"
    )))
}

pub fn prune(options: &Prune, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let request = Request { sampling: None, repeat: options.repeat, env: Vec::new() };
    update(&options.update, &load(&options.update, request, args, terminal)?, None, terminal)
}

/// What `bless` or `prune` asks of the run.
struct Request<'a> {
    sampling: Option<&'a Sampling>,
    repeat: Option<NonZero<usize>>,
    /// The variables to look at, each with the value that matters.
    env: Vec<(String, String)>,
}

/// The results that the manifest is to agree with, and where they are from.
struct Input {
    project: Project,
    results: Results,
    suggestions: SuggestedCommands,
    surroundings: Surroundings,
}

fn load(
    options: &Update,
    Request { sampling, repeat, env }: Request,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Input> {
    let Update { from, complete, engine, common, .. } = options;
    if from.is_empty() {
        let suggestions = common.suggestions_for_run(&args, engine.nextest);
        let mut session = Session::open(common, args, engine.nextest)?;
        session.manifest.asked_env = env;
        let cargo = &session.cargo;
        let surroundings =
            Surroundings::new(&session.project.root, Some(&cargo.workspace), &cargo.args);
        let judge = judge(&session.manifest, None);
        let run_options = RunOptions { sampling, ..session.engine_options(&judge, engine, repeat) };
        let results =
            Results { ignores_unbuilt: *complete, ..session.run(run_options, terminal, None)? };
        let results = without_excuses(results);
        return Ok(Input { project: session.project, results, suggestions, surroundings });
    }
    if let Some(word) = args.without(|name, _| BUILD_FLAGS.contains(&name)).words().first() {
        return Err(usage_error(format!(
            "`{word}` cannot go with `--from`, which runs no tests; repeat `--from` for each file"
        )));
    }
    let workspace = Workspace::load(&args).ok();
    let project = Project::find(common, &args, workspace.as_ref())?;
    let surroundings = Surroundings::new(&project.root, workspace.as_ref(), &args);
    let manifest = Manifest { asked_env: env, ..project.manifest()? };
    let results =
        without_excuses(saved::load(from, *complete, &args, workspace.as_ref(), &manifest, false)?);
    Ok(Input {
        project,
        results,
        suggestions: common.suggestions_for_saved(&args, from, *complete),
        surroundings,
    })
}

/// The manifest is to agree with every run, so no retry may stand for another.
fn without_excuses(mut results: Results) -> Results {
    for test in results.suites.iter_mut().flat_map(|suite| &mut suite.tests) {
        test.separate_retries();
    }
    results
}

fn update(
    options: &Update,
    input: &Input,
    bless: Option<&mend::Bless>,
    terminal: &Terminal,
) -> Result<Exit> {
    let lock = (!options.dry_run).then(|| input.project.lock(terminal));
    // Read again, so that an edit made while the tests ran survives.
    let manifest = input.project.manifest()?;
    let judge = judge(&manifest, None);
    let judge_all = if options.from.is_empty() { JudgedRun::new } else { JudgedRun::merged };
    let judged = judge_all(&judge, &input.results);
    super::common::debug_log::verdicts(&judged);
    let has =
        |codes: &[ProblemCode]| judged.problems.iter().any(|problem| codes.contains(&problem.code));
    if has(&[ProblemCode::Incomplete, ProblemCode::Interrupted, ProblemCode::Shard])
        || judged.counts.get(Verdict::Lost) > 0
    {
        let display = report_options(
            None,
            &options.common,
            input.suggestions.clone(),
            &input.project,
            terminal,
        );
        terminal.err(&human::short_summary(&judged, &display));
        terminal.err(&format!(
            "{}: the results are not whole, so the manifest was left as it is\n",
            paint(BAD, "error")
        ));
        return Ok(judged.exit());
    }
    let on_disk = files::side_folder::survey(&manifest, &input.project.root);
    let mended = mend::mend(&judged, bless, &on_disk)?;
    let is_unchanged =
        manifest.sources.iter().zip(&mended.sources).all(|(old, new)| old.text == new.text);
    save(mended, &manifest, lock, options, &input.project, terminal)?;
    terminal.err(&blessed::remarks(&judged, bless.is_none(), options.common.verbosity()));
    let given = bless.and_then(|bless| bless.tracking.iter().find(|(_, value)| value.is_some()));
    if let Some((key, _)) = given.filter(|_| is_unchanged) {
        terminal.err(&blessed::note(&format!("`--{key}` is for new entries, and there are none; to change a listed test, write `{key} = …` in its entry")));
    }
    let errors: Vec<_> =
        judged.problems.iter().filter(|problem| problem.code == ProblemCode::Suite).collect();
    for error in &errors {
        let (word, message) = (paint(BAD, "SUITE"), text::escape_line(&error.message));
        terminal
            .err(&format!("{word} {message}\nNo entry can excuse that, so the run stays red.\n"));
    }
    Ok(if errors.is_empty() || bless.is_none() { Exit::AsExpected } else { Exit::Unexpected })
}

fn save(
    mended: Mended,
    old: &Manifest,
    lock: Option<Result<files::EditLock>>,
    options: &Update,
    project: &Project,
    terminal: &Terminal,
) -> Result<()> {
    let mut changed = Vec::new();
    for (old, new) in
        old.sources.iter().zip(&mended.sources).filter(|(old, new)| old.text != new.text)
    {
        terminal.out(&diff::unified(&new.name, &old.text, &new.text));
        changed.push(new);
    }
    for (path, text) in &mended.written {
        terminal.out(&diff::of_side_file(
            &project.display(path),
            old.side_files.get(path),
            Some(text),
        ));
    }
    for path in &mended.removed {
        terminal.out(&diff::of_side_file(&project.display(path), old.side_files.get(path), None));
    }
    // A folder that cannot be written is no error where there is nothing to write.
    let has_changes =
        !changed.is_empty() || !mended.written.is_empty() || !mended.removed.is_empty();
    if let Some(lock) = lock.filter(|_| has_changes) {
        files::save(&lock?, &old.sources, &mended)?;
    }
    terminal.err(&blessed::notes(&mended.notes, options.common.verbosity()));
    let mut names: Vec<_> =
        changed.iter().map(|new| text::escape_line(&new.name).into_owned()).collect();
    if let count @ 1.. = mended.written.len() + mended.removed.len() {
        names.push(text::pluralize(count, "side file", "side files"));
    }
    let status = match (names.is_empty(), options.dry_run) {
        (true, _) => "The manifest is up to date.".to_owned(),
        (false, true) => format!("Would update {}; --dry-run wrote nothing.", names.join(", ")),
        (false, false) => format!("Updated {}.", names.join(", ")),
    };
    if !options.common.quiet {
        terminal.err(&format!("{status}\n"));
    }
    Ok(())
}
