//! `cargo xfail report`.

use std::mem::ManuallyDrop;

use anyhow::Result;

use super::{cfg_lines, report_options};
use crate::cli::Report;
use crate::exit::Exit;
use crate::judge::JudgedRun;
use crate::project::Project;
use crate::publish::{TestLines, outputs, publish};
use crate::run::cargo::{CargoArgs, Workspace};
use crate::session::judging::judge_under;
use crate::session::saved::SavedResults;
use crate::terminal::Terminal;

pub fn report(options: &Report, args: &CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let Report {
        files,
        reporting,
        common,
        ..
    } = options;
    let inputs = [files, common.xfail_file.as_slice()].concat();
    outputs::clear(&reporting.output, &inputs)?;
    let workspace = Workspace::load(args).ok();
    let project = Project::find(common, args, workspace.as_ref())?;
    let manifest = ManuallyDrop::new(project.manifest()?);
    let saved = SavedResults {
        files,
        is_declared_complete: options.complete,
        args,
        workspace: workspace.as_ref(),
        manifest: &manifest,
        cfg_lines: cfg_lines(reporting, &manifest),
    };
    // Freeing a million results one by one would take a tenth of the time, just before the exit.
    let results = ManuallyDrop::new(saved.load()?);
    let judge = judge_under(&manifest, reporting.runxfail());
    let judged = JudgedRun::merged(&judge, &results);
    let suggestions = common.suggestions_for_saved(args, files, options.complete);
    let look = report_options(Some(reporting), common, suggestions, &project, terminal);
    publish(&judged, reporting, &look, terminal, TestLines::NotShown)
}
