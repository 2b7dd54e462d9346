//! A line as words and what stands between them: the unit in which texts are compared.

use std::ops::Range;
use std::sync::LazyLock;
use std::time::Duration;

use regex::Regex;
use similar::DiffTag;

use super::LinePattern;
use crate::{edits, text};

/// `None` is a wildcard.
pub type Token<'a> = Option<&'a str>;

/// A time of day and a number are one word each, since their leading parts change too rarely to be
/// seen changing. Elsewhere `_` and `.` part words, and so does an escape such as `\n`.
pub fn tokens(line: &str) -> impl Iterator<Item = &str> {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        let time = r"[^\W_]*[0-9](?::[0-9]{2}){2}(?:[.,][0-9]+)?[^\W_]*";
        let number = r"[0-9]{1,3}(?:_[0-9]{3})+(?-u:\b)|[0-9]+\.[0-9][^\W_]*";
        text::regex(&format!(r"\\[nrt]|{time}|{number}|[^\W_]+|\s+|(?s:.)"))
    });
    TOKEN.find_iter(line).map(|token| token.as_str())
}

pub fn is_word(token: &str) -> bool {
    token.starts_with(char::is_alphanumeric)
}

/// The runs of letters and digits.
pub fn plain_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
}

impl LinePattern {
    /// The [`plain_words`] that a matching line must hold, which are those beside no wildcard.
    pub fn whole_words(&self) -> impl Iterator<Item = &str> {
        let last = self.literals().len() - 1;
        self.literals()
            .iter()
            .enumerate()
            .flat_map(move |(at, literal)| {
                let rest = if at > 0 {
                    literal.trim_start_matches(char::is_alphanumeric)
                } else {
                    literal
                };
                plain_words(if at < last {
                    rest.trim_end_matches(char::is_alphanumeric)
                } else {
                    rest
                })
            })
    }

    pub fn tokens(&self) -> Vec<Token<'_>> {
        let each = self
            .literals()
            .iter()
            .flat_map(|literal| [None].into_iter().chain(tokens(literal).map(Some)));
        each.skip(1).collect()
    }

    pub fn of_tokens(tokens: &[Token]) -> LinePattern {
        let mut pattern = LinePattern::literal("");
        pattern.push_tokens(tokens);
        pattern
    }

    pub fn push_tokens(&mut self, tokens: &[Token]) {
        for token in tokens {
            match token {
                Some(text) => self.push(text),
                None => self.push_wildcard(),
            }
        }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.literals()
            .iter()
            .flat_map(|literal| tokens(literal))
            .filter(|token| is_word(token))
    }
}

/// A stretch of two lists, in which they are either equal or different.
pub struct Stretch {
    pub is_equal: bool,
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// Aligns two lists. Equal and different stretches alternate.
pub fn align<T: Eq + std::hash::Hash>(old: &[T], new: &[T]) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    let (mut old_at, mut new_at) = (0, 0);
    for op in edits::between(old, new, Duration::from_secs(5)) {
        let (tag, old, new) = op.as_tag_tuple();
        let (is_equal, old, new) = (
            tag == DiffTag::Equal,
            old_at..old_at + old.len(),
            new_at..new_at + new.len(),
        );
        (old_at, new_at) = (old.end, new.end);
        match stretches
            .last_mut()
            .filter(|last| last.is_equal == is_equal)
        {
            Some(last) => (last.old.end, last.new.end) = (old_at, new_at),
            None => stretches.push(Stretch { is_equal, old, new }),
        }
    }
    stretches
}

/// Of the first few candidates, the one that shares most with the line, if it shares enough to be
/// taken for the same line with other words in it.
pub fn most_similar<'a>(
    line: &LinePattern,
    candidates: impl Iterator<Item = &'a LinePattern>,
) -> Option<usize> {
    const MAX_CANDIDATES: usize = 200;
    let own: Vec<_> = line.words().collect();
    let mut best = None;
    for (position, candidate) in candidates.take(MAX_CANDIDATES).enumerate() {
        let other: Vec<_> = candidate.words().collect();
        let held: std::collections::HashSet<_> = other.iter().collect();
        let shared = own
            .iter()
            .filter(|word| held.contains(word))
            .count()
            .min(other.len());
        let (shorter, longer) = (own.len().min(other.len()), own.len().max(other.len()));
        let is_similar =
            shared > 0 && (2 * shared >= longer || (2 * shared >= shorter && own[0] == other[0]));
        if is_similar && best.is_none_or(|(most, _)| shared > most) {
            best = Some((shared, position));
        }
        if shared == own.len() && is_similar {
            break;
        }
    }
    best.map(|(_, position)| position)
}
