//! The panic reports in a test's output.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem;
use regex::Regex;

use crate::text;

/// What the panic hook printed for one panic.
#[derive(Debug, PartialEq)]
pub struct Panic<'a> {
    pub thread: &'a str,
    pub file: &'a str,
    pub line: u32,
    pub message: &'a str,
    /// From the header to the end of the message.
    pub span: Range<usize>,
    /// Only the output's end, or another panic, ends the message.
    pub end_is_unknown: bool,
}

impl Panic<'_> {
    /// Whether it is how an old libtest fails a test that returned an error.
    pub fn is_from_libtest(&self) -> bool {
        self.message.contains(NON_ZERO)
    }
}

/// What libtest itself says of a test whose `main` or `Termination` value is an error.
pub const NON_ZERO: &str = "the test returned a termination value with a non-zero status code";
/// What the standard library prints before an error that a test returned.
pub const ERROR: &str = "Error: ";
const MARKER: &str = " panicked at ";

/// The panics, in order. A message ends at the backtrace, the note about one, or the next panic.
pub fn find(output: &str) -> Vec<Panic<'_>> {
    find_of_test(output, "main")
}

/// As [`find`], for a test on the named thread. Once that thread has panicked, a panic of `main` is
/// that of a child process, which the message quotes.
pub fn find_of_test<'a>(output: &'a str, test_thread: &str) -> Vec<Panic<'a>> {
    let headers = headers(output, test_thread);
    let mut panics = Vec::new();
    for (at, header) in headers.iter().enumerate() {
        let end = headers.get(at + 1).map_or(output.len(), |next| next.start);
        if let Some(body) = Body::parse(&output[header.end..end]) {
            panics.push(Panic {
                thread: header.thread,
                file: body.location.file,
                line: body.location.line,
                message: body.message,
                span: header.start..header.end + body.length,
                end_is_unknown: body.end_is_unknown,
            });
        }
    }
    panics
}

/// The position of the last panic on the test's thread, or else of the last on `main`.
pub fn last_of_test(panics: &[Panic], test_thread: &str) -> Option<usize> {
    let own = panics.iter().rposition(|panic| panic.thread == test_thread);
    own.or_else(|| panics.iter().rposition(|panic| panic.thread == "main"))
}

/// Where `thread 'NAME' panicked at ` stands in the output.
struct Header<'a> {
    thread: &'a str,
    start: usize,
    end: usize,
}

fn headers<'a>(output: &'a str, test_thread: &str) -> Vec<Header<'a>> {
    let mut headers = Vec::new();
    let mut quotes_main = false;
    let mut searched = 0;
    for at in memmem::find_iter(output.as_bytes(), MARKER) {
        // Looking back no further than the last marker keeps the search linear.
        let before = &output[searched..at];
        let line = &before[before.rfind('\n').map_or(0, |newline| newline + 1)..];
        let end = at + MARKER.len();
        if let Some(column) = line.rfind("thread '")
            && let Some((thread, _id)) = line[column + "thread '".len()..].rsplit_once('\'')
            && starts_a_body(&output[end..])
            && !(quotes_main && thread == "main")
        {
            quotes_main |= thread == test_thread && thread != "main";
            let start = at - line.len() + column;
            headers.push(Header { thread, start, end });
        }
        searched = end;
    }
    headers
}

/// Whether a location or a message follows a header, and not the rest of an escaped string.
fn starts_a_body(rest: &str) -> bool {
    const MAX_LOCATION: usize = 4096;
    let line = rest[..rest.floor_char_boundary(MAX_LOCATION)]
        .lines()
        .next()
        .unwrap_or_default();
    line.starts_with('\'') || line.strip_suffix(':').and_then(Location::parse).is_some()
}

/// What follows a [`Header`].
struct Body<'a> {
    location: Location<'a>,
    message: &'a str,
    /// In bytes.
    length: usize,
    end_is_unknown: bool,
}

impl Body<'_> {
    /// `text` reaches to the next panic, or to the end of the output.
    fn parse(text: &str) -> Option<Body<'_>> {
        const ENDS: [&str; 2] = [
            "\nstack backtrace:\n",
            "\nnote: run with `RUST_BACKTRACE=1`",
        ];
        let end = ENDS.iter().filter_map(|end| text.find(end)).min();
        let text = &text[..end.unwrap_or(text.len())];
        let (first, message) = text.split_once('\n').unwrap_or((text, ""));
        let Some(location) = first.strip_suffix(':').and_then(Location::parse) else {
            return Body::parse_quoted(text);
        };
        let message = message.trim_end_matches('\n');
        Some(Body {
            location,
            message,
            length: text.len(),
            end_is_unknown: end.is_none() && message.contains('\n'),
        })
    }

    /// Reads `'message', file:line:column`, as Rust prints it before 1.73.
    fn parse_quoted(text: &str) -> Option<Body<'_>> {
        let mut line_start = 1;
        for line in text.strip_prefix('\'')?.split_inclusive('\n') {
            if let Some((last_words, location)) = line.trim_end().rsplit_once("', ")
                && let Some(location) = Location::parse(location)
            {
                return Some(Body {
                    location,
                    message: &text[1..line_start + last_words.len()],
                    length: line_start + line.len(),
                    end_is_unknown: false,
                });
            }
            line_start += line.len();
        }
        None
    }
}

