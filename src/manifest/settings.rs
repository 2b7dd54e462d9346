//! The values of `[settings]`.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::Glob;
use crate::outcome::Whitespace;

/// Whether a problem fails the run, is a warning, or is not shown. The greater is the laxer.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Severity {
    #[default]
    Deny,
    Warn,
    Allow,
}

impl Severity {
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Deny => "deny",
            Severity::Warn => "warn",
            Severity::Allow => "allow",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// How a harness is to report its results.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Protocol {
    /// JSON, or text where a harness refuses that
    #[default]
    Auto,
    /// libtest's unstable JSON
    Json,
    /// What `cargo test` shows, with no flag or variable added
    Text,
}

/// The root manifest's `[settings]`.
#[derive(Debug, Default)]
pub struct Settings {
    pub xpass: Severity,
    pub stale: Severity,
    pub expired: Severity,
    /// For a test that is as expected only on a retry.
    pub flaky: Option<Severity>,
    pub retries: Option<usize>,
    pub require: Vec<&'static str>,
    pub issue_url: Option<String>,
    pub timeout: Option<Duration>,
    pub parallel: Option<usize>,
    pub protocol: Protocol,
    pub whitespace: Whitespace,
    pub invert_skip: Vec<Glob>,
    /// The line of each key that is given.
    pub lines: BTreeMap<String, usize>,
}

impl Settings {
    /// The time limit of a test whose entry has none, given the value of `--timeout`.
    pub fn time_limit(&self, flag: Option<Duration>) -> Option<Duration> {
        flag.or(self.timeout)
    }
}
