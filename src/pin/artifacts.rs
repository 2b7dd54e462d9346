//! The hashes, addresses and versions that follow one of this run's folders, and that would be
//! others in another build.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::text;

/// `after` is the rest of a line after a folder that cargo builds into.
pub fn of_build(after: &str) -> Vec<Range<usize>> {
    static HASH: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"[-/\\]([0-9a-f]{16})\b|(\.exe)$"));
    // A sanitizer's or a linker's place in an executable.
    static PLACE: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"^\+(0x[0-9a-f]+)\)?(?:.*\(BuildId: ([0-9a-f]+)\))?"));
    let end_of_path = after.find(|c: char| c.is_whitespace() || "\"'`:,;+()[]".contains(c));
    let (path, rest) = after.split_at(end_of_path.unwrap_or(after.len()));
    let mut found = groups(&HASH, path, 0);
    found.extend(groups(&PLACE, rest, path.len()));
    found
}

/// `after` is the rest of a line after cargo's home. The name of the dependency stays.
pub fn of_dependency(after: &str) -> Vec<Range<usize>> {
    static FOLDER: LazyLock<Regex> = LazyLock::new(|| {
        let registry = r"registry/src/([-.\w]+)/[\w-]+?-([0-9]+\.[0-9]+\.[0-9]+[-+.\w]*)";
        let git = r"git/checkouts/[\w.-]+-([0-9a-f]{16})/([0-9a-f]+)";
        text::regex(&format!("^/(?:{registry}|{git})").replace('/', r"[/\\]+"))
    });
    groups(&FOLDER, after, 0)
}

/// Where the groups of each match stand, in a line that has `text` at `offset`.
fn groups(regex: &Regex, text: &str, offset: usize) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    for captures in regex.captures_iter(text) {
        let groups = captures.iter().skip(1).flatten();
        found.extend(groups.map(|group| offset + group.start()..offset + group.end()));
    }
    found
}
