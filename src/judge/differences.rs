//! The ways in which `left` and `right` differ within a group.
//!
//! A suite whose tests all go through one `assert_eq!` is one group, however many bugs it has. The
//! first word in which the two values differ often tells those apart.

use std::fmt;

use foldhash::HashMap;

use super::{Group, JudgedTest};

/// Fewer tests may share a difference by chance.
const MIN_TESTS: usize = 3;
/// More are the variety of one bug.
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
    /// Its parts, the largest first. There are none unless most of its tests, all new failures, share a few differences.
    pub fn by_difference(&self) -> Vec<(Difference<'a>, Group<'a>)> {
        if self.first().entry.is_some() {
            return Vec::new();
        }
        let differences: Vec<_> = self.tests.iter().map(Difference::of).collect();
        let mut counts: HashMap<_, usize> = HashMap::default();
        for difference in differences.iter().filter(|it| **it != Difference::Other) {
            *counts.entry(*difference).or_default() += 1;
        }
        counts.retain(|_, count| *count >= MIN_TESTS);
        let are_most = 4 * counts.values().sum::<usize>() >= 3 * self.tests.len();
        if !are_most || !(2..=MAX_DIFFERENCES).contains(&counts.len()) {
            return Vec::new();
        }
        let mut parts: HashMap<_, Vec<_>> = HashMap::default();
        for (difference, test) in differences.into_iter().zip(&self.tests) {
            let shared = if counts.contains_key(&difference) {
                difference
            } else {
                Difference::Other
            };
            parts.entry(shared).or_default().push(*test);
        }
        let mut parts: Vec<_> = parts
            .into_iter()
            .map(|(it, tests)| (it, Group { tests }))
            .collect();
        parts.sort_by_key(|(difference, part)| (std::cmp::Reverse(part.tests.len()), *difference));
        parts
    }
}

impl<'a> Difference<'a> {
    fn of(test: &JudgedTest<'a>) -> Difference<'a> {
        let values = test
            .failure()
            .and_then(|it| it.left.as_deref().zip(it.right.as_deref()));
        let Some((left, right)) = values else {
            return Difference::Other;
        };
        let mut start = crate::text::common_start(left, right);
        if [left, right]
            .iter()
            .any(|value| value[start.len()..].starts_with(char::is_alphanumeric))
        {
            start = start.trim_end_matches(char::is_alphanumeric);
        }
        let [left, right] = [left, right].map(|value| first_word(&value[start.len()..]));
        let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
        if is_number(left) && is_number(right) {
            Difference::Number
        } else {
            Difference::Words { left, right }
        }
    }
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
                let [left, right] = [left, right].map(|word| crate::text::truncate_end(word, 20));
                write!(f, "`{left}` against `{right}`")
            }
            Difference::Number => f.write_str("another number"),
            Difference::Other => f.write_str("other differences"),
        }
    }
}
