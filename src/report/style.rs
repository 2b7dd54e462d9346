//! The look that the reports for people share.

use std::fmt::Write;

use anstyle::{AnsiColor, Style};

use super::field::{Field, is_diff};
use crate::text;

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const EXPECTED: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub const FAINT: Style = Style::new().dimmed();

/// The text between a style's colour codes.
pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{text}{style:#}")
}

/// `WORD name  label`.
pub fn heading(style: Style, word: &str, name: &str, label: Option<&str>) -> String {
    let mut line = String::with_capacity(name.len() + 32);
    let _ = write!(
        line,
        "{style}{}{style:#} {}",
        word.to_uppercase(),
        text::escape_line(name)
    );
    if let Some(label) = label {
        let _ = write!(line, "  {FAINT}{}{FAINT:#}", text::escape_line(label));
    }
    line + "\n"
}

/// `note: remark`.
pub fn note(remark: &str) -> String {
    format!("{}: {}\n", paint(NOTE, "note"), text::escape_line(remark))
}

/// `warning: remark`.
pub fn warning(remark: &str) -> String {
    format!(
        "{}: {}\n",
        paint(EXPECTED, "warning"),
        text::escape_line(remark)
    )
}

pub fn fields(out: &mut String, fields: &[Field]) {
    for Field { key, value } in fields {
        field(out, key, value);
    }
}

/// An indented key and its text, whose later lines stand under the first.
pub fn field(out: &mut String, key: &str, value: &str) {
    let is_diff = is_diff(key);
    for (position, line) in text::escape_lines(value).lines().enumerate() {
        let key = if position == 0 { key } else { "" };
        let key = paint(NOTE, &format!("{key:<9}"));
        let line = if is_diff {
            paint_diff(line)
        } else {
            line.to_owned()
        };
        let _ = writeln!(out, "  {key} {line}");
    }
}

fn paint_diff(line: &str) -> String {
    if line.starts_with('-') {
        paint(AnsiColor::Red.on_default(), line)
    } else if line.starts_with('+') {
        paint(AnsiColor::Green.on_default(), line)
    } else if line.trim_start().starts_with('^') {
        paint(BAD, line)
    } else {
        line.to_owned()
    }
}

/// A test's output, behind a bar that shows where it starts and ends.
pub fn quoted(out: &mut String, output: &str) {
    for line in text::escape_lines(output.trim_matches('\n')).lines() {
        let _ = writeln!(
            out,
            "  {}{}{line}",
            paint(FAINT, "│"),
            if line.is_empty() { "" } else { " " }
        );
    }
}
