//! The numbers that change together with a position: its line said again, as in `line 12`, and the
//! numbers beside quoted source code.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use super::positions::{Source, line_of};
use super::span::Span;
use crate::pin::Opening;
use crate::text;

/// The further spans that follow from the positions among `spans`, whose files are `sources`.
pub fn find(lines: &[&str], spans: &[Span], sources: &HashMap<&str, Source>) -> Vec<Span> {
    let open_lines = lines_of_positions(lines, spans);
    let mut found = Vec::new();
    if open_lines.is_empty() {
        return found;
    }
    let mut quoted = BTreeSet::new();
    for (at, line) in lines.iter().enumerate() {
        for number in numbers_said_again(line, &open_lines) {
            found.push(Span::new(at, number, Opening::Position));
        }
        // A suggested change is shown under the number of the line that it changes.
        if let Some(quote) = Quote::parse(line)
            && (quoted.contains(&quote.index) || sources.values().any(|source| quote.is_in(source)))
        {
            found.push(Span::new(at, 0..quote.end_of_number, Opening::Position));
            quoted.insert(quote.index);
        }
    }
    // The margin of a quotation is as wide as its numbers.
    if !quoted.is_empty() {
        found.extend(margins(lines));
    }
    found
}

fn lines_of_positions(lines: &[&str], spans: &[Span]) -> BTreeSet<usize> {
    let positions = spans.iter().filter(|span| span.file.is_some());
    positions.map(|span| line_of(span.text(lines))).collect()
}

/// Where one of the `open_lines` stands after the word `line`.
fn numbers_said_again(
    line: &str,
    open_lines: &BTreeSet<usize>,
) -> impl Iterator<Item = Range<usize>> {
    static SAID: LazyLock<Regex> = LazyLock::new(|| text::regex(r"(?i)\bline:? ([0-9]+)\b"));
    SAID.captures_iter(line)
        .filter_map(|said| said.get(1))
        .filter(|number| open_lines.contains(&line_of(number.as_str())))
        .map(|number| number.range())
}

/// The indentation of the lines that a compiler draws around quoted code.
fn margins(lines: &[&str]) -> impl Iterator<Item = Span> {
    static MARGIN: LazyLock<Regex> = LazyLock::new(|| text::regex(r"^( +)(?:[|│=·╭╰┌]|-->|:::)"));
    lines.iter().enumerate().filter_map(|(at, line)| {
        let margin = MARGIN.captures(line)?.get(1)?;
        Some(Span::new(at, margin.range(), Opening::Position))
    })
}

/// A line that looks like source code beside its number, such as `9 | step(9);`.
struct Quote<'l> {
    /// Of the line in its file, counted from 0.
    index: usize,
    end_of_number: usize,
    code: &'l str,
}

impl Quote<'_> {
    fn parse(line: &str) -> Option<Quote<'_>> {
        static QUOTE: LazyLock<Regex> =
            LazyLock::new(|| text::regex(r"^\s*([0-9]+)(?: [|│>~+-]|:) (.*\S)"));
        let found = QUOTE.captures(line)?;
        let number = found.get(1)?;
        Some(Quote {
            index: line_of(number.as_str()).wrapping_sub(1),
            end_of_number: number.end(),
            code: found.get(2)?.as_str().trim(),
        })
    }

    fn is_in(&self, source: &Source) -> bool {
        // rustdoc counts a doctest's lines from a little above where they are.
        const SLACK: usize = 3;
        let near = self.index.saturating_sub(SLACK)..self.index.saturating_add(SLACK + 1);
        near.filter_map(|at| source.get(at))
            .any(|line| line.trim_end().ends_with(self.code))
    }
}
