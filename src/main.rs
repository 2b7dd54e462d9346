//! `cargo xfail`: expected failures for `cargo test`. `docs/architecture.md` is the map.

mod cases;
mod cli;
mod commands;
mod compare;
mod edits;
mod encoding;
mod exit;
mod files;
mod git;
mod input;
mod invert;
mod judge;
mod limits;
mod manifest;
mod mend;
mod outcome;
mod pin;
mod process;
mod project;
mod publish;
mod report;
mod run;
mod saved;
mod session;
mod terminal;
mod text;
mod tree;

fn main() -> std::process::ExitCode {
    commands::main(&std::env::args_os().skip(1).collect::<Vec<_>>())
}

/// Property tests try the same cases on every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make
/// fuzzers of them.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed, contextualize_config};
    let rng_seed = RngSeed::Fixed(382);
    let fixed = Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Config::default()
    };
    contextualize_config(Config {
        max_global_rejects: u32::MAX,
        ..fixed
    })
}
