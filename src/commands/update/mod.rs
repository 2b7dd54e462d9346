//! `cargo xfail bless` and `cargo xfail prune`.

mod keyboard;
mod load;
mod review;
mod save;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::common::{Terminal, lists};
use super::{judge, report_options};
use crate::cli::{Bless, Prune, Update};
use crate::exit::{Exit, usage_error};
use crate::files;
use crate::judge::{Judge, JudgedRun, ProblemCode};
use crate::manifest::GivenConditions;
use crate::manifest::name_list::{self, ListedTest};
use crate::mend::{self, Choices, Event, Mended};
use crate::outcome::{Results, Verdict};
use crate::process::SpareDescriptors;
use crate::report::style::{BAD, paint};
use crate::report::{blessed, human};
use crate::run::Sampling;
use crate::run::cargo::CargoArgs;
use load::{Input, Wishes};
use save::Edit;

pub fn bless(options: &Bless, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let descriptors = SpareDescriptors::reserve();
    let when = GivenConditions::parse(&options.update.when).map_err(usage_error)?;
    if options.interactive {
        keyboard::check_presence()?;
    }
    let list = options
        .import
        .as_ref()
        .map(|path| lists::read(path, name_list::tests))
        .transpose()?;
    let temp = TempDir::with_prefix("").context("cannot create a temporary folder")?;
    let sampling = Sampling {
        runs: options.repeat.map(usize::from),
        other_temp: temp.path().into(),
        repin: options.repin,
        descriptors,
    };
    let wishes = Wishes {
        sampling: Some(&sampling),
        repeat: None,
        when,
    };
    let input = load::load(&options.update, wishes, args, terminal)?;
    if !options.update.from.is_empty() && !options.update.common.quiet {
        let limit = "with `--from`, the reports are the only samples, so what they do not show to \
                     vary is pinned as it is";
        terminal.err(&blessed::note(limit));
    }
    let choices = choose(options, list.as_deref(), &input, terminal)?;
    let other_temp = options.update.from.is_empty().then(|| temp.path());
    input
        .surroundings
        .with_known(&input.results, other_temp, |known| {
            let bless = mend::Bless {
                repin: options.repin,
                known,
            };
            update(&options.update, &input, Some(&bless), &choices, terminal)
        })
}

/// The questions come before the lock is taken, so that they keep no other edit waiting.
fn choose(
    options: &Bless,
    list: Option<&[ListedTest]>,
    input: &Input,
    terminal: &Terminal,
) -> Result<Choices> {
    let mut choices = Choices::from_flags(options.as_bug.as_deref(), options.tracking.keys());
    choices.widens = options.widen;
    if list.is_none() && !options.interactive {
        return Ok(choices);
    }
    let manifest = input.project.manifest_to_edit()?.manifest;
    let judge = judge(&manifest, None);
    let judged = judge_all(&options.update, &judge, &input.results);
    match list.zip(options.import.as_deref()) {
        _ if !is_whole(&judged) => {}
        Some((list, path)) => {
            terminal.err(&blessed::unused_lines(
                &lists::name(path),
                &choices.import(list, &judged),
            ));
        }
        None => review::ask(&judged, &mut choices, terminal)?,
    }
    Ok(choices)
}

fn judge_all<'a>(options: &Update, judge: &'a Judge, results: &'a Results) -> JudgedRun<'a> {
    match options.from.is_empty() {
        true => JudgedRun::new(judge, results),
        false => JudgedRun::merged(judge, results),
    }
}

pub fn prune(options: &Prune, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let when = GivenConditions::parse(&options.update.when).map_err(usage_error)?;
    let wishes = Wishes {
        sampling: None,
        repeat: options.repeat,
        when,
    };
    let input = load::load(&options.update, wishes, args, terminal)?;
    update(&options.update, &input, None, &Choices::default(), terminal)
}

/// `bless` is `None` for `prune`.
fn update(
    options: &Update,
    input: &Input,
    bless: Option<&mend::Bless>,
    choices: &Choices,
    terminal: &Terminal,
) -> Result<Exit> {
    let lock = (!options.dry_run).then(|| input.project.lock(terminal));
    // Read again, so that an edit made while the tests ran survives.
    let before = input.project.manifest_to_edit()?;
    let judge = judge(&before.manifest, None);
    let judged = judge_all(options, &judge, &input.results);
    super::common::debug_log::verdicts(&judged);
    if !is_whole(&judged) {
        refuse(&judged, options, input, terminal);
        return Ok(judged.exit());
    }
    let on_disk = &files::side_folder::survey(&before.manifest, &input.project.root);
    let after = mend::mend(
        &judged,
        &mend::Request {
            bless,
            choices,
            when: &input.when,
            on_disk,
            rivals: &before.rivals,
        },
    )?;
    let edit = Edit {
        project: &input.project,
        before: &before,
        after: &after,
    };
    edit.check_side_files()?;
    edit.show(terminal);
    let changed = edit.describe();
    // A folder that cannot be written is no error where there is nothing to write.
    if let Some(lock) = lock.filter(|_| changed.is_some()) {
        files::save(&lock?, &before.on_disk, &after)?;
    }
    let verbosity = options.common.verbosity();
    terminal.err(&blessed::notes(&after.notes, verbosity));
    if !options.common.quiet {
        terminal.err(&blessed::status(changed.as_deref(), options.dry_run));
    }
    terminal.err(&blessed::remarks(
        &judged,
        &after,
        bless.is_none(),
        choices,
        verbosity,
    ));
    if changed.is_none() {
        terminal.err(&blessed::unused_flags(choices, &before.manifest));
    }
    terminal.err(&blessed::lasting_problems(&judged));
    Ok(if bless.is_some() && stays_red(&judged, &after) {
        Exit::Unexpected
    } else {
        Exit::AsExpected
    })
}

fn is_whole(judged: &JudgedRun) -> bool {
    let gaps = [
        ProblemCode::Incomplete,
        ProblemCode::Interrupted,
        ProblemCode::Shard,
    ];
    judged.counts.get(Verdict::Lost) == 0
        && !judged
            .problems
            .iter()
            .any(|problem| gaps.contains(&problem.code))
}

fn refuse(judged: &JudgedRun, options: &Update, input: &Input, terminal: &Terminal) {
    let suggestions = input.suggestions.clone();
    let display = report_options(None, &options.common, suggestions, &input.project, terminal);
    terminal.err(&human::short_summary(judged, &display));
    let error = paint(BAD, "error");
    terminal.err(&format!(
        "{error}: the results are not whole, so the manifest was left as it is\n"
    ));
}

/// Whether the same run would be red after the edit, deadlines aside.
fn stays_red(judged: &JudgedRun, after: &Mended) -> bool {
    judged.lasting_problems().next().is_some()
        || after
            .notes
            .iter()
            .any(|note| matches!(note.event, Event::Kept(_)))
}
