//! The edits that are planned for the manifests, before they are made in the text.

use std::collections::{BTreeMap, BTreeSet};

use super::bugs::{BugEdit, BugRef};
use super::keys::{EntryKeys, KeyChanges};
use super::new_entry::{NewEntry, TestSelector};
use crate::manifest::SelectorId;

/// Entries are given by their index in the manifest.
#[derive(Debug, Default)]
pub struct Edits {
    /// For each entry, the selectors to drop. An entry goes with its last selector.
    pub removed: BTreeMap<usize, BTreeSet<usize>>,
    /// The removed selectors whose bug lives on under another selector.
    pub(super) superseded: BTreeMap<SelectorId, Successor>,
    pub changed: BTreeMap<usize, KeyChanges>,
    /// For each selector, the test that takes its place.
    pub renamed: BTreeMap<SelectorId, TestSelector>,
    pub added: BTreeSet<NewEntry>,
    /// For each entry, comments to write above it.
    pub commented: BTreeMap<usize, Vec<String>>,
    pub bugs: BTreeMap<BugRef, BugEdit>,
}

/// The new entry that gets the comments of a superseded selector.
#[derive(Debug)]
pub(super) enum Successor {
    /// One for a test that the selector named, if there is any.
    SameTest,
    Named(String),
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty()
            && self.changed.is_empty()
            && self.bugs.is_empty()
            && self.added.is_empty()
            && self.renamed.is_empty()
            && self.commented.is_empty()
    }

    pub fn add(&mut self, entry: NewEntry) {
        self.added.insert(entry);
    }

    /// Gives some keys of an entry new values.
    pub fn set(&mut self, entry: usize, keys: EntryKeys) {
        self.changed.insert(entry, KeyChanges::setting(keys));
    }

    /// Removes a selector. Its comments go too, unless a new entry lists one of its tests.
    pub fn remove(&mut self, id: SelectorId) {
        self.removed
            .entry(id.entry())
            .or_default()
            .insert(id.selector());
    }

    /// Removes a selector, and keeps its comments.
    pub fn supersede(&mut self, id: SelectorId) {
        self.remove(id);
        self.superseded.insert(id, Successor::SameTest);
    }

    /// Removes a selector, and gives its comments to the new entry of that name.
    pub fn supersede_by(&mut self, id: SelectorId, new_name: &str) {
        self.remove(id);
        self.superseded
            .insert(id, Successor::Named(new_name.to_owned()));
    }
}
