//! The page of `cargo xfail list --changes`.

use std::io;

use askama::Template;

use super::room;
use super::table::Table;
use crate::compare::Changes;
use crate::report::changes::{sections, totals};

#[derive(Template)]
#[template(path = "changes.html")]
struct Page {
    base: String,
    totals: String,
    sections: Vec<(&'static str, Table)>,
}

pub fn changes(changes: &Changes, base: &str) -> io::Result<String> {
    room::fit(|room| Page {
        base: room.line(base),
        totals: totals(changes),
        sections: sections(changes)
            .into_iter()
            .map(|section| (section.title, Table::new(&section.table.cut(room.items))))
            .collect(),
    })
}
