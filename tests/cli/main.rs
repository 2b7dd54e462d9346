//! The binary, on real cargo projects.

mod awkward;
mod crashes;
mod docs;
mod formats;
mod harnesses;
mod invert;
mod layout;
mod like_cargo;
mod limits;
mod nextest;
mod pins;
mod processes;
mod register;
mod saved;
mod side_files;
mod support;
mod updating;
mod verdicts;
