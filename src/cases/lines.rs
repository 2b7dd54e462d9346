//! Sharing the lines of one text out among the cases.

use std::ops::Range;

use regex::Regex;

use crate::manifest::CaseRules;
use crate::manifest::case_rule::NAME_GROUP;

/// Each line of a text is in a failed case, or is left over, or `passed` or `ignore` matched it.
#[derive(Debug, Default, PartialEq)]
pub struct Shares<'t> {
    /// Each with its text. A name may come several times.
    pub failed: Vec<(&'t str, &'t str)>,
    pub passed: Vec<&'t str>,
    pub left_over: String,
}

/// What one regex found.
struct Found<'t> {
    /// The whole lines that it touches, with their last line break.
    lines: Range<usize>,
    key: Key<'t>,
}

enum Key<'t> {
    Failed(&'t str),
    Passed(&'t str),
    Ignore,
}

pub fn share<'t>(rules: &CaseRules, text: &'t str) -> Shares<'t> {
    let found = find_all(rules, text);
    let mut shares = Shares::default();
    let mut taken = 0;
    for Found { lines, key } in &found {
        shares.left_over.push_str(&text[taken..lines.start.max(taken)]);
        let mut end = lines.end;
        match key {
            Key::Failed(name) => {
                let next = found.partition_point(|other| other.lines.start < lines.end);
                end = found.get(next).map_or(text.len(), |next| next.lines.start);
                shares.failed.push((name, text[lines.start..end].trim_end_matches('\n')));
            }
            Key::Passed(name) => shares.passed.push(name),
            Key::Ignore => {}
        }
        taken = taken.max(end);
    }
    shares.left_over.push_str(&text[taken..]);
    shares.left_over.truncate(shares.left_over.trim_end_matches('\n').len());
    shares
}

/// Each regex searches the whole text by itself, so that none can hide a failed case from another.
fn find_all<'t>(rules: &CaseRules, text: &'t str) -> Vec<Found<'t>> {
    let mut found = Vec::new();
    for rule in rules.0.iter().filter(|_| !text.is_empty()) {
        for regex in &rule.failed {
            find(regex, text, Key::Failed, &mut found);
        }
        for regex in &rule.passed {
            find(regex, text, Key::Passed, &mut found);
        }
        for regex in &rule.ignore {
            find_ignored(regex, text, &mut found);
        }
    }
    found.sort_by_key(|found| found.lines.start);
    found
}

fn find<'t>(regex: &Regex, text: &'t str, key: fn(&'t str) -> Key<'t>, all: &mut Vec<Found<'t>>) {
    all.extend(regex.captures_iter(text).map(|captures| Found {
        lines: lines_around(text, captures.get_match().range()),
        key: key(captures.name(NAME_GROUP).map_or("", |name| name.as_str())),
    }));
}

fn find_ignored<'t>(regex: &Regex, text: &'t str, all: &mut Vec<Found<'t>>) {
    let mut covered = 0;
    for matched in regex.find_iter(text) {
        if matched.start() >= covered || matched.end() > covered {
            let lines = lines_around(text, matched.range());
            covered = lines.end;
            all.push(Found { lines, key: Key::Ignore });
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
