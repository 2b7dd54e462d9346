//! A manifest's faults, shown as rustc shows errors.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::ManifestFile;
use crate::text;

/// One error in a manifest, with the bytes that it is about.
#[derive(Debug)]
pub struct Diagnostic {
    pub source: usize,
    pub span: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn help(&mut self, help: impl Into<String>) {
        self.help = Some(help.into());
    }
}

/// Every fault of the manifests, rendered with colour codes.
#[derive(Debug)]
pub struct ManifestErrors {
    all: String,
    first: String,
}

const MAX_SHOWN: usize = 100;

impl ManifestErrors {
    pub(super) fn new(sources: &[ManifestFile], mut errors: Vec<Diagnostic>) -> ManifestErrors {
        errors.sort_by_key(|error| (error.source, error.span.start));
        let shown = errors.iter().take(MAX_SHOWN);
        let mut text: String = shown
            .map(|error| render(&sources[error.source], error) + "\n\n")
            .collect();
        text += &format!(
            "found {} in the manifest",
            text::pluralize(errors.len(), "fault", "faults")
        );
        if errors.len() > MAX_SHOWN {
            text += &format!("; the first {MAX_SHOWN} are shown");
        }
        let first = errors
            .first()
            .map(|error| on_one_line(&sources[error.source], error));
        ManifestErrors {
            all: text,
            first: first.unwrap_or_default(),
        }
    }

    /// The first fault, on one line with its place.
    pub fn first(&self) -> &str {
        &self.first
    }
}

fn on_one_line(source: &ManifestFile, error: &Diagnostic) -> String {
    let line = line_number(&source.text, error.span.start);
    format!("{}:{line}: {}", source.name, error.message)
}

fn line_number(text: &str, offset: usize) -> usize {
    let before = &text[..text.floor_char_boundary(offset)];
    1 + memchr::memchr_iter(b'\n', before.as_bytes()).count()
}

fn render(source: &ManifestFile, error: &Diagnostic) -> String {
    let text = &source.text;
    let start = text.floor_char_boundary(error.span.start);
    let shown = shown_around(text, start);
    let end = text
        .floor_char_boundary(error.span.end)
        .clamp(start, shown.end);
    let marked = start - shown.start..end - shown.start;
    // The renderer replaces the control characters below 0x20, but not these.
    let line = text[shown].replace(|c| matches!(c, '\u{80}'..='\u{9f}'), "¿");
    let snippet = Snippet::source(line)
        .line_start(line_number(text, start))
        .path(&source.name)
        .annotation(AnnotationKind::Primary.span(marked));
    let mut group = Level::ERROR
        .primary_title(printable(&error.message))
        .element(snippet);
    if let Some(help) = &error.help {
        group = group.element(Level::HELP.message(printable(help)));
    }
    Renderer::styled().render(&[group])
}

/// The line that holds the offset or, of a long line, the part around the offset.
fn shown_around(text: &str, offset: usize) -> Range<usize> {
    const BYTES_ON_EACH_SIDE: usize = 200;
    let line_start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[offset..]
        .find(['\r', '\n'])
        .map_or(text.len(), |end| offset + end);
    let earliest = text.floor_char_boundary(offset.saturating_sub(BYTES_ON_EACH_SIDE));
    let latest = text.floor_char_boundary(offset + BYTES_ON_EACH_SIDE);
    line_start.max(earliest)..line_end.min(latest)
}

/// A message may quote the manifest, and so hold anything.
fn printable(message: &str) -> String {
    text::escape_line(&text::truncate_end(message, 400)).into_owned()
}

impl fmt::Display for ManifestErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.all)
    }
}

impl std::error::Error for ManifestErrors {}
