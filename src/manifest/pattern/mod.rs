//! The literal texts of `match.text` and `match.printed`, in which `[..]` is any text within a line
//! and `...` alone on a line is any lines.
//!
//! Each wildcard is given the earliest place that fits, which leaves the most room for the rest, so
//! nothing backtracks. Two searches can still try a line many times: for a run of lines after `...`,
//! and for the partner of a line under `any-order`. They draw on a [`Budget`] that grows with the
//! length of the texts, and a search that uses it up is a mismatch.

mod items;
mod line;
mod ordered;
mod unordered;
pub mod words;

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

pub use items::{may_be_unordered, sort_items};
pub use line::{LinePattern, WILDCARD};

use crate::outcome::{Evidence, evidence};

const ANY_LINES: &str = "...";

/// A whole text, line by line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TextPattern(pub Vec<Line>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// `...`.
    Any,
    Text(LinePattern),
}

/// Whether lines, and the items inside `{…}`, must come in the pattern's order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Order {
    #[default]
    Same,
    Any,
}

impl TextPattern {
    pub fn parse(source: &str) -> TextPattern {
        TextPattern(evidence::normalize(source).lines().map(Line::parse).collect())
    }

    /// For `match.printed`, which sees no log lines and so must ask for none.
    pub fn parse_without_log_lines(source: &str) -> TextPattern {
        TextPattern::parse(&evidence::without_log_lines(&evidence::normalize(source)).join("\n"))
    }

    /// Without the characters that this evidence cannot hold.
    pub fn as_seen_in(&self, evidence: &Evidence) -> Cow<'_, TextPattern> {
        if !evidence.lacks_control_characters {
            return Cow::Borrowed(self);
        }
        Cow::Owned(TextPattern::parse(
            &self.to_string().replace(|c: char| c < ' ' && c != '\n', ""),
        ))
    }

    /// Its lines, but for `...`.
    pub fn lines(&self) -> impl Iterator<Item = &LinePattern> {
        self.0.iter().filter_map(Line::pattern)
    }

    /// Whether the lines of the two streams, each in its own order, can make up this text.
    pub fn matches(&self, streams: [&[&str]; 2], order: Order) -> bool {
        let (lines, both) = (streams.concat(), streams.iter().all(|stream| !stream.is_empty()));
        let budget = || Budget::for_texts(self, &lines);
        ordered::matches(&self.0, &lines, &budget())
            || (both && ordered::matches_interleaved(&self.0, streams, &budget()))
            || (order == Order::Any && {
                let (missing, extra) = self.unpaired(&lines);
                missing.is_empty() && (extra.is_empty() || self.0.contains(&Line::Any))
            })
    }

    /// In any order, the pattern's lines that no line matches, and the lines that are left over.
    pub fn unpaired<'t>(&self, lines: &[&'t str]) -> (Vec<&LinePattern>, Vec<&'t str>) {
        let patterns: Vec<_> = self.lines().collect();
        let (missing, extra) =
            unordered::pair_lines(&patterns, lines, &Budget::for_texts(self, lines));
        (
            missing.into_iter().map(|at| patterns[at]).collect(),
            extra.into_iter().map(|at| lines[at]).collect(),
        )
    }
}

impl Line {
    fn parse(source: &str) -> Line {
        match source.strip_prefix('\\') {
            _ if source == ANY_LINES => Line::Any,
            Some(literal) if is_dots(literal) => Line::Text(LinePattern::literal(literal)),
            _ => Line::Text(LinePattern::parse(source)),
        }
    }

    /// `None` for `...`.
    pub fn pattern(&self) -> Option<&LinePattern> {
        match self {
            Line::Any => None,
            Line::Text(pattern) => Some(pattern),
        }
    }
}

/// Whether a literal line needs one more backslash, so as not to be read as `...`.
fn is_dots(line: &str) -> bool {
    line.trim_start_matches('\\') == ANY_LINES
}

impl fmt::Display for TextPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = self.0.iter().map(|line| match line.pattern().map(LinePattern::to_string) {
            None => ANY_LINES.to_owned(),
            Some(line) if is_dots(&line) => format!("\\{line}"),
            Some(line) => line,
        });
        f.write_str(&written.collect::<Vec<_>>().join("\n"))
    }
}

/// How many more bytes a search may compare.
struct Budget(Cell<usize>);

impl Budget {
    fn for_texts(pattern: &TextPattern, lines: &[&str]) -> Budget {
        const PASSES: usize = 64;
        const AT_LEAST: usize = 16 << 20;
        let lengths = pattern
            .lines()
            .map(LinePattern::literal_len)
            .chain(lines.iter().map(|line| line.len()));
        Budget(Cell::new(AT_LEAST + PASSES * lengths.map(|length| length + 1).sum::<usize>()))
    }

    /// Takes the cost of looking at a line, if there is enough left.
    fn spend(&self, line: &str) -> bool {
        self.0.set(self.0.get().saturating_sub(line.len() + 1));
        !self.is_used_up()
    }

    fn is_used_up(&self) -> bool {
        self.0.get() == 0
    }

    fn matches(&self, pattern: &LinePattern, line: &str) -> bool {
        self.spend(line) && pattern.matches(line)
    }
}

#[cfg(test)]
mod tests;
