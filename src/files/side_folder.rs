//! The files in the manifests' `xfail` folders, and the other manifests that may use them.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use crate::manifest::Manifest;
use crate::manifest::side_file::{self, FOLDER};
use crate::mend::SideFolders;

/// `root` is the workspace's, above which no other manifest is looked for.
pub fn survey(manifest: &Manifest, root: &Path) -> SideFolders {
    let existing = files_in_side_folders(manifest);
    let mut used_by_others = HashSet::new();
    if !existing.is_empty() {
        for other in other_manifests(manifest, root) {
            used_by_others.extend(files_named_in(&other));
        }
    }
    SideFolders::new(existing, used_by_others)
}

/// The `.txt` files there that no entry names.
pub fn unused(manifest: &Manifest, root: &Path) -> Vec<PathBuf> {
    let folders = survey(manifest, root);
    let texts = folders.existing().filter(|path| has_extension(path, "txt"));
    let unused =
        texts.filter(|it| !manifest.side_files.contains_key(*it) && !folders.is_shared(it));
    unused.cloned().collect()
}

fn files_in_side_folders(manifest: &Manifest) -> Vec<PathBuf> {
    let mut folders: Vec<_> = manifest
        .sources
        .iter()
        .map(|source| source.folder().join(FOLDER))
        .collect();
    let mut files = Vec::new();
    while let Some(folder) = folders.pop() {
        // A package may be named `xfail` too.
        if folder.join("Cargo.toml").exists() {
            continue;
        }
        for path in entries(&folder) {
            if path.is_dir() && !path.is_symlink() {
                folders.push(path);
            } else {
                files.push(path);
            }
        }
    }
    files.sort();
    files
}

/// Those that `--xfail-file` could name. A manifest reaches only the files below its own folder.
fn other_manifests(manifest: &Manifest, root: &Path) -> Vec<PathBuf> {
    let mut folders = BTreeSet::new();
    for source in &manifest.sources {
        folders.extend([source.folder().to_owned(), source.folder().join(FOLDER)]);
        let above = source
            .folder()
            .ancestors()
            .take_while(|folder| folder.starts_with(root));
        folders.extend(above.map(Path::to_owned));
    }
    let files = folders.iter().flat_map(|folder| entries(folder));
    files
        .filter(|path| has_extension(path, "toml") && !path.ends_with("Cargo.toml"))
        .filter(|path| !is_source_of(manifest, path))
        .collect()
}

fn is_source_of(manifest: &Manifest, path: &Path) -> bool {
    let mut sources = manifest.sources.iter();
    sources.any(|source| same_file::is_same_file(&source.path, path).unwrap_or(false))
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension == wanted)
}

/// Every string in a manifest that could name a side file. A manifest with faults is read as far as
/// it can be.
fn files_named_in(manifest: &Path) -> Vec<PathBuf> {
    let text = super::read(manifest)
        .ok()
        .and_then(|bytes| super::decode_side_file(&bytes).ok());
    let text = text.unwrap_or_default();
    let folder = manifest.parent().unwrap_or(manifest);
    let document = DeValue::Table(DeTable::parse_recoverable(&text).0.into_inner());
    let mut values = vec![&document];
    let mut files = Vec::new();
    while let Some(value) = values.pop() {
        match value {
            DeValue::Table(table) => values.extend(table.values().map(|value| value.get_ref())),
            DeValue::Array(items) => values.extend(items.iter().map(|item| item.get_ref())),
            DeValue::String(written) => files.extend(side_file::resolve(folder, written).ok()),
            _ => {}
        }
    }
    files
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
}
