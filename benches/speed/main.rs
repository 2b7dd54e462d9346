//! `cargo bench [WORD]`: the tables of `docs/performance.md`, or their rows that hold WORD.
//!
//! Needs git, jq, cargo-nextest, sccache and GNU time, and 3 GB in the temporary folder.

#![allow(clippy::print_stdout)]

mod cache;
mod growth;
mod inputs;
mod measure;
mod memory;
mod peers;

fn main() {
    let word = std::env::args()
        .skip(1)
        .find(|arg| !arg.starts_with('-'))
        .unwrap_or_default();
    peers::print_table(&word);
    growth::print_table(&word);
    memory::print_table(&word);
    cache::print_table(&word);
}
