//! Whether a pin says so little that another failure would match it.

use super::operands::{LEFT, OperandLines, RIGHT, operand_lines};
use super::texts;
use crate::manifest::Matcher;
use crate::manifest::pattern::{Line, LinePattern, TextPattern, WILDCARD};
use crate::outcome::FailureKind;

/// Why a pin says nothing about its failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weakness {
    Silent,
    AllVaries,
    /// The difference between `left` and `right` varies.
    ValueVaries,
    TooLong,
    /// The input does not say how the test failed.
    UnknownKind,
}

impl Weakness {
    /// `None` if the matcher's texts say something about a failure of this kind.
    pub(super) fn of(matcher: &Matcher, kind: FailureKind) -> Option<Weakness> {
        let lines: Vec<_> = texts(matcher)
            .flat_map(TextPattern::lines)
            .map(LinePattern::to_string)
            .collect();
        let operands = operand_lines(&lines);
        if operands
            .into_iter()
            .any(|pair| left_accepts_right(&lines, pair))
        {
            return Some(Weakness::ValueVaries);
        }
        if lines.iter().any(|line| says_something(line)) || !kind.is_ordinary() {
            return None;
        }
        if texts(matcher).flat_map(|text| &text.0).any(has_wildcard) {
            Some(Weakness::AllVaries)
        } else {
            Some(Weakness::Silent)
        }
    }
}

/// Whether so much of the left value is open that it no longer differs from the right one.
fn left_accepts_right(lines: &[String], operands: OperandLines) -> bool {
    let left = &lines[operands.left];
    let right = &lines[operands.right];
    if !left.iter().any(|line| line.contains(WILDCARD)) {
        return false;
    }
    left.iter()
        .zip(right)
        .all(|(left, right)| LinePattern::parse(value(left)).matches(value(right)))
}

fn value(line: &str) -> &str {
    line.trim_start_matches(LEFT).trim_start_matches(RIGHT)
}

fn says_something(line: &str) -> bool {
    // These come from the standard library and the system, and are the same for any bug.
    let is_general = matches!(line, "explicit panic" | "Box<dyn Any>")
        || line.starts_with("exit status: ")
        || line.starts_with("exit code: ");
    !is_general && line.contains(char::is_alphanumeric)
}

fn has_wildcard(line: &Line) -> bool {
    match line {
        Line::Any => true,
        Line::Text(pattern) => pattern.as_literal().is_none(),
    }
}
