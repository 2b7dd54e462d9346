//! Keeping users' text from passing for a command to GitHub's runner.
//!
//! The runner obeys `::` at the start of a line, and `##[` anywhere. Its two streams race, so
//! `::stop-commands::` on one cannot guard the other, and in a report for a program it would be
//! damage. So both marks are spelt otherwise, in a way that the report's reader undoes.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::text;

/// What reads the text, and so which escapes it may hold.
#[derive(Clone, Copy)]
pub enum Syntax {
    /// A person, or Markdown, whose code blocks have no escapes. A space breaks each mark up.
    Plain,
    Json,
    /// TAP, in which only a string of YAML can hold a mark.
    Yaml,
    /// XML or HTML.
    Markup,
}

impl Syntax {
    /// In place of the second colon of `::`.
    fn colon(self) -> &'static str {
        match self {
            Syntax::Markup => "&#58;",
            Syntax::Plain | Syntax::Json | Syntax::Yaml => " :",
        }
    }

    /// In place of the bracket of `##[`.
    fn bracket(self) -> &'static str {
        match self {
            Syntax::Plain => " [",
            Syntax::Json => r"\u005b",
            Syntax::Yaml => r"\x5b",
            Syntax::Markup => "&#91;",
        }
    }

    pub fn escape(self, text: &str) -> Cow<'_, str> {
        static COMMAND: LazyLock<Regex> =
            LazyLock::new(|| text::regex(r"(?mR)^((?:\s|\x1b\[[0-9;]*m)*:):|##\["));
        COMMAND.replace_all(text, |found: &Captures| match found.get(1) {
            Some(start) => format!("{}{}", start.as_str(), self.colon()),
            None => format!("##{}", self.bracket()),
        })
    }
}

/// Escapes what is written to it, line by line. An unfinished line waits for `flush`.
pub struct Escaping<W> {
    out: W,
    syntax: Syntax,
    pending: Vec<u8>,
}

impl<W: Write> Escaping<W> {
    pub fn new(out: W, syntax: Syntax) -> Self {
        Escaping {
            out,
            syntax,
            pending: Vec::new(),
        }
    }

    fn write_pending(&mut self) -> io::Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.out.write_all(
            self.syntax
                .escape(&String::from_utf8_lossy(&pending))
                .as_bytes(),
        )
    }
}

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let whole_lines = memchr::memrchr(b'\n', bytes).map_or(0, |last| last + 1);
        if whole_lines > 0 {
            self.pending.extend(&bytes[..whole_lines]);
            self.write_pending()?;
        }
        self.pending.extend(&bytes[whole_lines..]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write_pending()?;
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_that_arrives_in_pieces_is_escaped() {
        let mut written = Vec::new();
        let mut out = Escaping::new(&mut written, Syntax::Markup);
        for byte in "a::b\n  ::error::é\n###[x".bytes() {
            out.write_all(&[byte]).unwrap();
        }
        out.flush().unwrap();
        assert_eq!(
            str::from_utf8(&written),
            Ok("a::b\n  :&#58;error::é\n###&#91;x")
        );
    }
}
