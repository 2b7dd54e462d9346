//! The format `html`: one file that loads nothing.
//!
//! The templates are in `templates/`, and escape all that they are given. The modules here decide
//! what a page says, and how much of it.

mod bugs;
mod changes;
mod history;
mod item;
mod room;
mod run;
mod suites;
mod table;
mod unexpected;

pub use bugs::list;
pub use changes::changes;
pub use history::history;
pub use run::run;

const STYLE: &str = include_str!("../../../templates/page.css");
const SCRIPT: &str = include_str!("../../../templates/page.js");
