//! `cargo xfail list --changes`: the bugs that were fixed, found and changed since a revision.

use std::io::{self, Write};

use anstyle::Style;
use serde_json::Value;

use super::style::{BAD, EXPECTED, GOOD, paint};
use super::table::{CellData, Row, TableData};
use super::{list, markdown, summary};
use crate::compare::{ChangedBug, Changes};
use crate::manifest::Manifest;
use crate::manifest::bugs::Bug;
use crate::{saved, text};

/// The bugs that were fixed, or found, or changed.
pub(super) struct Section {
    pub title: &'static str,
    style: Style,
    pub table: TableData,
}

/// Those that have rows.
pub(super) fn sections(changes: &Changes) -> Vec<Section> {
    // The address of the tracker is today's, if there is one.
    let linking = if changes.new.settings.issue_url.is_some() {
        changes.new
    } else {
        changes.old
    };
    let mut sections = vec![
        Section {
            title: "Fixed",
            style: GOOD,
            table: list::table(linking, &changes.fixed),
        },
        Section {
            title: "Found",
            style: BAD,
            table: list::table(changes.new, &changes.found),
        },
        Section {
            title: "Changed",
            style: EXPECTED,
            table: table_of_changed(changes),
        },
    ];
    sections.retain(|section| !section.table.rows.is_empty());
    sections
}

fn table_of_changed(changes: &Changes) -> TableData {
    let rows = changes
        .changed
        .iter()
        .map(|ChangedBug { bug, differences }| Row {
            cells: vec![
                CellData::Text(bug.title()),
                summary::issue_cell(changes.new, bug.first().about.issue.as_ref()),
                CellData::Text(differences.join("; ")),
            ],
            is_red: false,
        });
    let table = TableData {
        header: vec!["bug", "issue", "change"],
        rows: rows.collect(),
    };
    table.without_empty_columns()
}

pub fn human(changes: &Changes, base: &str, width: u16) -> String {
    let mut out = String::new();
    for section in sections(changes) {
        let title = paint(section.style, section.title);
        out += &format!("{title}\n{}\n", section.table.draw(width));
    }
    out + &format!("Since {}: {}\n", text::escape_line(base), totals(changes))
}

pub(super) fn totals(changes: &Changes) -> String {
    let Changes {
        fixed,
        found,
        changed,
        ..
    } = changes;
    format!(
        "{} fixed, {} found, {} changed",
        fixed.len(),
        found.len(),
        changed.len()
    )
}

/// Each table has at most `most` rows.
pub fn markdown(changes: &Changes, base: &str, most: usize) -> String {
    let base = markdown::escape(&text::escape_line(base));
    let mut out = format!("## Known issues since {base}\n");
    if changes.is_empty() {
        return out + "\nNo changes.\n";
    }
    for Section { title, table, .. } in sections(changes) {
        out += &format!("\n### {title}\n\n{}", markdown::table(&table.cut(most)));
    }
    out
}

pub fn json(changes: &Changes, commit: &str, out: &mut dyn Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Document<'a> {
        version: u32,
        base: &'a str,
        fixed: Vec<Value>,
        found: Vec<Value>,
        changed: Vec<Value>,
    }
    let changed = changes.changed.iter();
    let document = Document {
        version: saved::VERSION,
        base: commit,
        fixed: bugs_json(changes.old, &changes.fixed),
        found: bugs_json(changes.new, &changes.found),
        changed: changed.map(|bug| changed_json(changes.new, bug)).collect(),
    };
    saved::write(&document, out)
}

fn bugs_json(manifest: &Manifest, bugs: &[Bug]) -> Vec<Value> {
    bugs.iter()
        .map(|bug| list::bug_json(manifest, bug))
        .collect()
}

fn changed_json(manifest: &Manifest, changed: &ChangedBug) -> Value {
    let mut bug = list::bug_json(manifest, &changed.bug);
    bug["changes"] = changed.differences.clone().into();
    bug
}
