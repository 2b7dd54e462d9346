//! From a failure to the few pins that could accept it.
//!
//! Each pin is filed under the rarest of the words that a failure must hold to match it.

use std::collections::{BTreeSet, HashMap};

use super::Matcher;
use super::pattern::{LinePattern, TextPattern, words};
use crate::outcome::{Failure, FailureKind};

/// Finds pins, each of which the caller knows by a `K`.
pub struct PinIndex<K> {
    by_word: HashMap<String, Vec<K>>,
    /// Those that need no word.
    always: Vec<K>,
}

impl<K: Copy + Ord> PinIndex<K> {
    pub fn new<'m>(pins: impl Iterator<Item = (K, &'m Matcher)>) -> PinIndex<K> {
        let pins: Vec<_> = pins
            .map(|(key, matcher)| (key, needed_words(matcher)))
            .collect();
        let mut uses: HashMap<&str, usize> = HashMap::new();
        for word in pins.iter().flat_map(|(_, words)| words) {
            *uses.entry(word).or_default() += 1;
        }
        let mut index = PinIndex {
            by_word: HashMap::new(),
            always: Vec::new(),
        };
        for (key, words) in &pins {
            match words.iter().min_by_key(|word| uses[word.as_str()]) {
                Some(word) => index.by_word.entry(word.clone()).or_default().push(*key),
                None => index.always.push(*key),
            }
        }
        index
    }

    /// Each pin that accepts the failure is among them, once.
    pub fn candidates(&self, failure: &Failure) -> impl Iterator<Item = K> {
        let evidence = &failure.evidence;
        let texts = [&failure.message, &evidence.text, &evidence.printed];
        let texts = texts.into_iter().chain(&evidence.stdout);
        let held: BTreeSet<_> = texts.flat_map(|text| words::plain_words(text)).collect();
        let filed = held.into_iter().filter_map(|word| self.by_word.get(word));
        filed.flatten().chain(&self.always).copied()
    }
}

/// Words that a failure must hold to match the pin. Leaving one out only costs time.
fn needed_words(matcher: &Matcher) -> BTreeSet<String> {
    let mut words = BTreeSet::new();
    // A crash has other words on each system.
    if matcher.kinds.contains(&FailureKind::Crash) {
        return words;
    }
    for line in needed_lines(matcher) {
        // nextest's report drops tabs, which joins the words around them.
        if !line.literals().concat().contains('\t') {
            words.extend(line.whole_words().map(str::to_owned));
        }
    }
    words
}

fn needed_lines(matcher: &Matcher) -> Vec<LinePattern> {
    let mut lines = Vec::new();
    for value in matcher.left.iter().chain(&matcher.right) {
        lines.push(LinePattern::literal(value));
    }
    if let Some(text) = &matcher.contains {
        lines.push(LinePattern::containing(text));
    }
    if let Some(regex) = &matcher.message {
        for literal in regex.literals() {
            lines.push(LinePattern::containing(&literal));
        }
    }
    lines.extend(matcher.texts().flat_map(TextPattern::lines).cloned());
    lines
}
