//! The user's arguments, as nextest is to get them.

use std::collections::HashSet;

use anyhow::Result;

use crate::exit::usage_error;
use crate::outcome::Partition;
use crate::run::cargo::{CargoArgs, tools};

const REFUSED: [(&str, &str); 3] = [
    (
        "--doc",
        "nextest runs no doctests; run `cargo xfail --doc` as well, and merge the two with `cargo xfail report`",
    ),
    (
        "--debugger",
        "the tests' output must be captured; use `cargo nextest run` itself",
    ),
    (
        "--tracer",
        "the tests' output must be captured; use `cargo nextest run` itself",
    ),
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
const NO_CAPTURE: [&str; 2] = ["--no-capture", "--nocapture"];
const FAIL_FAST: [&str; 4] = ["--no-fail-fast", "--nff", "--ff", "--max-fail"];

/// The arguments of `cargo xfail --nextest`, sorted by what we do with them.
pub struct Arguments<'a> {
    /// Without those that the other fields stand for.
    pub args: CargoArgs,
    pub partition: Option<Partition>,
    /// `--run-ignored` in any of its spellings.
    pub run_ignored: &'a str,
    pub shows_output: bool,
    /// How many unexpected failures end the run.
    pub max_fail: Option<usize>,
    pub is_archived: bool,
    /// The flags of `cargo nextest run` that `cargo nextest list` does not take.
    only_for_run: HashSet<String>,
}

impl Arguments<'_> {
    pub fn parse(given: &CargoArgs, fail_fast: bool) -> Result<Arguments<'_>> {
        if let Some((flag, reason)) = REFUSED.iter().find(|(flag, _)| given.has(flag)) {
            return Err(usage_error(format!(
                "`{flag}` cannot work with `--nextest`: {reason}"
            )));
        }
        let partition = given.last("--partition").map(|text| {
            Partition::parse(text).ok_or_else(|| {
                usage_error(format!("`--partition {text}` is not of the form hash:1/3"))
            })
        });
        let max_fail =
            match given
                .last("--max-fail")
                .and_then(|text| text.split(':').next())
            {
                None => (fail_fast || given.has("--ff")).then_some(1),
                Some(text) if text.eq_ignore_ascii_case("all") => None,
                Some(text) => Some(text.parse().ok().filter(|count| *count > 0).ok_or_else(
                    || {
                        usage_error(format!(
                            "`--max-fail {text}` is neither `all` nor a number above 0"
                        ))
                    },
                )?),
            };
        let test_args = &given.test_args;
        let run_ignored = match test_args.ignored.first().map(String::as_str) {
            Some("--ignored") => "only",
            Some(_) => "all",
            None => given.last("--run-ignored").unwrap_or("default"),
        };
        let run_ignored = if run_ignored == "ignored-only" {
            "only"
        } else {
            run_ignored
        };
        if !["default", "only", "all"].contains(&run_ignored) {
            return Err(usage_error(format!(
                "`--run-ignored {run_ignored}` is none of `default`, `only` and `all`"
            )));
        }
        let is_archived = given.has("--archive-file") || given.has("--binaries-metadata");
        let mut args = given.without(|name, _| {
            ["--run-ignored", "--partition", "--quiet"].contains(&name)
                || FAIL_FAST.contains(&name)
                || NO_CAPTURE.contains(&name)
                || (is_archived && DESCRIBE_ARCHIVE.contains(&name))
        });
        args.test_args.words = [&test_args.rest[..], &test_args.selection].concat();
        let no_capture = test_args.no_capture || NO_CAPTURE.iter().any(|flag| given.has(flag));
        // Without capture, nextest runs one test at a time.
        if let Some(threads) = no_capture.then_some("1").or(test_args.threads.as_deref()) {
            args = args.without(|name, _| matches!(name, "--jobs" | "--test-threads"));
            args.push("--test-threads", Some(threads));
        }
        if !is_archived && given.has("--quiet") {
            args.push("--cargo-quiet", None);
        }
        Ok(Arguments {
            args,
            partition: partition.transpose()?,
            run_ignored,
            shows_output: no_capture || test_args.show_output,
            max_fail,
            is_archived,
            only_for_run: &flags_of("run")? - &flags_of("list")?,
        })
    }

    /// Without all that chooses among the tests that were built.
    pub fn without_selection(&self) -> CargoArgs {
        let selects = [
            "",
            "--filterset",
            "--filter-expr",
            "--ignore-default-filter",
        ];
        let mut args = self.args.without(|name, _| selects.contains(&name));
        args.test_args.words.clone_from(&self.args.test_args.rest);
        args
    }

    /// `args` as `cargo nextest list` takes them, leaving the formats to us.
    pub fn for_list(&self, args: &CargoArgs) -> CargoArgs {
        args.without(|name, _| {
            self.only_for_run.contains(name)
                || matches!(name, "--message-format" | "--cargo-message-format")
        })
    }
}

/// The long flags that the installed nextest describes for a subcommand.
fn flags_of(subcommand: &str) -> Result<HashSet<String>> {
    let help = tools::output_of(tools::cargo().args(["nextest", subcommand, "-h", "--color=never"]), "cargo nextest", "learn nextest's flags")
        .map_err(|_| {
            usage_error("`--nextest` needs cargo-nextest, which is not installed; run `cargo install cargo-nextest --locked`")
        })?;
    let help = crate::text::strip_ansi(&help);
    let words = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    Ok(words
        .filter(|word| word.starts_with("--"))
        .map(str::to_owned)
        .collect())
}
