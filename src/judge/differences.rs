//! The ways in which `left` and `right` differ within a group.
//!
//! A suite whose tests all go through one `assert_eq!` is one group, however many bugs it has. The
//! first word in which the two values differ often tells those apart.

use std::cmp::Reverse;
use std::fmt;

use foldhash::HashMap;

use super::{Group, JudgedTest};
use crate::text;

/// Fewer tests may share a difference by chance.
const MIN_TESTS: usize = 3;
/// More differences than this are probably one bug that shows in many ways.
const MAX_DIFFERENCES: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Difference<'a> {
    Words {
        left: &'a str,
        right: &'a str,
    },
    Number,
    /// Any that few tests share.
    Other,
}

impl<'a> Group<'a> {
    /// Its parts, the largest first. There are none unless most of its tests, all new failures,
    /// share a few differences.
    pub fn by_difference(&self) -> Vec<(Difference<'a>, Group<'a>)> {
        if self.first().entry.is_some() {
            return Vec::new();
        }
        let differences: Vec<_> = self.tests.iter().map(Difference::of).collect();
        let shared = count_shared(&differences);
        let are_most = 4 * shared.values().sum::<usize>() >= 3 * self.tests.len();
        if !are_most || !(2..=MAX_DIFFERENCES).contains(&shared.len()) {
            return Vec::new();
        }
        let mut parts = HashMap::default();
        for (mut difference, test) in differences.into_iter().zip(&self.tests) {
            if !shared.contains_key(&difference) {
                difference = Difference::Other;
            }
            let part = parts
                .entry(difference)
                .or_insert(Group { tests: Vec::new() });
            part.tests.push(*test);
        }
        let mut parts = Vec::from_iter(parts);
        parts.sort_by_key(|(difference, part)| (Reverse(part.tests.len()), *difference));
        parts
    }
}

/// The differences that enough tests share, each with the number of those tests.
fn count_shared<'a>(differences: &[Difference<'a>]) -> HashMap<Difference<'a>, usize> {
    let mut counts = HashMap::default();
    for difference in differences {
        if *difference != Difference::Other {
            *counts.entry(*difference).or_default() += 1;
        }
    }
    counts.retain(|_, count| *count >= MIN_TESTS);
    counts
}

impl<'a> Difference<'a> {
    fn of(test: &JudgedTest<'a>) -> Difference<'a> {
        let values = test
            .failure()
            .and_then(|failure| failure.left.as_deref().zip(failure.right.as_deref()));
        let Some((left, right)) = values else {
            return Difference::Other;
        };
        let start = start_of_differing_word(left, right);
        let left = first_word(&left[start..]);
        let right = first_word(&right[start..]);
        if is_number(left) && is_number(right) {
            Difference::Number
        } else {
            Difference::Words { left, right }
        }
    }
}

fn start_of_differing_word(left: &str, right: &str) -> usize {
    let same = text::common_start(left, right);
    let word_goes_on = left[same.len()..].starts_with(char::is_alphanumeric)
        || right[same.len()..].starts_with(char::is_alphanumeric);
    if word_goes_on {
        same.trim_end_matches(char::is_alphanumeric).len()
    } else {
        same.len()
    }
}

fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

/// A run of letters and digits, or else one character.
fn first_word(text: &str) -> &str {
    match text.find(|c: char| !c.is_alphanumeric()) {
        Some(0) => &text[..text.ceil_char_boundary(1)],
        Some(end) => &text[..end],
        None => text,
    }
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Difference::Words { left, right } => {
                const WIDTH: usize = 20;
                let left = text::truncate_end(left, WIDTH);
                let right = text::truncate_end(right, WIDTH);
                write!(f, "`{left}` against `{right}`")
            }
            Difference::Number => f.write_str("another number"),
            Difference::Other => f.write_str("other differences"),
        }
    }
}
