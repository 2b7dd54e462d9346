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
        let first = errors.first().map(|error| {
            let source = &sources[error.source];
            let before = &source.text[..source.text.floor_char_boundary(error.span.start)];
            format!(
                "{}:{}: {}",
                source.name,
                1 + before.matches('\n').count(),
                error.message
            )
        });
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

fn render(source: &ManifestFile, error: &Diagnostic) -> String {
    /// Of a longer line, only this much on each side of the fault is shown.
    const CONTEXT: usize = 200;
    let text = &source.text;
    let start = text.floor_char_boundary(error.span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[start..]
        .find(['\r', '\n'])
        .map_or(text.len(), |end| start + end);
    let from = line_start.max(text.floor_char_boundary(start.saturating_sub(CONTEXT)));
    let to = line_end.min(text.floor_char_boundary(start + CONTEXT));
    let end = text.floor_char_boundary(error.span.end).clamp(start, to);
    // The renderer replaces the control characters below 0x20, but not these.
    let line = text[from..to].replace(|c| matches!(c, '\u{80}'..='\u{9f}'), "¿");
    let snippet = Snippet::source(line)
        .line_start(1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..start]).count())
        .path(&source.name)
        .annotation(AnnotationKind::Primary.span(start - from..end - from));
    let tidy = |message: &str| text::escape_line(&text::truncate_end(message, 400)).into_owned();
    let group = Level::ERROR
        .primary_title(tidy(&error.message))
        .element(snippet)
        .elements(
            error
                .help
                .iter()
                .map(|help| Level::HELP.message(tidy(help))),
        );
    Renderer::styled().render(&[group])
}

impl fmt::Display for ManifestErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.all)
    }
}

impl std::error::Error for ManifestErrors {}
