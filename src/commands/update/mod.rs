//! `cargo xfail bless` and `cargo xfail prune`.

mod apply;
mod edit;
mod load;
mod review;
mod surroundings;

use std::path::Path;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::cli::{Bless, Prune};
use crate::exit::{Exit, usage_error};
use crate::manifest::GivenConditions;
use crate::manifest::name_list::{self, ListedTest};
use crate::mend::{self, Choices};
use crate::process::SpareDescriptors;
use crate::project::lists;
use crate::report::blessed;
use crate::run::Sampling;
use crate::run::cargo::CargoArgs;
use crate::session::judging::judge;
use crate::terminal::{Terminal, keyboard};
use apply::Updater;
use load::Wishes;

/// The list of `--import`.
struct Import {
    name: String,
    tests: Vec<ListedTest>,
}

pub fn bless(options: &Bless, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let descriptors = SpareDescriptors::reserve();
    let when = GivenConditions::parse(&options.update.when).map_err(usage_error)?;
    if options.interactive {
        keyboard::check_presence()?;
    }
    let import = options.import.as_deref().map(Import::read).transpose()?;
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
    let input = &load::load(&options.update, wishes, args, terminal)?;
    let updater = Updater {
        options: &options.update,
        input,
        terminal,
    };
    bless_results(&updater, options, import, temp.path())
}

/// `other_temp` is the temporary folder that some of the samples had.
fn bless_results(
    updater: &Updater,
    options: &Bless,
    import: Option<Import>,
    other_temp: &Path,
) -> Result<Exit> {
    const ONLY_REPORTS: &str = "with `--from`, the reports are the only samples, so what they do \
        not show to vary is pinned as it is";
    let has_run = options.update.from.is_empty();
    if !has_run && !options.update.common.quiet {
        updater.terminal.err(&blessed::note(ONLY_REPORTS));
    }
    let choices = choose(updater, options, import)?;
    let input = updater.input;
    let other_temp = has_run.then_some(other_temp);
    input
        .surroundings
        .with_known(&input.results, other_temp, |known| {
            let bless = mend::Bless {
                repin: options.repin,
                known,
            };
            updater.update(Some(&bless), &choices)
        })
}

/// The questions come before the lock is taken, so that they keep no other edit waiting.
fn choose(updater: &Updater, options: &Bless, import: Option<Import>) -> Result<Choices> {
    let mut choices = Choices::from_flags(options.as_bug.as_deref(), options.tracking.keys());
    choices.widens = options.widen;
    if import.is_none() && !options.interactive {
        return Ok(choices);
    }
    let manifest = updater.input.project.manifest_to_edit()?.manifest;
    let judge = judge(&manifest);
    let judged = updater.judge_results(&judge);
    if !apply::is_whole(&judged) {
        return Ok(choices);
    }
    match import {
        Some(Import { name, tests }) => {
            let unused = choices.import(&tests, &judged);
            updater.terminal.err(&blessed::unused_lines(&name, &unused));
        }
        None => review::ask(&judged, &mut choices, updater.terminal)?,
    }
    Ok(choices)
}

pub fn prune(options: &Prune, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let when = GivenConditions::parse(&options.update.when).map_err(usage_error)?;
    let wishes = Wishes {
        sampling: None,
        repeat: options.repeat,
        when,
    };
    let input = &load::load(&options.update, wishes, args, terminal)?;
    let updater = Updater {
        options: &options.update,
        input,
        terminal,
    };
    updater.update(None, &Choices::default())
}

impl Import {
    fn read(path: &Path) -> Result<Import> {
        Ok(Import {
            name: lists::name(path),
            tests: lists::read(path, name_list::tests)?,
        })
    }
}
