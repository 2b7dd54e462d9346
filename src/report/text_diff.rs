//! The diff between a pinned text and what a test said. Only its start shows, so only that is made.

use std::collections::VecDeque;

use super::line_diff;
use crate::manifest::pattern::words::{self, Stretch};
use crate::manifest::pattern::{Line, LinePattern, MovedLines, Order, TextPattern};
use crate::text;

/// Unchanged lines that show on each side of a change.
const CONTEXT: usize = 2;
/// Lines of a diff that show.
const MAX_LINES: usize = 40;
/// Bytes of changed lines that are compared word by word, beyond the first such line.
const MAX_BYTES: usize = 16 * 1024;
/// How many lines ahead the partner of a pinned line with wildcards may be.
const REACH: usize = 500;

/// The rows of a diff, from its start.
#[derive(Default)]
struct Diff<'a> {
    rows: Vec<DiffRow<'a>>,
    changes: usize,
    changed_bytes: usize,
    /// The rest of the texts was not compared, as the rows fill the room already.
    is_cut: bool,
}

impl<'a> Diff<'a> {
    fn push(&mut self, row: DiffRow<'a>) {
        self.changes += usize::from(row.is_change());
        self.changed_bytes += row.changed_bytes();
        self.rows.push(row);
    }

    /// Whether the next change may show, and so is worth comparing closely.
    fn has_room(&self) -> bool {
        self.changes < MAX_LINES && self.changed_bytes < MAX_BYTES
    }
}

