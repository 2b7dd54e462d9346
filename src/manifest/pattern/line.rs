//! One line of a pattern.

use std::fmt;

use crate::manifest::glob;

/// Any text within a line.
pub const WILDCARD: &str = "[..]";
/// A wildcard in a marked line. No text that a pin sees holds a carriage return.
pub const WILDCARD_MARK: char = '\r';
/// `...` as a marked line. No line of a pattern has two wildcards in a row.
pub const ANY_LINES_MARK: &str = "\r\r";

/// The literal texts before, between and after the wildcards.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LinePattern(Vec<String>);

impl LinePattern {
    pub fn literal(text: &str) -> LinePattern {
        LinePattern(vec![text.to_owned()])
    }

    /// Matches any line that holds the text.
    pub fn containing(text: &str) -> LinePattern {
        LinePattern(vec![String::new(), text.to_owned(), String::new()])
    }

    /// `[\..]` is a literal `[..]`, and each further backslash there stands for itself.
    pub fn parse(source: &str) -> LinePattern {
        let (mut pattern, mut rest) = (LinePattern::literal(""), source);
        while let Some((before, backslashes, after)) = next_brackets(rest) {
            pattern.push(before);
            match backslashes.strip_prefix('\\') {
                Some(fewer) => pattern.push(&format!("[{fewer}..]")),
                None => pattern.push_wildcard(),
            }
            rest = after;
        }
        pattern.push(rest);
        pattern
    }

    /// As one string, in which no wildcard can be taken for a bracket.
    pub fn marked(&self) -> String {
        self.0.join(WILDCARD_MARK.encode_utf8(&mut [0]))
    }

    pub fn from_marked(marked: &str) -> LinePattern {
        LinePattern(marked.split(WILDCARD_MARK).map(str::to_owned).collect())
    }

    /// Adds literal text at the end.
    pub fn push(&mut self, text: &str) {
        self.0
            .last_mut()
            .expect("there is a first literal")
            .push_str(text);
    }

    /// Adds a wildcard at the end, unless one is there.
    pub fn push_wildcard(&mut self) {
        if !matches!(&self.0[..], [.., _, last] if last.is_empty()) {
            self.0.push(String::new());
        }
    }

    pub fn literals(&self) -> &[String] {
        &self.0
    }

    /// The text, if it has no wildcard.
    pub fn as_literal(&self) -> Option<&str> {
        if let [only] = &self.0[..] {
            Some(only)
        } else {
            None
        }
    }

    /// Bytes of literal text.
    pub fn literal_len(&self) -> usize {
        self.0.iter().map(String::len).sum()
    }

    pub fn matches(&self, line: &str) -> bool {
        glob::matches_literals(self.0.iter().map(String::as_str), line)
    }
}

/// The next `[`, backslashes and `..]`: what is before it, the backslashes, and what is after it.
fn next_brackets(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices("..]").find_map(|(at, end)| {
        let before = text[..at].trim_end_matches('\\');
        Some((
            before.strip_suffix('[')?,
            &text[before.len()..at],
            &text[at + end.len()..],
        ))
    })
}

impl fmt::Display for LinePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, literal) in self.0.iter().enumerate() {
            f.write_str(if position > 0 { WILDCARD } else { "" })?;
            let mut rest = &**literal;
            while let Some((before, backslashes, after)) = next_brackets(rest) {
                write!(f, "{before}[\\{backslashes}..]")?;
                rest = after;
            }
            f.write_str(rest)?;
        }
        Ok(())
    }
}
