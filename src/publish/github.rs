//! GitHub's annotations and step summary.

use std::env;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::outputs::cannot_write;
use crate::compare::Changes;
use crate::process::platform;
use crate::report::{self, github, markdown};
use crate::terminal::Terminal;

/// Prints a report for a person and, on GitHub, its annotations. `annotations` is given the folder
/// that their paths are relative to.
pub fn print_with_annotations(
    terminal: &Terminal,
    report: &str,
    annotations: impl FnOnce(&Path) -> String,
) {
    if !terminal.on_github {
        return terminal.out(report);
    }
    let token = github::token();
    terminal.out_verbatim(&format!("::stop-commands::{token}\n"));
    terminal.out(report);
    terminal.out_verbatim(&format!("::{token}::\n{}", annotations(&checkout())));
}

fn checkout() -> PathBuf {
    let folder = env::var_os("GITHUB_WORKSPACE").unwrap_or_default();
    platform::as_cargo_reports(PathBuf::from(folder))
}

/// On GitHub, adds the changes to the step summary, with fewer rows if room is short.
pub fn summarize_changes(changes: &Changes, base: &str, terminal: &Terminal) -> Result<()> {
    append_summary(terminal, |room| {
        [markdown::MAX_ROWS, 10]
            .into_iter()
            .map(|rows| report::changes::markdown(changes, base, rows) + "\n")
            .find(|text| text.len() <= room)
            .unwrap_or_default()
    })
}

/// `text` is given the number of bytes that there is room for.
pub(super) fn append_summary(
    terminal: &Terminal,
    text: impl FnOnce(usize) -> String,
) -> Result<()> {
    let path = env::var_os("GITHUB_STEP_SUMMARY").unwrap_or_default();
    if !terminal.on_github || path.is_empty() {
        return Ok(());
    }
    let path = Path::new(&path);
    append(path, text).with_context(|| cannot_write(path))
}

fn append(summary: &Path, text: impl FnOnce(usize) -> String) -> io::Result<()> {
    let mut file = File::options().create(true).append(true).open(summary)?;
    let room = github::SUMMARY_LIMIT.saturating_sub(file.metadata()?.len() as usize);
    file.write_all(text(room).as_bytes())
}
