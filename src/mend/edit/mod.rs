//! Changes to a manifest as splices of its text, so that every other byte stays.

mod bugs;
pub mod comments;
mod file;
mod keys;
mod new_entry;
mod text_edits;

use std::collections::{BTreeMap, BTreeSet, HashMap};

pub use bugs::BugEdit;
pub use file::File;
pub use keys::{EntryKeys, KeyChanges, render};
pub use new_entry::{NewEntry, TestSelector};
pub use text_edits::TextEdits;

use crate::manifest::{Entry, EntryForm, Manifest, NameMatcher, SelectorId};

/// Entries are given by their index in the manifest.
#[derive(Debug, Default)]
pub struct Edits {
    /// For each entry, the selectors to drop. It goes with its last one.
    pub removed: BTreeMap<usize, BTreeSet<usize>>,
    /// Removed selectors whose bug lives on under another, with the name of a new one.
    superseded: BTreeMap<SelectorId, Option<String>>,
    pub changed: BTreeMap<usize, KeyChanges>,
    /// For each selector, the test that takes its place.
    pub renamed: BTreeMap<SelectorId, TestSelector>,
    pub added: BTreeSet<NewEntry>,
    /// For each entry, comments to write above it.
    pub commented: BTreeMap<usize, Vec<String>>,
    /// By source and id.
    pub bugs: BTreeMap<(usize, String), BugEdit>,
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

    /// Gives some keys of an entry new values.
    pub fn set(&mut self, entry: usize, keys: EntryKeys) {
        self.changed.insert(entry, KeyChanges::setting(keys));
    }

    /// Removes a selector, and keeps its comments. They go to the new entry of that name, if any.
    pub fn supersede(&mut self, id: SelectorId, new_name: Option<String>) {
        self.removed
            .entry(id.entry())
            .or_default()
            .insert(id.selector());
        self.superseded.insert(id, new_name);
    }
}

/// Applies [`Edits`] to the text of the manifests.
pub struct Editor<'m> {
    manifest: &'m Manifest,
    pub files: Vec<File<'m>>,
}

impl<'m> Editor<'m> {
    pub fn new(manifest: &'m Manifest) -> Editor<'m> {
        let files = manifest
            .sources
            .iter()
            .map(|source| File::parse(&source.text))
            .collect();
        Editor { manifest, files }
    }

    /// An entry's keys but `test`, to make a copy from.
    pub fn keys(&self, entry: &Entry) -> EntryKeys {
        let file = &self.files[entry.source];
        file.node(entry)
            .map(|(_, value)| EntryKeys::of(value, file.text))
            .unwrap_or_default()
    }

    /// Whether `[tests]` in that file can take a line for this name.
    pub fn can_add_line(&self, source: usize, name: &str) -> bool {
        let file = &self.files[source];
        file.takes_lines()
            && file
                .root
                .get("tests")
                .is_none_or(|it| it.get_ref().get(name).is_none())
    }

    /// The new text of each source.
    pub fn apply(&self, edits: &Edits) -> Vec<String> {
        let mut splices = Splices {
            editor: self,
            changes: self
                .files
                .iter()
                .map(|file| TextEdits::new(file.text))
                .collect(),
            added: edits.added.iter().cloned().collect(),
            positions: HashMap::new(),
            freed: BTreeSet::new(),
        };
        for (position, entry) in edits
            .added
            .iter()
            .enumerate()
            .filter(|(_, it)| it.keys.is_some())
        {
            for test in &entry.tests {
                splices.positions.entry(test.text()).or_insert(position);
            }
        }
        for (index, comments) in &edits.commented {
            splices.comment(&self.manifest.entries[*index], comments);
        }
        for (index, selectors) in &edits.removed {
            splices.remove(*index, selectors, edits);
        }
        for (id, test) in &edits.renamed {
            let entry = &self.manifest.entries[id.entry()];
            let span = entry.selectors[id.selector()].span.clone();
            splices.changes[entry.source].replace(span, &test.value());
        }
        for (index, keys) in edits
            .changed
            .iter()
            .filter(|(index, _)| !self.is_gone(**index, edits))
        {
            splices.change(&self.manifest.entries[*index], keys);
        }
        for ((source, id), edit) in &edits.bugs {
            self.files[*source].edit_bug(id, edit, &mut splices.changes[*source]);
        }
        splices.finish()
    }

    fn is_gone(&self, index: usize, edits: &Edits) -> bool {
        let selectors = self.manifest.entries[index].selectors.len();
        edits
            .removed
            .get(&index)
            .is_some_and(|removed| removed.len() == selectors)
    }
}

/// The changes that one set of [`Edits`] makes to the texts.
struct Splices<'e> {
    editor: &'e Editor<'e>,
    changes: Vec<TextEdits<'e>>,
    added: Vec<NewEntry>,
    /// For each test that is added, the position of its first entry.
    positions: HashMap<&'e str, usize>,
    /// The keys of `[tests]` that are removed, each with its source.
    freed: BTreeSet<(usize, &'e str)>,
}

impl<'e> Splices<'e> {
    fn comment(&mut self, entry: &Entry, comments: &[String]) {
        if let Some((start, _)) = self.editor.files[entry.source].node(entry) {
            self.changes[entry.source].insert_before(start, &comments::as_lines(comments));
        }
    }

