//! Making other people's text safe to keep and to show.

use std::borrow::Cow;
use std::collections::VecDeque;

use regex::Regex;

use crate::limits::{LINE, OUTPUT_END};

/// Drops colour codes, hyperlinks and carriage returns. Only complete sequences go: a terminal's
/// parser would let a stray one swallow the failure after it.
pub fn strip_ansi(text: &str) -> Cow<'_, str> {
    let mut starts = memchr::memchr2_iter(b'\r', 0x1b, text.as_bytes()).peekable();
    if starts.peek().is_none() {
        return Cow::Borrowed(text);
    }
    let mut stripped = String::with_capacity(text.len());
    let mut copied = 0;
    for start in starts {
        if start >= copied
            && let Some(length) = sequence_length(&text.as_bytes()[start..])
        {
            stripped.push_str(&text[copied..start]);
            copied = start + length;
        }
    }
    stripped.push_str(&text[copied..]);
    Cow::Owned(stripped)
}

/// The length of the control sequence with which the bytes start.
fn sequence_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'\r', ..] => Some(1),
        [0x1b, b'(', b'B', ..] => Some(3),
        // A colour or a movement of the cursor: parameters, and then a final byte.
        [0x1b, b'[', rest @ ..] => {
            let end = rest
                .iter()
                .position(|byte| !matches!(byte, b'0'..=b';' | b'?'))?;
            matches!(rest[end], b'@'..=b'~').then_some(end + 3)
        }
        // A hyperlink or a title, which a bell or `ESC \` ends.
        [0x1b, b']', rest @ ..] => {
            let end = memchr::memchr3(0x07, 0x1b, b'\n', rest)?;
            match rest[end..] {
                [0x07, ..] => Some(end + 3),
                [0x1b, b'\\', ..] => Some(end + 4),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Compiles one of our own patterns.
pub fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("built-in patterns are valid")
}

/// The text on one line, with every character that could steer a terminal spelt out.
pub fn escape_line(text: &str) -> Cow<'_, str> {
    escape(text, is_control)
}

/// Like [`escape_line`], but line breaks and tabs stay.
pub fn escape_lines(text: &str) -> Cow<'_, str> {
    escape(text, |c| is_control(c) && c != '\n' && c != '\t')
}

fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn escape(text: &str, needs_escape: impl Fn(char) -> bool) -> Cow<'_, str> {
    let is_plain = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if is_plain || !text.chars().any(&needs_escape) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if needs_escape(c) {
            escaped.extend(c.escape_default())
        } else {
            escaped.push(c)
        }
    }
    Cow::Owned(escaped)
}

/// Keeps both ends of a long output and marks the cut.
pub fn truncate_output(text: &str) -> String {
    /// Keeps text that is already truncated from being cut again.
    const ROOM_FOR_MARK: usize = 256;
    if text.len() <= 2 * OUTPUT_END + ROOM_FOR_MARK {
        text.to_owned()
    } else {
        truncate_middle(text, OUTPUT_END)
    }
}

/// Keeps `end` bytes from each end and marks the cut.
pub fn truncate_middle(text: &str, end: usize) -> String {
    if text.len() <= 2 * end {
        return text.to_owned();
    }
    let head = text.floor_char_boundary(end);
    let tail = text.ceil_char_boundary(text.len() - end);
    format!(
        "{}{}{}",
        &text[..head],
        cut_mark(tail - head),
        &text[tail..]
    )
}

