//! `cargo xfail list --history`: how many tests and bugs were listed, over time.

use std::io::{self, Write};

use jiff::civil::Date;
use serde_json::json;

use super::style::{CellData, EXPECTED, Row, TableData, paint};
use super::{list, markdown};
use crate::manifest::Manifest;
use crate::manifest::bugs::{self, Size};
use crate::{saved, text};

/// A tag, a month or the present.
#[derive(Clone)]
pub struct Revision {
    pub name: String,
    /// Empty for the files as they are now.
    pub commit: String,
    pub date: Date,
}

pub struct Point {
    pub(super) revision: Revision,
    pub(super) size: Size,
    pub(super) bugs: usize,
}

#[derive(Default)]
pub struct History {
    pub points: Vec<Point>,
    /// The revisions whose manifest cannot be read, each with the cause.
    pub skipped: Vec<(String, String)>,
}

impl Point {
    pub fn new(revision: Revision, manifest: &Manifest) -> Point {
        Point {
            revision,
            size: Size::of(&manifest.entries),
            bugs: bugs::by_cause(bugs::listed(manifest)).len(),
        }
    }

    /// A pattern without a `count` stands for at least one test.
    pub(super) fn height(&self) -> usize {
        self.size.tests.saturating_add(self.size.patterns)
    }
}

pub fn human(history: &History, width: u16) -> String {
    let header = ["revision", "date", "bugs", "tests"].map(str::to_owned);
    let rows = history.points.iter().map(|point| {
        let name = text::escape_line(&text::truncate_end(&point.revision.name, 40)).into_owned();
        let cells = [
            name,
            point.revision.date.to_string(),
            point.bugs.to_string(),
            list::size(point.size),
        ];
        (cells, point.height())
    });
    let rows: Vec<_> = [(header, 0)].into_iter().chain(rows).collect();
    let [a, b, c, d] = [0, 1, 2, 3].map(|column| {
        rows.iter()
            .map(|(cells, _)| cells[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    let room = usize::from(width)
        .saturating_sub(a + b + c + d + 8)
        .clamp(10, 60);
    let most = rows
        .iter()
        .map(|(_, height)| *height)
        .max()
        .unwrap_or(0)
        .max(1);
    let line = |([name, date, bugs, tests], height): &([String; 4], usize)| {
        let length = (*height as f64 / most as f64 * room as f64).ceil() as usize;
        let bar = if length == 0 {
            String::new()
        } else {
            format!("  {}", paint(EXPECTED, &"█".repeat(length)))
        };
        format!("{name:<a$}  {date:<b$}  {bugs:>c$}  {tests:>d$}{bar}\n")
    };
    rows.iter().map(line).collect()
}

pub fn markdown(history: &History) -> String {
    let points = &history.points;
    let series =
        |value: &dyn Fn(&Point) -> String| points.iter().map(value).collect::<Vec<_>>().join(", ");
    format!(
        "## Known issues over time\n\n```mermaid\nxychart-beta\n    \
         title \"Listed tests (bars) and bugs (line)\"\n    x-axis [{}]\n    y-axis 0 --> {}\n    \
         bar [{}]\n    line [{}]\n```\n\n{}",
        series(&|point| mermaid_label(&point.revision.name)),
        points.iter().map(Point::height).max().unwrap_or(0).max(1),
        series(&|point| point.height().to_string()),
        series(&|point| point.bugs.to_string()),
        markdown::table(&table(history))
    )
}

pub(super) fn table(history: &History) -> TableData {
    let rows = history.points.iter().map(|point| Row {
        cells: vec![
            CellData::Text(point.revision.name.clone()),
            CellData::Text(point.revision.date.to_string()),
            CellData::Number(point.bugs),
            CellData::Text(list::size(point.size)),
        ],
        is_red: false,
    });
    TableData {
        header: vec!["revision", "date", "bugs", "tests"],
        rows: rows.collect(),
    }
}

/// Mermaid reads `#N;` as the character with that number.
fn mermaid_label(name: &str) -> String {
    let spelt = name
        .chars()
        .map(|c| match c.is_alphanumeric() || ".-_/+@".contains(c) {
            true => c.to_string(),
            false => format!("#{};", u32::from(c)),
        });
    format!("\"{}\"", spelt.collect::<String>())
}

pub fn json(history: &History, out: &mut dyn Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Document {
        version: u32,
        history: Vec<serde_json::Value>,
        skipped: Vec<serde_json::Value>,
    }
    let points = history.points.iter().map(
        |Point {
             revision,
             size,
             bugs,
         }| {
            json!({
                "revision": revision.name,
                "commit": Some(&revision.commit).filter(|commit| !commit.is_empty()),
                "date": revision.date.to_string(),
                "bugs": bugs,
                "tests": size.tests,
                "patterns": size.patterns,
            })
        },
    );
    let skipped = history
        .skipped
        .iter()
        .map(|(name, cause)| json!({ "revision": name, "cause": cause }));
    let document = Document {
        version: saved::VERSION,
        history: points.collect(),
        skipped: skipped.collect(),
    };
    saved::write(&document, out)
}
