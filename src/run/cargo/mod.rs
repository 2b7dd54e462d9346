//! What cargo would run: its arguments, configuration and workspace, and the commands it starts.

pub mod args;
pub mod build;
pub mod config;
pub mod default_conditions;
mod flags;
pub mod narrowing;
mod rustdoc_args;
mod settings;
pub mod stand_in;
pub mod suite_command;
mod test_args;
pub mod tools;
pub mod workspace;

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::outcome::Channel;

pub use args::CargoArgs;
pub use build::StartedBuild;
pub use config::CargoConfig;
pub use test_args::TestArgs;
pub use workspace::Workspace;

/// Cargo as this command calls it: with these arguments, in this workspace, so configured.
pub struct Cargo {
    pub args: CargoArgs,
    pub workspace: Workspace,
    pub config: CargoConfig,
    early_build: Mutex<Option<StartedBuild>>,
}

impl Cargo {
    /// Asks cargo and rustc side by side.
    pub fn load(args: CargoArgs, nextest: bool) -> Result<Cargo> {
        let flags = args.build_flags(nextest);
        let (workspace, config) = std::thread::scope(|scope| {
            let config = scope.spawn(|| CargoConfig::ask(&flags));
            (
                Workspace::load(&flags),
                config
                    .join()
                    .ok()
                    .context("cannot ask rustc about the target"),
            )
        });
        Ok(Cargo {
            args,
            workspace: workspace?,
            config: config??,
            early_build: Mutex::default(),
        })
    }

    /// Keeps a build that has started already, for the first run of the tests.
    pub fn set_early_build(&mut self, build: Option<StartedBuild>) {
        // On a nightly, a package can choose a target of its own, whose tests are not the host's.
        let is_nightly = std::env::var_os("RUSTC_BOOTSTRAP").is_some()
            || self
                .config
                .toolchain
                .as_ref()
                .is_none_or(|rust| rust.channel == Channel::Nightly);
        let mut files = self
            .workspace
            .metadata
            .packages
            .iter()
            .map(|package| &package.manifest_path);
        let chooses_target =
            |text: String| text.contains("forced-target") || text.contains("default-target");
        let has_own_target =
            is_nightly && files.any(|file| std::fs::read_to_string(file).is_ok_and(chooses_target));
        self.early_build = Mutex::new(build.filter(|_| !has_own_target));
    }

    fn take_early_build(&self) -> Option<StartedBuild> {
        self.early_build
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }
}
