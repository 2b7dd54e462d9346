//! Samples of one text → the tightest pattern that accepts them all.
//!
//! The first sample is the pattern, and each further one is aligned with it: line by line, and in
//! lines that differ, word by word. Only what the samples disagree on is left open.

use std::collections::HashMap;

use crate::manifest::pattern::words::{self, Stretch, most_similar};
use crate::manifest::pattern::{Line, LinePattern, Order, TextPattern, sort_items};

pub fn merge(samples: &[Vec<LinePattern>], order: Order) -> TextPattern {
    let mut pattern: Option<Vec<Line>> = None;
    for sample in samples {
        let sample = match (order, &pattern) {
            (Order::Same, _) => sample.clone(),
            (Order::Any, None) => with_sorted_items(sample),
            (Order::Any, Some(pattern)) => in_order_of(pattern, with_sorted_items(sample)),
        };
        let sample: Vec<_> = sample.into_iter().map(Line::Text).collect();
        pattern = Some(match pattern {
            Some(pattern) => merge_lines(&pattern, &sample),
            None => sample,
        });
    }
    TextPattern(pattern.unwrap_or_default())
}

fn with_sorted_items(sample: &[LinePattern]) -> Vec<LinePattern> {
    sample.iter().map(|line| LinePattern::parse(&sort_items(&line.to_string()))).collect()
}

/// The sample's lines, each moved to where the pattern has the same line, or else a similar one.
fn in_order_of(pattern: &[Line], sample: Vec<LinePattern>) -> Vec<LinePattern> {
    let wanted: Vec<_> = pattern.iter().filter_map(Line::pattern).collect();
    let mut places: HashMap<&LinePattern, Vec<usize>> = HashMap::new();
    for (at, line) in wanted.iter().enumerate().rev() {
        places.entry(line).or_default().push(at);
    }
    let (mut placed, mut rest) = (vec![None; wanted.len()], Vec::new());
    for line in sample {
        match places.get_mut(&line).and_then(Vec::pop) {
            Some(at) => placed[at] = Some(line),
            None => rest.push(line),
        }
    }
    for (place, line) in placed.iter_mut().zip(wanted).filter(|(place, _)| place.is_none()) {
        *place = most_similar(line, rest.iter()).map(|at| rest.remove(at));
    }
    placed.into_iter().flatten().chain(rest).collect()
}

fn merge_lines(pattern: &[Line], sample: &[Line]) -> Vec<Line> {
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
                merged.extend(line_by_line(&pattern[from..at], &rest[..partner]));
                merged.extend(line_by_line(&pattern[at..=at], &rest[partner..=partner]));
                (from, rest) = (at + 1, &rest[partner + 1..]);
            }
        }
        merged.extend(line_by_line(&pattern[from..old.end], rest));
    }
    merged.dedup_by(|a, b| *a == Line::Any && *b == Line::Any);
    merged
}

/// Merges each line with the one in its place, or gives `...` if their numbers differ.
fn line_by_line(pattern: &[Line], sample: &[Line]) -> Vec<Line> {
    let pairs = pattern.iter().zip(sample);
    let merged =
        pairs.map(|(old, new)| Some(Line::Text(merge_words(old.pattern()?, new.pattern()?))));
    merged
        .collect::<Option<_>>()
        .filter(|_| pattern.len() == sample.len())
        .unwrap_or(vec![Line::Any])
}

fn merge_words(pattern: &LinePattern, sample: &LinePattern) -> LinePattern {
    let (old, new) = (pattern.tokens(), sample.tokens());
    let stretches = words::align(&old, &new);
    let mut merged = LinePattern::literal("");
    for (position, stretch) in stretches.iter().enumerate() {
        let tokens = &old[stretch.old.clone()];
        // Punctuation between two differences agrees by chance, and says nothing.
        let is_inner = position > 0 && position + 1 < stretches.len();
        let is_kept = stretch.is_equal
            && (!is_inner || tokens.iter().flatten().any(|token| words::is_word(token)));
        for token in if is_kept { tokens } else { &[None] } {
            match token {
                Some(text) => merged.push(text),
                None => merged.push_wildcard(),
            }
        }
    }
    merged
}
