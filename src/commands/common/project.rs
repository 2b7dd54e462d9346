//! Finding and reading the manifests.

use std::fs::{self};
use std::io::{self};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::files;
use crate::cli::Common;
use crate::encoding::{self, Encoding};
use crate::exit::usage_error;
use crate::manifest::{FILE_NAME, Glob, Manifest, ManifestFile};
use crate::run::cargo::{CargoArgs, Workspace};

/// Where the manifests are.
pub struct Project {
    pub root: PathBuf,
    /// Each manifest that may exist, with its package if it is a member's.
    files: Vec<(PathBuf, Option<String>)>,
    /// `--xfail-file` names the one manifest, which must exist.
    explicit: bool,
    current: PathBuf,
}

impl Project {
    /// Without a workspace, as where there is no toolchain, the folders are searched.
    pub fn find(
        common: &Common,
        args: &CargoArgs,
        workspace: Option<&Workspace>,
    ) -> Result<Project> {
        let current = std::env::current_dir().context("cannot read the current folder")?;
        let (root, members) = match workspace {
            Some(workspace) => {
                let packages = workspace.metadata.packages.iter();
                let members = packages.filter_map(|package| {
                    Some((package.manifest_path.parent()?.into(), package.name.to_string()))
                });
                (workspace.root().to_owned(), members.collect())
            }
            None => match args.last("--manifest-path").map(|path| current.join(path)) {
                Some(path) if !path.is_file() => {
                    return Err(usage_error(format!(
                        "--manifest-path: {} does not exist",
                        path.display()
                    )));
                }
                Some(path) => search(path.parent().unwrap_or(&current)),
                None => search(&current),
            },
        };
        let files = match &common.xfail_file {
            Some(path) => vec![(current.join(path), None)],
            None => {
                let members =
                    members.into_iter().filter(|(folder, _): &(PathBuf, _)| *folder != root);
                let members =
                    members.map(|(folder, package)| (folder.join(FILE_NAME), Some(package)));
                [(root.join(FILE_NAME), None)].into_iter().chain(members).collect()
            }
        };
        Ok(Project { root, files, explicit: common.xfail_file.is_some(), current })
    }

    /// A path as messages show it.
    pub fn display(&self, path: &Path) -> String {
        path.strip_prefix(&self.current)
            .or(path.strip_prefix(&self.root))
            .unwrap_or(path)
            .display()
            .to_string()
    }

    /// Reads and parses the manifests as they are now.
    pub fn manifest(&self) -> Result<Manifest> {
        Ok(Manifest::parse(self.sources()?, &files::read_side_file)?)
    }

    /// The files as they are now. The root's comes first, empty if it does not exist.
    pub fn sources(&self) -> Result<Vec<ManifestFile>> {
        let mut sources = Vec::new();
        for (path, package) in &self.files {
            let name = self.display(path);
            let (text, encoding) = match files::read(path) {
                Ok(bytes) => decode(&bytes, &name)?,
                // A link that leads nowhere is a manifest that was meant to be there.
                Err(error)
                    if error.kind() == io::ErrorKind::NotFound
                        && !self.explicit
                        && !path.is_symlink() =>
                {
                    if package.is_some() {
                        continue;
                    }
                    (String::new(), Encoding::UTF8)
                }
                Err(error) => {
                    return Err(usage_error(format!("cannot read the manifest {name}: {error}")));
                }
            };
            let (path, package) = (path.clone(), package.clone());
            sources.push(ManifestFile { path, name, text, encoding, package });
        }
        Ok(sources)
    }
}

fn decode(bytes: &[u8], name: &str) -> Result<(String, Encoding)> {
    encoding::decode(bytes).map_err(|error| {
        usage_error(format!("{name}:{}: {}; save it as UTF-8", error.line, error.cause))
    })
}

/// The root and the members' folders and names, from the files alone.
fn search(start: &Path) -> (PathBuf, Vec<(PathBuf, String)>) {
    let cargo_toml = |folder: &Path| {
        fs::read_to_string(folder.join("Cargo.toml")).ok()?.parse::<toml::Table>().ok()
    };
    let workspace = start
        .ancestors()
        .find_map(|folder| Some((folder, cargo_toml(folder)?.remove("workspace")?)));
    let Some((root, workspace)) = workspace else {
        let marks_root =
            |folder: &&Path| folder.join(FILE_NAME).exists() || folder.join("Cargo.toml").exists();
        return (start.ancestors().find(marks_root).unwrap_or(start).to_owned(), Vec::new());
    };
    let listed = |key| -> Vec<_> {
        let patterns = workspace.get(key).and_then(toml::Value::as_array).into_iter().flatten();
        patterns.filter_map(toml::Value::as_str).flat_map(|glob| expand(root, glob)).collect()
    };
    let (mut folders, excluded) = (listed("members"), listed("exclude"));
    folders.sort();
    folders.dedup();
    let members =
        folders.into_iter().filter(|folder| !excluded.contains(folder)).filter_map(|folder| {
            let name = cargo_toml(&folder)?.get("package")?.get("name")?.as_str()?.to_owned();
            Some((folder, name))
        });
    (root.to_owned(), members.collect())
}

fn expand(root: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut folders = vec![root.to_owned()];
    for part in pattern.split('/').filter(|part| !matches!(*part, "" | ".")) {
        let children = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let fits =
            |child: &fs::DirEntry| Glob::new(part).matches(&child.file_name().to_string_lossy());
        folders = children.filter(fits).map(|child| child.path()).collect();
    }
    folders
}
