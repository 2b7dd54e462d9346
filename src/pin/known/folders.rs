//! Finding this run's folders in a line.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::pin::artifacts;
use crate::text;

/// A folder that would be another in another run, or on another machine.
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

/// Where a line names a folder.
pub struct Mention {
    pub range: Range<usize>,
    pub kind: FolderKind,
}

impl Mention {
    /// The whole path that starts with the folder, if that is the temporary one.
    pub fn temporary_path<'l>(&self, line: &'l str) -> Option<&'l str> {
        if self.kind != FolderKind::Temporary {
            return None;
        }
        let rest = &line[self.range.end..];
        let length = rest
            .find(|c: char| c.is_whitespace() || "\"'`".contains(c))
            .unwrap_or(rest.len());
        Some(&line[self.range.start..self.range.end + length])
    }

    /// The hashes, addresses and versions that follow the folder.
    pub fn parts_of_build(&self, line: &str) -> impl Iterator<Item = Range<usize>> {
        let end = self.range.end;
        let parts = match self.kind {
            FolderKind::Build => artifacts::of_build(&line[end..]),
            FolderKind::CargoHome => artifacts::of_dependency(&line[end..]),
            FolderKind::Temporary | FolderKind::Other => Vec::new(),
        };
        parts
            .into_iter()
            .map(move |part| end + part.start..end + part.end)
    }
}

/// Each place where the line names one of the folders, or that of the standard library.
pub fn find(line: &str, folders: &[Folder]) -> Vec<Mention> {
    // The standard library's files are named after the commit that it was built from.
    static LIBRARY: LazyLock<Regex> = LazyLock::new(|| text::regex("/rustc/[0-9a-f]{40}"));
    let mut mentions = Vec::new();
    for library in LIBRARY.find_iter(line) {
        mentions.push(Mention {
            range: library.range(),
            kind: FolderKind::Other,
        });
    }
    for folder in folders {
        for range in places_of(&folder.path, line) {
            mentions.push(Mention {
                range,
                kind: folder.kind,
            });
        }
    }
    mentions
}

fn places_of(folder: &str, line: &str) -> Vec<Range<usize>> {
    let folder = folder.trim_end_matches(['/', '\\']);
    let mut places = Vec::new();
    if folder.len() > line.len() || !folder.contains(char::is_alphanumeric) {
        return places;
    }
    // `Debug` doubles the backslashes.
    for spelling in BTreeSet::from([folder.to_owned(), folder.replace('\\', r"\\")]) {
        for (start, _) in line.match_indices(&spelling) {
            let end = start + spelling.len();
            if !ends_within_name(&line[..start]) && !continues_name(&line[end..]) {
                places.push(start..end);
            }
        }
    }
    places
}

/// The `n` of an escaped line break is no part of a name.
fn ends_within_name(before: &str) -> bool {
    before.ends_with(|c| is_in_name(c) || c == '.') && !before.ends_with(r"\n")
}

/// A dot that no name follows is the end of a sentence.
fn continues_name(after: &str) -> bool {
    after
        .strip_prefix('.')
        .unwrap_or(after)
        .starts_with(is_in_name)
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_-".contains(c)
}
