//! `cargo xfail list`: the manifest as a register of bugs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::style::{CellData, Row, TableData};
use super::{markdown, summary};
use crate::manifest::{Entry, Manifest, NameMatcher};
use crate::{saved, text};

/// Entries that would read the same in every column but the number of tests.
struct Bug<'a> {
    entries: Vec<&'a Entry>,
}

impl Bug<'_> {
    fn first(&self) -> &Entry {
        self.entries[0]
    }

    /// How many tests are named, and how many patterns cover an unknown number besides.
    fn size(&self) -> (usize, usize) {
        self.entries.iter().fold((0, 0), |(tests, patterns), entry| {
            let names = entry.selectors.iter().map(|selector| &selector.names);
            let exact = names.filter(|names| matches!(names, NameMatcher::Exact(_))).count();
            match entry.count {
                Some(count) => (tests + count, patterns),
                None => (tests + exact, patterns + entry.selectors.len() - exact),
            }
        })
    }
}

fn conditions(entry: &Entry) -> Option<String> {
    entry.when.as_ref().map(ToString::to_string)
}

fn bugs(manifest: &Manifest) -> Vec<Bug<'_>> {
    let mut bugs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for entry in manifest.entries.iter().filter(|entry| !entry.exception) {
        let Entry { owner, since, .. } = entry;
        let key = (summary::bug_key(entry), owner, since, conditions(entry), entry.deadline());
        bugs.entry(key).or_default().push(entry);
    }
    bugs.into_values().map(|entries| Bug { entries }).collect()
}

fn data(manifest: &Manifest) -> TableData {
    let rows = bugs(manifest).into_iter().map(|bug| {
        let entry = bug.first();
        let size = match bug.size() {
            (tests, 0) => tests.to_string(),
            (0, patterns) => text::pluralize(patterns, "pattern", "patterns"),
            (tests, patterns) => {
                format!("{tests} + {}", text::pluralize(patterns, "pattern", "patterns"))
            }
        };
        let cells = vec![
            CellData::Text(entry.title().to_owned()),
            summary::issue_cell(manifest, entry.issue.as_ref()),
            CellData::optional(entry.owner.as_ref()),
            CellData::optional(entry.since.as_ref()),
            CellData::optional(conditions(entry)),
            CellData::optional(entry.deadline()),
            CellData::Text(size),
        ];
        Row { cells, is_red: false }
    });
    let header = vec!["bug", "issue", "owner", "since", "when", "deadline", "tests"];
    TableData { header, rows: rows.collect() }.without_empty_columns()
}

pub fn human(manifest: &Manifest, width: u16) -> String {
    let data = data(manifest);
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
    let data = data(manifest);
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
    let bugs = bugs(manifest).into_iter().map(|bug| {
        let entry = bug.first();
        let tests = bug.entries.iter().flat_map(|entry| {
            entry.selectors.iter().map(|selector| {
                json!({
                    "test": selector.written,
                    "package": entry.scope.package.as_ref().map(|glob| glob.as_str()).or(entry.scope.manifest_package.as_deref()),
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
            "count": Some(bug.size()).filter(|(_, patterns)| *patterns == 0).map(|(tests, _)| tests),
            "tests": tests.collect::<Vec<_>>(),
        })
    });
    saved::write(&List { version: saved::VERSION, bugs: bugs.collect() }, out)
}
