//! What `bless` knows of this machine and this moment, and may therefore leave open in a pin.

use std::cell::RefCell;
use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::files;
use crate::outcome::Results;
use crate::pin::{Folder, FolderKind, Known, Period};
use crate::run::cargo::{CargoArgs, Workspace};

pub struct Surroundings {
    started: Timestamp,
    folders: Vec<(PathBuf, FolderKind)>,
    /// Where a relative path to a source file may start: the workspace, and each package.
    source_roots: Vec<PathBuf>,
    sources: RefCell<HashMap<String, Option<Rc<[String]>>>>,
}

impl Surroundings {
    /// To be called before the tests start.
    pub fn new(root: &Path, workspace: Option<&Workspace>, args: &CargoArgs) -> Surroundings {
        let mut folders = vec![(root.to_owned(), FolderKind::Other)];
        let builds = build_folders(workspace, args).into_iter();
        folders.extend(builds.map(|path| (path, FolderKind::Build)));
        folders.extend(folders_of_machine());
        let mut source_roots = vec![root.to_owned()];
        for package in workspace
            .iter()
            .flat_map(|workspace| &workspace.metadata.packages)
        {
            source_roots.extend(package.manifest_path.parent().map(PathBuf::from));
        }
        Surroundings {
            started: Timestamp::now(),
            folders,
            source_roots,
            sources: RefCell::default(),
        }
    }

    /// Calls `then` with all that is known. `other_temp` is the temporary folder of some samples,
    /// if any were taken.
    pub fn with_known<T>(
        &self,
        results: &Results,
        other_temp: Option<&Path>,
        then: impl FnOnce(&Known) -> T,
    ) -> T {
        let now = Timestamp::now();
        then(&Known {
            folders: self.folders_of_run(results, other_temp),
            has_moved_temp: other_temp.is_some(),
            period: Some(Period::new(
                self.started,
                now,
                TimeZone::system().to_offset(now),
            )),
            read_source: &|path| self.source_of_run(path, results),
        })
    }

    /// Each in all its spellings.
    fn folders_of_run(&self, results: &Results, other_temp: Option<&Path>) -> Vec<Folder> {
        let mut paths = self.folders.clone();
        for root in results.roots.iter().map(PathBuf::from) {
            // A report may be from another machine, where the build folder can only be supposed.
            paths.extend([
                (root.join("target"), FolderKind::Build),
                (root, FolderKind::Other),
            ]);
        }
        paths.extend(other_temp.map(|path| (path.to_owned(), FolderKind::Other)));
        let builds = paths.iter().filter(|(_, kind)| *kind == FolderKind::Build);
        let of_profiles: Vec<_> = builds
            .flat_map(|(path, _)| profile_folders(path, results))
            .collect();
        paths.extend(
            of_profiles
                .into_iter()
                .map(|path| (path, FolderKind::Build)),
        );

        let mut folders = Vec::new();
        for (path, kind) in paths {
            let spellings = path.canonicalize().into_iter().chain([path]);
            folders.extend(spellings.map(|path| Folder {
                path: path.display().to_string(),
                kind,
            }));
        }
        folders.sort();
        folders.dedup();
        folders
    }

    fn source_of_run(&self, path: &str, results: &Results) -> Option<Rc<[String]>> {
        self.source(path).or_else(|| {
            // A report may be from a checkout in another place.
            let mut roots = results.roots.iter();
            let relative = roots.find_map(|root| Path::new(path).strip_prefix(root).ok())?;
            self.source(relative.to_str()?)
        })
    }

    /// The lines of a source file, which is read only once.
    fn source(&self, path: &str) -> Option<Rc<[String]>> {
        let mut sources = self.sources.borrow_mut();
        let lines = sources
            .entry(path.to_owned())
            .or_insert_with(|| self.read_source(path));
        lines.clone()
    }

    fn read_source(&self, path: &str) -> Option<Rc<[String]>> {
        let path = path.replace('\\', "/");
        let mut candidates = self.source_roots.iter().map(|root| root.join(&path));
        let bytes = files::read(&candidates.find(|file| file.is_file())?).ok()?;
        Some(
            String::from_utf8_lossy(&bytes)
                .lines()
                .map(str::to_owned)
                .collect(),
        )
    }
}

fn build_folders(workspace: Option<&Workspace>, args: &CargoArgs) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    if let Some(workspace) = workspace {
        folders.push(workspace.metadata.target_directory.clone().into());
        folders.extend(
            workspace
                .metadata
                .build_directory
                .clone()
                .map(PathBuf::from),
        );
    }
    if let Some(folder) = args.last("--target-dir") {
        folders.extend(std::path::absolute(folder).ok());
    }
    folders
}

fn folders_of_machine() -> impl Iterator<Item = (PathBuf, FolderKind)> {
    let folders = [
        (Some(env::temp_dir()), FolderKind::Temporary),
        (env::home_dir(), FolderKind::Other),
        (cargo_home(), FolderKind::CargoHome),
        (toolchain_folder(), FolderKind::Other),
    ];
    folders
        .into_iter()
        .filter_map(|(path, kind)| Some((path?, kind)))
}

fn cargo_home() -> Option<PathBuf> {
    match env::var_os("CARGO_HOME") {
        Some(home) => Some(home.into()),
        None => Some(env::home_dir()?.join(".cargo")),
    }
}

fn toolchain_folder() -> Option<PathBuf> {
    let rustup = PathBuf::from(env::var_os("RUSTUP_HOME")?);
    Some(
        rustup
            .join("toolchains")
            .join(env::var_os("RUSTUP_TOOLCHAIN")?),
    )
}

/// Where cargo puts each run's executables, with and without `--target`.
fn profile_folders(build: &Path, results: &Results) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for run in &results.runs {
        let profile = match run.profile.as_str() {
            "dev" | "test" => "debug",
            "bench" => "release",
            other => other,
        };
        let of_target = build.join(&run.target);
        folders.extend([build.join(profile), of_target.join(profile), of_target]);
    }
    folders
}
