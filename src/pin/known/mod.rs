//! What will change although no repeat can show it: folders, source positions, the date and
//! the time.
//!
//! Nothing is left open for how it looks. A folder must be one of this run's, a position must be in
//! a file that exists, and a time must fall within this run. Even then it stays if it is what tells
//! the actual value from the expected one.

mod compared;
mod folders;
mod line_numbers;
mod positions;
mod span;

use std::collections::{BTreeSet, HashMap};

pub use folders::{Folder, FolderKind};

use super::clock::Period;
use super::{Opening, lines_of};
use crate::manifest::pattern::LinePattern;
use crate::outcome::Failure;
use folders::Mention;
use positions::Source;
use span::Span;

/// What is known of the run that the samples are from.
pub struct Known<'a> {
    pub folders: Vec<Folder>,
    /// A repeat of each failure had another temporary folder.
    pub has_moved_temp: bool,
    pub period: Option<Period>,
    /// The lines of a source file, given its path as a message has it.
    pub read_source: &'a dyn Fn(&str) -> Option<Source>,
}

/// Lines in which what is known to change is left open.
pub struct OpenLines {
    pub patterns: Vec<LinePattern>,
    pub opened: BTreeSet<Opening>,
}

impl Known<'_> {
    pub fn nothing() -> Known<'static> {
        Known {
            folders: Vec::new(),
            has_moved_temp: false,
            period: None,
            read_source: &|_| None,
        }
    }

    /// The paths under the temporary folder that stayed when that folder was another.
    pub fn fixed_temp_paths<'f>(&self, samples: &[&'f Failure]) -> BTreeSet<&'f str> {
        if !self.has_moved_temp || samples.len() < 2 {
            return BTreeSet::new();
        }
        let paths = samples
            .iter()
            .map(|sample| self.temporary_paths(&lines_of(sample)));
        paths.reduce(|all, own| &all & &own).unwrap_or_default()
    }

    fn temporary_paths<'l>(&self, lines: &[&'l str]) -> BTreeSet<&'l str> {
        let mut paths = BTreeSet::new();
        for line in lines {
            let folders = folders::find(line, &self.folders);
            paths.extend(
                folders
                    .iter()
                    .filter_map(|folder| folder.temporary_path(line)),
            );
        }
        paths
    }

    /// Leaves open what is known to change. The paths in `fixed_paths` stay.
    pub fn open(&self, lines: &[&str], fixed_paths: &BTreeSet<&str>) -> OpenLines {
        let spans = self.spans(lines, fixed_paths);
        let mut patterns = span::patterns(lines, &spans);
        for span in &spans {
            if span.is_of_windows_path(lines) {
                patterns[span.line] = patterns[span.line].with_slashes();
            }
        }
        let opened = spans.iter().map(|span| span.opening).collect();
        OpenLines { patterns, opened }
    }

    fn spans(&self, lines: &[&str], fixed_paths: &BTreeSet<&str>) -> Vec<Span> {
        let mut found = Found::default();
        for (at, line) in lines.iter().enumerate() {
            self.find_changing_spans(at, line, fixed_paths, &mut found);
        }
        let Found { mut spans, sources } = found;
        compared::keep_positions(lines, &mut spans);
        let numbers = line_numbers::find(lines, &spans, &sources);
        spans.extend(numbers);
        compared::keep_differences_of_operands(lines, &mut spans);
        spans
    }

    fn changing_folders(&self, line: &str, fixed_paths: &BTreeSet<&str>) -> Vec<Mention> {
        let mut folders = folders::find(line, &self.folders);
        folders.retain(|folder| {
            folder
                .temporary_path(line)
                .is_none_or(|path| !fixed_paths.contains(path))
        });
        folders
    }

    /// Adds the parts of a line that will differ in another run, for which a pin gets wildcards.
    fn find_changing_spans<'l>(
        &self,
        line_index: usize,
        line: &'l str,
        fixed_paths: &BTreeSet<&str>,
        found: &mut Found<'l>,
    ) {
        let folders = self.changing_folders(line, fixed_paths);
        for part in folders
            .iter()
            .flat_map(|folder| folder.parts_of_build(line))
        {
            found
                .spans
                .push(Span::new(line_index, part, Opening::Build));
        }
        for position in positions::find(line, &folders, self.read_source) {
            found.sources.insert(position.file, position.source);
            found.spans.push(Span {
                file: Some(position.file.to_owned()),
                ..Span::new(line_index, position.numbers, Opening::Position)
            });
        }
        for folder in folders {
            found
                .spans
                .push(Span::new(line_index, folder.range, Opening::Folder));
        }
        if let Some(period) = &self.period {
            for time in period.find(line) {
                found.spans.push(Span::new(line_index, time, Opening::Time));
            }
        }
    }
}

/// What the lines show, each taken by itself.
#[derive(Default)]
struct Found<'l> {
    spans: Vec<Span>,
    /// The files of the positions among the spans.
    sources: HashMap<&'l str, Source>,
}
