//! What will change although no repeat can show it: folders, source positions, the date and
//! the time, and the state of a build cache.
//!
//! Nothing is left open for how it looks. A folder must be one of this run's, a position must be in
//! a file that exists, and a time must fall within this run. Even then it stays if it is what tells
//! the actual value from the expected one.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;
use std::sync::LazyLock;

use regex::Regex;

use super::clock::Period;
use super::{Opening, artifacts};
use crate::manifest::pattern::LinePattern;
use crate::outcome::Failure;
use crate::text;

/// The lines of a source file.
pub type Source = Rc<[String]>;

/// What is known of the run that the samples are from.
pub struct Known<'a> {
    pub folders: Vec<Folder>,
    /// A repeat of each failure had another temporary folder.
    pub has_moved_temp: bool,
    pub period: Option<Period>,
    /// The lines of a source file, given its path as a message has it.
    pub read_source: &'a dyn Fn(&str) -> Option<Source>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Folder {
    pub path: String,
    pub kind: FolderKind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FolderKind {
    /// One that cargo builds into.
    Build,
    CargoHome,
    Temporary,
    /// The workspace, the home or the toolchain.
    Other,
}

/// A part of a line to leave open.
struct Span {
    line: usize,
    range: Range<usize>,
    opening: Opening,
    /// For a position, its file as written.
    file: Option<String>,
}

impl Span {
    fn is_of_windows_path(&self, line: &str) -> bool {
        let folder = (self.opening == Opening::Folder).then(|| &line[self.range.clone()]);
        folder
            .or(self.file.as_deref())
            .is_some_and(|path| path.contains('\\'))
    }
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
    pub fn paths_that_are_data<'f>(&self, samples: &[&'f Failure]) -> BTreeSet<&'f str> {
        if !self.has_moved_temp || samples.len() < 2 {
            return BTreeSet::new();
        }
        let paths = samples
            .iter()
            .map(|sample| self.temporary_paths(&super::lines_of(sample)));
        paths.reduce(|all, own| &all & &own).unwrap_or_default()
    }

    fn temporary_paths<'l>(&self, lines: &[&'l str]) -> BTreeSet<&'l str> {
        let mut paths = BTreeSet::new();
        for line in lines {
            let folders = self.folders_in(line).into_iter();
            let temporary = folders.filter(|(_, kind)| *kind == FolderKind::Temporary);
            paths.extend(temporary.map(|(folder, _)| path_at(line, &folder)));
        }
        paths
    }

    /// The lines as patterns, with what is known to change left open and noted in `opened`. The paths in
    /// `data` stay.
    pub fn open(
        &self,
        lines: &[&str],
        data: &BTreeSet<&str>,
        opened: &mut BTreeSet<Opening>,
    ) -> Vec<LinePattern> {
        let (mut spans, mut sources) = (Vec::new(), HashMap::new());
        for (at, line) in lines.iter().enumerate() {
            let span = |range, opening| Span {
                line: at,
                range,
                opening,
                file: None,
            };
            let mut folders = self.folders_in(line);
            folders.retain(|(folder, kind)| {
                *kind != FolderKind::Temporary || !data.contains(path_at(line, folder))
            });
            spans.extend(parts_of_build(line, &folders).map(|range| span(range, Opening::Build)));
            let folders: Vec<_> = folders.into_iter().map(|(folder, _)| folder).collect();
            for (file, range, source) in self.positions_in(line, &folders) {
                sources.insert(file.to_owned(), source);
                spans.push(Span {
                    file: Some(file.to_owned()),
                    ..span(range, Opening::Position)
                });
            }
            spans.extend(
                folders
                    .into_iter()
                    .map(|range| span(range, Opening::Folder)),
            );
            let times = self.period.iter().flat_map(|period| period.find(line));
            spans.extend(times.map(|range| span(range, Opening::Time)));
        }
        keep_compared_positions(lines, &mut spans);
        let repeated = line_numbers(lines, &spans, &sources);
        spans.extend(repeated);
        keep_differences_of_operands(lines, &mut spans);
        opened.extend(spans.iter().map(|span| span.opening));
        let mut patterns = patterns(lines, &spans);
        for span in spans
            .iter()
            .filter(|span| span.is_of_windows_path(lines[span.line]))
        {
            patterns[span.line] = patterns[span.line].with_slashes();
        }
        patterns
    }

    fn folders_in(&self, line: &str) -> Vec<(Range<usize>, FolderKind)> {
        // The standard library's files are named after the commit that it was built from.
        static LIBRARY: LazyLock<Regex> = LazyLock::new(|| text::regex("/rustc/[0-9a-f]{40}"));
        let is_name = |c: char| c.is_alphanumeric() || "_-".contains(c);
        let mut found: Vec<_> = LIBRARY
            .find_iter(line)
            .map(|folder| (folder.range(), FolderKind::Other))
            .collect();
        for Folder { path, kind } in &self.folders {
            let folder = path.trim_end_matches(['/', '\\']);
            if folder.len() > line.len() || !folder.contains(char::is_alphanumeric) {
                continue;
            }
            // `Debug` doubles the backslashes.
            for spelling in BTreeSet::from([folder.to_owned(), folder.replace('\\', r"\\")]) {
                for (start, folder) in line.match_indices(&spelling) {
                    let (before, after) = (&line[..start], &line[start + folder.len()..]);
                    let is_inside =
                        before.ends_with(|c| is_name(c) || c == '.') && !before.ends_with(r"\n");
                    if !is_inside
                        && !after
                            .strip_prefix('.')
                            .unwrap_or(after)
                            .starts_with(is_name)
                    {
                        found.push((start..start + folder.len(), *kind));
                    }
                }
            }
        }
        found
    }

    /// Each file, the place of its line and column, and its lines.
    fn positions_in<'l>(
        &self,
        line: &'l str,
        folders: &[Range<usize>],
    ) -> Vec<(&'l str, Range<usize>, Source)> {
        static POSITION: LazyLock<Regex> = LazyLock::new(|| {
            text::regex(
                r#"([\w./\\@+~-]*\.rs)(?::([0-9]+(?::[0-9]+)?)|\\?"?,? \(?line:? ([0-9]+(?:, col(?:umn)?: [0-9]+)?))"#,
            )
        });
        let positions = POSITION.captures_iter(line).filter_map(|found| {
            let (path, position) = (found.get(1)?, found.get(2).or(found.get(3))?);
            // A folder's name may hold spaces or a drive, and an escaped line break may come before a path.
            let enclosing = folders
                .iter()
                .filter(|folder| folder.start <= path.start() && path.start() <= folder.end);
            let whole = enclosing.map(|folder| &line[folder.start..path.end()]);
            let mut files = whole
                .chain([path.as_str()])
                .chain(path.as_str().rsplit(r"\n").next());
            files.find_map(|file| {
                let source = match file.starts_with("/rustc/") && !folders.is_empty() {
                    true => Rc::default(),
                    false => (self.read_source)(&file.replace(r"\\", r"\")).filter(|source| {
                        (1..=source.len()).contains(&line_of(position.as_str()))
                    })?,
                };
                Some((file, position.range(), source))
            })
        });
        positions.collect()
    }
}

