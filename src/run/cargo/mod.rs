//! What cargo would run: its arguments, configuration and workspace, and the commands it starts.

pub mod args;
pub mod build;
mod command_parts;
pub mod config;
mod debug_assertions;
pub mod default_conditions;
mod detected_harness;
mod flags;
mod handover;
mod harness_settings;
pub mod narrowing;
mod recorded_command;
mod rustc;
mod rustdoc_args;
mod settings;
pub mod stand_in;
mod stand_in_setup;
mod started_build;
pub mod suite_command;
mod test_args;
pub mod tools;
pub mod watch;
pub mod workspace;

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::outcome::Channel;

pub use args::{CargoArgs, TestTool};
pub use config::{CargoConfig, CfgLines};
pub use debug_assertions::DebugAssertions;
pub use started_build::StartedBuild;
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
    pub fn load(args: CargoArgs, tool: TestTool) -> Result<Cargo> {
        let flags = args.build_flags(tool);
        std::thread::scope(|scope| {
            let config = scope.spawn(|| CargoConfig::ask(&flags));
            let workspace = Workspace::load(&flags);
            let config = config.join().ok();
            Ok(Cargo {
                args,
                workspace: workspace?,
                config: config.context("cannot ask rustc about the target")??,
                early_build: Mutex::default(),
            })
        })
    }

    /// Keeps a build that has started already, for the first run of the tests.
    pub fn set_early_build(&mut self, mut build: Option<StartedBuild>) {
        // On a nightly, a package can choose a target of its own, whose tests are not the host's.
        if self.may_be_nightly() && self.has_package_with_own_target() {
            build = None;
        }
        self.early_build = Mutex::new(build);
    }

    fn may_be_nightly(&self) -> bool {
        let toolchain = self.config.toolchain.as_ref();
        std::env::var_os("RUSTC_BOOTSTRAP").is_some()
            || toolchain.is_none_or(|rust| rust.channel == Channel::Nightly)
    }

    fn has_package_with_own_target(&self) -> bool {
        self.workspace.metadata.packages.iter().any(|package| {
            std::fs::read_to_string(&package.manifest_path)
                .is_ok_and(|text| text.contains("forced-target") || text.contains("default-target"))
        })
    }

    fn take_early_build(&self) -> Option<StartedBuild> {
        self.early_build
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }
}