    /// The comments of a test that was fixed go with it.
    fn remove(&mut self, index: usize, selectors: &BTreeSet<usize>, edits: &Edits) {
        let entry = &self.editor.manifest.entries[index];
        let file = &self.editor.files[entry.source];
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
            self.freed
                .insert((entry.source, &entry.selectors[0].written));
        }
        if lost.is_empty() {
            return;
        }
        let mut ids = selectors
            .iter()
            .map(|selector| SelectorId::new(index, *selector));
        if let Some(position) = ids.clone().find_map(|id| self.successor(id, edits)) {
            self.added[position].comments.extend(lost);
        } else if ids.any(|id| edits.superseded.contains_key(&id)) {
            self.comment(entry, &lost);
        }
    }

    /// The position of a new entry for a test that the selector named.
    fn successor(&self, id: SelectorId, edits: &Edits) -> Option<usize> {
        if let Some(Some(new_name)) = edits.superseded.get(&id) {
            return self
                .positions
                .get(TestSelector::exactly(new_name).text())
                .copied();
        }
        let selector = &self.editor.manifest.entries[id.entry()].selectors[id.selector()];
        let named = match &selector.names {
            NameMatcher::Exact(name) => self.positions.get(name.as_str()),
            names => self
                .positions
                .iter()
                .filter(|(it, _)| names.matches(it))
                .map(|it| it.1)
                .min(),
        };
        self.positions.get(&*selector.written).or(named).copied()
    }

    fn change(&mut self, entry: &Entry, keys: &KeyChanges) {
        let (file, changes) = (
            &self.editor.files[entry.source],
            &mut self.changes[entry.source],
        );
        let Some((start, body)) = file.node(entry) else {
            return;
        };
        if !file.change(start, body, keys, changes) {
            let comments = changes.with_lost_comments(|changes| file.remove(entry, changes));
            let keys = Some(keys.applied_to(self.editor.keys(entry)));
            let test = TestSelector::of(&entry.selectors[0]);
            self.added.push(NewEntry {
                comments,
                ..NewEntry::new(entry.source, test, keys)
            });
        }
    }

    fn finish(mut self) -> Vec<String> {
        // Exceptions sort first, and have no other form than a line.
        self.added.sort();
        let changes = std::mem::take(&mut self.changes).into_iter().enumerate();
        changes
            .map(|(source, changes)| self.with_new_entries(source, changes))
            .collect()
    }

    fn with_new_entries(&self, source: usize, mut changes: TextEdits) -> String {
        let file = &self.editor.files[source];
        let (mut lines, mut blocks) = (BTreeMap::new(), Vec::new());
        for entry in self.added.iter().filter(|entry| entry.source == source) {
            match entry
                .key()
                .filter(|name| !lines.contains_key(name) && self.is_free(source, name))
            {
                Some(name) => _ = lines.insert(name, entry.line(name)),
                None => blocks.push(entry),
            }
        }
        file.add_lines(&lines, &mut changes);
        let own = self
            .editor
            .manifest
            .entries
            .iter()
            .filter(|entry| entry.source == source);
        file.add_blocks(
            &blocks,
            own.filter(|entry| entry.form != EntryForm::Short),
            &mut changes,
        );
        changes.finish()
    }

    fn is_free(&self, source: usize, name: &str) -> bool {
        self.editor.can_add_line(source, name)
            || (self.editor.files[source].takes_lines() && self.freed.contains(&(source, name)))
    }
}
