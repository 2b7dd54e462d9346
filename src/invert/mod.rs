//! Source → reversed source, and what the reversed tests' outcomes mean.

mod results;
mod reverse;
mod runner;
mod scan;
mod source_index;
mod syntax;
pub mod verdict;
mod workspace_copy;

pub use results::InvertResults;
pub use reverse::MESSAGE_PREFIX;
pub use runner::{InvertRunner, switch_to_copy};
pub use source_index::{AssertionSite, SourceIndex};
