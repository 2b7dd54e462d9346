//! What cargo would run: its arguments, configuration and workspace, and the commands it starts.

pub mod args;
pub mod assumed;
pub mod build;
mod flags;
pub mod launch;
mod overrides;
pub mod stand_in;
mod test_args;
pub mod toolchain;
pub mod workspace;

use anyhow::{Context, Result};

pub use args::CargoArgs;
pub use test_args::TestArgs;
pub use toolchain::Setup;
pub use workspace::Workspace;

/// Cargo as this command calls it: with these arguments, in this workspace, so configured.
pub struct Cargo {
    pub args: CargoArgs,
    pub workspace: Workspace,
    pub setup: Setup,
}

impl Cargo {
    /// Asks cargo and rustc side by side.
    pub fn load(args: CargoArgs, nextest: bool) -> Result<Cargo> {
        let flags = args.build_flags(nextest);
        let (workspace, setup) = std::thread::scope(|scope| {
            let setup = scope.spawn(|| Setup::detect(&flags));
            (
                Workspace::load(&flags),
                setup.join().ok().context("cannot ask rustc about the target"),
            )
        });
        Ok(Cargo { args, workspace: workspace?, setup: setup?? })
    }
}