/// The start of the text, of at most so many bytes and with no mark of the cut.
pub fn start(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// Whether the text holds the mark of a cut.
pub fn is_truncated(text: &str) -> bool {
    text.contains(" bytes cut …]")
}

fn cut_mark(bytes: usize) -> String {
    format!("\n[… {bytes} bytes cut …]\n")
}

/// [`truncate_output`] for output that arrives in pieces.
pub struct TruncatedBuffer {
    /// Bytes kept from each end.
    end: usize,
    head: Vec<u8>,
    tail: VecDeque<u8>,
    cut: usize,
}

impl Default for TruncatedBuffer {
    fn default() -> TruncatedBuffer {
        TruncatedBuffer {
            end: OUTPUT_END,
            head: Vec::new(),
            tail: VecDeque::new(),
            cut: 0,
        }
    }
}

impl TruncatedBuffer {
    /// Keeps as much as an event can hold, so that pins and rules see the same without capture.
    pub fn for_evidence() -> TruncatedBuffer {
        TruncatedBuffer {
            end: LINE / 2,
            ..TruncatedBuffer::default()
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        let (head, tail) = bytes.split_at(bytes.len().min(self.end - self.head.len()));
        self.head.extend_from_slice(head);
        let skipped = tail.len().saturating_sub(self.end);
        self.tail.extend(&tail[skipped..]);
        let excess = self.tail.len().saturating_sub(self.end);
        self.tail.drain(..excess);
        self.cut += skipped + excess;
    }

    pub fn text(&self) -> String {
        let mut bytes = self.head.clone();
        if self.cut > 0 {
            bytes.extend(cut_mark(self.cut).bytes());
        }
        bytes.extend(&self.tail);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// The first `limit` characters.
pub fn truncate_end(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// `pluralize(2, "entry", "entries")` is `2 entries`.
pub fn pluralize(n: usize, one: &str, many: &str) -> String {
    format!("{n} {}", if n == 1 { one } else { many })
}

/// The longest text that both start with.
pub fn common_start<'a>(a: &'a str, b: &str) -> &'a str {
    let alike = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    &a[..a.floor_char_boundary(alike)]
}

/// The first line of a message without its numbers and quoted text, which is alike for most
/// failures of one bug.
pub fn wording(message: &str) -> Cow<'_, str> {
    const MAX_BYTES: usize = 200;
    let line = message
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty())
        .unwrap_or_default();
    let mut rest = start(line, MAX_BYTES);
    if !rest.contains(starts_number_or_quotation) {
        return rest.into();
    }
    let mut wording = String::with_capacity(rest.len());
    while let Some(at) = rest.find(starts_number_or_quotation) {
        let (before, found) = rest.split_at(at);
        let is_apostrophe = found.starts_with('\'') && before.ends_with(char::is_alphabetic);
        wording.push_str(before.trim_end_matches('-'));
        rest = if is_apostrophe {
            &found[1..]
        } else {
            after_number_or_quotation(found)
        };
    }
    (wording + rest).into()
}

fn starts_number_or_quotation(c: char) -> bool {
    c.is_ascii_digit() || matches!(c, '"' | '\'' | '`')
}

/// What follows the number or the quotation that the text starts with.
fn after_number_or_quotation(text: &str) -> &str {
    let mut characters = text.char_indices();
    let Some((_, quote @ ('"' | '\'' | '`'))) = characters.next() else {
        return text.trim_start_matches(|c: char| c.is_ascii_hexdigit() || matches!(c, 'x' | '.'));
    };
    while let Some((at, c)) = characters.next() {
        if c == quote {
            return &text[at + 1..];
        } else if c == '\\' {
            characters.next();
        }
    }
    ""
}

/// The candidate that `word` is most likely a slip for.
pub fn closest_match<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const MIN_LIKENESS: f64 = 0.5;
    let word = truncate_end(word, MAX_COMPARED);
    candidates
        .into_iter()
        .map(|candidate| (likeness(&word, candidate), candidate))
        .filter(|(likeness, _)| *likeness >= MIN_LIKENESS)
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, candidate)| candidate)
}

/// Comparing two words takes quadratic time, so only this many characters count.
const MAX_COMPARED: usize = 200;

fn likeness(word: &str, candidate: &str) -> f64 {
    let compared = truncate_end(candidate, MAX_COMPARED);
    let likeness = strsim::normalized_damerau_levenshtein(word, &compared);
    // A name without its module path is the commonest slip of all.
    if candidate.ends_with(word) || word.ends_with(candidate) {
        likeness + 0.5
    } else {
        likeness
    }
}

/// Keeps `end` lines from each end and the start of each long line, and marks the cut.
pub fn truncate_lines(text: &str, end: usize) -> String {
    const MAX_WIDTH: usize = 1000;
    let lines: Vec<_> = text
        .lines()
        .map(|line| format!("{}\n", truncate_end(line, MAX_WIDTH)))
        .collect();
    match lines.len().checked_sub(2 * end) {
        Some(cut @ 2..) => format!(
            "{}[… {cut} more lines …]\n{}",
            lines[..end].concat(),
            lines[end + cut..].concat()
        ),
        _ => lines.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_escape_swallows_nothing() {
        assert_eq!(
            strip_ansi("\x1b[31mred\x1b[0m\r\n\x1b]title\nrest"),
            "red\n\x1b]title\nrest"
        );
    }

    #[test]
    fn a_wording_has_no_numbers_or_quoted_text() {
        assert_eq!(
            wording("row 1 has 2.5 cells\nfirst"),
            wording("\nrow -17 has 0x1f cells\nsecond")
        );
        assert_eq!(
            wording(r#"can't read "a\"b" at 'x'"#),
            wording(r#"can't read "" at 'é'"#)
        );
        assert_ne!(wording("can't open 'a'"), wording("can't read 'a'"));
    }

    #[test]
    fn control_characters_are_spelt_out() {
        assert_eq!(escape_line("a\nb\x1b[2J\u{9b}é"), r"a\nb\u{1b}[2J\u{9b}é");
        assert_eq!(escape_lines("a\n\tb\r"), "a\n\tb\\r");
    }

    #[test]
    fn truncating_in_pieces_equals_truncating_at_once() {
        let text = "0123456789".repeat(300_000);
        let mut pieces = TruncatedBuffer::default();
        for piece in text.as_bytes().chunks(70_001) {
            pieces.push(piece);
        }
        assert!(pieces.text() == truncate_output(&text));
        assert!(truncate_output(&text).contains("[… 1951424 bytes cut …]"));
        assert!(truncate_output(&truncate_output(&text)) == truncate_output(&text));
    }
}
