//! Running a command, and timing it against another.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const BINARY: &str = env!("CARGO_BIN_EXE_cargo-xfail");

/// A command line, and the exit code that shows that it did the work.
#[derive(Clone, Copy)]
pub struct Work<'a> {
    pub line: &'a str,
    pub exit_code: i32,
}

pub const fn green(line: &str) -> Work<'_> {
    exits(0, line)
}

pub const fn exits(exit_code: i32, line: &str) -> Work<'_> {
    Work { line, exit_code }
}

/// Medians. That of the turns' ratios suffers less from a machine that changes its speed than the
/// ratio of the other two would.
pub struct Timing {
    pub first: f64,
    pub second: f64,
    pub ratio: f64,
}

/// The two take turns, after one run each to warm the caches.
pub fn compare(turns: usize, first: impl Fn() -> f64, second: impl Fn() -> f64) -> Timing {
    first();
    second();
    let seconds: Vec<_> = (0..turns).map(|_| (first(), second())).collect();
    Timing {
        first: median(seconds.iter().map(|(first, _)| *first)),
        second: median(seconds.iter().map(|(_, second)| *second)),
        ratio: median(seconds.iter().map(|(first, second)| first / second)),
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Work<'_> {
    /// Returns the seconds that it took.
    pub fn run(self, folder: &Path) -> f64 {
        self.time(self.command(folder))
    }

    pub fn command(self, folder: &Path) -> Command {
        let words: Vec<_> = self.line.split(' ').collect();
        let mut command = Command::new(words[0]);
        command
            .args(&words[1..])
            .current_dir(folder)
            .env("PATH", env::join_paths(search_path(folder)).unwrap())
            .env_remove("RUST_BACKTRACE")
            .env_remove("CARGO_TARGET_DIR")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    }

    pub fn time(self, mut command: Command) -> f64 {
        let Work { line, exit_code } = self;
        let started = Instant::now();
        let status = command
            .status()
            .unwrap_or_else(|error| panic!("cannot run `{line}`: {error}"));
        let seconds = started.elapsed().as_secs_f64();
        assert_eq!(status.code(), Some(exit_code), "`{line}`");
        seconds
    }
}

/// An input may bring programs of its own, in `bin`.
fn search_path(folder: &Path) -> Vec<PathBuf> {
    let mut path = vec![
        Path::new(BINARY).parent().unwrap().to_owned(),
        folder.join("bin"),
    ];
    path.extend(env::split_paths(&env::var_os("PATH").unwrap()));
    path
}
