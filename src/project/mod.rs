//! The user's project: where its manifests are, and what they hold now and held in the past.

pub mod lists;
mod manifests;
pub mod past;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub use manifests::ManifestToEdit;

use crate::cli::Common;
use crate::exit::usage_error;
use crate::files::{self, EditLock};
use crate::manifest::FILE_NAME;
use crate::process;
use crate::run::cargo::{CargoArgs, Workspace};
use crate::terminal::Terminal;
use crate::tree::{self, Disk, Member, Tree};

/// Where the manifests are.
pub struct Project {
    pub root: PathBuf,
    /// The root's comes first.
    places: Vec<ManifestPlace>,
    choice: ManifestChoice,
    current_folder: PathBuf,
}

/// Where a manifest may be.
#[derive(Clone, PartialEq)]
struct ManifestPlace {
    path: PathBuf,
    /// Only a member's manifest has one.
    package: Option<String>,
}

/// Which manifests are read.
#[derive(Clone, Copy, PartialEq)]
enum ManifestChoice {
    /// Those of the root and the members, as far as they exist.
    Workspace,
    /// The one of `--xfail-file`, which must exist.
    Named,
    /// As `Named`, where that is the root's and members have manifests of their own.
    NamedWithoutMembers,
}

impl Project {
    /// Without a workspace, as where there is no toolchain, the folders are searched.
    pub fn find(
        common: &Common,
        args: &CargoArgs,
        workspace: Option<&Workspace>,
    ) -> Result<Project> {
        let current_folder = std::env::current_dir().context("cannot read the current folder")?;
        let root = match workspace {
            Some(workspace) => workspace.root().to_owned(),
            None => search_root(&start_of_search(&current_folder, args)?),
        };
        let members = workspace.map_or_else(|| tree::members(&Disk, &root), members_of);
        let project = Project {
            places: manifest_places(&root, members),
            choice: ManifestChoice::Workspace,
            root,
            current_folder,
        };
        Ok(match &common.xfail_file {
            Some(path) => project.with_only(path),
            None => project,
        })
    }

    fn with_only(self, manifest: &Path) -> Project {
        let path = self.current_folder.join(manifest);
        let members_have_some = self.places[1..].iter().any(|member| member.path.exists());
        let choice = if members_have_some && is_same_file(&path, &self.places[0].path) {
            ManifestChoice::NamedWithoutMembers
        } else {
            ManifestChoice::Named
        };
        let places = vec![ManifestPlace {
            path,
            package: None,
        }];
        Project {
            places,
            choice,
            ..self
        }
    }

    pub fn has_same_manifests(&self, other: &Project) -> bool {
        self.places == other.places
    }

    /// A path as messages show it.
    pub fn display(&self, path: &Path) -> String {
        path.strip_prefix(&self.current_folder)
            .or(path.strip_prefix(&self.root))
            .unwrap_or(path)
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// The folder of the first manifest.
    pub fn folder(&self) -> &Path {
        self.places[0].path.parent().unwrap_or(&self.root)
    }

    /// Waits for its turn to edit the manifests, and puts right an edit that was killed.
    pub fn lock(&self, terminal: &Terminal) -> Result<EditLock> {
        // An interrupt must now wait until the files agree with one another.
        process::guard_children()?;
        let lock = EditLock::take(self.folder(), || {
            terminal.err("Waiting for another `bless` or `prune` to finish\n");
        })
        .with_context(|| format!("cannot write in {}", self.folder().display()))?;
        files::recover(&lock)?;
        Ok(lock)
    }

    fn has_named_manifest(&self) -> bool {
        self.choice != ManifestChoice::Workspace
    }

    fn reads(&self, path: &Path) -> bool {
        self.places
            .iter()
            .any(|own| own.path == path || is_same_file(&own.path, path))
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    same_file::is_same_file(a, b).unwrap_or(false)
}

fn members_of(workspace: &Workspace) -> Vec<Member> {
    let packages = workspace.metadata.packages.iter();
    packages
        .filter_map(|package| {
            Some(Member {
                folder: package.manifest_path.parent()?.into(),
                package: package.name.to_string(),
            })
        })
        .collect()
}

fn start_of_search(current_folder: &Path, args: &CargoArgs) -> Result<PathBuf> {
    let Some(cargo_toml) = args.last("--manifest-path") else {
        return Ok(current_folder.to_owned());
    };
    let cargo_toml = current_folder.join(cargo_toml);
    if !cargo_toml.is_file() {
        let path = cargo_toml.display();
        return Err(usage_error(format!(
            "--manifest-path: {path} does not exist"
        )));
    }
    Ok(cargo_toml.parent().unwrap_or(current_folder).to_owned())
}

/// The nearest workspace above the folder or, failing that, the nearest package or manifest.
fn search_root(start: &Path) -> PathBuf {
    let workspace = start.ancestors().find(|folder| {
        Disk.cargo_toml(folder)
            .is_some_and(|file| file.contains_key("workspace"))
    });
    let package = start
        .ancestors()
        .find(|folder| folder.join(FILE_NAME).exists() || folder.join("Cargo.toml").exists());
    workspace.or(package).unwrap_or(start).to_owned()
}

fn manifest_places(root: &Path, members: Vec<Member>) -> Vec<ManifestPlace> {
    let mut places = vec![ManifestPlace {
        path: root.join(FILE_NAME),
        package: None,
    }];
    for Member { folder, package } in members {
        if folder != root {
            places.push(ManifestPlace {
                path: folder.join(FILE_NAME),
                package: Some(package),
            });
        }
    }
    places
}
