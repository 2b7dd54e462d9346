//! `cargo xfail list --history`: how many tests and bugs were listed, over time.

use std::io::{self, Write};

use jiff::civil::Date;
use serde_json::json;

use super::style::{EXPECTED, paint};
use super::table::{CellData, Row, TableData};
use super::{list, markdown};
use crate::manifest::Manifest;
use crate::manifest::bugs::{self, Size};
use crate::{saved, text};

const HEADER: [&str; 4] = ["revision", "date", "bugs", "tests"];

/// A tag, a month or the present.
#[derive(Clone)]
pub struct Revision {
    pub name: String,
    /// Empty for the files as they are now.
    pub commit: String,
    pub date: Date,
}

/// How much the manifest listed at one revision.
pub struct Point {
    pub(super) revision: Revision,
    pub(super) size: Size,
    pub(super) bugs: usize,
}

#[derive(Default)]
pub struct History {
    pub points: Vec<Point>,
    pub skipped: Vec<Skipped>,
}

/// A revision whose manifest cannot be read.
pub struct Skipped {
    pub name: String,
    pub cause: String,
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

/// A line of the chart for a terminal.
struct ChartRow {
    /// The revision, its date, its bugs and its tests.
    cells: [String; 4],
    height: usize,
}

impl ChartRow {
    fn of(point: &Point) -> ChartRow {
        const NAME_WIDTH: usize = 40;
        let name = text::truncate_end(&point.revision.name, NAME_WIDTH);
        ChartRow {
            cells: [
                text::escape_line(&name).into_owned(),
                point.revision.date.to_string(),
                point.bugs.to_string(),
                list::size(point.size),
            ],
            height: point.height(),
        }
    }

    fn draw_cells(&self, widths: [usize; 4]) -> String {
        let [name, date, bugs, tests] = &self.cells;
        let [for_name, for_date, for_bugs, for_tests] = widths;
        format!("{name:<for_name$}  {date:<for_date$}  {bugs:>for_bugs$}  {tests:>for_tests$}")
    }
}

pub fn human(history: &History, width: u16) -> String {
    /// Two spaces after each cell.
    const GAPS: usize = 8;
    let mut rows = vec![ChartRow {
        cells: HEADER.map(str::to_owned),
        height: 0,
    }];
    rows.extend(history.points.iter().map(ChartRow::of));
    let widths = std::array::from_fn(|column| column_width(&rows, column));
    let taken = widths.iter().sum::<usize>() + GAPS;
    let longest_bar = usize::from(width).saturating_sub(taken).clamp(10, 60);
    let top = top_of_scale(&history.points);
    let mut out = String::new();
    for row in &rows {
        out += &row.draw_cells(widths);
        let length = (row.height as f64 / top as f64 * longest_bar as f64).ceil() as usize;
        if length > 0 {
            out += &format!("  {}", paint(EXPECTED, &"█".repeat(length)));
        }
        out.push('\n');
    }
    out
}

fn column_width(rows: &[ChartRow], column: usize) -> usize {
    let widths = rows.iter().map(|row| row.cells[column].chars().count());
    widths.max().unwrap_or(0)
}

/// The greatest height, and at least 1.
fn top_of_scale(points: &[Point]) -> usize {
    points.iter().map(Point::height).max().unwrap_or(0).max(1)
}

pub fn markdown(history: &History) -> String {
    let points = &history.points;
    format!(
        "## Known issues over time\n\n```mermaid\nxychart-beta\n    \
         title \"Listed tests (bars) and bugs (line)\"\n    x-axis [{}]\n    y-axis 0 --> {}\n    \
         bar [{}]\n    line [{}]\n```\n\n{}",
        series(points, |point| mermaid_label(&point.revision.name)),
        top_of_scale(points),
        series(points, |point| point.height().to_string()),
        series(points, |point| point.bugs.to_string()),
        markdown::table(&table(history))
    )
}

fn series(points: &[Point], value: impl Fn(&Point) -> String) -> String {
    points.iter().map(value).collect::<Vec<_>>().join(", ")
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
        header: HEADER.into(),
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
    let skipped = history
        .skipped
        .iter()
        .map(|Skipped { name, cause }| json!({ "revision": name, "cause": cause }));
    let document = Document {
        version: saved::VERSION,
        history: history.points.iter().map(point_json).collect(),
        skipped: skipped.collect(),
    };
    saved::write(&document, out)
}

fn point_json(point: &Point) -> serde_json::Value {
    let revision = &point.revision;
    json!({
        "revision": revision.name,
        "commit": Some(&revision.commit).filter(|commit| !commit.is_empty()),
        "date": revision.date.to_string(),
        "bugs": point.bugs,
        "tests": point.size.tests,
        "patterns": point.size.patterns,
    })
}
