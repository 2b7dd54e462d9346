//! The blank lines, and the spaces at the ends of lines, that a text loses when it is normalized.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::text;

/// Under `whitespace = "strict"`, this ends a line that is blank or ends in spaces, so that no
/// editor trims it.
pub const LINE_END: &str = "[$]";

/// Each piece, with the offset in the normalized text where it stood. Blank lines at the very end
/// are not among them, since the runtime adds some of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spacing(Vec<(usize, String)>);

/// Drops what counts for nothing: colour, carriage returns, blank lines and spaces at a line's end.
pub fn normalize(text: &str) -> (String, Spacing) {
    let text = text::strip_ansi(text).replace('\x1b', "");
    let mut normalized = String::with_capacity(text.len());
    let mut spacing = Spacing::default();
    for line in text.trim_end_matches('\n').lines() {
        let words = line.trim_end();
        if !words.is_empty() {
            if !normalized.is_empty() {
                normalized.push('\n');
            }
            normalized += words;
            spacing.add(normalized.len(), &line[words.len()..]);
        } else if normalized.is_empty() {
            spacing.add(0, &format!("{line}\n"));
        } else {
            spacing.add(normalized.len(), &format!("\n{line}"));
        }
    }
    (normalized, spacing)
}

impl Spacing {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn add(&mut self, offset: usize, piece: &str) {
        if piece.is_empty() {
            return;
        }
        match self.0.last_mut() {
            Some((last, pieces)) if *last == offset => *pieces += piece,
            _ => self.0.push((offset, piece.to_owned())),
        }
    }

    /// This part of the normalized text, as it was.
    pub fn restore(&self, normalized: &str, part: Range<usize>) -> String {
        let first = self.0.partition_point(|(offset, _)| *offset < part.start);
        let mut restored = String::new();
        let mut copied = part.start;
        for (offset, piece) in self.0[first..]
            .iter()
            .take_while(|(offset, _)| *offset <= part.end)
        {
            // A saved report may hold any offset.
            if let Some(words) = normalized.get(copied..*offset) {
                restored.extend([words, piece]);
                copied = *offset;
            }
        }
        restored + &normalized[copied..part.end]
    }
}

/// The text with a [`LINE_END`] wherever normalizing would lose something.
pub fn with_line_ends(text: &str) -> String {
    let lines = text.trim_end_matches('\n').lines().map(|line| {
        let is_safe = line.ends_with(|c: char| !c.is_whitespace());
        [line, if is_safe { "" } else { LINE_END }].concat()
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn a_text_is_restored_as_it_was(text in "[aé \t\n]{0,12}a ?") {
            let (normalized, spacing) = normalize(&text);
            prop_assert!(normalized.lines().all(|line| line.ends_with(char::is_alphabetic)));
            prop_assert_eq!(spacing.restore(&normalized, 0..normalized.len()), text);
        }
    }
}
