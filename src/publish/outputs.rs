//! The files of `--output`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use same_file::Handle;

use crate::cli::Output;
use crate::exit::usage_error;
use crate::judge::JudgedRun;
use crate::report::workflow_commands::Syntax;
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
    let mut in_use: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
    for Output { path, .. } in outputs {
        // Without its folder, nothing shows where the path leads. An error comes again later.
        let _ = create_folder_of(path);
        let is_in_use = in_use.iter().any(|other| is_same_file(path, other));
        if is_in_use || may_be_manifest(path) || is_standard_input(path) {
            return Err(usage_error(format!(
                "`--output` would overwrite {}, which this command also uses; choose another path",
                path.display()
            )));
        }
        in_use.push(path);
    }
    Ok(())
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    if a.is_file() && b.is_file() {
        same_file::is_same_file(a, b).unwrap_or(false)
    } else {
        real_path(a) == real_path(b)
    }
}

/// A file that does not exist yet has no canonical path, but its folder does.
fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.to_owned());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    match folder.zip(path.file_name()) {
        Some((folder, name)) => folder.join(name),
        None => path,
    }
}

fn is_standard_input(path: &Path) -> bool {
    Handle::stdin().is_ok_and(|stdin| is_file_of(&stdin, path))
}

/// Our own stream, if the path is a link such as /dev/stdout and the stream goes to a file. To open
/// that file anew would empty it, though it may be a log that others wrote to before us.
fn own_stream(path: &Path) -> Option<File> {
    if !path.is_symlink() {
        return None;
    }
    let mut streams = [Handle::stdout(), Handle::stderr()].into_iter().flatten();
    let stream = streams.find(|stream| is_file_of(stream, path))?;
    stream.as_file().try_clone().ok()
}

/// Only a plain file is opened to compare it, since opening a pipe may wait for its other end.
fn is_file_of(stream: &Handle, path: &Path) -> bool {
    path.is_file() && Handle::from_path(path).is_ok_and(|file| file == *stream)
}

/// The manifests are not known yet, but no report is TOML.
fn may_be_manifest(path: &Path) -> bool {
    let Ok(real) = path.canonicalize() else {
        return false;
    };
    [path, &real]
        .iter()
        .any(|path| path.extension() == Some("toml".as_ref()))
}

fn clear_one(path: &Path) -> Result<()> {
    // Devices, pipes and our own streams hold no earlier report.
    let is_device = path.exists() && !path.is_file() && !path.is_dir();
    if is_device || own_stream(path).is_some() {
        return Ok(());
    }
    if path.is_symlink() {
        return create(path).map(drop);
    }
    // To empty the file would empty its hard links too, so that is left for when it cannot go.
    let _ = fs::remove_file(path);
    create(path)?;
    fs::remove_file(path).with_context(|| cannot_write(path))
}

pub(super) fn write(
    Output { format, path }: &Output,
    judged: &JudgedRun,
    options: &ReportOptions,
    terminal: &Terminal,
) -> Result<()> {
    let mut out = open(path, format.syntax(), terminal)?;
    report::write(*format, judged, options, &mut out)
        .and_then(|()| out.flush())
        .with_context(|| cannot_write(path))
}

fn open(path: &Path, syntax: Syntax, terminal: &Terminal) -> Result<Box<dyn Write>> {
    if let Some(stream) = own_stream(path) {
        return Ok(terminal.guard(stream, syntax));
    }
    let file = create(path)?;
    if path.is_file() {
        Ok(Box::new(BufWriter::new(file)))
    } else {
        // A device or a pipe may lead to the log too.
        Ok(terminal.guard(file, syntax))
    }
}

fn create(path: &Path) -> Result<File> {
    create_folder_of(path)
        .and_then(|()| File::create(path))
        .with_context(|| cannot_write(path))
}

fn create_folder_of(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

pub(super) fn cannot_write(path: &Path) -> String {
    format!("cannot write the report {}", path.display())
}
