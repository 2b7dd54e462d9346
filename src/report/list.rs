//! `cargo xfail list`: the manifest as a register of bugs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::style::{CellData, Row, TableData};
use super::{markdown, summary};
use crate::manifest::bugs::{self, Bug, Size};
use crate::manifest::{Entry, Manifest};
use crate::{saved, text};

/// Such as `3 + 1 pattern`.
pub(super) fn size(Size { tests, patterns }: Size) -> String {
    match (tests, patterns) {
        (tests, 0) => tests.to_string(),
        (0, patterns) => text::pluralize(patterns, "pattern", "patterns"),
        (tests, patterns) => {
            format!("{tests} + {}", text::pluralize(patterns, "pattern", "patterns"))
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
            CellData::Text(entry.title().to_owned()),
            summary::issue_cell(manifest, entry.issue.as_ref()),
            CellData::optional(entry.owner.as_ref()),
            CellData::optional(entry.since.as_ref()),
            CellData::optional(conditions(entry)),
            CellData::optional(entry.deadline()),
            CellData::Text(size(bug.size())),
        ];
        Row { cells, is_red: false }
    });
    let header = vec!["bug", "issue", "owner", "since", "when", "deadline", "tests"];
    TableData { header, rows: rows.collect() }.without_empty_columns()
}

pub fn human(manifest: &Manifest, width: u16) -> String {
    let data = table(manifest, &bugs::by_row(manifest));
    if data.rows.is_empty() {
        return "No bugs are tracked. `cargo xfail bless` lists the tests that fail today.\n"
            .into();
    }
    // A wrapped URL cannot be clicked, so links stand under the table.
    let mut links = BTreeMap::new();
    for issue in manifest.entries.iter().filter_map(|entry| entry.issue.as_ref()) {
        links.extend(manifest.issue_url(issue).map(|url| (issue, url)));
    }
    let links = links.iter().map(|(issue, url)| {
        format!("{}\n", text::escape_line(&format!("{}  {url}", issue.brief())))
    });
    data.draw(width) + &links.collect::<String>()
}

pub fn markdown(manifest: &Manifest) -> String {
    let data = table(manifest, &bugs::by_row(manifest));
    format!(
        "## Known issues\n\n{}",
        if data.rows.is_empty() { "None.\n".into() } else { markdown::table(&data) }
    )
}

pub fn json(manifest: &Manifest, out: &mut dyn Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct List {
        version: u32,
        bugs: Vec<serde_json::Value>,
    }
    let bugs = bugs::by_row(manifest).iter().map(|bug| bug_json(manifest, bug)).collect();
    saved::write(&List { version: saved::VERSION, bugs }, out)
}

pub(super) fn bug_json(manifest: &Manifest, bug: &Bug) -> serde_json::Value {
    let (entry, size) = (bug.first(), bug.size());
    let tests = bug.entries.iter().flat_map(|(_, entry)| {
        entry.selectors.iter().map(|selector| {
            json!({
                "test": selector.written,
                "package": entry.scope.package_name(),
                "suite": entry.scope.suite.as_ref().map(|glob| glob.as_str()),
                "file": manifest.sources[entry.source].name,
                "line": selector.line,
            })
        })
    });
    json!({
        "label": entry.label,
        "issue": entry.issue,
        "issue_url": entry.issue.as_ref().and_then(|issue| manifest.issue_url(issue)),
        "owner": entry.owner,
        "since": entry.since,
        "when": conditions(entry),
        "expires": entry.expires.map(|date| date.to_string()),
        "fix_by": entry.fix_by,
        "count": (size.patterns == 0).then_some(size.tests),
        "tests": tests.collect::<Vec<_>>(),
    })
}
