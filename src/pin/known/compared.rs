//! What stays in a pin although it may change, since it tells an actual value from the expected
//! one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::span::{self, Span};
use crate::manifest::pattern::LinePattern;
use crate::pin::operands::{OperandLines, operand_lines};

/// Drops the spans of positions that may be an expected and an actual value.
pub fn keep_positions(lines: &[&str], spans: &mut Vec<Span>) {
    let compared = compared_positions(lines, spans);
    let mut at = 0;
    spans.retain(|_| {
        let is_compared = compared.contains(&at);
        at += 1;
        !is_compared
    });
}

/// The indices of the spans that may be an expected and an actual position.
fn compared_positions(lines: &[&str], spans: &[Span]) -> BTreeSet<usize> {
    /// With how many of the following positions each is compared.
    const REACH: usize = 100;
    let patterns = span::patterns(lines, spans);
    let outlines: Vec<_> = patterns.iter().map(Outline::of).collect();
    let values: Vec<_> = (0..spans.len())
        .filter(|at| may_be_value(&spans[*at], lines))
        .collect();
    let mut compared = BTreeSet::new();
    for (index, &first) in values.iter().enumerate() {
        for &second in values[index + 1..].iter().take(REACH) {
            let (a, b) = (&spans[first], &spans[second]);
            let differ = a.file == b.file && a.text(lines) != b.text(lines);
            if differ && may_be_comparison(a.line, b.line, &outlines) {
                compared.extend([first, second]);
            }
        }
    }
    compared
}

/// Only a position such as `a.rs:3` may be a compared value. One such as `file: "a.rs", line: 3`
/// says where an error was made, and a chain of errors has several.
fn may_be_value(span: &Span, lines: &[&str]) -> bool {
    span.file.is_some() && lines[span.line][..span.range.start].ends_with(':')
}

/// Values are compared on one line, on neighbouring lines with other words, or on lines that differ
/// only in a diff's marks.
fn may_be_comparison(first_line: usize, second_line: usize, outlines: &[Outline]) -> bool {
    let first = &outlines[first_line];
    let second = &outlines[second_line];
    first_line == second_line
        || (first_line + 1 == second_line && first != second)
        || (first.words == second.words && first.marks != second.marks)
}

/// A line whose spans are left open, cut at its first letter.
#[derive(PartialEq)]
struct Outline {
    /// What stands before that letter, without numbers and spaces.
    marks: String,
    words: String,
}

impl Outline {
    fn of(line: &LinePattern) -> Outline {
        let mut words = line.to_string();
        let first_letter = words.find(char::is_alphabetic).unwrap_or(words.len());
        let before = words.drain(..first_letter);
        let marks = before.filter(|c| !c.is_numeric() && *c != ' ').collect();
        Outline { marks, words }
    }
}

/// In the values of an `assert_eq!`, only what both hold is left open.
pub fn keep_differences_of_operands(lines: &[&str], spans: &mut Vec<Span>) {
    for OperandLines { left, right } in operand_lines(lines) {
        let in_left = contents_within(&left, lines, spans);
        let in_right = contents_within(&right, lines, spans);
        let mut in_both = also_in(&in_left, &in_right);
        // The same parts in another order would leave the two values alike.
        if in_both != also_in(&in_right, &in_left) {
            in_both.clear();
        }
        let operands = left.start..right.end;
        spans.retain(|span| {
            !operands.contains(&span.line) || in_both.contains(&&Content::of(span, lines))
        });
    }
}

/// What a span would hide, wherever it stands.
#[derive(PartialEq)]
struct Content<'l> {
    file: Option<String>,
    text: &'l str,
}

impl<'l> Content<'l> {
    fn of(span: &Span, lines: &[&'l str]) -> Content<'l> {
        Content {
            file: span.file.clone(),
            text: span.text(lines),
        }
    }
}

fn contents_within<'l>(
    operand: &Range<usize>,
    lines: &[&'l str],
    spans: &[Span],
) -> Vec<Content<'l>> {
    spans
        .iter()
        .filter(|span| operand.contains(&span.line))
        .map(|span| Content::of(span, lines))
        .collect()
}

/// Those of `own` that `other` has too, in the order of `own`.
fn also_in<'a, T: PartialEq>(own: &'a [T], other: &[T]) -> Vec<&'a T> {
    own.iter().filter(|part| other.contains(part)).collect()
}
