//! The bound on the work of one search.

use std::cell::Cell;

use super::line::LinePattern;

/// How many more bytes a search may compare.
pub struct Budget(Cell<usize>);

impl Budget {
    /// For a pattern and a text whose lines have these lengths.
    pub fn for_lines(lengths: impl Iterator<Item = usize>) -> Budget {
        const PASSES: usize = 64;
        const AT_LEAST: usize = 16 << 20;
        let one_pass: usize = lengths.map(|length| length + 1).sum();
        Budget(Cell::new(AT_LEAST + PASSES * one_pass))
    }

    /// Takes the cost of looking at a line, and returns whether anything is left.
    pub fn spend(&self, line: &str) -> bool {
        let left = self.0.get().saturating_sub(line.len() + 1);
        self.0.set(left);
        left > 0
    }

    /// Nothing matches once the budget is used up.
    pub fn matches(&self, pattern: &LinePattern, line: &str) -> bool {
        self.spend(line) && pattern.matches(line)
    }
}
