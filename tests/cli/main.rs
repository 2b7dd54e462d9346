//! The binary, on real cargo projects.

mod adopting;
mod awkward;
mod configuration;
mod crashes;
#[cfg(unix)]
mod debug_log;
mod differential;
mod docs;
mod doubts;
mod editing;
mod false_greens;
mod flakes;
mod formats;
mod guide;
mod harnesses;
mod history;
mod invert;
mod layout;
mod like_cargo;
mod limits;
mod logs;
mod nextest;
mod nextest_settings;
mod once;
mod pins;
mod processes;
mod protocols;
mod register;
mod runners;
mod saved;
mod schema;
mod side_files;
mod support;
mod updating;
mod verdicts;
