//! A file's text → TOML, as far as it can be read.

use std::collections::HashSet;
use std::ops::Range;

use toml::de::DeTable;
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::limits;
use crate::manifest::conflict::{self, MarkerKind};
use crate::manifest::hints;
use crate::manifest::reader::Reader;

pub struct Toml<'t> {
    pub document: DeTable<'t>,
    /// The numbers of the lines that have a syntax error.
    pub broken_lines: HashSet<usize>,
}

/// Adds the errors to the reader's. `None` if the text is too large, or has a merge conflict.
pub fn parse<'t>(reader: &mut Reader, text: &'t str) -> Option<Toml<'t>> {
    if let Some(span) = first_item_over_limit(text) {
        let message = format!("the limit is {} keys and items", limits::MANIFEST_ITEMS);
        reader
            .error(span, message)
            .help("patterns can cover many tests");
        return None;
    }
    let (document, errors) = DeTable::parse_recoverable(text);
    if !errors.is_empty() {
        report_conflicts(reader, text);
        if !reader.errors.is_empty() {
            return None;
        }
    }
    Some(Toml {
        document: document.into_inner(),
        broken_lines: report_once_a_line(reader, &errors),
    })
}

/// Counts without parsing, since that is what would take the memory.
fn first_item_over_limit(text: &str) -> Option<Range<usize>> {
    use TokenKind::{Comma, Dot, Equals, LeftSquareBracket};
    if text.len() <= limits::MANIFEST_ITEMS {
        return None;
    }
    let tokens = Source::new(text).lex();
    let mut items =
        tokens.filter(|it| matches!(it.kind(), Comma | Dot | Equals | LeftSquareBracket));
    let span = items.nth(limits::MANIFEST_ITEMS)?.span();
    Some(span.start()..span.end())
}

fn report_conflicts(reader: &mut Reader, text: &str) {
    let help = "`cargo xfail bless` or `prune` takes the entries of both sides, \
                and lets the run decide";
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        if conflict::marker(line).is_some_and(|marker| marker.kind != MarkerKind::Theirs) {
            let span = offset..offset + "<<<<<<<".len();
            reader.error(span, "a merge conflict marker").help(help);
        }
        offset += line.len();
    }
}

/// Reports the first error of each line, and returns the numbers of those lines.
fn report_once_a_line(reader: &mut Reader, errors: &[toml::de::Error]) -> HashSet<usize> {
    let mut lines = HashSet::new();
    for error in errors {
        let span = error.span().unwrap_or(0..0);
        if lines.insert(reader.line(span.start)) {
            let hint = hints::for_syntax(reader.line_text(span.start), error.message());
            let message = format!("invalid TOML: {}", error.message());
            reader.error(span, message).help = hint;
        }
    }
    lines
}
