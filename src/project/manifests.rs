//! Reading a project's manifests, from the disk or from a commit.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::{ManifestChoice, ManifestPlace, Project, manifest_places};
use crate::encoding::{self, Encoding};
use crate::exit::usage_error;
use crate::files;
use crate::manifest::{Manifest, ManifestFile};
use crate::mend::merge::{self, Merged, Rivals};
use crate::tree::{self, ManifestTree};

pub struct ManifestToEdit {
    pub manifest: Manifest,
    /// With their conflict markers, if they have any.
    pub on_disk: Vec<ManifestFile>,
    pub rivals: Vec<Rivals>,
    /// Side files that a side of the merge names, and that are not there.
    pub missing_files: BTreeSet<PathBuf>,
}

impl Project {
    /// Reads and parses the manifests as they are now.
    pub fn manifest(&self) -> Result<Manifest> {
        let manifest = Manifest::parse(self.sources()?, &files::read_side_file)?;
        Ok(self.noting_unread_members(manifest))
    }

    /// As [`Project::manifest`], with the conflicts of a merge resolved as far as they can be
    /// without a run.
    pub fn manifest_to_edit(&self) -> Result<ManifestToEdit> {
        let on_disk = self.sources()?;
        let side_files = SideFilesOfMerge::default();
        let merged = merge::merge(&on_disk, &|folder, path| side_files.read(folder, path))?;
        let manifest = match &merged {
            Some(Merged { sources, .. }) => side_files.parse(sources.clone())?,
            None => Manifest::parse(on_disk.clone(), &files::read_side_file)?,
        };
        Ok(ManifestToEdit {
            manifest: self.noting_unread_members(manifest),
            on_disk,
            rivals: merged.map(|merged| merged.rivals).unwrap_or_default(),
            missing_files: side_files.missing.into_inner(),
        })
    }

    fn noting_unread_members(&self, manifest: Manifest) -> Manifest {
        Manifest {
            has_unread_members: self.choice == ManifestChoice::NamedWithoutMembers,
            ..manifest
        }
    }

    /// The manifests of a commit, for the members that the workspace in `root` had then.
    pub fn manifest_in(&self, commit: &impl ManifestTree, root: &Path) -> Result<Manifest> {
        let places = if self.has_named_manifest() {
            self.places.clone()
        } else {
            manifest_places(root, tree::members(commit, root))
        };
        commit.check()?;
        let mut sources = Vec::new();
        for place in &places {
            let bytes = commit.read(&place.path)?;
            sources.extend(self.source(place, bytes)?);
        }
        // A merge can leave an entry twice, which changes no verdict.
        Manifest::parse_with_duplicates(sources, &|_, path| committed_side_file(commit, path))
            .map_err(|errors| anyhow!("{}", errors.first()))
    }

    /// The files as they are now.
    fn sources(&self) -> Result<Vec<ManifestFile>> {
        let mut sources = Vec::new();
        for place in &self.places {
            let bytes = self.read_if_there(&place.path)?;
            sources.extend(self.source(place, bytes)?);
        }
        Ok(sources)
    }

    fn read_if_there(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        // A link that leads nowhere is a manifest that was meant to be there.
        let may_be_absent = !self.has_named_manifest() && !path.is_symlink();
        match files::read(path) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) if error.kind() == io::ErrorKind::NotFound && may_be_absent => Ok(None),
            Err(error) => {
                let name = self.display(path);
                Err(usage_error(format!(
                    "cannot read the manifest {name}: {error}"
                )))
            }
        }
    }

    /// Without a file, a member has no manifest, and the root has an empty one.
    fn source(
        &self,
        place: &ManifestPlace,
        bytes: Option<Vec<u8>>,
    ) -> Result<Option<ManifestFile>> {
        let name = self.display(&place.path);
        let (text, encoding) = match bytes {
            Some(bytes) => decode(&bytes, &name)?,
            None if place.package.is_some() => return Ok(None),
            None => (String::new(), Encoding::UTF8),
        };
        let ManifestPlace { path, package } = place.clone();
        Ok(Some(ManifestFile {
            path,
            name,
            text,
            encoding,
            package,
        }))
    }
}

/// One side of a merge may have removed a side file that an entry of the other side names.
#[derive(Default)]
struct SideFilesOfMerge {
    missing: RefCell<BTreeSet<PathBuf>>,
}

impl SideFilesOfMerge {
    fn parse(&self, sources: Vec<ManifestFile>) -> Result<Manifest> {
        let parsed =
            Manifest::parse_with_duplicates(sources, &|folder, path| self.read(folder, path));
        Ok(parsed?)
    }

    fn read(&self, folder: &Path, path: &Path) -> Result<String, String> {
        /// No failure has this text, so the entry's pin holds for none.
        const MISSING_TEXT: &str = "(this file was removed in a merge)";
        if path.exists() {
            return files::read_side_file(folder, path);
        }
        self.missing.borrow_mut().insert(path.to_owned());
        Ok(MISSING_TEXT.to_owned())
    }
}

fn committed_side_file(commit: &impl ManifestTree, path: &Path) -> Result<String, String> {
    let bytes = commit.read(path).map_err(|error| format!("{error:#}"))?;
    files::decode_side_file(&bytes.ok_or("it was not committed")?)
}

/// `name` is the file's, for an error.
pub(super) fn decode(bytes: &[u8], name: &str) -> Result<(String, Encoding)> {
    encoding::decode(bytes).map_err(|error| {
        usage_error(format!(
            "{name}:{}: {}; save it as UTF-8",
            error.line, error.cause
        ))
    })
}
