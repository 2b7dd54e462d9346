//! What cargo would run: its arguments, configuration and workspace, and the commands it starts.

pub mod args;
pub mod build;
pub mod config;
pub mod default_conditions;
mod flags;
mod rustdoc_args;
mod settings;
pub mod stand_in;
pub mod suite_command;
mod test_args;
pub mod tools;
pub mod workspace;

use anyhow::{Context, Result};

pub use args::CargoArgs;
pub use config::CargoConfig;
pub use test_args::TestArgs;
pub use workspace::Workspace;

/// Cargo as this command calls it: with these arguments, in this workspace, so configured.
pub struct Cargo {
    pub args: CargoArgs,
    pub workspace: Workspace,
    pub config: CargoConfig,
}

impl Cargo {
    /// Asks cargo and rustc side by side.
    pub fn load(args: CargoArgs, nextest: bool) -> Result<Cargo> {
        let flags = args.build_flags(nextest);
        let (workspace, config) = std::thread::scope(|scope| {
            let config = scope.spawn(|| CargoConfig::ask(&flags));
            (
                Workspace::load(&flags),
                config.join().ok().context("cannot ask rustc about the target"),
            )
        });
        Ok(Cargo { args, workspace: workspace?, config: config?? })
    }
}
