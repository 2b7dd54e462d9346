//! A line as words and what stands between them: the unit in which texts are compared.

use std::collections::HashSet;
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
        let literals = self.literals().iter().map(String::as_str).enumerate();
        literals.flat_map(move |(at, mut literal)| {
            if at > 0 {
                literal = literal.trim_start_matches(char::is_alphanumeric);
            }
            if at < last {
                literal = literal.trim_end_matches(char::is_alphanumeric);
            }
            plain_words(literal)
        })
    }

    pub fn tokens(&self) -> Vec<Token<'_>> {
        let mut all = Vec::new();
        for (at, literal) in self.literals().iter().enumerate() {
            if at > 0 {
                all.push(None);
            }
            all.extend(tokens(literal).map(Some));
        }
        all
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

impl Stretch {
    /// Makes it end where the next one does.
    pub fn extend_over(&mut self, next: &Stretch) {
        self.old.end = next.old.end;
        self.new.end = next.new.end;
    }
}

/// Aligns two lists. Equal and different stretches alternate.
pub fn align<T: Eq + std::hash::Hash>(old: &[T], new: &[T]) -> Vec<Stretch> {
    const TIME_LIMIT: Duration = Duration::from_secs(5);
    let mut stretches: Vec<Stretch> = Vec::new();
    for edit in edits::between(old, new, TIME_LIMIT) {
        let old_start = stretches.last().map_or(0, |last| last.old.end);
        let new_start = stretches.last().map_or(0, |last| last.new.end);
        let stretch = Stretch {
            is_equal: edit.tag() == DiffTag::Equal,
            old: old_start..old_start + edit.old_range().len(),
            new: new_start..new_start + edit.new_range().len(),
        };
        match stretches.last_mut() {
            Some(last) if last.is_equal == stretch.is_equal => last.extend_over(&stretch),
            _ => stretches.push(stretch),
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
    let mut most_shared = 0;
    for (position, candidate) in candidates.take(MAX_CANDIDATES).enumerate() {
        let other: Vec<_> = candidate.words().collect();
        let Some(shared) = shared_if_similar(&own, &other) else {
            continue;
        };
        if shared > most_shared {
            most_shared = shared;
            best = Some(position);
        }
        if shared == own.len() {
            break;
        }
    }
    best
}

/// How many words two lines share, if that is half of the longer line, or half of the shorter where
/// both start with the same word.
fn shared_if_similar(own: &[&str], other: &[&str]) -> Option<usize> {
    let held: HashSet<_> = other.iter().collect();
    let shared = own.iter().filter(|word| held.contains(word)).count();
    let shared = shared.min(other.len());
    let shorter = own.len().min(other.len());
    let longer = own.len().max(other.len());
    let is_similar =
        shared > 0 && (2 * shared >= longer || (2 * shared >= shorter && own[0] == other[0]));
    is_similar.then_some(shared)
}
