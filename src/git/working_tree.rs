//! The files as they are now, with those that a sparse checkout keeps only in git's index.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::Repository;
use crate::files;
use crate::tree::{Disk, ManifestTree, Tree};

pub struct WorkingTree<'r> {
    repository: &'r Repository,
    /// The id of each file that is left out.
    hidden: BTreeMap<PathBuf, String>,
}

impl<'r> WorkingTree<'r> {
    pub(super) fn new(repository: &'r Repository) -> Result<WorkingTree<'r>> {
        let listed = repository.ask(&["ls-files", "-z", "-t", "--stage", "--full-name", ":/"])?;
        let skipped = listed.split('\0').filter_map(|record| {
            let (details, path) = record.strip_prefix("S ")?.split_once('\t')?;
            Some((
                repository.top.join(path),
                details.split(' ').nth(1)?.to_owned(),
            ))
        });
        Ok(WorkingTree {
            repository,
            hidden: skipped.filter(|(path, _)| !path.exists()).collect(),
        })
    }

    pub fn has(&self, path: &Path) -> bool {
        path.exists() || self.hidden.contains_key(path)
    }

    /// Whether some file of this name is left out.
    pub fn hides(&self, name: &str) -> bool {
        self.hidden.keys().any(|path| path.ends_with(name))
    }
}

impl ManifestTree for WorkingTree<'_> {
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        match self.hidden.get(path) {
            Some(id) => Ok(Some(self.repository.checked_out(id, path)?)),
            None if path.is_file() => Ok(Some(files::read(path)?)),
            None => Ok(None),
        }
    }
}

impl Tree for WorkingTree<'_> {
    fn text(&self, file: &Path) -> Option<String> {
        String::from_utf8(self.read(file).ok()??).ok()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        let below = self
            .hidden
            .keys()
            .filter_map(|path| path.parent()?.strip_prefix(folder).ok());
        let hidden = below.filter_map(|path| Some(path.iter().next()?.to_str()?.to_owned()));
        hidden
            .chain(Disk.folders(folder))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}
