//! Finding positions in source files, such as `src/a.rs:12:5`, in a line.

use std::ops::Range;
use std::rc::Rc;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::folders::Mention;
use crate::text;

/// The lines of a source file.
pub type Source = Rc<[String]>;

/// A position in a file that exists.
pub struct Position<'l> {
    /// As the line has it.
    pub file: &'l str,
    /// Where the numbers of its line and its column stand.
    pub numbers: Range<usize>,
    pub source: Source,
}

/// The positions in the line, which names these `folders`.
pub fn find<'l>(
    line: &'l str,
    folders: &[Mention],
    read_source: &dyn Fn(&str) -> Option<Source>,
) -> Vec<Position<'l>> {
    static POSITION: LazyLock<Regex> = LazyLock::new(|| {
        let path = r"([\w./\\@+~-]*\.rs)";
        let after_colon = r":([0-9]+(?::[0-9]+)?)";
        let in_words = r#"\\?"?,? \(?line:? ([0-9]+(?:, col(?:umn)?: [0-9]+)?)"#;
        text::regex(&format!("{path}(?:{after_colon}|{in_words})"))
    });
    POSITION
        .captures_iter(line)
        .filter_map(|found| resolve(line, &found, folders, read_source))
        .collect()
}

/// `None` unless what looks like a position is in a file that has such a line.
fn resolve<'l>(
    line: &'l str,
    found: &Captures,
    folders: &[Mention],
    read_source: &dyn Fn(&str) -> Option<Source>,
) -> Option<Position<'l>> {
    let path = found.get(1)?;
    let numbers = found.get(2).or(found.get(3))?;
    possible_files(line, path.range(), folders).find_map(|file| {
        let is_of_library = file.starts_with("/rustc/") && !folders.is_empty();
        let source = if is_of_library {
            Source::default()
        } else {
            let source = read_source(&file.replace(r"\\", r"\"))?;
            let has_line = (1..=source.len()).contains(&line_of(numbers.as_str()));
            has_line.then_some(source)?
        };
        Some(Position {
            file,
            numbers: numbers.range(),
            source,
        })
    })
}

/// The ways to read a path, longest first. It may start earlier than it seems to, since a folder's
/// name may hold spaces or a drive. It may start later, after an escaped line break.
fn possible_files<'l>(
    line: &'l str,
    path: Range<usize>,
    folders: &[Mention],
) -> impl Iterator<Item = &'l str> {
    let Range { start, end } = path;
    let written = &line[start..end];
    let after_line_break = written.rsplit(r"\n").next().unwrap_or(written);
    folders
        .iter()
        .filter(move |folder| (folder.range.start..=folder.range.end).contains(&start))
        .map(move |folder| &line[folder.range.start..end])
        .chain([written, after_line_break])
}

/// The first of a position's numbers, or 0, which is no line, if that cannot be read.
pub fn line_of(numbers: &str) -> usize {
    let first = numbers.split([':', ',']).next();
    first.and_then(|line| line.parse().ok()).unwrap_or(0)
}
