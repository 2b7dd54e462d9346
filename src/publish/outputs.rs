//! The files of `--output`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::cli::Output;
use crate::exit::usage_error;
use crate::judge::JudgedRun;
use crate::report::{self, ReportOptions};
use crate::terminal::Terminal;

/// Removes earlier reports, so that none can pass for this run's, and finds out before the tests
/// run whether the new ones can be written.
pub fn clear(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    check_nothing_is_overwritten(outputs, inputs)?;
    // Each is removed, even if an earlier one cannot be.
    let outcomes: Vec<_> = outputs
        .iter()
        .map(|output| clear_one(&output.path))
        .collect();
    outcomes.into_iter().collect()
}

fn check_nothing_is_overwritten(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    let mut in_use: Vec<_> = inputs.iter().map(|path| real_path(path)).collect();
    for Output { path, .. } in outputs {
        if may_be_manifest(path) || in_use.contains(&real_path(path)) {
            return Err(usage_error(format!(
                "`--output` would overwrite {}, which this command also uses; choose another path",
                path.display()
            )));
        }
        in_use.push(real_path(path));
    }
    Ok(())
}

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or(path.to_owned())
}

/// The manifests are not known yet, but no report is TOML.
fn may_be_manifest(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "toml")
        && path.exists()
}

fn clear_one(path: &Path) -> Result<()> {
    // Devices and pipes hold no earlier report.
    if path.exists() && !path.is_file() && !path.is_dir() {
        return Ok(());
    }
    let _emptied = create(path)?;
    if path.is_symlink() {
        return Ok(());
    }
    fs::remove_file(path).with_context(|| cannot_write(path))
}

pub(super) fn write(
    Output { format, path }: &Output,
    judged: &JudgedRun,
    options: &ReportOptions,
    terminal: &Terminal,
) -> Result<()> {
    let file = create(path)?;
    let mut out: Box<dyn Write> = if path.is_file() {
        Box::new(BufWriter::new(file))
    } else {
        // A path such as /dev/stdout leads to the log too.
        terminal.guard(file, format.syntax())
    };
    report::write(*format, judged, options, &mut out)
        .and_then(|()| out.flush())
        .with_context(|| cannot_write(path))
}

fn create(path: &Path) -> Result<File> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| File::create(path))
        .with_context(|| cannot_write(path))
}

pub(super) fn cannot_write(path: &Path) -> String {
    format!("cannot write the report {}", path.display())
}
