//! Today's manifests beside those of an earlier commit.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::git::{Base, Repository, Snapshot, WorkingTree};
use super::project::Project;
use crate::manifest::{FILE_NAME, Manifest};

pub struct Past {
    pub base: Base,
    pub manifest: Manifest,
    /// Manifests that were read then, and are still there though nothing reads them.
    pub unread: Vec<PathBuf>,
    /// Today's manifests with those that a sparse checkout leaves out, if it leaves any out.
    pub whole_present: Option<Manifest>,
}

/// `revision` is from the command line.
pub fn read(project: &Project, revision: &str) -> Result<Past> {
    let repository = Repository::open(project.folder())?;
    let base = repository.base(revision)?;
    let (then, now) = (repository.at(&base.commit), repository.working_tree()?);
    let left = if project.has_explicit_manifest() {
        Vec::new()
    } else {
        left_folders(&then, &now)?
    };
    let root = former_root(project, &then, &left)?;
    let manifest = project.manifest_in(&then, &root).with_context(|| {
        format!(
            "cannot compare with the manifest at {}, which is unusable",
            base.name
        )
    })?;
    let whole_present = now
        .hides(FILE_NAME)
        .then(|| project.manifest_in(&now, &project.root));
    let whole_present = whole_present.transpose()?;

    let read_then = manifest.sources.iter().map(|source| source.path.clone());
    let mut unread: Vec<_> = read_then
        .chain(left.iter().map(|it| it.join(FILE_NAME)))
        .collect();
    unread.retain(|path| path.is_file() && !project.reads(path));
    unread.sort();
    unread.dedup();
    Ok(Past {
        base,
        manifest,
        unread,
        whole_present,
    })
}

/// The folders that had a manifest beside a `Cargo.toml`, and have no `Cargo.toml` now.
fn left_folders(then: &Snapshot, now: &WorkingTree) -> Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    for manifest in then.files_named(FILE_NAME)? {
        let package = manifest.with_file_name("Cargo.toml");
        if !now.has(&package) && then.has(&package)? {
            folders.extend(manifest.parent().map(Path::to_owned));
        }
    }
    Ok(folders)
}

/// A workspace that is new in its folder may have moved there.
fn former_root(project: &Project, then: &Snapshot, left: &[PathBuf]) -> Result<PathBuf> {
    let outermost = left
        .iter()
        .find(|root| left.iter().all(|other| other.starts_with(root)));
    Ok(match outermost {
        Some(root) if !then.has(&project.root.join("Cargo.toml"))? => root.clone(),
        _ => project.root.clone(),
    })
}

impl Past {
    /// Takes out the entries that nothing reads any more, since that has fixed no bug.
    pub fn forget_unread(&mut self) {
        let Manifest {
            entries, sources, ..
        } = &mut self.manifest;
        entries.retain(|entry| !self.unread.contains(&sources[entry.source].path));
    }
}
