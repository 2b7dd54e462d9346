//! Texts that stand in a file beside the manifest, as `{ from = "PATH" }`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The folder, beside a manifest, in which `bless` keeps its files.
pub const FOLDER: &str = "xfail";

/// The text of each file that the manifests name.
pub type SideFiles = BTreeMap<PathBuf, String>;

/// Reads a file, given the manifest's folder and the file's path, or says why it cannot.
pub type Load<'a> = &'a dyn Fn(&Path, &Path) -> Result<String, String>;

/// Where a `from` path leads. It means the same on every system, and never leaves the folder.
pub fn resolve(folder: &Path, written: &str) -> Result<PathBuf, String> {
    const OUTSIDE: &str =
        "keep the file in the manifest's folder or below it, and give its path from there";
    if written.starts_with(['/', '\\']) || written.contains(':') {
        return Err(OUTSIDE.into());
    }
    let mut parts = Vec::new();
    for part in written.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop().ok_or(OUTSIDE)?,
            name => parts.push(name),
        }
    }
    Ok(parts
        .into_iter()
        .fold(folder.to_owned(), |path, name| path.join(name)))
}