enum DiffRow<'a> {
    Same(&'a str),
    Changed(&'a LinePattern, &'a str),
    Missing(&'a LinePattern),
    Extra(&'a str),
}

impl DiffRow<'_> {
    fn is_change(&self) -> bool {
        !matches!(self, DiffRow::Same(_))
    }

    fn changed_bytes(&self) -> usize {
        match self {
            DiffRow::Same(_) => 0,
            DiffRow::Changed(_, line) | DiffRow::Extra(line) => line.len(),
            DiffRow::Missing(pattern) => pattern.literal_len(),
        }
    }

    fn text(&self) -> String {
        match self {
            DiffRow::Same(line) | DiffRow::Changed(_, line) | DiffRow::Extra(line) => {
                (*line).to_owned()
            }
            DiffRow::Missing(pattern) => pattern.to_string(),
        }
    }
}

pub fn of_text(pattern: &TextPattern, lines: &[&str], order: Order) -> String {
    if order != Order::Same {
        let literal: Vec<_> = lines
            .iter()
            .map(|line| LinePattern::literal(line))
            .collect();
        let arranged = pattern.arrange(&literal, order, &mut MovedLines::new());
        let arranged: Vec<_> = arranged
            .iter()
            .filter_map(LinePattern::as_literal)
            .collect();
        let diff = compare(&pattern.0, &arranged);
        if diff.changes > 0 {
            return draw(&diff);
        }
    }
    draw(&compare(&pattern.0, lines))
}

/// To align texts that differ everywhere takes quadratic time, so ever longer starts are tried.
fn compare<'a>(pinned: &'a [Line], lines: &[&'a str]) -> Diff<'a> {
    let mut length = 10 * MAX_LINES;
    while length < pinned.len().min(lines.len()) && !pinned[..length].contains(&Line::Any) {
        let start = align(&pinned[..length], &lines[..length]);
        // Near the end, a line may lack its partner only because that was left out.
        if count_changes(&start.rows[..length / 2]) > MAX_LINES {
            return Diff {
                is_cut: true,
                ..start
            };
        }
        length *= 4;
    }
    align(pinned, lines)
}

fn count_changes(rows: &[DiffRow]) -> usize {
    rows.iter().filter(|row| row.is_change()).count()
}

fn align<'a>(pinned: &'a [Line], lines: &[&'a str]) -> Diff<'a> {
    let pinned: Vec<_> = pinned.iter().map(Line::pattern).collect();
    let literal: Vec<_> = pinned
        .iter()
        .map(|line| line.and_then(LinePattern::as_literal))
        .collect();
    let actual: Vec<_> = lines.iter().copied().map(Some).collect();
    let mut diff = Diff::default();
    for Stretch { is_equal, old, new } in words::align(&literal, &actual) {
        if is_equal {
            for line in &lines[new] {
                diff.push(DiffRow::Same(line));
            }
        } else {
            pair_matching(&pinned[old], &lines[new], &mut diff);
        }
    }
    diff
}

/// Finds the lines that differ only where the pin has wildcards. `None` is `...`.
fn pair_matching<'a>(
    pinned: &[Option<&'a LinePattern>],
    mut lines: &[&'a str],
    diff: &mut Diff<'a>,
) {
    let mut unmatched = Vec::new();
    let mut follows_dots = false;
    for pattern in pinned {
        if unmatched.len() > 2 * REACH {
            diff.is_cut = true;
            break;
        }
        // Without a `...` between them, a line far ahead is another line's partner.
        let reach = if follows_dots {
            REACH
        } else {
            unmatched.len() + 1 + lines.len().saturating_sub(pinned.len()).min(REACH)
        };
        let near = &lines[..lines.len().min(reach).min(REACH)];
        if let Some(pattern) = pattern
            && let Some(at) = near.iter().position(|line| pattern.matches(line))
        {
            pair(&std::mem::take(&mut unmatched), &lines[..at], diff);
            diff.push(DiffRow::Same(lines[at]));
            lines = &lines[at + 1..];
            follows_dots = false;
        } else {
            unmatched.push(*pattern);
            follows_dots |= pattern.is_none();
        }
    }
    pair(&unmatched, lines, diff);
}

/// Pairs each pinned line with the one that it most likely became.
fn pair<'a>(pinned: &[Option<&'a LinePattern>], lines: &[&'a str], diff: &mut Diff<'a>) {
    let allows_extra = pinned.contains(&None);
    let is_one_for_one = !allows_extra && pinned.len() == lines.len();
    let mut rest = VecDeque::from(lines.to_vec());
    for pattern in pinned.iter().flatten() {
        let similar = if diff.has_room() {
            most_similar(pattern, &rest)
        } else {
            None
        };
        let partner = similar
            .or(is_one_for_one.then_some(0))
            .and_then(|at| rest.remove(at));
        diff.push(partner.map_or(DiffRow::Missing(pattern), |line| {
            DiffRow::Changed(pattern, line)
        }));
    }
    if !allows_extra {
        for line in rest {
            diff.push(DiffRow::Extra(line));
        }
    }
}

/// The position of the most similar of the next lines. The longer they are, the fewer are compared.
fn most_similar(pattern: &LinePattern, lines: &VecDeque<&str>) -> Option<usize> {
    /// The start of a long line tells enough.
    const COMPARED: usize = 1024;
    const MAX_CANDIDATES: usize = 200;
    let mut candidates = Vec::new();
    let mut bytes = 0;
    for line in lines.iter().take(MAX_CANDIDATES) {
        candidates.push(LinePattern::literal(text::start(line, COMPARED)));
        bytes += line.len();
        if bytes >= MAX_BYTES {
            break;
        }
    }
    let start = LinePattern::from_marked(text::start(&pattern.marked(), COMPARED));
    words::most_similar(&start, candidates.iter())
}

fn draw(diff: &Diff) -> String {
    let rows = &diff.rows;
    let mut out = Vec::new();
    let mut last_shown = None;
    let mut bytes_compared = 0;
    for at in (0..rows.len()).filter(|at| is_near_change(rows, *at)) {
        if out.len() >= MAX_LINES || (bytes_compared >= MAX_BYTES && rows[at].is_change()) {
            out.push(what_is_left(diff, at));
            break;
        }
        if last_shown.replace(at).is_some_and(|last| last + 1 < at) {
            out.push("  ⋮".into());
        }
        out.extend(draw_row(rows, at));
        bytes_compared += rows[at].changed_bytes();
    }
    if out.is_empty() {
        "its lines are there, but not where the pin has them".into()
    } else {
        out.join("\n")
    }
}

fn is_near_change(rows: &[DiffRow], at: usize) -> bool {
    rows[at.saturating_sub(CONTEXT)..rows.len().min(at + CONTEXT + 1)]
        .iter()
        .any(DiffRow::is_change)
}

fn draw_row(rows: &[DiffRow], at: usize) -> Vec<String> {
    match rows[at] {
        DiffRow::Same(line) => vec![format!("  {}", line_diff::start_of(line))],
        DiffRow::Missing(_) => vec![format!("- {}", beside_neighbour(rows, at))],
        DiffRow::Extra(_) => vec![format!("+ {}", beside_neighbour(rows, at))],
        DiffRow::Changed(pattern, line) => line_diff::marked(pattern, line),
    }
}

fn what_is_left(diff: &Diff, from: usize) -> String {
    if diff.is_cut {
        return "  and more changed lines".into();
    }
    let more = count_changes(&diff.rows[from..]);
    format!(
        "  and {}",
        text::pluralize(more, "more changed line", "more changed lines")
    )
}

/// A line without a partner is often one side of a diff that the test printed, with the other
/// beside it.
fn beside_neighbour(rows: &[DiffRow], at: usize) -> String {
    let near =
        [at.wrapping_sub(1), at + 1].map(|at| rows.get(at).map(DiffRow::text).unwrap_or_default());
    line_diff::shortened(&rows[at].text(), &near)
}