/// The whole path that starts with this folder.
fn path_at<'l>(line: &'l str, folder: &Range<usize>) -> &'l str {
    let rest = &line[folder.end..];
    let end = rest
        .find(|c: char| c.is_whitespace() || "\"'`".contains(c))
        .unwrap_or(rest.len());
    &line[folder.start..folder.end + end]
}

fn parts_of_build(
    line: &str,
    folders: &[(Range<usize>, FolderKind)],
) -> impl Iterator<Item = Range<usize>> {
    folders.iter().flat_map(|(folder, kind)| {
        let parts = match kind {
            FolderKind::Build => artifacts::of_build(&line[folder.end..]),
            FolderKind::CargoHome => artifacts::of_dependency(&line[folder.end..]),
            FolderKind::Temporary | FolderKind::Other => Vec::new(),
        };
        parts
            .into_iter()
            .map(|part| folder.end + part.start..folder.end + part.end)
    })
}

fn line_of(position: &str) -> usize {
    position
        .split([':', ','])
        .next()
        .and_then(|line| line.parse().ok())
        .unwrap_or(0)
}

fn patterns(lines: &[&str], spans: &[Span]) -> Vec<LinePattern> {
    let mut ranges = vec![Vec::new(); lines.len()];
    for span in spans {
        ranges[span.line].push(span.range.clone());
    }
    let pattern = |(line, mut ranges): (&&str, Vec<Range<usize>>)| {
        ranges.sort_by_key(|range| range.start);
        let (mut pattern, mut copied) = (LinePattern::literal(""), 0);
        for range in ranges {
            pattern.push(&line[copied..range.start.max(copied)]);
            pattern.push_wildcard();
            copied = copied.max(range.end);
        }
        pattern.push(&line[copied..]);
        pattern
    };
    lines.iter().zip(ranges).map(pattern).collect()
}

