//! The comments of a manifest, which outlast the text that they stood in.

use std::ops::Range;

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

/// Where the comments of a TOML text are, in order.
pub fn spans(text: &str) -> Vec<Range<usize>> {
    let comments = Source::new(text)
        .lex()
        .filter(|token| token.kind() == TokenKind::Comment);
    comments
        .map(|token| token.span().start()..token.span().end())
        .collect()
}

/// Puts each comment on a line of its own.
pub fn as_lines(comments: &[String]) -> String {
    comments
        .iter()
        .map(|comment| format!("{comment}\n"))
        .collect()
}

/// Whole lines with comments: one after the last line, or several above the first.
pub fn around(lines: &str, comments: &[String]) -> String {
    match comments {
        [only] => format!("{} {only}\n", lines.trim_end()),
        _ => as_lines(comments) + lines,
    }
}

/// The comments of a TOML text, each with its `#`.
pub fn texts(text: &str) -> impl Iterator<Item = &str> {
    spans(text).into_iter().map(|span| text[span].trim_end())
}
