//! An edit with a failure, or a kill, at each of its writes.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::disk::{Disk, RealDisk};
use super::edit::{self, FileChange};

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    /// One write fails.
    Once,
    /// Nothing is written from then on, as after a kill.
    ForGood,
}

struct FaultyDisk {
    fault: Fault,
    /// The number of the first write that fails.
    at: usize,
    writes: Cell<usize>,
}

impl FaultyDisk {
    fn new(fault: Fault, at: usize) -> FaultyDisk {
        FaultyDisk {
            fault,
            at,
            writes: Cell::new(0),
        }
    }

    fn has_failed(&self) -> bool {
        self.writes.get() > self.at
    }

    fn check(&self) -> io::Result<()> {
        let number = self.writes.replace(self.writes.get() + 1);
        let fails = number == self.at || (number > self.at && self.fault == Fault::ForGood);
        if fails {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }
}

impl Disk for FaultyDisk {
    fn write(&self, path: &Path, bytes: &[u8], permissions: Option<Permissions>) -> io::Result<()> {
        if self.writes.get() == self.at {
            fs::write(path, &bytes[..bytes.len() / 2])?;
        }
        self.check()
            .and_then(|()| RealDisk.write(path, bytes, permissions))
    }

    fn duplicate(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.check().and_then(|()| RealDisk.duplicate(from, to))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.check().and_then(|()| RealDisk.rename(from, to))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.check().and_then(|()| RealDisk.remove(path))
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.check().and_then(|()| RealDisk.create_folder(path))
    }

    fn remove_folder_if_empty(&self, path: &Path) -> io::Result<()> {
        self.check()
            .and_then(|()| RealDisk.remove_folder_if_empty(path))
    }
}

/// Each file with its text, and each folder with none.
type Tree = BTreeMap<PathBuf, Option<String>>;

const BEFORE: [(&str, &str); 4] = [
    ("xfail/p/changed.txt", "old pin"),
    ("xfail.toml", "old root"),
    ("member/xfail.toml", "old member"),
    ("xfail/q/removed.txt", "fixed pin"),
];
const AFTER: [(&str, &str); 4] = [
    ("xfail/p/changed.txt", "new pin"),
    ("member/xfail/m/added.txt", "added pin"),
    ("xfail.toml", "new root"),
    ("member/xfail.toml", "new member"),
];

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (path, text) in files {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn tree(root: &TempDir) -> Tree {
    let mut tree = Tree::new();
    let mut folders = vec![root.path().to_owned()];
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let relative = path.strip_prefix(root).unwrap().to_owned();
            tree.insert(relative, fs::read_to_string(&path).ok());
            if path.is_dir() {
                folders.push(path);
            }
        }
    }
    tree
}

fn apply(disk: &dyn Disk, folder: &TempDir) -> anyhow::Result<()> {
    let written =
        AFTER.map(|(path, text)| FileChange::write(&folder.path().join(path), text.into()));
    let removed = FileChange::remove(&folder.path().join("xfail/q/removed.txt"));
    edit::apply(
        disk,
        folder.path(),
        &written.into_iter().chain([removed]).collect::<Vec<_>>(),
    )
}

#[test]
fn a_write_that_fails_leaves_all_as_it_was_or_all_done() {
    let before = tree(&folder_with(&BEFORE));
    let after = tree(&folder_with(&AFTER));
    for at in 0.. {
        let folder = folder_with(&BEFORE);
        let disk = FaultyDisk::new(Fault::Once, at);
        match apply(&disk, &folder) {
            Err(_) => assert_eq!(tree(&folder), before, "write {at}"),
            Ok(()) if disk.has_failed() => {
                edit::recover(&RealDisk, folder.path()).unwrap();
                assert_eq!(tree(&folder), after, "write {at}");
            }
            Ok(()) => {
                assert_eq!(tree(&folder), after);
                assert!(at > 20, "the edit took only {at} writes");
                return;
            }
        }
    }
}

#[test]
fn after_a_kill_at_any_write_even_of_the_recovery_the_files_are_put_right() {
    let before = tree(&folder_with(&BEFORE));
    let after = tree(&folder_with(&AFTER));
    for at in 0..40 {
        for at_in_recovery in [0, 1, 2, 5, 9] {
            let folder = folder_with(&BEFORE);
            let _ = apply(&FaultyDisk::new(Fault::ForGood, at), &folder);
            let _ = edit::recover(
                &FaultyDisk::new(Fault::ForGood, at_in_recovery),
                folder.path(),
            );
            edit::recover(&RealDisk, folder.path()).unwrap();
            let tree = tree(&folder);
            assert!(
                tree == before || tree == after,
                "writes {at} and {at_in_recovery}: {tree:#?}"
            );
        }
    }
}

#[test]
fn what_a_person_writes_after_a_kill_survives_the_recovery() {
    for at in 0..40 {
        let folder = folder_with(&BEFORE);
        let _ = apply(&FaultyDisk::new(Fault::ForGood, at), &folder);
        let manifest = folder.path().join("xfail.toml");
        let edited = fs::read_to_string(&manifest).unwrap() + ", and a comment";
        fs::write(&manifest, &edited).unwrap();
        edit::recover(&RealDisk, folder.path()).unwrap();

        let expected = folder_with(if edited.starts_with("old") {
            &BEFORE
        } else {
            &AFTER
        });
        fs::write(expected.path().join("xfail.toml"), edited).unwrap();
        assert_eq!(tree(&folder), tree(&expected), "write {at}");
    }
}
