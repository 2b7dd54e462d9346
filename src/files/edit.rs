//! Changing several files, all or not at all.
//!
//! First a journal names them. Then each new content is written beside its file, and each old one
//! gets a second name. Only when all that is there are the files replaced, by renaming, which needs
//! no room on the disk. A failure puts the old ones back. After a kill, the journal lets the next
//! command do the one or the other.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::disk::Disk;
use super::journal::{self, Journal, Phase, Step};
use crate::process;

pub struct FileChange {
    path: PathBuf,
    /// `None` removes the file.
    new: Option<Vec<u8>>,
}

impl FileChange {
    /// A link keeps leading to the file.
    pub fn write(path: &Path, bytes: Vec<u8>) -> FileChange {
        FileChange {
            path: dunce::canonicalize(path).unwrap_or(path.to_owned()),
            new: Some(bytes),
        }
    }

    pub fn remove(path: &Path) -> FileChange {
        FileChange {
            path: path.to_owned(),
            new: None,
        }
    }
}

/// The files are replaced in the order of the changes. The journal is kept in `folder`.
pub fn apply(disk: &dyn Disk, folder: &Path, changes: &[FileChange]) -> Result<()> {
    let edit = Edit {
        disk,
        folder,
        journal: journal_of(folder, changes),
    };
    match edit.prepare(changes).and_then(|()| edit.replace_files()) {
        Ok(()) => {
            // The edit is made. What this leaves behind, the next one removes.
            let _ = edit.clean_up();
            Ok(())
        }
        Err(error) => Err(match edit.restore_files() {
            Ok(()) => {
                let _ = edit.clean_up();
                anyhow!("{error:#}; no file was changed")
            }
            Err(_) => {
                anyhow!("{error:#}; once that is mended, `cargo xfail bless` puts the files right")
            }
        }),
    }
}

pub fn recover(disk: &dyn Disk, folder: &Path) -> Result<()> {
    let Some((journal, phase)) = Journal::read(folder) else {
        return Ok(());
    };
    let edit = Edit {
        disk,
        folder,
        journal,
    };
    if phase == Phase::Ready
        && edit
            .journal
            .steps
            .iter()
            .all(|step| edit.can_complete(step))
    {
        edit.replace_files()?;
    } else {
        edit.restore_files()?;
    }
    Ok(edit.clean_up()?)
}

fn journal_of(folder: &Path, changes: &[FileChange]) -> Journal {
    let relative = |path: &Path| path.strip_prefix(folder).unwrap_or(path).to_owned();
    let mut folders = BTreeSet::new();
    let mut steps = Vec::new();
    for FileChange { path, new } in changes {
        // A side file is two folders below its manifest.
        let parents = path.ancestors().skip(1).take(2);
        folders.extend(
            parents
                .filter(|parent| new.is_none() || !parent.exists())
                .map(relative),
        );
        let (old, new) = (
            journal::hash_of_file(path),
            new.as_deref().map(journal::hash),
        );
        steps.push(Step {
            path: relative(path),
            old,
            new,
        });
    }
    Journal {
        steps,
        folders: folders.into_iter().rev().collect(),
    }
}

struct Edit<'a> {
    disk: &'a dyn Disk,
    folder: &'a Path,
    journal: Journal,
}

impl Edit<'_> {
    fn file(&self, step: &Step) -> PathBuf {
        self.folder.join(&step.path)
    }

    fn new_file(&self, step: &Step) -> PathBuf {
        beside(&self.file(step), "xfail-new")
    }

    fn old_file(&self, step: &Step) -> PathBuf {
        beside(&self.file(step), "xfail-old")
    }

    fn holds(&self, step: &Step, content: Option<u64>) -> bool {
        journal::hash_of_file(&self.file(step)) == content
    }

    fn prepare(&self, changes: &[FileChange]) -> Result<()> {
        let journal = Journal::path_in(self.folder, Phase::Preparing);
        let written = self
            .disk
            .write(&journal, &serde_json::to_vec(&self.journal)?, None);
        written.with_context(|| format!("cannot write in {}", self.folder.display()))?;
        for (step, change) in self.journal.steps.iter().zip(changes) {
            ensure!(!process::interrupted(), "interrupted");
            self.prepare_file(step, change)
                .with_context(|| cannot_change(step))?;
        }
        let ready = self
            .disk
            .rename(&journal, &Journal::path_in(self.folder, Phase::Ready));
        ready.with_context(|| format!("cannot write in {}", self.folder.display()))
    }

    fn prepare_file(&self, step: &Step, change: &FileChange) -> io::Result<()> {
        let file = self.file(step);
        if step.old.is_some() {
            self.disk.duplicate(&file, &self.old_file(step))?;
        }
        let Some(bytes) = &change.new else {
            return Ok(());
        };
        self.disk
            .create_folder(file.parent().unwrap_or(self.folder))?;
        let permissions = file.metadata().ok().map(|metadata| metadata.permissions());
        self.disk.write(&self.new_file(step), bytes, permissions)
    }

    /// Not if someone has since changed a file that is still to be replaced, or has put back one
    /// that was.
    fn can_complete(&self, step: &Step) -> bool {
        step.new.is_none() || self.new_file(step).exists() == self.holds(step, step.old)
    }

    fn replace_files(&self) -> Result<()> {
        for step in self
            .journal
            .steps
            .iter()
            .filter(|step| self.holds(step, step.old))
        {
            let replaced = match step.new {
                Some(_) => self.disk.rename(&self.new_file(step), &self.file(step)),
                None => self.disk.remove(&self.file(step)),
            };
            replaced.with_context(|| cannot_change(step))?;
        }
        Ok(())
    }

    fn restore_files(&self) -> Result<()> {
        let steps = self.journal.steps.iter().rev();
        for step in steps.filter(|step| step.new != step.old && self.holds(step, step.new)) {
            let restored = match step.old {
                Some(_) if !self.old_file(step).exists() => Ok(()),
                Some(_) => self.disk.rename(&self.old_file(step), &self.file(step)),
                None => self.disk.remove(&self.file(step)),
            };
            restored.with_context(|| cannot_change(step))?;
        }
        Ok(())
    }

    fn clean_up(&self) -> io::Result<()> {
        for step in &self.journal.steps {
            self.disk.remove(&self.new_file(step))?;
            self.disk.remove(&self.old_file(step))?;
        }
        for folder in &self.journal.folders {
            self.disk
                .remove_folder_if_empty(&self.folder.join(folder))?;
        }
        self.disk
            .remove(&Journal::path_in(self.folder, Phase::Preparing))?;
        self.disk
            .remove(&Journal::path_in(self.folder, Phase::Ready))
    }
}

fn beside(file: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(".");
    name.extend([
        file.file_name().unwrap_or_default(),
        ".".as_ref(),
        suffix.as_ref(),
    ]);
    file.with_file_name(name)
}

fn cannot_change(step: &Step) -> String {
    let verb = if step.new.is_some() {
        "write"
    } else {
        "remove"
    };
    format!("cannot {verb} {}", step.path.display())
}
