//! The binary, on real cargo projects.

mod adopting;
mod awkward;
mod bug_selection;
mod bugs;
mod case_recipes;
mod cases;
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
mod groups;
mod guide;
mod harnesses;
mod history;
#[cfg(unix)]
mod interactive;
mod invert;
mod keeping;
mod layout;
mod like_cargo;
mod limits;
mod lists;
mod logs;
mod merging;
mod nextest;
mod nextest_settings;
mod once;
mod pins;
mod pins_that_learn;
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
