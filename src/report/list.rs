//! `cargo xfail list`: the manifest as a register of bugs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::style::{EXPECTED, FAINT, paint};
use super::table::{CellData, Row, TableData};
use super::{Verbosity, markdown, summary};
use crate::manifest::bugs::{self, Bug, Size};
use crate::manifest::{Entry, Manifest, Matcher};
use crate::{saved, text};

/// Such as `3 + 1 pattern`.
pub(super) fn size(Size { tests, patterns }: Size) -> String {
    match (tests, patterns) {
        (tests, 0) => tests.to_string(),
        (0, patterns) => text::pluralize(patterns, "pattern", "patterns"),
        (tests, patterns) => {
            format!(
                "{tests} + {}",
                text::pluralize(patterns, "pattern", "patterns")
            )
        }
    }
}

fn conditions(entry: &Entry) -> Option<String> {
    entry.when.as_ref().map(ToString::to_string)
}

/// `manifest` says where the issues are.
pub(super) fn table(manifest: &Manifest, bugs: &[Bug]) -> TableData {
    let rows = bugs.iter().map(|bug| {
        let entry = bug.first();
        let cells = vec![
            CellData::Text(bug.title()),
            CellData::optional(entry.bug_id().filter(|_| entry.about.label.is_some())),
            summary::issue_cell(manifest, entry.about.issue.as_ref()),
            CellData::optional(entry.about.owner.as_ref()),
            CellData::optional(entry.about.since.as_ref()),
            CellData::optional(conditions(entry)),
            CellData::optional(entry.deadline()),
            CellData::Text(size(bug.size())),
        ];
        Row {
            cells,
            is_red: false,
        }
    });
    let header = vec![
        "bug", "id", "issue", "owner", "since", "when", "deadline", "tests",
    ];
    TableData {
        header,
        rows: rows.collect(),
    }
    .without_empty_columns()
}

pub fn human(manifest: &Manifest, width: u16, verbosity: Verbosity) -> String {
    let bugs = bugs::by_row(manifest);
    let data = table(manifest, &bugs);
    if data.rows.is_empty() {
        return "No bugs are tracked. `cargo xfail bless` lists the tests that fail today.\n"
            .into();
    }
    let mut out = data.draw(width) + &links(manifest);
    if verbosity == Verbosity::Verbose {
        out.extend(bugs.iter().map(|bug| tests_and_pins(manifest, bug)));
    }
    out
}

/// A wrapped URL cannot be clicked, so links stand under the table.
fn links(manifest: &Manifest) -> String {
    let mut urls = BTreeMap::new();
    for entry in &manifest.entries {
        if let Some(issue) = &entry.about.issue
            && let Some(url) = manifest.issue_url(issue)
        {
            urls.insert(issue, url);
        }
    }
    let mut out = String::new();
    for (issue, url) in urls {
        out += &text::escape_line(&format!("{}  {url}", issue.brief()));
        out.push('\n');
    }
    out
}

fn tests_and_pins(manifest: &Manifest, bug: &Bug) -> String {
    let mut out = format!("\n{}\n", paint(EXPECTED, &text::escape_line(&bug.title())));
    for (_, entry) in &bug.entries {
        for (position, selector) in entry.selectors.iter().enumerate() {
            let place =
                text::escape_line(&manifest.place(entry, position).to_string()).into_owned();
            out += &format!(
                "  {}  {}\n",
                text::escape_line(&selector.written),
                paint(FAINT, &place)
            );
        }
        out += &format!("    {}\n", text::escape_line(&pin(entry)));
    }
    out
}

fn pin(entry: &Entry) -> String {
    entry
        .matcher
        .as_ref()
        .unwrap_or(&Matcher::default())
        .to_string()
}

fn table_of_tests(bugs: &[Bug]) -> TableData {
    let mut rows = Vec::new();
    for bug in bugs {
        let title = bug.title();
        for (_, entry) in &bug.entries {
            for selector in &entry.selectors {
                let cells = vec![
                    CellData::Text(title.clone()),
                    CellData::Text(selector.written.clone()),
                    CellData::Text(pin(entry)),
                ];
                rows.push(Row {
                    cells,
                    is_red: false,
                });
            }
        }
    }
    TableData {
        header: vec!["bug", "test", "pin"],
        rows,
    }
}

pub fn markdown(manifest: &Manifest, verbosity: Verbosity) -> String {
    let bugs = bugs::by_row(manifest);
    if bugs.is_empty() {
        return "## Known issues\n\nNone.\n".into();
    }
    let mut out = format!(
        "## Known issues\n\n{}",
        markdown::table(&table(manifest, &bugs))
    );
    if verbosity == Verbosity::Verbose {
        out += &format!("\n{}", markdown::table(&table_of_tests(&bugs)));
    }
    out
}

pub fn json(manifest: &Manifest, out: &mut dyn Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct List {
        version: u32,
        bugs: Vec<serde_json::Value>,
    }
    let bugs = bugs::by_row(manifest)
        .iter()
        .map(|bug| bug_json(manifest, bug))
        .collect();
    saved::write(
        &List {
            version: saved::VERSION,
            bugs,
        },
        out,
    )
}

pub(super) fn bug_json(manifest: &Manifest, bug: &Bug) -> serde_json::Value {
    let entry = bug.first();
    let size = bug.size();
    let tests = bug.entries.iter().flat_map(|(_, entry)| {
        entry.selectors.iter().map(|selector| {
            json!({
                "test": selector.written,
                "package": entry.scope.package_name(),
                "suite": entry.scope.suite.as_ref().map(|glob| glob.as_str()),
                "file": manifest.sources[entry.source].name,
                "line": selector.line,
                "match": entry.matcher.as_ref().map(|it| BTreeMap::from_iter(it.values())),
            })
        })
    });
    json!({
        "id": entry.bug_id(),
        "title": bug.title(),
        "label": entry.about.label,
        "issue": entry.about.issue,
        "issue_url": entry.about.issue.as_ref().and_then(|issue| manifest.issue_url(issue)),
        "owner": entry.about.owner,
        "since": entry.about.since,
        "when": conditions(entry),
        "expires": entry.about.expires.map(|date| date.to_string()),
        "fix_by": entry.about.fix_by,
        "count": (size.patterns == 0).then_some(size.tests),
        "tests": tests.collect::<Vec<_>>(),
    })
}
