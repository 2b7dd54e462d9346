//! Values, found by how their keys start.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct ByStart<'k> {
    values: BTreeMap<&'k str, Vec<usize>>,
    key_lengths: BTreeSet<usize>,
}

impl<'k> ByStart<'k> {
    pub fn insert(&mut self, key: &'k str, value: usize) {
        self.values.entry(key).or_default().push(value);
        self.key_lengths.insert(key.len());
    }

    /// The values of the keys that the text starts with, and of those that start with the text.
    pub fn agreeing_with(&self, text: &'k str) -> impl Iterator<Item = usize> {
        let shorter = self.key_lengths.range(..text.len());
        let shorter = shorter.filter_map(|length| self.values.get(text.get(..*length)?));
        let longer = self
            .values
            .range(text..)
            .take_while(move |(key, _)| key.starts_with(text));
        shorter
            .chain(longer.map(|(_, values)| values))
            .flatten()
            .copied()
    }
}
