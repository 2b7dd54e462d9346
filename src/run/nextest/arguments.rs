//! The user's arguments, as nextest is to get them.

use std::collections::HashSet;

use anyhow::Result;

use super::listing::SelectedTest;
use crate::exit::usage_error;
use crate::outcome::Partition;
use crate::run::cargo::args::POSITIONAL;
use crate::run::cargo::{CargoArgs, tools};

/// Each flag that cannot work, and why.
const REFUSED: [(&str, &str); 3] = [
    (
        "--doc",
        "nextest runs no doctests; run `cargo xfail --doc` as well, \
         and merge the two with `cargo xfail report`",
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

/// The values of `--run-ignored`.
#[derive(Clone, Copy, PartialEq)]
pub enum RunIgnored {
    Default,
    Only,
    All,
}

impl RunIgnored {
    /// From libtest's flags or nextest's, in any of their spellings.
    fn parse(given: &CargoArgs) -> Result<RunIgnored> {
        match given.test_args.ignored.first().map(String::as_str) {
            Some("--ignored") => return Ok(RunIgnored::Only),
            Some(_) => return Ok(RunIgnored::All),
            None => {}
        }
        match given.last("--run-ignored") {
            None | Some("default") => Ok(RunIgnored::Default),
            Some("only" | "ignored-only") => Ok(RunIgnored::Only),
            Some("all") => Ok(RunIgnored::All),
            Some(other) => Err(usage_error(format!(
                "`--run-ignored {other}` is none of `default`, `only` and `all`"
            ))),
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            RunIgnored::Default => "default",
            RunIgnored::Only => "only",
            RunIgnored::All => "all",
        }
    }

    pub fn runs(self, test: &SelectedTest) -> bool {
        match self {
            RunIgnored::Default => !test.is_ignored,
            RunIgnored::Only => test.is_ignored,
            RunIgnored::All => true,
        }
    }
}

/// The arguments of `cargo xfail --nextest`, sorted by what we do with them.
pub struct Arguments {
    /// Without those that the other fields stand for.
    pub args: CargoArgs,
    pub partition: Option<Partition>,
    pub run_ignored: RunIgnored,
    pub shows_output: bool,
    /// How many unexpected failures end the run.
    pub max_fail: Option<usize>,
    pub is_archived: bool,
    /// The flags of `cargo nextest run` that `cargo nextest list` does not take.
    only_for_run: HashSet<String>,
}

impl Arguments {
    pub fn parse(given: &CargoArgs, fail_fast: bool) -> Result<Arguments> {
        if let Some((flag, reason)) = REFUSED.iter().find(|(flag, _)| given.has(flag)) {
            return Err(usage_error(format!(
                "`{flag}` cannot work with `--nextest`: {reason}"
            )));
        }
        let max_fail = max_fail(given, fail_fast)?;
        let run_ignored = RunIgnored::parse(given)?;
        let partition = partition(given)?;
        Ok(Arguments {
            args: for_nextest(given),
            partition,
            run_ignored,
            shows_output: wants_no_capture(given) || given.test_args.show_output,
            max_fail,
            is_archived: is_archived(given),
            only_for_run: &flags_of("run")? - &flags_of("list")?,
        })
    }

    /// A run without `--partition` is its own first shard.
    pub fn is_first_shard(&self) -> bool {
        let partition = self.partition.as_ref();
        partition.is_none_or(|partition| partition.index == 1)
    }

    /// Without all that chooses among the tests that were built.
    pub fn without_selection(&self) -> CargoArgs {
        let selects = [
            POSITIONAL,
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

fn max_fail(given: &CargoArgs, fail_fast: bool) -> Result<Option<usize>> {
    let value = given.last("--max-fail");
    let Some(text) = value.and_then(|value| value.split(':').next()) else {
        return Ok((fail_fast || given.has("--ff")).then_some(1));
    };
    if text.eq_ignore_ascii_case("all") {
        return Ok(None);
    }
    match text.parse() {
        Ok(count) if count > 0 => Ok(Some(count)),
        _ => Err(usage_error(format!(
            "`--max-fail {text}` is neither `all` nor a number above 0"
        ))),
    }
}

fn partition(given: &CargoArgs) -> Result<Option<Partition>> {
    let Some(text) = given.last("--partition") else {
        return Ok(None);
    };
    let partition = Partition::parse(text)
        .ok_or_else(|| usage_error(format!("`--partition {text}` is not of the form hash:1/3")))?;
    Ok(Some(partition))
}

fn is_archived(given: &CargoArgs) -> bool {
    given.has("--archive-file") || given.has("--binaries-metadata")
}

fn wants_no_capture(given: &CargoArgs) -> bool {
    given.test_args.no_capture || NO_CAPTURE.iter().any(|flag| given.has(flag))
}

/// Without the flags that we act on ourselves, and with the rest in nextest's words.
fn for_nextest(given: &CargoArgs) -> CargoArgs {
    let is_archived = is_archived(given);
    let mut args = given.without(|name, _| {
        ["--run-ignored", "--partition", "--quiet"].contains(&name)
            || FAIL_FAST.contains(&name)
            || NO_CAPTURE.contains(&name)
            || (is_archived && DESCRIBE_ARCHIVE.contains(&name))
    });
    let test_args = &given.test_args;
    args.test_args.words = [&test_args.rest[..], &test_args.selection].concat();
    // Without capture, nextest runs one test at a time.
    let threads = if wants_no_capture(given) {
        Some("1")
    } else {
        test_args.threads.as_deref()
    };
    if let Some(threads) = threads {
        args = args.without(|name, _| matches!(name, "--jobs" | "--test-threads"));
        args.push("--test-threads", Some(threads));
    }
    if !is_archived && given.has("--quiet") {
        args.push("--cargo-quiet", None);
    }
    args
}

/// The long flags that the installed nextest describes for a subcommand.
fn flags_of(subcommand: &str) -> Result<HashSet<String>> {
    let mut command = tools::cargo();
    command.args(["nextest", subcommand, "-h", "--color=never"]);
    let Ok(help) = tools::output_of(&mut command, "cargo nextest", "learn nextest's flags") else {
        return Err(usage_error(
            "`--nextest` needs cargo-nextest, which is not installed; \
             run `cargo install cargo-nextest --locked`",
        ));
    };
    let help = crate::text::strip_ansi(&help);
    let words = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    Ok(words
        .filter(|word| word.starts_with("--"))
        .map(str::to_owned)
        .collect())
}
