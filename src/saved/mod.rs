//! Our JSON report: one schema, from which it is both written and read.
//!
//! Every later release must read version 1, so a new field needs a default. Fields that only
//! repeat the manifest are written for other programs, and skipped when the report is judged again.

mod layout;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::exit::Exit;
use crate::manifest::Issue;
use crate::outcome::{
    Completeness, Counts, CutTest, Failure, KnownSuite, RunConditions, RunError, Spellings,
    SuiteId, Verdict,
};

pub use layout::{Streamed, write};

pub const VERSION: u32 = 1;

/// A whole run. `T` is the list of tests, which is streamed when the report is written.
#[derive(Serialize, Deserialize)]
pub struct Report<'a, T, C = Counts> {
    pub version: u32,
    #[serde(flatten, skip_deserializing)]
    pub status: Status,
    pub counts: Option<C>,
    pub tests: T,
    #[serde(default)]
    pub problems: Vec<Problem<'a>>,
    #[serde(skip_deserializing)]
    pub warnings: Vec<Problem<'a>>,
    #[serde(skip_deserializing)]
    pub unchecked_entries: usize,
    #[serde(default)]
    pub runs: Vec<Arc<RunConditions>>,
    /// `None` in a report of which only the tests were kept.
    pub suites: Option<Vec<Suite>>,
    #[serde(default)]
    pub workspace: Vec<KnownSuite>,
    #[serde(default, serialize_with = "layout::on_one_line")]
    pub roots: Vec<String>,
    #[serde(default)]
    pub forbids: Vec<String>,
    #[serde(default, rename = "extent")]
    pub completeness: Completeness,
    #[serde(default, rename = "gaps")]
    pub errors: Vec<RunError>,
}

/// How the command ended.
#[derive(Default, Serialize)]
pub struct Status {
    success: bool,
    exit_code: u8,
}

impl From<Exit> for Status {
    fn from(exit: Exit) -> Status {
        Status {
            success: exit == Exit::AsExpected,
            exit_code: exit.code(),
        }
    }
}

/// One test. `F` is its failure: borrowed for writing, and boxed for reading.
#[derive(Serialize, Deserialize)]
pub struct Test<'a, F = Box<Failure>> {
    #[serde(borrow)]
    pub suite: Cow<'a, str>,
    #[serde(borrow)]
    pub name: Cow<'a, str>,
    pub verdict: Verdict,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub bug: Option<&'a str>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub label: Option<&'a str>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub issue: Option<&'a Issue>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub entry: Option<Line<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<F>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Box<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f32>,
    /// Its index in `suites`, where several have its suite's id.
    #[serde(rename = "part", skip_serializing_if = "Option::is_none")]
    pub suite_index: Option<u32>,
    /// Where it ran more than once: how often, and how often it failed.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub runs: Option<usize>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub failed: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<Box<[Run<F>]>>,
}

/// One run of a test that ran more than once, or several that ended alike.
#[derive(Serialize, Deserialize)]
pub struct Run<F> {
    /// As without an entry: `pass`, `fail`, `ignored` or `lost`.
    pub outcome: Verdict,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub retry: bool,
    pub times: NonZero<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<F>,
}

/// A line of a manifest.
#[derive(Serialize)]
pub struct Line<'a> {
    pub file: &'a str,
    pub line: usize,
}

/// A problem or a warning.
#[derive(Serialize, Deserialize)]
pub struct Problem<'a> {
    pub code: String,
    pub message: String,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub help: Option<&'a str>,
    #[serde(flatten, skip_deserializing)]
    pub line: Option<Line<'a>>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub suite: Option<&'a SuiteId>,
}

/// A suite without its tests.
#[derive(Serialize, Deserialize)]
pub struct Suite {
    pub id: SuiteId,
    /// Its index in `runs`.
    pub run: usize,
    pub features: Vec<String>,
    #[serde(rename = "whole")]
    pub is_complete: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unselected: Vec<String>,
    #[serde(
        default,
        rename = "listed_as",
        skip_serializing_if = "Spellings::is_empty"
    )]
    pub spellings: Spellings,
    #[serde(default, rename = "cases", skip_serializing_if = "BTreeMap::is_empty")]
    pub cut: BTreeMap<String, CutTest>,
    #[serde(default, rename = "faults", skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub suspects: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filtered_out: Option<NonZero<usize>>,
}

/// Whether a report could start with these bytes. A tool such as `jq -S` may have put any of its
/// keys first.
pub fn looks_like_report(head: &[u8]) -> bool {
    const KEYS: [&str; 15] = [
        "version",
        "success",
        "exit_code",
        "counts",
        "tests",
        "problems",
        "runs",
        "suites",
        "extent",
        "forbids",
        "gaps",
        "warnings",
        "unchecked_entries",
        "workspace",
        "roots",
    ];
    first_key(head).is_some_and(|key| KEYS.iter().any(|known| known.as_bytes() == key))
}

fn first_key(json: &[u8]) -> Option<&[u8]> {
    let members = json.strip_prefix(b"{")?.trim_ascii_start();
    let from_key = members.strip_prefix(b"\"")?;
    from_key.split(|byte| *byte == b'"').next()
}

/// A report as it is read. Its counts are by name, whichever verdicts its writer knew.
pub type ParsedReport<'a> = Report<'a, Vec<Test<'a>>, BTreeMap<String, usize>>;

/// Reads a report, and checks its version and that it holds as many tests as it counts.
pub fn parse(json: &[u8]) -> Result<ParsedReport<'_>> {
    let parsed = serde_json::from_slice::<ParsedReport>(json);
    let version = match &parsed {
        Ok(report) => report.version,
        Err(_) => version_only(json).unwrap_or(VERSION),
    };
    ensure!(
        version <= VERSION,
        "it is a report of version {version}; upgrade cargo-xfail"
    );
    let complaint = match &parsed {
        Err(error) if error.is_eof() => "it is truncated",
        _ => "it is not a JSON report of a cargo xfail run",
    };
    let report = parsed.context(complaint)?;
    if let Some(counts) = &report.counts {
        let counted = counts.values().copied().fold(0, usize::saturating_add);
        let held = report.tests.len();
        ensure!(
            counted == held,
            "its counts do not add up to its {held} tests"
        );
    }
    Ok(report)
}

/// A report of a later version may have nothing else that we can read.
fn version_only(json: &[u8]) -> Option<u32> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    let header: Header = serde_json::from_slice(json).ok()?;
    Some(header.version)
}
