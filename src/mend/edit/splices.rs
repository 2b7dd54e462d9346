//! Turning [`Edits`] into cuts and insertions, and moving the comments of what is cut.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::changing::Changed;
use super::comments;
use super::edits::{Edits, Successor};
use super::file::File;
use super::keys::KeyChanges;
use super::new_entry::{EntryValue, NewEntry, TestSelector};
use super::text_edits::TextEdits;
use crate::manifest::{Entry, EntryForm, Manifest, NameMatcher, SelectorId};

/// The new text of each of the manifest's files.
pub fn apply(manifest: &Manifest, files: &[File], edits: &Edits) -> Vec<String> {
    let mut splices = Splices::new(manifest, files, edits);
    for (index, comments) in &edits.commented {
        splices.comment(&manifest.entries[*index], comments);
    }
    for (index, selectors) in &edits.removed {
        splices.remove(*index, selectors);
    }
    for (id, test) in &edits.renamed {
        splices.rename(*id, test);
    }
    for (index, keys) in &edits.changed {
        if !splices.is_gone(*index) {
            splices.change(&manifest.entries[*index], keys);
        }
    }
    for (bug, edit) in &edits.bugs {
        files[bug.source].edit_bug(&bug.id, edit, &mut splices.changes[bug.source]);
    }
    splices.finish()
}

/// The changes that one set of [`Edits`] makes to the texts.
struct Splices<'e> {
    manifest: &'e Manifest,
    files: &'e [File<'e>],
    edits: &'e Edits,
    /// One for each file.
    changes: Vec<TextEdits<'e>>,
    added: Vec<NewEntry>,
    /// For each test that is added, the position in `added` of its first entry.
    positions: HashMap<&'e str, usize>,
    /// For each file, the keys of `[tests]` that are removed.
    freed: Vec<BTreeSet<&'e str>>,
}

impl<'e> Splices<'e> {
    fn new(manifest: &'e Manifest, files: &'e [File<'e>], edits: &'e Edits) -> Splices<'e> {
        let mut positions = HashMap::new();
        for (position, entry) in edits.added.iter().enumerate() {
            if entry.value != EntryValue::Exception {
                for test in &entry.tests {
                    positions.entry(test.text()).or_insert(position);
                }
            }
        }
        Splices {
            manifest,
            files,
            edits,
            changes: files.iter().map(|file| TextEdits::new(file.text)).collect(),
            added: edits.added.iter().cloned().collect(),
            positions,
            freed: vec![BTreeSet::new(); files.len()],
        }
    }

    /// Whether the entry loses all its selectors.
    fn is_gone(&self, index: usize) -> bool {
        let selectors = self.manifest.entries[index].selectors.len();
        let removed = self.edits.removed.get(&index);
        removed.is_some_and(|removed| removed.len() == selectors)
    }

    fn comment(&mut self, entry: &Entry, comments: &[String]) {
        if let Some(node) = self.files[entry.source].node(entry) {
            self.changes[entry.source].insert_before(node.start, &comments::as_lines(comments));
        }
    }

    fn rename(&mut self, id: SelectorId, test: &TestSelector) {
        let entry = &self.manifest.entries[id.entry()];
        let span = entry.selectors[id.selector()].span.clone();
        self.changes[entry.source].replace(span, &test.value());
    }

    fn remove(&mut self, index: usize, selectors: &BTreeSet<usize>) {
        let entry = &self.manifest.entries[index];
        let file = &self.files[entry.source];
        let lost = self.changes[entry.source].with_lost_comments(|changes| {
            if selectors.len() < entry.selectors.len() {
                let spans: Vec<_> = entry
                    .selectors
                    .iter()
                    .map(|item| item.span.clone())
                    .collect();
                changes.remove_items(&spans, selectors);
            } else {
                file.remove(entry, changes);
            }
        });
        if entry.form == EntryForm::Short {
            self.freed[entry.source].insert(&entry.selectors[0].written);
        }
        if !lost.is_empty() {
            self.move_comments(index, selectors, lost);
        }
    }

    /// The comments of removed selectors go to a new entry for their tests, or else stay if the
    /// bug does. Those of a test that was fixed go with it.
    fn move_comments(&mut self, index: usize, selectors: &BTreeSet<usize>, lost: Vec<String>) {
        let mut ids = selectors
            .iter()
            .map(|selector| SelectorId::new(index, *selector));
        if let Some(position) = ids.clone().find_map(|id| self.successor(id)) {
            self.added[position].comments.extend(lost);
        } else if ids.any(|id| self.edits.superseded.contains_key(&id)) {
            self.comment(&self.manifest.entries[index], &lost);
        }
    }

    /// The position of a new entry for a test that the selector named.
    fn successor(&self, id: SelectorId) -> Option<usize> {
        if let Some(Successor::Named(new_name)) = self.edits.superseded.get(&id) {
            return self.position(TestSelector::exactly(new_name).text());
        }
        let selector = &self.manifest.entries[id.entry()].selectors[id.selector()];
        if let Some(position) = self.position(&selector.written) {
            return Some(position);
        }
        match &selector.names {
            NameMatcher::Exact(name) => self.position(name),
            pattern => {
                let named = self
                    .positions
                    .iter()
                    .filter(|(test, _)| pattern.matches(test));
                named.map(|(_, position)| *position).min()
            }
        }
    }

    fn position(&self, test: &str) -> Option<usize> {
        self.positions.get(test).copied()
    }

    /// An entry that cannot be changed in place is removed, and added again.
    fn change(&mut self, entry: &Entry, keys: &KeyChanges) {
        let file = &self.files[entry.source];
        let changes = &mut self.changes[entry.source];
        let Some(node) = file.node(entry) else {
            return;
        };
        if file.change(node, keys, changes) == Changed::NotPossible {
            let comments = changes.with_lost_comments(|changes| file.remove(entry, changes));
            let keys = keys.applied_to(file.keys(entry));
            let test = TestSelector::of(&entry.selectors[0]);
            self.added.push(NewEntry {
                comments,
                ..NewEntry::new(entry.source, test, keys)
            });
        }
    }

    fn finish(mut self) -> Vec<String> {
        // Exceptions sort first, and so get the line of their name, which is their only form.
        self.added.sort();
        let changes = std::mem::take(&mut self.changes).into_iter().enumerate();
        changes
            .map(|(source, changes)| self.with_new_entries(source, changes))
            .collect()
    }

    fn with_new_entries(&self, source: usize, mut changes: TextEdits) -> String {
        let mut lines = BTreeMap::new();
        let mut blocks = Vec::new();
        for entry in self.added.iter().filter(|entry| entry.source == source) {
            if let Some(name) = entry.key()
                && !lines.contains_key(name)
                && self.is_free(source, name)
            {
                lines.insert(name, entry.line(name));
            } else {
                blocks.push(entry);
            }
        }
        let entries = self.manifest.entries.iter();
        let old_blocks =
            entries.filter(|entry| entry.source == source && entry.form != EntryForm::Short);
        let file = &self.files[source];
        file.add_lines(&lines, &mut changes);
        file.add_blocks(&blocks, old_blocks, &mut changes);
        changes.finish()
    }

    /// Whether `[tests]` can take a line for this name, once the removed ones are gone.
    fn is_free(&self, source: usize, name: &str) -> bool {
        let file = &self.files[source];
        file.can_add_line(name) || (file.takes_lines() && self.freed[source].contains(name))
    }
}
