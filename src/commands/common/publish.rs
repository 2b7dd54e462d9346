//! Delivering the reports: standard output, files, and GitHub's step summary.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::terminal::Terminal;
use crate::cli::{Output, Reporting};
use crate::compare::Changes;
use crate::exit::{Exit, usage_error};
use crate::judge::JudgedRun;
use crate::process::platform;
use crate::report::{self, ReportOptions, github, human, markdown};

/// Removes earlier reports, so that none can pass for this run's, and finds out before the tests
/// run whether the new ones can be written.
pub fn clear(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    for (position, Output { path, .. }) in outputs.iter().enumerate() {
        let real = |path: &PathBuf| path.canonicalize().unwrap_or(path.clone());
        let same = |other: &PathBuf| real(other) == real(path);
        // The manifests are not known yet, and no report is TOML.
        let is_manifest = path
            .extension()
            .is_some_and(|extension| extension == "toml")
            && path.exists();
        if is_manifest
            || inputs
                .iter()
                .chain(outputs[..position].iter().map(|output| &output.path))
                .any(same)
        {
            return Err(usage_error(format!(
                "`--output` would overwrite {}, which this command also uses; choose another path",
                path.display()
            )));
        }
    }
    // Devices and pipes hold no earlier report.
    let files = outputs
        .iter()
        .map(|output| &output.path)
        .filter(|path| !path.exists() || path.is_file() || path.is_dir());
    let remove = |path: &Path| {
        if path.is_symlink() {
            Ok(())
        } else {
            fs::remove_file(path)
        }
    };
    let clear = |path: &PathBuf| {
        create(path).and_then(|_| remove(path).with_context(|| cannot_write(path)))
    };
    let cleared: Vec<_> = files.map(clear).collect();
    cleared.into_iter().collect()
}

fn create(path: &Path) -> Result<File> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| File::create(path))
        .with_context(|| cannot_write(path))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the report {}", path.display())
}

/// `shown_live` says that a live format has printed its lines already.
pub fn publish(
    judged: &JudgedRun,
    reporting: &Reporting,
    options: &ReportOptions,
    terminal: &Terminal,
    shown_live: bool,
) -> Result<Exit> {
    super::debug_log::verdicts(judged);
    let mut outcomes = Vec::new();
    for Output { format, path } in &reporting.output {
        outcomes.push(create(path).and_then(|file| {
            // A path such as /dev/stdout leads to the log too.
            let mut out: Box<dyn Write> = match path.is_file() {
                true => Box::new(BufWriter::new(file)),
                false => terminal.guard(file, format.syntax()),
            };
            report::write(*format, judged, options, &mut out)
                .and_then(|()| out.flush())
                .with_context(|| cannot_write(path))
        }));
    }
    if reporting.format.is_live() {
        let lines = if shown_live {
            String::new()
        } else {
            report::lines::of_run(judged, reporting.format, options)
        };
        show(
            terminal,
            &(lines + &human::final_report(judged, options)),
            || github::annotations(judged, options, &github_workspace()),
        );
    } else {
        outcomes.push(terminal.write_data(reporting.format.syntax(), |out| {
            report::write(reporting.format, judged, options, out)
        }));
        // With the report going to a program, a person still learns why the run is red.
        terminal.err(&human::short_summary(judged, options));
    }
    outcomes.push(append_summary(terminal, |room| {
        markdown::report(judged, options, room)
    }));
    outcomes.into_iter().collect::<Result<()>>()?;
    Ok(judged.exit())
}

/// Prints a report for a person and, on GitHub, its annotations.
pub fn show(terminal: &Terminal, report: &str, annotations: impl FnOnce() -> String) {
    if !terminal.on_github {
        return terminal.out(report);
    }
    let token = github::token();
    terminal.out_verbatim(&format!("::stop-commands::{token}\n"));
    terminal.out(report);
    terminal.out_verbatim(&format!("::{token}::\n{}", annotations()));
}

/// The folder that annotations' paths are relative to.
pub fn github_workspace() -> PathBuf {
    let folder = std::env::var_os("GITHUB_WORKSPACE")
        .map(PathBuf::from)
        .unwrap_or_default();
    platform::as_cargo_reports(folder)
}

/// On GitHub, adds the changes to the step summary.
pub fn summarize_changes(changes: &Changes, base: &str, terminal: &Terminal) -> Result<()> {
    append_summary(terminal, |room| {
        let fitting = [markdown::MAX_ROWS, 10]
            .into_iter()
            .map(|most| report::changes::markdown(changes, base, most));
        fitting
            .map(|text| text + "\n")
            .find(|text| text.len() <= room)
            .unwrap_or_default()
    })
}

/// `text` is given the number of bytes that there is room for.
fn append_summary(terminal: &Terminal, text: impl FnOnce(usize) -> String) -> Result<()> {
    let path = std::env::var_os("GITHUB_STEP_SUMMARY")
        .filter(|path| terminal.on_github && !path.is_empty());
    let Some(path) = path.map(PathBuf::from) else {
        return Ok(());
    };
    let append = || {
        let mut file = File::options().create(true).append(true).open(&path)?;
        let room = github::SUMMARY_LIMIT.saturating_sub(file.metadata()?.len() as usize);
        file.write_all(text(room).as_bytes())
    };
    append().with_context(|| cannot_write(&path))
}
