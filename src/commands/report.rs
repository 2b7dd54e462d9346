//! `cargo xfail report`.

use std::mem::ManuallyDrop;

use anyhow::Result;

use super::common::{Project, Terminal, publish, saved};
use super::{judge, needs_cfg, report_options};
use crate::cli::Report;
use crate::exit::Exit;
use crate::judge::JudgedRun;
use crate::run::cargo::{CargoArgs, Workspace};

pub fn report(options: &Report, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let Report {
        files,
        complete,
        reporting,
        common,
    } = options;
    publish::clear(
        &reporting.output,
        &[&files[..], common.xfail_file.as_slice()].concat(),
    )?;
    let workspace = Workspace::load(args).ok();
    let project = Project::find(common, args, workspace.as_ref())?;
    let manifest = ManuallyDrop::new(project.manifest()?);
    let omits_cfg = !needs_cfg(reporting, &manifest);
    // Freeing a million results one by one would take a tenth of the time, just before the exit.
    let results = ManuallyDrop::new(saved::load(
        files,
        *complete,
        args,
        workspace.as_ref(),
        &manifest,
        omits_cfg,
    )?);
    let judge = judge(&manifest, reporting.runxfail.as_deref());
    let suggestions = common.suggestions_for_saved(args, files, *complete);
    let display = report_options(Some(reporting), common, suggestions, &project, terminal);
    publish::publish(
        &JudgedRun::merged(&judge, &results),
        reporting,
        &display,
        terminal,
        false,
    )
}
