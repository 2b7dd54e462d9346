//! The page of `cargo xfail list --history`: the burn-down.
//!
//! The chart's positions are percentages, so that it fits any screen and its text keeps its size.

use std::{fmt, io};

use askama::Template;

use super::table::Table;
use super::{bugs, room};
use crate::report::history::{self, History, Point, Skipped};
use crate::text;

/// Of the revisions, so many at most are named under the chart.
const MAX_LABELS: usize = 7;
/// The share of its column that a bar takes.
const BAR_WIDTH: f64 = 0.7;

#[derive(Template)]
#[template(path = "history.html")]
struct Page {
    trend: String,
    levels: Vec<Level>,
    columns: Vec<Column>,
    labels: Vec<Label>,
    table: Table,
    skipped: Vec<String>,
}

/// A share of the chart's width or height.
#[derive(Clone, Copy)]
struct Share(f64);

/// A line across the chart.
struct Level {
    value: usize,
    y: Share,
}

/// One revision's bar, and its point on the line of bugs.
struct Column {
    left: Share,
    middle: Share,
    width: Share,
    top: Share,
    height: Share,
    bugs: Share,
    description: String,
}

struct Label {
    x: Share,
    name: String,
}

struct Scale {
    /// Between two levels.
    step: usize,
    highest: usize,
    columns: usize,
}

pub fn history(history: &History) -> io::Result<String> {
    let points = &history.points;
    let scale = Scale::of(points);
    let skipped = history
        .skipped
        .iter()
        .map(|Skipped { name, cause }| format!("Skipped {name}: {cause}"));
    room::render(&Page {
        trend: trend(points),
        levels: scale.levels(),
        columns: points
            .iter()
            .enumerate()
            .map(|(at, point)| scale.column(at, point))
            .collect(),
        labels: scale.labels(points),
        table: Table::new(&history::table(history)),
        skipped: skipped.map(|note| short(&note, 1000)).collect(),
    })
}

fn trend(points: &[Point]) -> String {
    match points {
        [] => String::new(),
        [only] => format!("Now {}", amount(only)),
        [first, .., last] => {
            format!(
                "From {} at {} to {} now",
                amount(first),
                name(first),
                amount(last)
            )
        }
    }
}

fn amount(point: &Point) -> String {
    format!(
        "{} ({})",
        text::pluralize(point.bugs, "bug", "bugs"),
        bugs::describe(point.size)
    )
}

fn name(point: &Point) -> String {
    short(&point.revision.name, 100)
}

fn short(line: &str, characters: usize) -> String {
    text::escape_line(&text::truncate_end(line, characters)).into_owned()
}

impl Scale {
    fn of(points: &[Point]) -> Scale {
        const MAX_STEPS: usize = 5;
        let most = points
            .iter()
            .map(|point| point.height().max(point.bugs))
            .max()
            .unwrap_or(0);
        let step = round_up(most.div_ceil(MAX_STEPS).max(1));
        let highest = most.div_ceil(step).max(1).saturating_mul(step);
        Scale {
            step,
            highest,
            columns: points.len(),
        }
    }

    fn levels(&self) -> Vec<Level> {
        let values = (0..=self.highest).step_by(self.step);
        values
            .map(|value| Level {
                value,
                y: self.y(value),
            })
            .collect()
    }

    fn y(&self, value: usize) -> Share {
        Share(1.0 - value as f64 / self.highest as f64)
    }

    fn middle(&self, column: usize) -> Share {
        Share((column as f64 + 0.5) / self.columns as f64)
    }

    fn column(&self, position: usize, point: &Point) -> Column {
        let (middle, top) = (self.middle(position), self.y(point.height()));
        let width = BAR_WIDTH / self.columns as f64;
        Column {
            left: Share(middle.0 - width / 2.0),
            middle,
            width: Share(width),
            top,
            height: Share(1.0 - top.0),
            bugs: self.y(point.bugs),
            description: format!(
                "{}, {}: {}",
                name(point),
                point.revision.date,
                amount(point)
            ),
        }
    }

    /// Counted from the present, which so always has one.
    fn labels(&self, points: &[Point]) -> Vec<Label> {
        let every = points.len().div_ceil(MAX_LABELS).max(1);
        let named = points.iter().enumerate().rev().step_by(every);
        named
            .map(|(at, point)| Label {
                x: self.middle(at),
                name: short(&point.revision.name, 10),
            })
            .collect()
    }
}

/// To 1, 2 or 5 times a power of ten.
fn round_up(value: usize) -> usize {
    let power = 10usize.pow(value.ilog10());
    let rounded = [1, 2, 5, 10]
        .into_iter()
        .map(|factor| power.saturating_mul(factor));
    rounded
        .into_iter()
        .find(|rounded| *rounded >= value)
        .unwrap_or(value)
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2}%", 100.0 * self.0)
    }
}
