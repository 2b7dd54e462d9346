//! The files and streams that several commands use.

pub mod debug_log;
pub mod git;
pub mod lists;
pub mod live;
mod members;
pub mod past;
pub mod project;
pub mod publish;
pub mod saved;
pub mod session;
pub mod surroundings;
pub mod terminal;

pub use project::Project;
pub use session::Session;
pub use terminal::Terminal;
