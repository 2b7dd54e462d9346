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

/// What is to become of one file.
pub struct FileChange {
    path: PathBuf,
    /// `None` removes the file.
    new: Option<Vec<u8>>,
}

impl FileChange {
    /// If the path is a link, the file that it leads to is replaced, and the link stays.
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
            // The edit is made. If cleaning up fails, the next edit does it.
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

/// Completes or undoes the edit whose journal is in `folder`, if there is one.
pub fn recover(disk: &dyn Disk, folder: &Path) -> Result<()> {
    let Some((journal, phase)) = Journal::read(folder) else {
        return Ok(());
    };
    let edit = Edit {
        disk,
        folder,
        journal,
    };
    let steps = &edit.journal.steps;
    if phase == Phase::Ready && steps.iter().all(|step| edit.can_complete(step)) {
        edit.replace_files()?;
    } else {
        edit.restore_files()?;
    }
    Ok(edit.clean_up()?)
}

fn journal_of(folder: &Path, changes: &[FileChange]) -> Journal {
    let mut folders = BTreeSet::new();
    let mut steps = Vec::new();
    for FileChange { path, new } in changes {
        // A side file is two folders below its manifest.
        for parent in path.ancestors().skip(1).take(2) {
            if new.is_none() || !parent.exists() {
                folders.insert(relative_to(folder, parent));
            }
        }
        steps.push(Step {
            path: relative_to(folder, path),
            old: journal::hash_of_file(path),
            new: new.as_deref().map(journal::hash),
        });
    }
    Journal {
        steps,
        folders: folders.into_iter().rev().collect(),
    }
}

fn relative_to(folder: &Path, path: &Path) -> PathBuf {
    path.strip_prefix(folder).unwrap_or(path).to_owned()
}

/// An edit that is under way.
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

    /// Whether the file has the content of this hash. `None` asks whether it is absent.
    fn holds(&self, step: &Step, hash: Option<u64>) -> bool {
        journal::hash_of_file(&self.file(step)) == hash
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
        let steps = self.journal.steps.iter();
        for step in steps.filter(|step| self.holds(step, step.old)) {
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
