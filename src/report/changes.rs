//! `cargo xfail list --changes`: the bugs that were fixed, found and changed since a revision.

use std::io::{self, Write};

use super::style::{BAD, CellData, EXPECTED, GOOD, Row, TableData, paint};
use super::{list, markdown, summary};
use crate::compare::{ChangedBug, Changes};
use crate::{saved, text};

/// The tables that have rows, each with its title.
pub(super) fn sections(changes: &Changes) -> Vec<(&'static str, TableData)> {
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
    let changed = TableData {
        header: vec!["bug", "issue", "change"],
        rows: rows.collect(),
    };
    // The address of the tracker is today's, if there is one.
    let linking = if changes.new.settings.issue_url.is_some() {
        changes.new
    } else {
        changes.old
    };
    let sections = [
        ("Fixed", list::table(linking, &changes.fixed)),
        ("Found", list::table(changes.new, &changes.found)),
        ("Changed", changed.without_empty_columns()),
    ];
    sections
        .into_iter()
        .filter(|(_, table)| !table.rows.is_empty())
        .collect()
}

pub fn human(changes: &Changes, base: &str, width: u16) -> String {
    let sections = sections(changes).into_iter().map(|(title, table)| {
        let style = match title {
            "Fixed" => GOOD,
            "Found" => BAD,
            _ => EXPECTED,
        };
        format!("{}\n{}\n", paint(style, title), table.draw(width))
    });
    let sections: String = sections.collect();
    format!(
        "{sections}Since {}: {}\n",
        text::escape_line(base),
        totals(changes)
    )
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
    let sections = sections(changes)
        .into_iter()
        .map(|(title, table)| format!("\n### {title}\n\n{}", markdown::table(&table.cut(most))));
    format!(
        "## Known issues since {}\n{}",
        markdown::escape(&text::escape_line(base)),
        if changes.is_empty() {
            "\nNo changes.\n".into()
        } else {
            sections.collect::<String>()
        }
    )
}

pub fn json(changes: &Changes, commit: &str, out: &mut dyn Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Document<'a> {
        version: u32,
        base: &'a str,
        fixed: Vec<serde_json::Value>,
        found: Vec<serde_json::Value>,
        changed: Vec<serde_json::Value>,
    }
    let changed = changes
        .changed
        .iter()
        .map(|ChangedBug { bug, differences }| {
            let mut bug = list::bug_json(changes.new, bug);
            bug["changes"] = differences.clone().into();
            bug
        });
    let document = Document {
        version: saved::VERSION,
        base: commit,
        fixed: changes
            .fixed
            .iter()
            .map(|bug| list::bug_json(changes.old, bug))
            .collect(),
        found: changes
            .found
            .iter()
            .map(|bug| list::bug_json(changes.new, bug))
            .collect(),
        changed: changed.collect(),
    };
    saved::write(&document, out)
}
