//! The copy of the workspace in which assertions are reversed.
//!
//! The copy stands at the workspace's own absolute path below a folder of ours, and while it is in
//! use, each folder above it holds links to the real one's other entries. So any relative path that
//! leaves the workspace, of a dependency or of test data, leads where it always does.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::process::{self, platform};

const FOLDER: &str = "xfail-invert";

/// The copy, locked against other processes for as long as this value lives.
pub struct WorkspaceCopy {
    original: PathBuf,
    pub root: PathBuf,
    /// Kept between runs, so that dependencies are built once.
    pub target: PathBuf,
    tree: PathBuf,
    _lock: File,
}

impl WorkspaceCopy {
    /// Brings the copy up to date. `waiting` is called if another process is using it.
    pub fn prepare(
        workspace: &Path,
        target_folder: &Path,
        build_folder: Option<&Path>,
        waiting: impl FnOnce(),
    ) -> Result<WorkspaceCopy> {
        let home = target_folder.join(FOLDER);
        let cannot = || format!("cannot copy the workspace to {}", home.display());
        fs::create_dir_all(&home).with_context(cannot)?;
        let lock = File::create(home.join("lock")).with_context(cannot)?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            waiting();
            lock.lock().with_context(cannot)?;
        }
        process::guard_children()?;
        let tree = home.join("tree");
        let below: PathBuf = workspace
            .components()
            .filter(|part| matches!(part, Component::Normal(_)))
            .collect();
        let (original, root, target) =
            (workspace.to_owned(), tree.join(below), home.join("target"));
        let workspace_copy = WorkspaceCopy {
            original,
            root,
            target,
            tree,
            _lock: lock,
        };
        // A link left by a killed run could stand where a folder of the copy must be.
        workspace_copy.unlink_siblings();
        sync(
            &workspace_copy,
            workspace,
            &[target_folder, build_folder.unwrap_or(target_folder), &home],
        )
        .with_context(cannot)?;
        workspace_copy.link_siblings();
        workspace_copy.add_workspace_table().with_context(cannot)?;
        Ok(workspace_copy)
    }

    /// Where a path of the workspace is in the copy. Any other path stays as it is.
    pub fn copy_of(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.original)
            .map_or(path.to_owned(), |inside| self.root.join(inside))
    }

    /// Whether writing there leaves the user's files alone, as writing through a link would not.
    fn contains_real_path(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| {
            self.root
                .canonicalize()
                .is_ok_and(|root| path.starts_with(root))
        })
    }

    /// Reads a file, unless it is outside the copy.
    pub fn read(&self, path: &Path) -> Option<String> {
        fs::read_to_string(path)
            .ok()
            .filter(|_| self.contains_real_path(path))
    }

    /// Replaces a file, and refuses one outside the copy.
    pub fn write(&self, path: &Path, text: &str) -> Result<()> {
        ensure!(
            self.contains_real_path(path),
            "{} is outside the copy of the workspace",
            path.display()
        );
        // The copy of a read-only file is read-only too.
        fs::remove_file(path)
            .and_then(|()| fs::write(path, text))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// The folders above the copy, from the top, each with the real one.
    fn parent_folders(&self) -> Vec<(&Path, &Path)> {
        let pairs = self.root.ancestors().zip(self.original.ancestors()).skip(1);
        let mut pairs: Vec<_> = pairs
            .take_while(|(copy, _)| copy.starts_with(&self.tree))
            .collect();
        pairs.reverse();
        pairs
    }

    /// What cannot be linked is only missed if it is used, and cargo or the test then names it.
    fn link_siblings(&self) {
        for (copy, real) in self.parent_folders() {
            for entry in fs::read_dir(real).into_iter().flatten().flatten() {
                let _ = platform::symlink(&entry.path(), &copy.join(entry.file_name()));
            }
        }
    }

    fn unlink_siblings(&self) {
        for (copy, _) in self.parent_folders() {
            let entries = fs::read_dir(copy).into_iter().flatten().flatten();
            for link in entries.filter(|entry| entry.path().is_symlink()) {
                let _ = remove(&link.path());
            }
        }
    }

    /// Keeps cargo from taking the copy for a stray member of a workspace above it.
    fn add_workspace_table(&self) -> Result<()> {
        let path = self.root.join("Cargo.toml");
        let text = fs::read_to_string(&path)?;
        if text.parse::<toml::Table>()?.contains_key("workspace") {
            Ok(())
        } else {
            self.write(&path, &(text + "\n[workspace]\n"))
        }
    }
}

impl Drop for WorkspaceCopy {
    fn drop(&mut self) {
        self.unlink_siblings();
    }
}

/// Files that are equal already keep their time, so that cargo sees no change.
fn sync(workspace_copy: &WorkspaceCopy, from: &Path, excluded: &[&Path]) -> io::Result<()> {
    let to = &workspace_copy.copy_of(from);
    let at = |path: &Path, error: io::Error| {
        io::Error::new(error.kind(), format!("{}: {error}", path.display()))
    };
    fs::create_dir_all(to)?;
    for stale in fs::read_dir(to)? {
        let stale = stale?;
        let source = from.join(stale.file_name());
        if stale.path().is_symlink()
            || !source.exists()
            || source.is_symlink()
            || source.is_dir() != stale.path().is_dir()
        {
            remove(&stale.path())?;
        }
    }
    for entry in fs::read_dir(from).map_err(|error| at(from, error))? {
        let entry = entry?;
        let (source, copy) = (entry.path(), to.join(entry.file_name()));
        if process::interrupted() {
            return Err(io::Error::other("interrupted"));
        } else if excluded.contains(&&*source) || source.join("CACHEDIR.TAG").exists() {
            continue;
        } else if entry.file_name() == ".git" {
            let _ = platform::symlink(&source, &copy);
        } else if source.is_file() {
            copy_file(&source, &copy).map_err(|error| at(&source, error))?;
        } else if source.is_symlink() {
            platform::symlink(&workspace_copy.copy_of(&fs::read_link(&source)?), &copy)
                .map_err(|error| at(&source, error))?;
        } else if source.is_dir() {
            sync(workspace_copy, &source, excluded)?;
        }
    }
    Ok(())
}

fn copy_file(source: &Path, copy: &Path) -> io::Result<()> {
    if let Ok(existing) = copy.metadata() {
        if existing.len() == source.metadata()?.len() && fs::read(source)? == fs::read(copy)? {
            return Ok(());
        }
        fs::remove_file(copy)?;
    }
    // Not `fs::copy`: on some systems it keeps the old time, and cargo would keep a reversed build.
    let mut file = File::create(copy)?;
    io::copy(&mut File::open(source)?, &mut file)?;
    file.set_permissions(source.metadata()?.permissions())
}

/// Never follows a link.
fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))
}
