//! Today's manifests beside those of an earlier commit.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Project;
use crate::compare::Changes;
use crate::git::{Base, Repository, Snapshot, WorkingTree};
use crate::manifest::{FILE_NAME, Manifest};

pub struct Past {
    pub base: Base,
    pub manifest: Manifest,
    /// Manifests that were read then, and are still there though nothing reads them.
    pub unread: Vec<PathBuf>,
    /// Today's manifests with those that a sparse checkout leaves out, if it leaves any out.
    whole_present: Option<Manifest>,
}

/// `revision` is from the command line.
pub fn read(project: &Project, revision: &str) -> Result<Past> {
    let repository = Repository::open(project.folder())?;
    let base = repository.base(revision)?;
    let then = repository.at(&base.commit);
    let now = repository.working_tree()?;
    let abandoned = if project.has_named_manifest() {
        Vec::new()
    } else {
        abandoned_folders(&then, &now)?
    };
    let root = former_root(project, &then, &abandoned)?;
    let manifest = project.manifest_in(&then, &root).with_context(|| {
        format!(
            "cannot compare with the manifest at {}, which is unusable",
            base.name
        )
    })?;
    Ok(Past {
        whole_present: whole_present(project, &now)?,
        unread: unread_manifests(project, &manifest, &abandoned),
        base,
        manifest,
    })
}

fn whole_present(project: &Project, now: &WorkingTree) -> Result<Option<Manifest>> {
    if !now.hides(FILE_NAME) {
        return Ok(None);
    }
    project.manifest_in(now, &project.root).map(Some)
}

fn unread_manifests(project: &Project, then: &Manifest, abandoned: &[PathBuf]) -> Vec<PathBuf> {
    let mut paths: Vec<_> = then
        .sources
        .iter()
        .map(|source| source.path.clone())
        .collect();
    paths.extend(abandoned.iter().map(|folder| folder.join(FILE_NAME)));
    paths.retain(|path| path.is_file() && !project.reads(path));
    paths.sort();
    paths.dedup();
    paths
}

/// The folders that had a manifest beside a `Cargo.toml`, and have no `Cargo.toml` now.
fn abandoned_folders(then: &Snapshot, now: &WorkingTree) -> Result<Vec<PathBuf>> {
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
fn former_root(project: &Project, then: &Snapshot, abandoned: &[PathBuf]) -> Result<PathBuf> {
    let outermost = abandoned
        .iter()
        .find(|root| abandoned.iter().all(|other| other.starts_with(root)));
    Ok(match outermost {
        Some(root) if !then.has(&project.root.join("Cargo.toml"))? => root.clone(),
        _ => project.root.clone(),
    })
}

impl Past {
    /// Today's manifests, of which `on_disk` are those that are checked out.
    pub fn present<'m>(&'m self, on_disk: &'m Manifest) -> &'m Manifest {
        self.whole_present.as_ref().unwrap_or(on_disk)
    }

    pub fn changes<'m>(&'m self, on_disk: &'m Manifest) -> Changes<'m> {
        Changes::between(&self.manifest, self.present(on_disk))
    }

    /// Takes out the entries that nothing reads any more, since that has fixed no bug.
    pub fn forget_unread(&mut self) {
        let Manifest {
            entries, sources, ..
        } = &mut self.manifest;
        entries.retain(|entry| !self.unread.contains(&sources[entry.source].path));
    }
}
