//! Where the values of an `assert_eq!` stand among the lines of a text.

use std::ops::Range;

pub const LEFT: &str = "  left: ";
pub const RIGHT: &str = " right: ";

pub struct OperandLines {
    pub left: Range<usize>,
    pub right: Range<usize>,
}

/// The lines of each pair of values. The right one is taken to be as long as the left one.
pub fn operand_lines(lines: &[impl AsRef<str>]) -> Vec<OperandLines> {
    let mut pairs = Vec::new();
    let mut start_of_left = None;
    for (at, line) in lines.iter().map(AsRef::as_ref).enumerate() {
        if line.starts_with(LEFT) {
            start_of_left = Some(at);
        } else if line.starts_with(RIGHT)
            && let Some(start) = start_of_left.take()
        {
            let left = start..at;
            let right = at..lines.len().min(at + left.len());
            pairs.push(OperandLines { left, right });
        }
    }
    pairs
}
