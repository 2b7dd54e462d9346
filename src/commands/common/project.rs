//! Finding and reading the manifests.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::members::{self, Disk, Files, Tree};
use super::terminal::Terminal;
use crate::cli::Common;
use crate::encoding::{self, Encoding};
use crate::exit::usage_error;
use crate::files::{self, EditLock};
use crate::manifest::{FILE_NAME, Manifest, ManifestFile};
use crate::mend::merge::{self, Merged, Rivals};
use crate::process;
use crate::run::cargo::{CargoArgs, Workspace};

/// Where the manifests are.
pub struct Project {
    pub root: PathBuf,
    /// Each manifest that may exist, with its package if it is a member's.
    files: Vec<(PathBuf, Option<String>)>,
    /// `--xfail-file` names the one manifest, which must exist.
    explicit: bool,
    /// It names the root's, and members have manifests of their own.
    has_unread_members: bool,
    current: PathBuf,
}

pub struct ManifestToEdit {
    pub manifest: Manifest,
    /// With their conflict markers, if they have any.
    pub on_disk: Vec<ManifestFile>,
    pub rivals: Vec<Rivals>,
    /// Side files that a side of the merge names, and that are not there.
    pub missing_files: BTreeSet<PathBuf>,
}

/// Stands for a side file that is not there, and is the text of no failure.
const MISSING_TEXT: &str = "(this file was removed in a merge)";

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
                    Some((
                        package.manifest_path.parent()?.into(),
                        package.name.to_string(),
                    ))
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
        let usual = manifest_paths(&root, members);
        let Some(path) = common.xfail_file.as_ref().map(|path| current.join(path)) else {
            return Ok(Project {
                root,
                files: usual,
                explicit: false,
                has_unread_members: false,
                current,
            });
        };
        let has_unread_members = usual[1..].iter().any(|(member, _)| member.exists())
            && same_file::is_same_file(&path, &usual[0].0).unwrap_or(false);
        Ok(Project {
            root,
            files: vec![(path, None)],
            explicit: true,
            has_unread_members,
            current,
        })
    }

    pub fn has_same_manifests(&self, other: &Project) -> bool {
        self.files == other.files
    }

    /// A path as messages show it.
    pub fn display(&self, path: &Path) -> String {
        path.strip_prefix(&self.current)
            .or(path.strip_prefix(&self.root))
            .unwrap_or(path)
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// Reads and parses the manifests as they are now.
    pub fn manifest(&self) -> Result<Manifest> {
        let manifest = Manifest::parse(self.sources()?, &files::read_side_file)?;
        Ok(Manifest {
            has_unread_members: self.has_unread_members,
            ..manifest
        })
    }

    /// As [`Project::manifest`], with the conflicts of a merge resolved as far as they can be
    /// without a run.
    pub fn manifest_to_edit(&self) -> Result<ManifestToEdit> {
        let on_disk = self.sources()?;
        // The other side of the merge may have removed a side file, along with its entry.
        let missing = RefCell::new(BTreeSet::new());
        let load = |folder: &Path, path: &Path| {
            if path.exists() {
                return files::read_side_file(folder, path);
            }
            missing.borrow_mut().insert(path.to_owned());
            Ok(MISSING_TEXT.to_owned())
        };
        let (manifest, rivals) = match merge::merge(&on_disk, &load)? {
            Some(Merged { sources, rivals }) => {
                (Manifest::parse_with_duplicates(sources, &load)?, rivals)
            }
            None => (
                Manifest::parse(on_disk.clone(), &files::read_side_file)?,
                Vec::new(),
            ),
        };
        let manifest = Manifest {
            has_unread_members: self.has_unread_members,
            ..manifest
        };
        Ok(ManifestToEdit {
            manifest,
            on_disk,
            rivals,
            missing_files: missing.into_inner(),
        })
    }

    /// The folder of the first manifest.
    pub fn folder(&self) -> &Path {
        self.files[0].0.parent().unwrap_or(&self.root)
    }

    /// Waits for its turn to edit the manifests, and puts right an edit that was killed.
    pub fn lock(&self, terminal: &Terminal) -> Result<EditLock> {
        // An interrupt must now wait until the files agree with one another.
        process::guard_children()?;
        let waiting = || terminal.err("Waiting for another `bless` or `prune` to finish\n");
        let lock = EditLock::take(self.folder(), waiting)
            .with_context(|| format!("cannot write in {}", self.folder().display()))?;
        files::recover(&lock)?;
        Ok(lock)
    }

    pub fn has_explicit_manifest(&self) -> bool {
        self.explicit
    }

    pub fn reads(&self, path: &Path) -> bool {
        self.files
            .iter()
            .any(|(own, _)| own == path || same_file::is_same_file(own, path).unwrap_or(false))
    }

    /// The manifests of a commit, for the members that the workspace in `root` had then.
    pub fn manifest_in(&self, commit: &impl Files, root: &Path) -> Result<Manifest> {
        let files = match self.explicit {
            true => self.files.clone(),
            false => manifest_paths(root, members::members(commit, root)),
        };
        commit.check()?;
        let mut sources = Vec::new();
        for (path, package) in files {
            let (name, bytes) = (self.display(&path), commit.read(&path)?);
            if bytes.is_some() || package.is_none() {
                let (text, encoding) = decode(&bytes.unwrap_or_default(), &name)?;
                sources.push(ManifestFile {
                    path,
                    name,
                    text,
                    encoding,
                    package,
                });
            }
        }
        let load = |_: &Path, path: &Path| {
            let bytes = commit.read(path).map_err(|error| format!("{error:#}"))?;
            files::decode_side_file(&bytes.ok_or("it was not committed")?)
        };
        // A merge can leave an entry twice, which changes no verdict.
        Manifest::parse_with_duplicates(sources, &load)
            .map_err(|errors| anyhow!("{}", errors.first()))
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
                    return Err(usage_error(format!(
                        "cannot read the manifest {name}: {error}"
                    )));
                }
            };
            let (path, package) = (path.clone(), package.clone());
            sources.push(ManifestFile {
                path,
                name,
                text,
                encoding,
                package,
            });
        }
        Ok(sources)
    }
}

fn decode(bytes: &[u8], name: &str) -> Result<(String, Encoding)> {
    encoding::decode(bytes).map_err(|error| {
        usage_error(format!(
            "{name}:{}: {}; save it as UTF-8",
            error.line, error.cause
        ))
    })
}

/// The root and the members' folders and names, from the files alone.
fn search(start: &Path) -> (PathBuf, Vec<(PathBuf, String)>) {
    let is_workspace = |folder: &&Path| {
        Disk.cargo_toml(folder)
            .is_some_and(|it| it.contains_key("workspace"))
    };
    let marks_root =
        |folder: &&Path| folder.join(FILE_NAME).exists() || folder.join("Cargo.toml").exists();
    let root = start
        .ancestors()
        .find(is_workspace)
        .or(start.ancestors().find(marks_root))
        .unwrap_or(start);
    (root.to_owned(), members::members(&Disk, root))
}

/// The manifests that a workspace may have, each with its package if it is a member's.
fn manifest_paths(root: &Path, members: Vec<(PathBuf, String)>) -> Vec<(PathBuf, Option<String>)> {
    let members = members.into_iter().filter(|(folder, _)| folder != root);
    let members = members.map(|(folder, package)| (folder.join(FILE_NAME), Some(package)));
    [(root.join(FILE_NAME), None)]
        .into_iter()
        .chain(members)
        .collect()
}
