//! Reading and writing the manifests and their side files.

mod disk;
mod edit;
mod journal;
mod lock;
pub mod side_folder;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use lock::EditLock;

use crate::encoding;
use crate::limits;
use crate::manifest::ManifestFile;
use crate::mend::Mended;
use disk::RealDisk;
use edit::FileChange;

/// The [`Load`](crate::manifest::side_file::Load) for real files.
pub fn read_side_file(folder: &Path, path: &Path) -> Result<String, String> {
    let bytes = ensure_inside(folder, path)
        .and_then(|()| read(path))
        .map_err(|error| error.to_string())?;
    decode_side_file(&bytes)
}

pub fn decode_side_file(bytes: &[u8]) -> Result<String, String> {
    let decoded = encoding::decode(bytes).map(|(text, _)| text);
    decoded.map_err(|error| format!("line {}: {}; save it as UTF-8", error.line, error.cause))
}

/// Refuses a path that a link leads out of the folder, whether the file exists yet or not.
fn ensure_inside(folder: &Path, path: &Path) -> io::Result<()> {
    let existing = path
        .ancestors()
        .find(|path| path.symlink_metadata().is_ok())
        .unwrap_or(path);
    if !existing.canonicalize()?.starts_with(folder.canonicalize()?) {
        return Err(io::Error::other(
            "a link leads out of the manifest's folder",
        ));
    }
    Ok(())
}

/// Reads a file that is no larger than a manifest may be.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_all(File::open(path)?)
}

pub fn read_all(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input
        .take(limits::MANIFEST as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > limits::MANIFEST {
        let limit = limits::describe(limits::MANIFEST);
        return Err(io::Error::other(format!(
            "it is larger than the limit of {limit}; patterns can cover many tests"
        )));
    }
    Ok(bytes)
}

/// Completes or undoes an edit that was killed, so that the files agree with one another.
pub fn recover(lock: &EditLock) -> Result<()> {
    edit::recover(&RealDisk, lock.folder()).context("cannot put right an edit that was cut short")
}

/// Makes the whole edit, or none of it. `before` are the manifests that it was made from.
pub fn save(lock: &EditLock, before: &[ManifestFile], mended: &Mended) -> Result<()> {
    // In this order, no manifest ever names a file that is not there.
    let mut changes = Vec::new();
    for (path, text) in &mended.written {
        // A side file is two folders below its manifest.
        let folder = path.ancestors().nth(3).unwrap_or(path);
        ensure_inside(folder, path).with_context(|| format!("cannot write {}", path.display()))?;
        changes.push(FileChange::write(path, encode_side_file(text)));
    }
    for (old, new) in before.iter().zip(&mended.sources) {
        if old.text == new.text {
            continue;
        }
        ensure!(
            is_on_disk(old),
            "{} was changed just now, so nothing was written; run the command again",
            old.name
        );
        changes.push(FileChange::write(&new.path, new.encoding.encode(&new.text)));
    }
    changes.extend(mended.removed.iter().map(|path| FileChange::remove(path)));
    edit::apply(&RealDisk, lock.folder(), &changes)
}

fn is_on_disk(source: &ManifestFile) -> bool {
    match read(&source.path) {
        Ok(bytes) => encoding::decode(&bytes).is_ok_and(|(text, _)| text == source.text),
        Err(_) => source.text.is_empty(),
    }
}

/// A text that starts with what reads as another encoding gets a byte-order mark.
fn encode_side_file(text: &str) -> Vec<u8> {
    let is_clear = encoding::decode(text.as_bytes()).is_ok_and(|(read, _)| read == text);
    let mark = if is_clear { "" } else { "\u{feff}" };
    format!("{mark}{text}").into_bytes()
}
