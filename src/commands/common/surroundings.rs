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
        let metadata = workspace.map(|workspace| &workspace.metadata);
        let var = |name| env::var_os(name).map(PathBuf::from);
        let toolchain = var("RUSTUP_HOME")
            .zip(var("RUSTUP_TOOLCHAIN"))
            .map(|(home, name)| home.join("toolchains").join(name));
        let cargo_home = var("CARGO_HOME").or_else(|| Some(env::home_dir()?.join(".cargo")));
        let folders = [
            (Some(root.to_owned()), FolderKind::Other),
            (
                metadata.map(|metadata| metadata.target_directory.clone().into()),
                FolderKind::Build,
            ),
            (
                metadata.and_then(|metadata| Some(metadata.build_directory.clone()?.into())),
                FolderKind::Build,
            ),
            (
                args.last("--target-dir")
                    .and_then(|it| std::path::absolute(it).ok()),
                FolderKind::Build,
            ),
            (Some(env::temp_dir()), FolderKind::Temporary),
            (env::home_dir(), FolderKind::Other),
            (cargo_home, FolderKind::CargoHome),
            (toolchain, FolderKind::Other),
        ];
        let packages = metadata.iter().flat_map(|metadata| &metadata.packages);
        let packages = packages.filter_map(|package| Some(package.manifest_path.parent()?.into()));
        Surroundings {
            started: Timestamp::now(),
            folders: folders
                .into_iter()
                .filter_map(|(path, kind)| Some((path?, kind)))
                .collect(),
            source_roots: [root.to_owned()].into_iter().chain(packages).collect(),
            sources: RefCell::default(),
        }
    }

    /// Calls `then` with all that is known. `other_temp` is the temporary folder of some repeats, if
    /// the tests were repeated.
    pub fn with_known<T>(
        &self,
        results: &Results,
        other_temp: Option<&Path>,
        then: impl FnOnce(&Known) -> T,
    ) -> T {
        let now = Timestamp::now();
        let read_source = |path: &str| {
            // A report may be from a checkout in another place.
            let moved = results
                .roots
                .iter()
                .find_map(|root| Path::new(path).strip_prefix(root).ok());
            self.source(path).or_else(|| self.source(moved?.to_str()?))
        };
        then(&Known {
            folders: self.folders_of_run(results, other_temp),
            has_moved_temp: other_temp.is_some(),
            period: Some(Period::new(
                self.started,
                now,
                TimeZone::system().to_offset(now),
            )),
            read_source: &read_source,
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

    fn source(&self, path: &str) -> Option<Rc<[String]>> {
        let read = || {
            let file = self
                .source_roots
                .iter()
                .map(|root| root.join(path.replace('\\', "/")))
                .find(|file| file.is_file())?;
            Some(
                String::from_utf8_lossy(&files::read(&file).ok()?)
                    .lines()
                    .map(str::to_owned)
                    .collect(),
            )
        };
        self.sources
            .borrow_mut()
            .entry(path.to_owned())
            .or_insert_with(read)
            .clone()
    }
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
