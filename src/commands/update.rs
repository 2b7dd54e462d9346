//! `cargo xfail bless` and `cargo xfail prune`.

use anyhow::{Context, Result};

use super::common::{Project, Session, Terminal, project, saved};
use super::{judge, report_options};
use crate::cli::Update;
use crate::exit::{Exit, usage_error};
use crate::judge::{JudgedRun, ProblemCode};
use crate::mend::Tracking;
use crate::outcome::{Results, Verdict};
use crate::report::style::{BAD, paint};
use crate::report::{SuggestedCommands, diff, human};
use crate::run::cargo::{CargoArgs, Workspace};
use crate::run::options::RerunPolicy;
use crate::{mend, text};

/// `bless` has tracking keys for its new entries, and `prune` none.
pub fn update(
    options: &Update,
    tracking: Option<&Tracking>,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Exit> {
    let (project, results, suggestions) =
        load_results(options, tracking.is_some(), args, terminal)?;
    // Read again, so that an edit made while the tests ran survives.
    let manifest = project.manifest()?;
    let judge = judge(&manifest, None);
    let judge_all = if options.from.is_empty() { JudgedRun::new } else { JudgedRun::merged };
    let judged = judge_all(&judge, &results);
    let display = report_options(None, &options.common, suggestions, &project, terminal);
    let has =
        |codes: &[ProblemCode]| judged.problems.iter().any(|problem| codes.contains(&problem.code));
    if has(&[ProblemCode::Incomplete, ProblemCode::Interrupted, ProblemCode::Shard])
        || judged.counts.get(Verdict::Lost) > 0
    {
        terminal.err(&human::short_summary(&judged, &display));
        terminal.err(&format!(
            "{}: the results are not whole, so the manifest was left as it is\n",
            paint(BAD, "error")
        ));
        return Ok(judged.exit());
    }

    let mended = mend::mend(&judged, tracking)?;
    let changed: Vec<_> =
        manifest.sources.iter().zip(&mended).filter(|(old, new)| old.text != new.text).collect();
    for (old, new) in &changed {
        terminal.out(&diff::unified(old, new));
        if !options.dry_run {
            project::replace(new).with_context(|| format!("cannot write {}", new.name))?;
        }
    }
    let names: Vec<_> = changed.iter().map(|(_, new)| text::escape_line(&new.name)).collect();
    let status = match (changed.is_empty(), options.dry_run) {
        (true, _) => "The manifest is up to date.".to_owned(),
        (false, true) => format!("Would update {}; --dry-run wrote nothing.", names.join(", ")),
        (false, false) => format!("Updated {}.", names.join(", ")),
    };
    if !options.common.quiet {
        terminal.err(&format!("{status}\n"));
    }
    let errors: Vec<_> =
        judged.problems.iter().filter(|problem| problem.code == ProblemCode::Suite).collect();
    for error in &errors {
        let (word, message) = (paint(BAD, "SUITE"), text::escape_line(&error.message));
        terminal
            .err(&format!("{word} {message}\nNo entry can excuse that, so the run stays red.\n"));
    }
    Ok(if errors.is_empty() || tracking.is_none() { Exit::AsExpected } else { Exit::Unexpected })
}

fn load_results(
    options: &Update,
    pins: bool,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<(Project, Results, SuggestedCommands)> {
    let Update { from, complete, engine, common, .. } = options;
    if from.is_empty() {
        let suggestions = common.suggestions_for_run(&args, engine.nextest);
        let session = Session::open(common, args, engine.nextest)?;
        let judge = judge(&session.manifest, None);
        let run_options = session.run_options(
            &judge,
            &options.engine.limits,
            if pins { RerunPolicy::IfMessageUnclear } else { RerunPolicy::IfVerdictUnclear },
        );
        let results = session.run(run_options, terminal, None)?;
        return Ok((session.project, results, suggestions));
    }
    if let Some(word) =
        args.without(|name, _| crate::cli::BUILD_FLAGS.contains(&name)).words().first()
    {
        return Err(usage_error(format!(
            "`{word}` cannot go with `--from`, which runs no tests; repeat `--from` for each file"
        )));
    }
    let workspace = Workspace::load(&args).ok();
    let project = Project::find(common, &args, workspace.as_ref())?;
    let results = saved::load(from, *complete, &args, workspace.as_ref(), &project.manifest()?)?;
    Ok((project, results, common.suggestions_for_saved(&args, from, *complete)))
}
