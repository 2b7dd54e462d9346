//! The hits of sccache in a clean build, after `cargo test` has filled the cache.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::inputs::projects;
use crate::measure::{Work, green};

pub fn print_table(word: &str) {
    if !"hits of sccache".contains(word) {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    projects::with_dependencies(folder);
    run(folder, green("sccache --start-server"));
    hits(folder, green("cargo test"));
    println!("\n| command | hits of sccache |\n|---|--:|");
    for line in ["cargo test", "cargo xfail"] {
        println!("| `{line}` | {} |", hits(folder, green(line)));
    }
    run(folder, green("sccache --stop-server"));
}

fn hits(folder: &Path, build: Work) -> u64 {
    let _ = fs::remove_dir_all(folder.join("target"));
    run(folder, green("sccache --zero-stats"));
    run(folder, build);
    let mut query = with_cache(folder, green("sccache --show-stats --stats-format json"));
    let printed = query.stdout(Stdio::piped()).output().unwrap().stdout;
    let answer: serde_json::Value = serde_json::from_slice(&printed).unwrap();
    answer["stats"]["cache_hits"]["counts"]["Rust"]
        .as_u64()
        .unwrap_or(0)
}

fn run(folder: &Path, work: Work) {
    work.time(with_cache(folder, work));
}

/// The server and its cache are the benchmark's own.
fn with_cache(folder: &Path, work: Work) -> Command {
    let mut command = work.command(folder);
    command
        .env("RUSTC_WRAPPER", "sccache")
        .env("CARGO_INCREMENTAL", "0")
        .env("SCCACHE_DIR", folder.join("cache"))
        .env("SCCACHE_CONF", folder.join("no-configuration"))
        .env("SCCACHE_SERVER_UDS", folder.join("socket"))
        .env("SCCACHE_IDLE_TIMEOUT", "60");
    command
}
