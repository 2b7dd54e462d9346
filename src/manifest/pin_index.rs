//! From a failure to the few pins that could accept it.
//!
//! Each pin is filed under the rarest of the words that a failure must hold to match it.

use std::collections::{BTreeSet, HashMap};

use super::Matcher;
use super::pattern::{LinePattern, TextPattern, words};
use crate::outcome::{Failure, FailureKind};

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

fn needed_words(matcher: &Matcher) -> BTreeSet<String> {
    // A crash has other words on each system.
    if matcher.kinds.contains(&FailureKind::Crash) {
        return BTreeSet::new();
    }
    let values = matcher
        .left
        .iter()
        .chain(&matcher.right)
        .map(|value| LinePattern::literal(value));
    let regex = matcher.message.iter().flat_map(|regex| regex.literals());
    let parts = matcher
        .contains
        .iter()
        .cloned()
        .chain(regex)
        .map(|it| LinePattern::containing(&it));
    let texts = matcher
        .text
        .iter()
        .chain(&matcher.printed)
        .flat_map(TextPattern::lines)
        .cloned();
    // nextest's report drops tabs, which joins the words around them.
    let lines = values
        .chain(parts)
        .chain(texts)
        .filter(|line| !line.literals().concat().contains('\t'));
    lines
        .flat_map(|line| line.whole_words().map(str::to_owned).collect::<Vec<_>>())
        .collect()
}
