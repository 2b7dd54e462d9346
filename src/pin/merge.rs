//! Samples of one text → the tightest pattern that accepts them all.
//!
//! The first sample is the pattern, and each further one is aligned with it: line by line, and in
//! lines that differ, word by word. Only what the samples disagree on is left open.

use std::sync::LazyLock;

use regex::Regex;

use crate::manifest::pattern::words::{self, Stretch, Token, most_similar};
use crate::manifest::pattern::{Line, LinePattern, MovedLines, Order, TextPattern, WILDCARD};
use crate::text;

pub struct Merged {
    pub pattern: TextPattern,
    pub varied: Vec<Varied>,
}

/// Some words that were left open.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Varied {
    /// The last word before them that stayed.
    pub after: String,
    /// What the pattern had in their place, and what the sample had.
    pub values: [String; 2],
    /// What the pin has in their place.
    pub written: &'static str,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariedKind<'v> {
    after: &'v str,
    written: &'v str,
    are_numbers: bool,
}

impl Varied {
    /// The same for words that only differ as two ids or two durations do, after the same word.
    pub fn kind(&self) -> VariedKind<'_> {
        let are_numbers = self.values.iter().all(|value| is_number(value));
        VariedKind {
            after: &self.after,
            written: self.written,
            are_numbers,
        }
    }
}

pub fn merge(start: &TextPattern, samples: &[Vec<LinePattern>], order: Order) -> Merged {
    let mut pattern = start.clone();
    let mut varied = Vec::new();
    let mut moved = MovedLines::new();
    for sample in samples {
        let sample = match order {
            Order::Same => sample.clone(),
            _ => pattern.arrange(sample, order, &mut moved),
        };
        let sample: Vec<_> = sample.into_iter().map(Line::Text).collect();
        pattern = TextPattern(merge_lines(&pattern.0, &sample, &mut varied));
    }
    if order != Order::Same {
        pattern = pattern.sorted(order, &moved);
    }
    Merged { pattern, varied }
}

fn merge_lines(pattern: &[Line], sample: &[Line], varied: &mut Vec<Varied>) -> Vec<Line> {
    let mut merged = Vec::new();
    for Stretch { is_equal, old, new } in words::align(pattern, sample) {
        if is_equal {
            merged.extend_from_slice(&pattern[old]);
        } else {
            merged.extend(merge_different_lines(&pattern[old], &sample[new], varied));
        }
    }
    merged.dedup_by(|a, b| *a == Line::Any && *b == Line::Any);
    merged
}

/// Two similar lines are taken for one line with other words in it. The lines between such pairs
/// are merged by their places.
fn merge_different_lines(pattern: &[Line], sample: &[Line], varied: &mut Vec<Varied>) -> Vec<Line> {
    let mut merged = Vec::new();
    let mut from = 0;
    let mut rest = sample;
    for (at, line) in pattern.iter().enumerate() {
        if let Some(line) = line.pattern()
            && let Some(partner) = most_similar(line, rest.iter().filter_map(Line::pattern))
        {
            merged.extend(line_by_line(&pattern[from..at], &rest[..partner], varied));
            merged.extend(line_by_line(
                &pattern[at..=at],
                &rest[partner..=partner],
                varied,
            ));
            from = at + 1;
            rest = &rest[partner + 1..];
        }
    }
    merged.extend(line_by_line(&pattern[from..], rest, varied));
    merged
}

/// Merges each line with the one in its place, or gives `...` if their numbers differ.
fn line_by_line(pattern: &[Line], sample: &[Line], varied: &mut Vec<Varied>) -> Vec<Line> {
    if pattern.len() != sample.len() || pattern.contains(&Line::Any) {
        return vec![Line::Any];
    }
    let pairs = pattern
        .iter()
        .filter_map(Line::pattern)
        .zip(sample.iter().filter_map(Line::pattern));
    pairs
        .map(|(old, new)| Line::Text(merge_words(old, new, varied)))
        .collect()
}

fn merge_words(
    pattern: &LinePattern,
    sample: &LinePattern,
    varied: &mut Vec<Varied>,
) -> LinePattern {
    if pattern.matches(&sample.marked()) {
        return pattern.clone();
    }
    let old = pattern.tokens();
    let new = sample.tokens();
    let mut merged = LinePattern::literal("");
    let mut last_word = "";
    for stretch in without_chance_agreement(words::align(&old, &new), &old) {
        let was = &old[stretch.old];
        let is = &new[stretch.new];
        if stretch.is_equal || accepts(was, is) {
            merged.push_tokens(was);
            last_word = last_word_of(was).unwrap_or(last_word);
        } else {
            let values = [to_text(was), to_text(is)];
            varied.push(leave_open(&mut merged, last_word, values));
        }
    }
    merged
}

/// Adds a wildcard for two values that differ. Of durations, the final `s` stays.
fn leave_open(merged: &mut LinePattern, after: &str, values: [String; 2]) -> Varied {
    merged.push_wildcard();
    let mut written = WILDCARD;
    if values.iter().all(|value| is_duration(value)) {
        merged.push("s");
        written = "[..]s";
    }
    Varied {
        after: after.to_owned(),
        values,
        written,
    }
}

fn last_word_of<'a>(tokens: &[Token<'a>]) -> Option<&'a str> {
    tokens
        .iter()
        .flatten()
        .copied()
        .rfind(|token| words::is_word(token))
}

fn to_text(tokens: &[Token]) -> String {
    tokens
        .iter()
        .map(|token| token.unwrap_or(WILDCARD))
        .collect()
}

/// Punctuation between two differences agrees by chance, and says nothing.
fn without_chance_agreement(stretches: Vec<Stretch>, old: &[Token]) -> Vec<Stretch> {
    let count = stretches.len();
    let mut joined: Vec<Stretch> = Vec::new();
    for (position, mut stretch) in stretches.into_iter().enumerate() {
        let is_inner = position > 0 && position + 1 < count;
        if is_inner && last_word_of(&old[stretch.old.clone()]).is_none() {
            stretch.is_equal = false;
        }
        match joined.last_mut() {
            Some(last) if !last.is_equal && !stretch.is_equal => last.extend_over(&stretch),
            _ => joined.push(stretch),
        }
    }
    joined
}

fn accepts(pattern: &[Token], sample: &[Token]) -> bool {
    LinePattern::of_tokens(pattern).matches(&LinePattern::of_tokens(sample).marked())
}

fn is_number(word: &str) -> bool {
    word.chars().all(|c| c.is_ascii_digit() || c == '.')
}

/// Whatever its unit, it ends in `s`.
fn is_duration(word: &str) -> bool {
    static DURATION: LazyLock<Regex> = LazyLock::new(|| text::regex(r"^[0-9.]+[nµum]?s$"));
    DURATION.is_match(word)
}
