//! The user's arguments, as nextest is to get them.

use anyhow::Result;

use super::{Id, tool_config};
use crate::exit::usage_error;
use crate::outcome::Partition;
use crate::run::cargo::CargoArgs;

/// Flags of `cargo nextest run` that `cargo nextest list` does not take.
#[rustfmt::skip]
pub const ONLY_FOR_RUN: &[&str] = &[
    "--jobs", "--test-threads", "--retries", "--flaky-result", "--no-fail-fast", "--no-tests",
    "--no-capture", "--nocapture", "--failure-output", "--success-output", "--status-level",
    "--final-status-level", "--no-output-indent", "--show-progress", "--hide-progress-bar",
    "--no-input-handler", "--max-progress-running",
];
const REFUSED: [(&str, &str); 8] = [
    (
        "--doc",
        "nextest runs no doctests; run `cargo xfail --doc` as well, and merge the two with `cargo xfail report`",
    ),
    ("--max-fail", "it would stop at an expected failure"),
    ("--message-format", "use `--format`"),
    ("--rerun", "it would leave out tests that cargo xfail expects"),
    ("--stress-count", "each test needs one result"),
    ("--stress-duration", "each test needs one result"),
    ("--debugger", "the tests' output must be captured"),
    ("--tracer", "the tests' output must be captured"),
];
/// With an archive nothing is built, so these only say how it was.
const DESCRIBE_ARCHIVE: [&str; 6] = [
    "--features",
    "--all-features",
    "--no-default-features",
    "--release",
    "--cargo-profile",
    "--target",
];

/// The arguments of `cargo xfail --nextest`, sorted by what we do with them.
pub struct Arguments<'a> {
    /// Without those that the other fields stand for.
    pub args: CargoArgs,
    pub partition: Option<Partition>,
    /// `--run-ignored` in any of its spellings.
    pub run_ignored: &'a str,
    pub shows_output: bool,
}

impl Arguments<'_> {
    pub fn parse(given: &CargoArgs) -> Result<Arguments<'_>> {
        if let Some((flag, reason)) = REFUSED.iter().find(|(flag, _)| given.has(flag)) {
            return Err(usage_error(format!("`{flag}` cannot work with `--nextest`: {reason}")));
        }
        let partition = given.last("--partition").map(|text| {
            Partition::parse(text).ok_or_else(|| {
                usage_error(format!("`--partition {text}` is not of the form hash:1/3"))
            })
        });
        let test_args = &given.test_args;
        let run_ignored = match test_args.ignored.first().map(String::as_str) {
            Some("--ignored") => "only",
            Some(_) => "all",
            None => given.last("--run-ignored").unwrap_or("default"),
        };
        let no_capture = ["--no-capture", "--nocapture"];
        let is_archived = given.has("--archive-file") || given.has("--binaries-metadata");
        let mut args = given.without(|name, _| {
            ["--run-ignored", "--partition", "--quiet", "--no-fail-fast"].contains(&name)
                || no_capture.contains(&name)
                || (is_archived && DESCRIBE_ARCHIVE.contains(&name))
        });
        args.test_args.words = [&test_args.rest[..], &test_args.selection].concat();
        if let Some(threads) = &test_args.threads {
            args.push("--test-threads", Some(threads));
        }
        if !is_archived && given.has("--quiet") {
            args.push("--cargo-quiet", None);
        }
        let shows_output = test_args.no_capture
            || test_args.show_output
            || no_capture.iter().any(|flag| given.has(flag));
        Ok(Arguments { args, partition: partition.transpose()?, run_ignored, shows_output })
    }
}

/// Several filtersets are a union, so each has to leave the tests out.
pub fn excluding(args: &CargoArgs, tests: &[Id]) -> CargoArgs {
    if tests.is_empty() {
        return args.clone();
    }
    let mut sets: Vec<_> = args.values("--filterset").chain(args.values("--filter-expr")).collect();
    if sets.is_empty() {
        sets.push("all()");
    }
    let mut narrowed = args.without(|name, _| matches!(name, "--filterset" | "--filter-expr"));
    for set in sets {
        narrowed.push(
            "--filterset",
            Some(&format!("({set}) & not ({})", tool_config::filterset(tests))),
        );
    }
    narrowed
}
