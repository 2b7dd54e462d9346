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
        let mut pattern = LinePattern::literal("");
        let mut rest = source;
        while let Some(brackets) = Brackets::find(rest) {
            pattern.push(brackets.before);
            match brackets.backslashes.strip_prefix('\\') {
                Some(fewer) => pattern.push(&format!("[{fewer}..]")),
                None => pattern.push_wildcard(),
            }
            rest = brackets.after;
        }
        pattern.push(rest);
        pattern
    }

    /// As a marked line: one string with a [`WILDCARD_MARK`] for each wildcard, so that no wildcard
    /// can be taken for a bracket.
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

/// A text, cut at a `[..]` that may have backslashes after its `[`.
struct Brackets<'a> {
    before: &'a str,
    backslashes: &'a str,
    after: &'a str,
}

impl Brackets<'_> {
    fn find(text: &str) -> Option<Brackets<'_>> {
        text.match_indices("..]").find_map(|(at, end)| {
            let with_bracket = text[..at].trim_end_matches('\\');
            Some(Brackets {
                before: with_bracket.strip_suffix('[')?,
                backslashes: &text[with_bracket.len()..at],
                after: &text[at + end.len()..],
            })
        })
    }
}

impl fmt::Display for LinePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, literal) in self.0.iter().enumerate() {
            if position > 0 {
                f.write_str(WILDCARD)?;
            }
            let mut rest = &**literal;
            while let Some(brackets) = Brackets::find(rest) {
                write!(f, "{}[\\{}..]", brackets.before, brackets.backslashes)?;
                rest = brackets.after;
            }
            f.write_str(rest)?;
        }
        Ok(())
    }
}
