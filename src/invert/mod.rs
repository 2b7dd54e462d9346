//! Reversing the assertions in test code, so that each fails where it held, and judging the tests
//! that then still pass.

mod module_files;
mod results;
mod reverse;
mod runner;
mod scan;
mod scan_context;
mod scanner;
mod source_index;
mod switch;
mod syntax;
mod test_source;
pub mod verdict;
mod workspace_copy;

pub use results::InvertResults;
pub use reverse::MESSAGE_PREFIX;
pub use runner::InvertRunner;
pub use source_index::{AssertionSite, SourceIndex};
pub use switch::switch_to_copy;
