//! The parts of lines that are to be left open, and the patterns that they give.

use std::ops::Range;

use crate::manifest::pattern::LinePattern;
use crate::pin::Opening;

/// A part of a line to leave open.
pub struct Span {
    /// The index of the line.
    pub line: usize,
    pub range: Range<usize>,
    pub opening: Opening,
    /// For a position, its file as written.
    pub file: Option<String>,
}

impl Span {
    pub fn new(line: usize, range: Range<usize>, opening: Opening) -> Span {
        Span {
            line,
            range,
            opening,
            file: None,
        }
    }

    pub fn text<'l>(&self, lines: &[&'l str]) -> &'l str {
        &lines[self.line][self.range.clone()]
    }

    pub fn is_of_windows_path(&self, lines: &[&str]) -> bool {
        if self.opening == Opening::Folder {
            return self.text(lines).contains('\\');
        }
        self.file.as_ref().is_some_and(|file| file.contains('\\'))
    }
}

/// The lines, with a wildcard in place of each span.
pub fn patterns(lines: &[&str], spans: &[Span]) -> Vec<LinePattern> {
    let mut ranges = vec![Vec::new(); lines.len()];
    for span in spans {
        ranges[span.line].push(span.range.clone());
    }
    lines
        .iter()
        .zip(ranges)
        .map(|(line, ranges)| with_wildcards(line, ranges))
        .collect()
}

/// The ranges may overlap.
fn with_wildcards(line: &str, mut ranges: Vec<Range<usize>>) -> LinePattern {
    ranges.sort_by_key(|range| range.start);
    let mut pattern = LinePattern::literal("");
    let mut copied = 0;
    for range in ranges {
        pattern.push(&line[copied..range.start.max(copied)]);
        pattern.push_wildcard();
        copied = copied.max(range.end);
    }
    pattern.push(&line[copied..]);
    pattern
}
