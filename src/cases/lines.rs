//! Splitting the lines of one text among the cases.

use std::ops::Range;

use regex::{Captures, Regex};

use crate::manifest::CaseRules;
use crate::manifest::case_rule::{NAME_GROUP, NOISE_GROUP};
use crate::outcome::spacing::Spacing;

/// Each line of a text is in a failed case, or is left over, or `passed` or `ignore` matched it.
#[derive(Debug, Default, PartialEq)]
pub struct SplitText<'t> {
    /// A case may have several pieces.
    pub failed: Vec<FailedPiece<'t>>,
    /// The names of the cases that passed.
    pub passed: Vec<&'t str>,
    pub left_over: String,
}

/// The lines from a match of `failed` up to the next match of any regex.
#[derive(Debug, PartialEq)]
pub struct FailedPiece<'t> {
    pub case: &'t str,
    /// The lines with the spacing that the test gave them.
    pub text: String,
}

/// What one regex found.
struct Found<'t> {
    /// The whole lines that the match touches, with their last line break.
    lines: Range<usize>,
    key: Key<'t>,
}

/// The key of the rule that the regex stands under, with what it captured.
#[derive(PartialEq)]
enum Key<'t> {
    Failed {
        name: &'t str,
        noise: Option<Range<usize>>,
    },
    Passed(&'t str),
    Ignore,
}

pub fn split<'t>(rules: &CaseRules, text: &'t str, spacing: &Spacing) -> SplitText<'t> {
    let found = find_all(rules, text);
    let mut split = SplitText::default();
    let mut taken = 0;
    for Found { lines, key } in &found {
        if lines.start > taken {
            split.left_over.push_str(&text[taken..lines.start]);
        }
        let mut end = lines.end;
        match key {
            Key::Failed { name, noise } => {
                end = next_start(&found, lines.end).unwrap_or(text.len());
                let text = text_of_case(text, spacing, lines.start..end, noise.as_ref());
                split.failed.push(FailedPiece { case: name, text });
            }
            Key::Passed(name) => split.passed.push(name),
            Key::Ignore => {}
        }
        taken = taken.max(end);
    }
    split.left_over.push_str(&text[taken..]);
    let length = split.left_over.trim_end_matches('\n').len();
    split.left_over.truncate(length);
    split
}

/// Where the first match starts that does not start before `from`.
fn next_start(found: &[Found], from: usize) -> Option<usize> {
    let next = found.partition_point(|other| other.lines.start < from);
    Some(found.get(next)?.lines.start)
}

fn text_of_case(
    text: &str,
    spacing: &Spacing,
    lines: Range<usize>,
    noise: Option<&Range<usize>>,
) -> String {
    let end = lines.start + text[lines.clone()].trim_end_matches('\n').len();
    let restored = match noise {
        None => spacing.restore(text, lines.start..end),
        Some(noise) => {
            text[lines.start..noise.start].to_owned()
                + &spacing.restore(text, noise.end.min(end)..end)
        }
    };
    restored.trim_matches('\n').to_owned()
}

/// Each regex searches the whole text by itself, so that none can hide a failed case from another.
fn find_all<'t>(rules: &CaseRules, text: &'t str) -> Vec<Found<'t>> {
    if text.is_empty() {
        return Vec::new();
    }
    let mut found = Vec::new();
    for rule in &rules.0 {
        for regex in &rule.failed {
            found.extend(find(regex, text, failed));
        }
        for regex in &rule.passed {
            found.extend(find(regex, text, |captures| Key::Passed(name(captures))));
        }
        for regex in &rule.ignore {
            find_ignored(regex, text, &mut found);
        }
    }
    found.sort_by_key(|found| found.lines.start);
    // Two regexes may have found the same piece.
    found.dedup_by(|a, b| a.lines == b.lines && a.key == b.key);
    found
}

fn find<'t>(
    regex: &Regex,
    text: &'t str,
    key: fn(&Captures<'t>) -> Key<'t>,
) -> impl Iterator<Item = Found<'t>> {
    regex.captures_iter(text).map(move |captures| Found {
        lines: lines_around(text, captures.get_match().range()),
        key: key(&captures),
    })
}

fn failed<'t>(captures: &Captures<'t>) -> Key<'t> {
    let noise = captures.name(NOISE_GROUP).map(|noise| noise.range());
    Key::Failed {
        name: name(captures),
        noise,
    }
}

fn name<'t>(captures: &Captures<'t>) -> &'t str {
    captures.name(NAME_GROUP).map_or("", |name| name.as_str())
}

/// Matches within lines that an earlier one covers are skipped, so no line is scanned twice.
fn find_ignored<'t>(regex: &Regex, text: &'t str, all: &mut Vec<Found<'t>>) {
    let mut covered = 0;
    for matched in regex.find_iter(text) {
        if matched.start() >= covered || matched.end() > covered {
            let lines = lines_around(text, matched.range());
            covered = lines.end;
            all.push(Found {
                lines,
                key: Key::Ignore,
            });
        }
    }
}

fn lines_around(text: &str, matched: Range<usize>) -> Range<usize> {
    let bytes = text.as_bytes();
    let start = memchr::memrchr(b'\n', &bytes[..matched.start]).map_or(0, |newline| newline + 1);
    let last = matched.end.saturating_sub(1).max(matched.start);
    let end =
        memchr::memchr(b'\n', &bytes[last..]).map_or(text.len(), |newline| last + newline + 1);
    start..end
}
