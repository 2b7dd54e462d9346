//! Source → reversed source, and what the reversed tests' outcomes mean.

pub mod finding;
mod inversion;
mod items;
mod program;
mod reverse;
mod runner;
mod scan;
mod scratch;

pub use inversion::Inversion;
pub use program::{Program, Site};
pub use reverse::MARK;
pub use runner::{Runner, enter_copy};
