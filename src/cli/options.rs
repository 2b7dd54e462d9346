//! The commands and our own flags.

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use cargo_metadata::semver::Version;
use clap::builder::NonEmptyStringValueParser;
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use jiff::civil::Date;

use crate::compare::Allowance;
use crate::manifest::{self, BugKeys, Issue};
use crate::outcome::Subset;
use crate::report::{Format, Verbosity, XfailAs};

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
    override_usage = "cargo xfail [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]\n       cargo xfail <COMMAND>",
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
    #[command(override_usage = "cargo xfail run [OPTIONS] [CARGO TEST ARGS] [-- TEST ARGS]", after_help = AFTER_HELP)]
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

#[derive(Args, Default)]
pub struct Common {
    /// Read this manifest in place of the workspace's
    #[arg(long, value_name = "PATH")]
    pub xfail_file: Option<PathBuf>,
    /// When to use colour [default: $CARGO_TERM_COLOR, or auto]
    #[arg(long, value_name = "WHEN")]
    pub color: Option<Color>,
    /// Print only what is unexpected, and the closing line
    #[arg(short, long)]
    pub quiet: bool,
    /// Print passing tests too, and whole tables; twice for cargo's details
    #[arg(short, long, action = ArgAction::Count, conflicts_with = "quiet")]
    pub verbose: u8,
}

#[derive(Args)]
pub struct Reporting {
    /// What goes to standard output
    #[arg(long, value_name = "F", default_value = "human")]
    pub format: Format,
    /// Also write a report to a file; repeatable
    #[arg(long, value_name = "F=PATH", value_parser = output)]
    pub output: Vec<Output>,
    /// Treat listed tests as ordinary: all, or those with TEXT in name or label
    #[arg(long, value_name = "TEXT", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    pub runxfail: Option<String>,
    /// Print the output of expected failures
    #[arg(long)]
    pub show_xfail: bool,
    /// How an xfail looks in tap, libtest-json and junit
    #[arg(long, value_name = "STYLE")]
    pub xfail_as: Option<XfailAs>,
}

#[derive(Args)]
pub struct RunLimits {
    /// The time that each test has, such as 30s or 5m
    #[arg(long, value_name = "D", value_parser = manifest::duration)]
    pub timeout: Option<Duration>,
    /// Run this many suites at once
    #[arg(long, value_name = "N")]
    pub parallel: Option<NonZero<usize>>,
    /// How the harnesses report their results
    #[arg(long)]
    pub protocol: Option<manifest::Protocol>,
}

#[derive(Args)]
pub struct Engine {
    #[command(flatten)]
    pub limits: RunLimits,
    /// Run a test with an unexpected result again, alone, up to this many times
    #[arg(long, value_name = "N")]
    pub retries: Option<usize>,
    /// Run the tests with cargo-nextest, whose arguments then apply
    #[arg(long, conflicts_with = "parallel")]
    pub nextest: bool,
}

#[derive(Args)]
pub struct Bugs {
    /// Only the tests of the bug with this id, issue or whole label; repeatable
    #[arg(long, value_name = "X")]
    pub bug: Vec<String>,
}

#[derive(Args)]
pub struct Choice {
    #[command(flatten)]
    pub bugs: Bugs,
    /// Run only the tests that have an entry, or skip those
    #[arg(long, value_name = "WHICH", conflicts_with = "bug")]
    pub listed: Option<Listed>,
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
    /// A JSON report, a log of cargo test, libtest's or nextest's JSON, or nextest's JUnit; several are one run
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
    /// Fail for entries whose issue is in this list, of one number, key or URL a line; - is standard input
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
    #[arg(long, value_name = "FILE", conflicts_with_all = ["nextest", "timeout", "parallel", "protocol", "retries"])]
    pub from: Vec<PathBuf>,
    /// Take the results to hold every test, though a suite was not built or another tool wrote them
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
pub struct Tracking {
    /// The label of the new entries, or of the bug of --as
    #[arg(long, value_name = "TEXT")]
    pub label: Option<String>,
    /// Their issue: a number or a URL
    #[arg(long)]
    pub issue: Option<String>,
    /// Their owner
    #[arg(long, value_name = "NAME")]
    pub owner: Option<String>,
    /// The first release with the bug
    #[arg(long, value_name = "VERSION")]
    pub since: Option<String>,
    /// The day from which the bug fails the run, as YYYY-MM-DD
    #[arg(long, value_name = "DATE", value_parser = manifest::date)]
    pub expires: Option<Date>,
    /// The version of the package from which it does
    #[arg(long, value_name = "VERSION", value_parser = manifest::version)]
    pub fix_by: Option<Version>,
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
pub enum Listed {
    Only,
    Skip,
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Color {
    Auto,
    Always,
    Never,
}

/// One `--output FORMAT=PATH`.
#[derive(Clone)]
pub struct Output {
    pub format: Format,
    pub path: PathBuf,
}

fn output(text: &str) -> Result<Output, String> {
    let names: Vec<_> = Format::value_variants()
        .iter()
        .filter_map(Format::to_possible_value)
        .collect();
    let names: Vec<_> = names.iter().map(|value| value.get_name()).collect();
    let parsed = text
        .split_once('=')
        .filter(|(_, path)| !path.is_empty())
        .and_then(|(format, path)| {
            Some(Output {
                format: Format::from_str(format, false).ok()?,
                path: path.into(),
            })
        });
    parsed.ok_or_else(|| {
        format!(
            "write FORMAT=PATH, as in junit=out.xml; the formats are {}",
            names.join(", ")
        )
    })
}

impl Common {
    pub fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, 0) => Verbosity::Normal,
            _ => Verbosity::Verbose,
        }
    }
}

impl Tracking {
    /// An empty value is none, as from a variable that is not set.
    pub fn keys(&self) -> BugKeys {
        let given = |value: &Option<String>| value.clone().filter(|value| !value.is_empty());
        BugKeys {
            label: given(&self.label),
            issue: given(&self.issue).as_deref().map(Issue::parse),
            owner: given(&self.owner),
            since: given(&self.since),
            expires: self.expires,
            fix_by: self.fix_by.clone().map(Box::new),
        }
    }
}

impl Bugs {
    pub fn subset(&self) -> Option<Subset> {
        (!self.bug.is_empty()).then(|| Subset::OfBugs(self.bug.clone()))
    }
}

impl Choice {
    pub fn subset(&self) -> Option<Subset> {
        match self.listed {
            Some(Listed::Only) => Some(Subset::Listed),
            Some(Listed::Skip) => Some(Subset::Unlisted),
            None => self.bugs.subset(),
        }
    }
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
