//! `cargo xfail bless` and `cargo xfail prune`.

use anyhow::{Context, Result};

use super::common::{Project, Session, Terminal, project, saved};
use super::{judge, presentation};
use crate::cli::Update;
use crate::exit::{Exit, usage};
use crate::judge::{Code, Judged};
use crate::mend::Tracking;
use crate::outcome::{Results, Verdict};
use crate::report::style::{BAD, paint};
use crate::report::{Advice, diff, human};
use crate::run::cargo::{CargoArgs, Workspace};
use crate::run::plan::Doubt;
use crate::{mend, text};

/// `bless` has tracking keys for its new entries, and `prune` none.
pub fn update(
    options: &Update,
    tracking: Option<&Tracking>,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<Exit> {
    let (project, results, advice) = obtain(options, tracking.is_some(), args, terminal)?;
    // Read again, so that an edit made while the tests ran survives.
    let manifest = project.manifest()?;
    let judge = judge(&manifest, None);
    let judged = if options.from.is_empty() {
        Judged::new(&judge, &results)
    } else {
        Judged::merged(&judge, &results)
    };
    let presentation = presentation(None, &options.common, advice, &project, terminal);
    let has = |codes: &[Code]| judged.problems.iter().any(|problem| codes.contains(&problem.code));
    if has(&[Code::Incomplete, Code::Interrupted, Code::Shard])
        || judged.counts.get(Verdict::Lost) > 0
    {
        terminal.err(&human::postscript(&judged, &presentation));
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
    let names: Vec<_> = changed.iter().map(|(_, new)| text::inline(&new.name)).collect();
    let status = match (changed.is_empty(), options.dry_run) {
        (true, _) => "The manifest is up to date.".to_owned(),
        (false, true) => format!("Would update {}; --dry-run wrote nothing.", names.join(", ")),
        (false, false) => format!("Updated {}.", names.join(", ")),
    };
    if !options.common.quiet {
        terminal.err(&format!("{status}\n"));
    }
    let faults: Vec<_> =
        judged.problems.iter().filter(|problem| problem.code == Code::Suite).collect();
    for fault in &faults {
        terminal.err(&format!(
            "{} {}\nNo entry can excuse that, so the run stays red.\n",
            paint(BAD, "SUITE"),
            text::inline(&fault.message)
        ));
    }
    Ok(if faults.is_empty() || tracking.is_none() { Exit::AsExpected } else { Exit::Unexpected })
}

fn obtain(
    options: &Update,
    pins: bool,
    args: CargoArgs,
    terminal: &Terminal,
) -> Result<(Project, Results, Advice)> {
    let Update { from, complete, engine, common, .. } = options;
    if from.is_empty() {
        let advice = common.advice_for_run(&args, engine.nextest);
        let session = Session::open(common, args, engine.nextest)?;
        let judge = judge(&session.manifest, None);
        let plan = session.plan(
            &judge,
            &options.engine.running,
            if pins { Doubt::Message } else { Doubt::Verdict },
        );
        let results = session.run(plan, terminal, None)?;
        return Ok((session.project, results, advice));
    }
    if let Some(word) =
        args.without(|name, _| crate::cli::DESCRIBING.contains(&name)).words().first()
    {
        return Err(usage(format!(
            "`{word}` cannot go with `--from`, which runs no tests; repeat `--from` for each file"
        )));
    }
    let workspace = Workspace::load(&args).ok();
    let project = Project::find(common, &args, workspace.as_ref())?;
    let results = saved::load(from, *complete, &args, workspace.as_ref(), &project.manifest()?)?;
    Ok((project, results, common.advice_for_saved(&args, from, *complete)))
}
