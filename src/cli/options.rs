//! The commands, each with its flags.

use std::num::NonZero;
use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, Parser, Subcommand, ValueEnum};

use super::flags::{Bugs, Choice, Common, Engine, Reporting, RunLimits, Tracking};
use crate::compare::Allowance;

const AFTER_HELP: &str = "\
Every other argument goes to `cargo test` as typed, and those after `--` to the
tests.

Examples:
  cargo xfail                          Run and judge the tests
  cargo xfail -p ledger -- --exact a   Choose tests as with `cargo test`
  cargo xfail bless                    List today's failures in xfail.toml
  cargo xfail bless -i                 Decide group by group
  cargo xfail bless sum --as refunds   Name one bug
  cargo xfail --bug refunds            Run just its tests
  cargo xfail prune                    Drop the entries of fixed bugs
  cargo xfail --output junit=out.xml   Also write a report for CI

Exit codes:
  0    Every selected test has a result, and each was expected
  100  A fail, xpass, mismatch or lost test, or a problem such as a stale entry
  101  No complete answer: the build failed, or input or a report is unusable
  2    Bad flags or a faulty manifest
  130  Interrupted

CARGO_XFAIL_LOG=debug shows each command that is started, and the entry behind
each verdict.";

/// Expected failures for `cargo test`.
///
/// Runs the tests and holds the results against xfail.toml. A listed test that
/// fails as listed is fine; one that passes, or fails differently, fails the run.
#[derive(Parser)]
#[command(
    name = "cargo-xfail",
    bin_name = "cargo xfail",
    version,
    verbatim_doc_comment,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    max_term_width = 100,
    override_usage = "cargo xfail [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]\n       \
                      cargo xfail <COMMAND>",
    after_help = AFTER_HELP
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the tests and judge them (the default)
    #[command(override_usage = "cargo xfail run [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]")]
    #[command(after_help = AFTER_HELP)]
    Run(Run),
    /// Judge saved results, or standard input
    #[command(after_help = "\
For results that another tool wrote, `when` is held against this machine, or
against the --target, --release, --profile and --features given.")]
    Report(Report),
    /// Show the tracked bugs, without building
    List(List),
    /// Validate the manifest and its deadlines, without building
    Check(Check),
    /// Make the manifest match the results: add, re-pin and remove
    #[command(override_usage = "cargo xfail bless [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]")]
    Bless(Bless),
    /// Remove the entries of tests that pass or are gone
    #[command(override_usage = "cargo xfail prune [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]")]
    Prune(Prune),
    /// Find passing tests that cannot fail
    #[command(override_usage = "cargo xfail invert [OPTIONS] [FILTER] [CARGO TEST ARGS]")]
    Invert(Invert),
    /// Print a completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub choice: Choice,
    #[command(flatten)]
    pub reporting: Reporting,
    /// Run the tests this many times, and judge every round
    #[arg(long, value_name = "N")]
    pub repeat: Option<NonZero<usize>>,
    /// Start no more suites after an unexpected result
    #[arg(long)]
    pub fail_fast: bool,
    /// Call an entry stale although a suite with required-features was not built
    #[arg(long)]
    pub complete: bool,
    #[command(flatten)]
    pub engine: Engine,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Report {
    /// A JSON report, a log of cargo test, libtest's or nextest's JSON, or nextest's JUnit;
    /// several are one run
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Take another tool's results to hold every test, so that stale entries show
    #[arg(long)]
    pub complete: bool,
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    pub bugs: Bugs,
    /// A table, a section for release notes, data or a page
    #[arg(long, value_name = "F", default_value = "human")]
    pub format: ListFormat,
    /// Show the bugs that were fixed, found and changed since this git revision
    #[arg(long, value_name = "REV")]
    pub changes: Option<String>,
    /// Show the number of listed tests and bugs at each git tag, or month
    #[arg(long, conflicts_with = "changes")]
    pub history: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Check {
    /// Fail if the manifest excuses anything that it did not at this git revision
    #[arg(long, value_name = "REV")]
    pub no_growth: Option<String>,
    /// Kinds of growth that are shown, and do not fail
    #[arg(
        long,
        value_name = "KIND,…",
        value_delimiter = ',',
        requires = "no_growth"
    )]
    pub allow: Vec<Allowance>,
    /// Fail for entries whose issue is in this list, of one number, key or URL a
    /// line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub closed: Option<PathBuf>,
    /// Print the manifest's JSON Schema, for editors
    #[arg(long, conflicts_with_all = ["no_growth", "closed"])]
    pub print_schema: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Update {
    #[command(flatten)]
    pub choice: Choice,
    /// Use saved results in place of a run; repeatable
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["nextest", "timeout", "parallel", "protocol", "retries"])]
    pub from: Vec<PathBuf>,
    /// Take the results to hold every test, though a suite was not built or another tool
    /// wrote them
    #[arg(long)]
    pub complete: bool,
    /// Change entries only for this run's platform, profile, toolchain, features or env.NAME, or
    /// for a value that holds in it, such as platform='cfg(unix)'; repeatable
    #[arg(long, value_name = "KEY[=VALUE]")]
    pub when: Vec<String>,
    /// Print the diff, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub engine: Engine,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Prune {
    /// Run the tests this many times; with 20 or more, drop the flaky entries that never fail
    #[arg(long, value_name = "N", conflicts_with = "from")]
    pub repeat: Option<NonZero<usize>>,
    #[command(flatten)]
    pub update: Update,
}

#[derive(Args)]
pub struct Bless {
    /// Ask about each group of unexpected results
    #[arg(short, long, conflicts_with = "repin")]
    pub interactive: bool,
    /// List only the tests in this file: a name or pattern a line, and its label after ` #`
    #[arg(long, value_name = "FILE", conflicts_with = "interactive")]
    pub import: Option<PathBuf>,
    /// Put the new failures, the selected entries without a label and those of --bug under this bug
    #[arg(long = "as", value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    pub as_bug: Option<String>,
    #[command(flatten)]
    pub tracking: Tracking,
    /// Run each new failure this many times, to see what varies in it [default: 3]
    #[arg(long, value_name = "N", conflicts_with = "from")]
    pub repeat: Option<NonZero<usize>>,
    /// Also rewrite the pins that still hold
    #[arg(long)]
    pub repin: bool,
    /// Take a mismatch for noise: leave what differs open, in place of a new pin
    #[arg(long, conflicts_with = "repin")]
    pub widen: bool,
    #[command(flatten)]
    pub update: Update,
}

#[derive(Args)]
pub struct Invert {
    /// What goes to standard output
    #[arg(long, value_name = "F", default_value = "human")]
    pub format: InvertFormat,
    /// Fail for tests that have no assertion to reverse, too
    #[arg(long)]
    pub deny_unchecked: bool,
    #[command(flatten)]
    pub limits: RunLimits,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ListFormat {
    Human,
    Markdown,
    Json,
    Html,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum InvertFormat {
    Human,
    Json,
}

impl Command {
    /// The flags that all commands share; `completions` has none.
    pub fn common(&self) -> Option<&Common> {
        match self {
            Command::Run(Run { common, .. })
            | Command::Report(Report { common, .. })
            | Command::List(List { common, .. })
            | Command::Check(Check { common, .. })
            | Command::Bless(Bless {
                update: Update { common, .. },
                ..
            })
            | Command::Prune(Prune {
                update: Update { common, .. },
                ..
            })
            | Command::Invert(Invert { common, .. }) => Some(common),
            Command::Completions { .. } => None,
        }
    }
}
