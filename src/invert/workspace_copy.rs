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
    /// The folder that stands for the root of the file system.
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
        let lock = lock_folder(&home, waiting).with_context(|| cannot_copy_to(&home))?;
        process::guard_children()?;
        let tree = home.join("tree");
        clear_tree_of_another(&tree, workspace).with_context(|| cannot_copy_to(&home))?;
        let below: PathBuf = workspace
            .components()
            .filter(|part| matches!(part, Component::Normal(_)))
            .collect();
        let copy = WorkspaceCopy {
            original: workspace.to_owned(),
            root: tree.join(below),
            target: home.join("target"),
            tree,
            _lock: lock,
        };
        let excluded = [target_folder, build_folder.unwrap_or(target_folder), &home];
        copy.update(&excluded)
            .with_context(|| cannot_copy_to(&home))?;
        Ok(copy)
    }

    fn update(&self, excluded: &[&Path]) -> Result<()> {
        // A link left by a killed run could stand where a folder of the copy must be.
        self.unlink_siblings();
        self.copy_folder(&self.original, excluded)?;
        self.link_siblings();
        self.add_workspace_table()
    }

    fn copy_folder(&self, from: &Path, excluded: &[&Path]) -> io::Result<()> {
        let to = self.copy_of(from);
        fs::create_dir_all(&to)?;
        remove_stale_entries(from, &to)?;
        for entry in fs::read_dir(from).map_err(|error| with_path(from, error))? {
            let entry = entry?;
            if process::interrupted() {
                return Err(io::Error::other("interrupted"));
            }
            self.copy_entry(&entry.path(), &to.join(entry.file_name()), excluded)?;
        }
        Ok(())
    }

    fn copy_entry(&self, source: &Path, copy: &Path, excluded: &[&Path]) -> io::Result<()> {
        if excluded.contains(&source) || source.join("CACHEDIR.TAG").exists() {
            return Ok(());
        }
        if source.ends_with(".git") {
            let _ = platform::symlink(source, copy);
        } else if source.is_file() {
            copy_file(source, copy).map_err(|error| with_path(source, error))?;
        } else if source.is_symlink() {
            let destination = self.copy_of(&fs::read_link(source)?);
            platform::symlink(&destination, copy).map_err(|error| with_path(source, error))?;
        } else if source.is_dir() {
            self.copy_folder(source, excluded)?;
        }
        Ok(())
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

fn lock_folder(home: &Path, waiting: impl FnOnce()) -> io::Result<File> {
    fs::create_dir_all(home)?;
    let lock = File::create(home.join("lock"))?;
    // Any other error is a file system without locks, which must not keep `invert` from running.
    if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
        waiting();
        lock.lock()?;
    }
    Ok(lock)
}

/// Workspaces may share a target folder. Another's copy would stand where the link to that
/// workspace must be, and be built in its place.
fn clear_tree_of_another(tree: &Path, workspace: &Path) -> io::Result<()> {
    let record = tree.with_extension("owner");
    let owner = workspace.as_os_str().as_encoded_bytes();
    if fs::read(&record).is_ok_and(|recorded| recorded == owner) {
        return Ok(());
    }
    if tree.exists() {
        fs::remove_dir_all(tree)?;
    }
    fs::write(record, owner)
}

fn cannot_copy_to(home: &Path) -> String {
    format!("cannot copy the workspace to {}", home.display())
}

fn with_path(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

/// Removes from `to` all that `from` no longer has in that form. Links are always made anew.
fn remove_stale_entries(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(to)? {
        let entry = entry?;
        let source = from.join(entry.file_name());
        let copy = entry.path();
        if copy.is_symlink()
            || !source.exists()
            || source.is_symlink()
            || source.is_dir() != copy.is_dir()
        {
            remove(&copy)?;
        }
    }
    Ok(())
}

/// A file that is equal already keeps its time, so that cargo sees no change.
fn copy_file(source: &Path, copy: &Path) -> io::Result<()> {
    if let Ok(existing) = copy.metadata() {
        if existing.len() == source.metadata()?.len() && fs::read(source)? == fs::read(copy)? {
            return fs::set_permissions(copy, source.metadata()?.permissions());
        }
        fs::remove_file(copy)?;
    }
    // On some systems `fs::copy` keeps the old time, and cargo would then keep a reversed build.
    let mut file = File::create(copy)?;
    io::copy(&mut File::open(source)?, &mut file)?;
    file.set_permissions(source.metadata()?.permissions())
}

/// Never follows a link.
fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))
}
