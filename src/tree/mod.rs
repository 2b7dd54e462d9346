//! A tree of files that is on the disk or in a commit, and the workspace's members in it.

mod members;

use std::fs;
use std::path::Path;

use toml::Table;

pub use members::{Member, members};

/// Where `Cargo.toml` files are read from.
pub trait Tree {
    fn text(&self, file: &Path) -> Option<String>;

    /// The names of the folders in a folder.
    fn folders(&self, folder: &Path) -> Vec<String>;

    fn cargo_toml(&self, folder: &Path) -> Option<Table> {
        self.text(&folder.join("Cargo.toml"))?.parse().ok()
    }
}

/// A tree from which manifests can be read too, where an error must not pass for a missing file.
pub trait ManifestTree: Tree {
    /// `None` if there is no such file.
    fn read(&self, path: &Path) -> anyhow::Result<Option<Vec<u8>>>;

    /// Fails if an error left something out of the answers of [`Tree`].
    fn check(&self) -> anyhow::Result<()> {
        Ok(())
    }
}

pub struct Disk;

impl Tree for Disk {
    fn text(&self, file: &Path) -> Option<String> {
        fs::read_to_string(file).ok()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.path().is_dir())
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect()
    }
}
