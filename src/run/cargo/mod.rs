//! What cargo would run: its arguments, configuration and workspace, and the commands it starts.

pub mod args;
pub mod assumed;
pub mod build;
pub mod launch;
mod overrides;
pub mod stand_in;
pub mod test_args;
pub mod toolchain;
pub mod workspace;

pub use args::CargoArgs;
pub use test_args::TestArgs;
pub use toolchain::Setup;
pub use workspace::Workspace;