/// Two positions in one file may be an expected and an actual value. That shows where they stand on
/// one line, on neighbouring lines with other words, or on lines that differ only in a diff's marks.
fn keep_compared_positions(lines: &[&str], spans: &mut Vec<Span>) {
    const REACH: usize = 100;
    let outlines = patterns(lines, spans)
        .iter()
        .map(LinePattern::to_string)
        .collect::<Vec<_>>();
    let marked: Vec<(String, &str)> = (outlines.iter().map(|outline| {
        let rest = outline.trim_start_matches(|c: char| !c.is_alphabetic());
        (
            outline[..outline.len() - rest.len()].replace(|c: char| c.is_numeric() || c == ' ', ""),
            rest,
        )
    }))
    .collect();
    // As `file: "…", line: 3`, it is where an error was made, and a chain of errors has several.
    let is_value =
        |span: &Span| span.file.is_some() && lines[span.line][..span.range.start].ends_with(':');
    let positions: Vec<_> = (0..spans.len())
        .filter(|at| is_value(&spans[*at]))
        .collect();
    let mut compared = BTreeSet::new();
    for (index, first) in positions.iter().enumerate() {
        for second in positions[index + 1..].iter().take(REACH) {
            let (a, b) = (&spans[*first], &spans[*second]);
            let differ = a.file == b.file
                && lines[a.line][a.range.clone()] != lines[b.line][b.range.clone()];
            let is_near =
                a.line == b.line || (a.line + 1 == b.line && marked[a.line] != marked[b.line]);
            let is_diff =
                marked[a.line].1 == marked[b.line].1 && marked[a.line].0 != marked[b.line].0;
            if differ && (is_near || is_diff) {
                compared.extend([*first, *second]);
            }
        }
    }
    let mut at = 0..;
    spans.retain(|_| at.next().is_some_and(|at| !compared.contains(&at)));
}

/// The line of a position said again, as `line 12`, and the numbers beside quoted source code.
fn line_numbers(lines: &[&str], spans: &[Span], sources: &HashMap<String, Source>) -> Vec<Span> {
    static SAID: LazyLock<Regex> = LazyLock::new(|| text::regex(r"(?i)\bline:? ([0-9]+)\b"));
    static QUOTED: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"^\s*([0-9]+)(?: [|│>~+-]|:) (.*\S)"));
    static MARGIN: LazyLock<Regex> = LazyLock::new(|| text::regex(r"^( +)(?:[|│=·╭╰┌]|-->|:::)"));
    let positions = spans.iter().filter(|span| span.file.is_some());
    let known: BTreeSet<_> = positions
        .map(|span| line_of(&lines[span.line][span.range.clone()]))
        .collect();
    let span = |line, range| Span {
        line,
        range,
        opening: Opening::Position,
        file: None,
    };
    let (mut found, mut margins, mut quoted) = (Vec::new(), Vec::new(), BTreeSet::new());
    for (at, line) in lines.iter().enumerate().filter(|_| !known.is_empty()) {
        let numbers = SAID.captures_iter(line).filter_map(|said| said.get(1));
        found.extend(
            numbers
                .filter(|number| known.contains(&line_of(number.as_str())))
                .map(|number| span(at, number.range())),
        );
        if let Some((number, code)) = QUOTED
            .captures(line)
            .and_then(|it| it.get(1).zip(it.get(2)))
        {
            let index = line_of(number.as_str()).wrapping_sub(1);
            // rustdoc counts a doctest's lines from a little above where they are.
            let near = || index.saturating_sub(3)..index.saturating_add(4);
            let is_quote = |source: &Source| {
                near()
                    .filter_map(|at| source.get(at))
                    .any(|own| own.trim_end().ends_with(code.as_str().trim()))
            };
            // A suggested change is shown under the number of the line that it changes.
            if quoted.contains(&index) || sources.values().any(is_quote) {
                found.push(span(at, 0..number.end()));
                quoted.insert(index);
            }
        }
        margins.extend(
            MARGIN
                .captures(line)
                .and_then(|it| it.get(1))
                .map(|margin| span(at, margin.range())),
        );
    }
    // The margin of a quotation is as wide as its numbers.
    if !quoted.is_empty() {
        found.extend(margins);
    }
    found
}

/// In the values of an `assert_eq!`, only what both hold is left open.
fn keep_differences_of_operands(lines: &[&str], spans: &mut Vec<Span>) {
    for (left, right) in operand_lines(lines) {
        let context =
            |span: &Span| format!("{:?} {}", span.file, &lines[span.line][span.range.clone()]);
        let within = |side: &Range<usize>| {
            spans
                .iter()
                .filter(|span| side.contains(&span.line))
                .map(context)
                .collect::<Vec<_>>()
        };
        let (in_left, in_right) = (within(&left), within(&right));
        // The same parts in another order would leave the two values alike.
        let shared = |own: &[String], other: &[String]| {
            own.iter()
                .filter(|part| other.contains(part))
                .cloned()
                .collect::<Vec<_>>()
        };
        let (mut both, reversed) = (shared(&in_left, &in_right), shared(&in_right, &in_left));
        if both != reversed {
            both.clear();
        }
        spans.retain(|span| {
            !(left.start..right.end).contains(&span.line) || both.contains(&context(span))
        });
    }
}

/// The lines of each pair of values. The right one is taken to be as long as the left one.
pub fn operand_lines(lines: &[impl AsRef<str>]) -> Vec<(Range<usize>, Range<usize>)> {
    let (mut pairs, mut left) = (Vec::new(), None);
    for (at, line) in lines.iter().map(AsRef::as_ref).enumerate() {
        if line.starts_with("  left: ") {
            left = Some(at);
        } else if let Some(start) = left.take_if(|_| line.starts_with(" right: ")) {
            pairs.push((start..at, at..lines.len().min(2 * at - start)));
        }
    }
    pairs
}
