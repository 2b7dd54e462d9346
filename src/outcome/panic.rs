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

/// As [`find`], for a test on the named thread. Once that has panicked, a panic of `main` is a
/// child's, which the message quotes.
pub fn find_of_test<'a>(output: &'a str, test_thread: &str) -> Vec<Panic<'a>> {
    let mut headers = Vec::new();
    let mut quotes_main = false;
    let mut searched = 0;
    for at in memmem::find_iter(output.as_bytes(), MARKER) {
        // Looking back no further than the last mark keeps the search linear.
        let before = &output[searched..at];
        let line = &before[before.rfind('\n').map_or(0, |newline| newline + 1)..];
        if let Some(start) = line.rfind("thread '")
            && let Some((thread, _id)) = line[start + "thread '".len()..].rsplit_once('\'')
            && is_header(&output[at + MARKER.len()..])
            && !(quotes_main && thread == "main")
        {
            quotes_main |= thread == test_thread && thread != "main";
            headers.push((at - line.len() + start, thread, at + MARKER.len()));
        }
        searched = at + MARKER.len();
    }
    let ends = headers
        .iter()
        .skip(1)
        .map(|header| header.0)
        .chain([output.len()]);
    let reports = headers
        .iter()
        .zip(ends)
        .filter_map(|(&(start, thread, body), end)| {
            let mut panic = report(&output[body..end])?;
            panic.thread = thread;
            panic.span = start..body + panic.span.end;
            Some(panic)
        });
    reports.collect()
}

/// Whether a place or a message follows, and not the rest of an escaped string.
fn is_header(rest: &str) -> bool {
    const MAX_PLACE: usize = 4096;
    let line = rest[..rest.floor_char_boundary(MAX_PLACE)]
        .lines()
        .next()
        .unwrap_or_default();
    line.starts_with('\'') || line.strip_suffix(':').and_then(location).is_some()
}

/// Reads what follows `panicked at `.
fn report(body: &str) -> Option<Panic<'_>> {
    let ends = [
        "\nstack backtrace:\n",
        "\nnote: run with `RUST_BACKTRACE=1`",
    ];
    let end = ends.iter().filter_map(|end| body.find(end)).min();
    let body = &body[..end.unwrap_or(body.len())];
    let found = |(file, line), message, length, end_is_unknown| Panic {
        thread: "",
        file,
        line,
        message,
        span: 0..length,
        end_is_unknown,
    };
    let (first, message) = body.split_once('\n').unwrap_or((body, ""));
    if let Some(place) = first.strip_suffix(':').and_then(location) {
        let message = message.trim_end_matches('\n');
        let end_is_unknown = end.is_none() && message.contains('\n');
        return Some(found(place, message, body.len(), end_is_unknown));
    }
    // Before Rust 1.73: `'message', file:line:column`.
    let mut offset = 0;
    for line in body.strip_prefix('\'')?.split_inclusive('\n') {
        if let Some((text, place)) = line.trim_end().rsplit_once("', ")
            && let Some(place) = location(place)
        {
            let message = &body[1..1 + offset + text.len()];
            return Some(found(place, message, 1 + offset + line.len(), false));
        }
        offset += line.len();
    }
    None
}

/// Reads `file:line:column`.
pub fn location(text: &str) -> Option<(&str, u32)> {
    let (rest, column) = text.rsplit_once(':')?;
    let (file, line) = rest.rsplit_once(':')?;
    column.parse::<u32>().ok()?;
    Some((file, line.parse().ok()?))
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
    let (mut kept, mut in_backtrace) = (String::with_capacity(output.len()), false);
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
    let at_line_start = text
        .rfind("\nError: ")
        .map(|at| at + 1)
        .or(text.starts_with(ERROR).then_some(0));
    at_line_start.or_else(|| {
        let last_line = text.trim_end().rfind('\n').map_or(0, |newline| newline + 1);
        let line = &text[last_line..];
        line.find(ERROR)
            .filter(|_| !is_backtrace(line))
            .map(|at| last_line + at)
    })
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
pub fn operands(message: &str) -> Option<(&str, &str)> {
    let (head, rest) = message.rsplit_once("\n  left: ")?;
    let (left, right) = rest.split_once("\n right: ")?;
    if head.contains("assertion failed: `(left") {
        // Before Rust 1.73 the values stood in backticks, and the user's message came last.
        let left = left.strip_prefix('`')?.strip_suffix("`,")?;
        let right = right.strip_prefix('`')?;
        let end = right.find("`: ").or(right.rfind('`'))?;
        return Some((left, &right[..end]));
    }
    head.contains("assertion `left ").then_some((left, right))
}

/// Whether every bracket that the text opens is closed, as in a whole `Debug` value.
pub fn is_balanced(value: &str) -> bool {
    let count = |brackets: [char; 3]| value.matches(brackets).count();
    count(['(', '[', '{']) <= count([')', ']', '}'])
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