/// A place in the source code.
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
}

impl Location<'_> {
    /// Reads `file:line:column`.
    pub fn parse(text: &str) -> Option<Location<'_>> {
        let (rest, column) = text.rsplit_once(':')?;
        let (file, line) = rest.rsplit_once(':')?;
        column.parse::<u32>().ok()?;
        let line = line.parse().ok()?;
        Some(Location { file, line })
    }
}

/// Drops the backtraces that error types print inside a message.
pub fn without_error_backtraces(output: &str) -> Cow<'_, str> {
    const HEADER: &str = "\n\nStack backtrace:\n";
    if !output.contains(HEADER) {
        return Cow::Borrowed(output);
    }
    let mut parts = output.split(HEADER);
    let mut kept = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let frames = part.split_inclusive('\n').take_while(|line| is_frame(line));
        kept.push('\n');
        kept.push_str(&part[frames.map(str::len).sum()..]);
    }
    Cow::Owned(kept)
}

/// Drops every backtrace, the notes about them, and the id that a stack overflow gives its thread.
pub fn without_backtraces(output: &str) -> String {
    static AS_FIELD: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"Backtrace \[(?:\s*\{ fn: .*? \},?)+\s*\]"));
    let output = text::strip_ansi(output);
    // A backtrace in an error's field reads as it does where none is captured.
    let output = if output.contains("Backtrace [") {
        AS_FIELD.replace_all(&output, "<disabled>")
    } else {
        Cow::Borrowed(&*output)
    };
    let mut kept = String::with_capacity(output.len());
    let mut in_backtrace = false;
    for line in output.split_inclusive('\n') {
        let is_header = line.trim_end().eq_ignore_ascii_case("stack backtrace:");
        in_backtrace = is_header || (in_backtrace && is_frame(line));
        if in_backtrace || is_backtrace_note(line) {
            continue;
        }
        let overflow = line.strip_suffix(") has overflowed its stack\n");
        match overflow.and_then(|start| start.rsplit_once("' (")) {
            Some((thread, _id)) => kept += &format!("{thread}' has overflowed its stack\n"),
            None => kept += line,
        }
    }
    kept
}

/// Where the last `Error: ` stands that starts a line or, after a `print!`, is on the last line.
pub fn error_start(text: &str) -> Option<usize> {
    if let Some(newline) = text.rfind("\nError: ") {
        return Some(newline + 1);
    }
    if text.starts_with(ERROR) {
        return Some(0);
    }
    let last_line = text.trim_end().rfind('\n').map_or(0, |newline| newline + 1);
    let line = &text[last_line..];
    let column = line.find(ERROR)?;
    if is_backtrace(line) {
        return None;
    }
    Some(last_line + column)
}

fn is_backtrace_note(line: &str) -> bool {
    line.starts_with("note: ") && line.contains("RUST_BACKTRACE")
}

/// Whether the line is part of a backtrace, or a note about one.
pub fn is_backtrace(line: &str) -> bool {
    line == "stack backtrace:" || is_frame(line) || is_backtrace_note(line)
}

fn is_frame(line: &str) -> bool {
    let text = line.trim_start();
    let numbered = text
        .split_once(": ")
        .is_some_and(|(number, _)| number.parse::<u32>().is_ok());
    line.starts_with(' ')
        && (numbered || text.starts_with("at ") || text.starts_with("[... omitted"))
}

/// The values that `assert_eq!` or `assert_ne!` printed.
pub struct Operands<'a> {
    pub left: &'a str,
    pub right: &'a str,
}

pub fn operands(message: &str) -> Option<Operands<'_>> {
    let (head, rest) = message.rsplit_once("\n  left: ")?;
    let (left, right) = rest.split_once("\n right: ")?;
    if head.contains("assertion failed: `(left") {
        // Before Rust 1.73 the values stood in backticks, and the user's message came last.
        let left = left.strip_prefix('`')?.strip_suffix("`,")?;
        let right = right.strip_prefix('`')?;
        let end = right.find("`: ").or(right.rfind('`'))?;
        let right = &right[..end];
        return Some(Operands { left, right });
    }
    head.contains("assertion `left ")
        .then_some(Operands { left, right })
}

/// Whether every bracket that the text opens is closed, as in a whole `Debug` value.
pub fn is_balanced(value: &str) -> bool {
    value.matches(['(', '[', '{']).count() <= value.matches([')', ']', '}']).count()
}

/// Whether the runtime said that it ends the process.
pub fn shows_abort(output: &str) -> bool {
    [
        "aborting",
        "fatal runtime error",
        "has overflowed its stack",
    ]
    .iter()
    .any(|words| output.contains(words))
}
