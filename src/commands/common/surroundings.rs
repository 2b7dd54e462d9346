//! What `bless` knows of this machine and this moment, and may therefore leave open in a pin.

use std::cell::RefCell;
use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::files;
use crate::pin::{Known, Period};
use crate::run::cargo::{CargoArgs, Workspace};

pub struct Surroundings {
    started: Timestamp,
    folders: Vec<PathBuf>,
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
        let folders = [
            Some(root.to_owned()),
            metadata.map(|metadata| metadata.target_directory.clone().into()),
            metadata.and_then(|metadata| Some(metadata.build_directory.clone()?.into())),
            args.last("--target-dir").and_then(|folder| std::path::absolute(folder).ok()),
            Some(env::temp_dir()),
            env::home_dir(),
            var("CARGO_HOME"),
            toolchain,
        ];
        let packages = metadata.iter().flat_map(|metadata| &metadata.packages);
        let packages = packages.filter_map(|package| Some(package.manifest_path.parent()?.into()));
        Surroundings {
            started: Timestamp::now(),
            folders: folders.into_iter().flatten().collect(),
            source_roots: [root.to_owned()].into_iter().chain(packages).collect(),
            sources: RefCell::default(),
        }
    }

    /// Calls `then` with all that is known. `more_folders` are those that the results name, or that
    /// were made for the run.
    pub fn with_known<T>(&self, more_folders: &[String], then: impl FnOnce(&Known) -> T) -> T {
        let folders = self.folders.iter().cloned().chain(more_folders.iter().map(PathBuf::from));
        let spellings =
            folders.flat_map(|folder| folder.canonicalize().into_iter().chain([folder]));
        let mut folders: Vec<_> = spellings.map(|folder| folder.display().to_string()).collect();
        folders.sort();
        folders.dedup();
        let now = Timestamp::now();
        let read_source = |path: &str| {
            // A report may be from a checkout in another place.
            let moved =
                more_folders.iter().find_map(|root| Path::new(path).strip_prefix(root).ok());
            self.source(path).or_else(|| self.source(moved?.to_str()?))
        };
        then(&Known {
            folders,
            period: Period::new(self.started, now, TimeZone::system().to_offset(now)),
            read_source: &read_source,
        })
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
        self.sources.borrow_mut().entry(path.to_owned()).or_insert_with(read).clone()
    }
}
