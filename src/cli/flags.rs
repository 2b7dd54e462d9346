//! The groups of flags that several commands share.

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use cargo_metadata::semver::Version;
use clap::{ArgAction, Args, ValueEnum};
use jiff::civil::Date;

use crate::judge::Runxfail;
use crate::manifest::{self, BugKeys, Issue};
use crate::outcome::Subset;
use crate::report::{Format, Verbosity, XfailAs};
use crate::run::cargo::TestTool;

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
    #[arg(long, value_name = "TEXT", num_args = 0..=1)]
    #[arg(require_equals = true, default_missing_value = "")]
    runxfail: Option<String>,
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Listed {
    Only,
    Skip,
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
    if let Some((format, path)) = text.split_once('=')
        && let Ok(format) = Format::from_str(format, false)
        && !path.is_empty()
    {
        return Ok(Output {
            format,
            path: path.into(),
        });
    }
    let formats = Format::value_variants().iter();
    let names: Vec<_> = formats
        .filter_map(|format| Some(format.to_possible_value()?.get_name().to_owned()))
        .collect();
    let names = names.join(", ");
    Err(format!(
        "write FORMAT=PATH, as in junit=out.xml; the formats are {names}"
    ))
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
    pub fn keys(&self) -> BugKeys {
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

/// An empty value is none, as from a variable that is not set.
fn given(value: &Option<String>) -> Option<String> {
    value.clone().filter(|value| !value.is_empty())
}

impl Reporting {
    pub fn runxfail(&self) -> Runxfail<'_> {
        Runxfail::from_flag(self.runxfail.as_deref())
    }
}

impl Engine {
    pub fn tool(&self) -> TestTool {
        if self.nextest {
            TestTool::Nextest
        } else {
            TestTool::CargoTest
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
