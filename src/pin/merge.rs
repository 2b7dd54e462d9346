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
    pub values: [String; 2],
    /// What the pin has in their place.
    pub written: &'static str,
}

impl Varied {
    /// The same for words that only differ as two ids or two durations do, after the same word.
    pub fn kind(&self) -> (&str, &str, bool) {
        let is_number = |value: &String| value.chars().all(|c| c.is_ascii_digit() || c == '.');
        (&self.after, self.written, self.values.iter().all(is_number))
    }
}

pub fn merge(start: &TextPattern, samples: &[Vec<LinePattern>], order: Order) -> Merged {
    let (mut pattern, mut varied, mut moved) = (start.clone(), Vec::new(), MovedLines::new());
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
            continue;
        }
        // Similar lines are one line with other words in it, and the rest lie between them.
        let (mut from, mut rest) = (old.start, &sample[new]);
        for at in old.clone() {
            let similar = pattern[at]
                .pattern()
                .and_then(|line| most_similar(line, rest.iter().filter_map(Line::pattern)));
            if let Some(partner) = similar {
                merged.extend(line_by_line(&pattern[from..at], &rest[..partner], varied));
                merged.extend(line_by_line(
                    &pattern[at..=at],
                    &rest[partner..=partner],
                    varied,
                ));
                (from, rest) = (at + 1, &rest[partner + 1..]);
            }
        }
        merged.extend(line_by_line(&pattern[from..old.end], rest, varied));
    }
    merged.dedup_by(|a, b| *a == Line::Any && *b == Line::Any);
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
    let (old, new) = (pattern.tokens(), sample.tokens());
    let mut merged = LinePattern::literal("");
    let mut after = "";
    for Stretch {
        is_equal,
        old: in_old,
        new: in_new,
    } in without_chance_agreement(words::align(&old, &new), &old)
    {
        let (was, is) = (&old[in_old], &new[in_new]);
        if is_equal || accepts(was, is) {
            merged.push_tokens(was);
            after = was
                .iter()
                .flatten()
                .rfind(|token| words::is_word(token))
                .unwrap_or(&after);
            continue;
        }
        let values = [was, is].map(|tokens| {
            tokens
                .iter()
                .map(|it| it.unwrap_or(WILDCARD))
                .collect::<String>()
        });
        merged.push_wildcard();
        let are_durations = values.iter().all(|value| is_duration(value));
        merged.push(if are_durations { "s" } else { "" });
        let written = if are_durations { "[..]s" } else { WILDCARD };
        varied.push(Varied {
            after: after.to_owned(),
            values,
            written,
        });
    }
    merged
}

/// Punctuation between two differences agrees by chance, and says nothing.
fn without_chance_agreement(stretches: Vec<Stretch>, old: &[Token]) -> Vec<Stretch> {
    let count = stretches.len();
    let mut joined: Vec<Stretch> = Vec::new();
    for (position, mut stretch) in stretches.into_iter().enumerate() {
        let is_inner = position > 0 && position + 1 < count;
        let has_word = old[stretch.old.clone()]
            .iter()
            .flatten()
            .any(|token| words::is_word(token));
        stretch.is_equal &= !is_inner || has_word;
        match joined
            .last_mut()
            .filter(|last| !last.is_equal && !stretch.is_equal)
        {
            Some(last) => (last.old.end, last.new.end) = (stretch.old.end, stretch.new.end),
            None => joined.push(stretch),
        }
    }
    joined
}

fn accepts(pattern: &[Token], sample: &[Token]) -> bool {
    LinePattern::of_tokens(pattern).matches(&LinePattern::of_tokens(sample).marked())
}

/// Whatever its unit, it ends in `s`.
fn is_duration(word: &str) -> bool {
    static DURATION: LazyLock<Regex> = LazyLock::new(|| text::regex(r"^[0-9.]+[nµum]?s$"));
    DURATION.is_match(word)
}
