//! Changes to a manifest as splices of its text, so that every other byte stays.

mod keys;
mod new_entry;
mod text_edits;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use toml::de::{DeTable, DeValue};

pub use keys::EntryKeys;
pub use new_entry::{NewEntry, TestSelector};
use text_edits::TextEdits;

use crate::manifest::{Entry, EntryForm, Manifest, SelectorId, Value};

/// Entries are given by their index in the manifest.
#[derive(Debug, Default)]
pub struct Edits {
    /// For each entry, the selectors to drop. It goes with its last one.
    pub removed: BTreeMap<usize, BTreeSet<usize>>,
    /// For each entry, the keys that get new values.
    pub set: BTreeMap<usize, EntryKeys>,
    /// For each selector, the test that takes its place.
    pub renamed: BTreeMap<SelectorId, TestSelector>,
    pub added: BTreeSet<NewEntry>,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty()
            && self.set.is_empty()
            && self.added.is_empty()
            && self.renamed.is_empty()
    }
}

/// Applies [`Edits`] to the text of the manifests.
pub struct Editor<'m> {
    manifest: &'m Manifest,
    files: Vec<File<'m>>,
}

struct File<'m> {
    text: &'m str,
    root: DeTable<'m>,
}

impl<'m> Editor<'m> {
    pub fn new(manifest: &'m Manifest) -> Editor<'m> {
        let file =
            |text: &'m str| File { text, root: DeTable::parse_recoverable(text).0.into_inner() };
        Editor {
            manifest,
            files: manifest.sources.iter().map(|source| file(&source.text)).collect(),
        }
    }

    /// An entry's keys but `test`, to make a copy from.
    pub fn keys(&self, entry: &Entry) -> EntryKeys {
        let file = &self.files[entry.source];
        file.node(entry).map(|(_, value)| EntryKeys::of(value, file.text)).unwrap_or_default()
    }

    /// Whether `[tests]` in that file can take a line for this name.
    pub fn can_add_line(&self, source: usize, name: &str) -> bool {
        let file = &self.files[source];
        file.root
            .get("tests")
            .is_none_or(|tests| file.is_header(tests) && tests.get_ref().get(name).is_none())
    }

    /// The new text of each source.
    pub fn apply(&self, edits: &Edits) -> Vec<String> {
        let mut changes: Vec<_> = self.files.iter().map(|file| TextEdits::new(file.text)).collect();
        let mut added = edits.added.clone();
        let mut freed = BTreeSet::new();
        for (index, selectors) in &edits.removed {
            let entry = &self.manifest.entries[*index];
            let (file, changes) = (&self.files[entry.source], &mut changes[entry.source]);
            if selectors.len() < entry.selectors.len() {
                let spans: Vec<_> = entry.selectors.iter().map(|item| item.span.clone()).collect();
                changes.remove_items(&spans, selectors);
            } else {
                file.remove(entry, changes);
                if entry.form == EntryForm::Short {
                    freed.insert((entry.source, &*entry.selectors[0].written));
                }
            }
        }
        for (id, test) in &edits.renamed {
            let entry = &self.manifest.entries[id.entry()];
            changes[entry.source]
                .replace(entry.selectors[id.selector()].span.clone(), &test.value());
        }
        for (index, new) in &edits.set {
            let entry = &self.manifest.entries[*index];
            let (file, changes) = (&self.files[entry.source], &mut changes[entry.source]);
            if !file.set(entry, new, changes) {
                file.remove(entry, changes);
                let keys = Some(self.keys(entry).with_all(new));
                let test = TestSelector::of(&entry.selectors[0]);
                added.insert(NewEntry::new(entry.source, test, keys));
            }
        }
        let texts =
            self.files.iter().zip(changes).enumerate().map(|(source, (file, mut changes))| {
                let (mut lines, mut blocks) = (BTreeMap::new(), Vec::new());
                let has_header = file.root.get("tests").is_none_or(|tests| file.is_header(tests));
                // Exceptions sort first, and have no other form.
                for entry in added.iter().filter(|entry| entry.source == source) {
                    let is_free = |name: &&str| {
                        !lines.contains_key(*name)
                            && (self.can_add_line(source, name)
                                || (has_header && freed.contains(&(source, *name))))
                    };
                    match entry.key().filter(is_free) {
                        Some(name) => {
                            lines.insert(name, entry.line(name));
                        }
                        None => blocks.push(entry),
                    }
                }
                file.add_lines(&lines, &mut changes);
                let own = self.manifest.entries.iter().filter(|entry| entry.source == source);
                let existing = own.filter(|entry| entry.form != EntryForm::Short);
                file.add_blocks(&blocks, existing, &mut changes);
                changes.finish()
            });
        texts.collect()
    }
}

impl<'m> File<'m> {
    /// Where an entry starts, and its value.
    fn node(&self, entry: &Entry) -> Option<(usize, &Value<'m>)> {
        let selector = &entry.selectors[0];
        match entry.form {
            EntryForm::Short => Some((
                selector.span.start,
                self.root.get("tests")?.get_ref().get(&*selector.written)?,
            )),
            EntryForm::Long(index) => self
                .root
                .get("xfail")?
                .get_ref()
                .get(index)
                .map(|block| (block.span().start, block)),
        }
    }

    fn is_header(&self, table: &Value) -> bool {
        table.get_ref().is_table() && self.text[table.span()].starts_with('[')
    }

    /// Whether all of the value is within its span, unlike a table made by a header or dotted keys.
    fn is_inline(&self, value: &Value) -> bool {
        match value.get_ref() {
            DeValue::Table(_) => self.text[value.span()].starts_with('{'),
            DeValue::Array(items) => items.iter().all(|item| self.is_inline(item)),
            _ => true,
        }
    }

    /// The spans of the keys and values that make up a value.
    fn spans(&self, value: &Value, spans: &mut Vec<Range<usize>>) {
        match value.get_ref().as_table().filter(|_| !self.is_inline(value)) {
            Some(table) => {
                if self.is_header(value) {
                    spans.push(value.span().start..value.span().start + 1);
                }
                for (key, value) in table {
                    spans.push(key.span());
                    self.spans(value, spans);
                }
            }
            None => spans.push(value.span()),
        }
    }

    fn entry_spans(&self, start: usize, value: &Value) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        spans.push(start..start + 1);
        self.spans(value, &mut spans);
        spans
    }

    fn end(&self, start: usize, value: &Value) -> usize {
        self.entry_spans(start, value).iter().map(|piece| piece.end).max().unwrap_or(start)
    }

    fn remove(&self, entry: &Entry, changes: &mut TextEdits) {
        let Some((start, value)) = self.node(entry) else { return };
        let parent = self.root.get(if entry.form == EntryForm::Short { "tests" } else { "xfail" });
        if parent.is_some_and(|parent| self.is_inline(parent)) {
            changes.remove_item(start..self.end(start, value));
        } else {
            changes.remove_lines(self.entry_spans(start, value), self.is_header(value));
        }
    }

    /// The comment that ends a line, with the spaces before it.
    fn comment_after(&self, end: usize) -> Option<&str> {
        self.text[end..].lines().next().filter(|rest| rest.trim_start().starts_with('#'))
    }

    /// Returns false if the entry has to be written anew.
    fn set(&self, entry: &Entry, new: &EntryKeys, changes: &mut TextEdits) -> bool {
        let Some((_, body)) = self.node(entry) else { return false };
        let old = |key: &str| {
            let parent =
                key.split_once('.').map_or(Some(body), |(parent, _)| body.get_ref().get(parent));
            parent?.get_ref().as_table()?.get_key_value(key.rsplit('.').next()?)
        };
        let inline = |key: &str| old(key).filter(|(_, value)| self.is_inline(value));
        let test = body.get_ref().get("test");
        if test.is_none() || self.is_inline(body) {
            if let Some(places) =
                new.split().map(|(key, _)| inline(key)).collect::<Option<Vec<_>>>()
            {
                for ((_, part), (_, value)) in new.split().zip(places) {
                    changes.replace(value.span(), &part.value());
                }
                return true;
            }
            let mut keys = EntryKeys::of(body, self.text).with_all(new);
            if let Some(test) = test {
                keys.set("test", keys::render(test, self.text));
            }
            if self.is_inline(body) {
                changes.replace(body.span(), &keys.inline());
            }
            return self.is_inline(body);
        }
        for (key, part) in new.split() {
            match (inline(key), old(key), test) {
                (Some((name, value)), ..) if key == "match" => {
                    changes.replace(name.span().start..value.span().end, part.lines().trim_end())
                }
                (Some((_, value)), ..) => changes.replace(value.span(), &part.value()),
                (None, Some((name, value)), _) if !self.is_header(value) => {
                    let spans = self.entry_spans(name.span().start, value);
                    let start = spans.iter().map(|span| span.start).min().unwrap_or(0);
                    let comments: String =
                        spans.iter().filter_map(|span| self.comment_after(span.end)).collect();
                    changes
                        .insert_before(start, &format!("{}{comments}\n", part.lines().trim_end()));
                    changes.remove_lines(spans, false);
                }
                (None, old, Some(test)) => {
                    if let Some((name, value)) = old {
                        changes.remove_lines(self.entry_spans(name.span().start, value), false);
                    }
                    changes.insert_after(self.end(test.span().start, test), &part.lines());
                }
                (None, _, None) => return false,
            }
        }
        true
    }

    /// Each line goes after the greatest name that is less than its own.
    fn add_lines(&self, lines: &BTreeMap<&str, String>, changes: &mut TextEdits) {
        let Some(tests) = self.root.get("tests") else {
            if !lines.is_empty() {
                changes
                    .append(&lines.values().fold("[tests]\n".to_owned(), |text, line| text + line));
            }
            return;
        };
        let table = tests.get_ref().as_table().into_iter().flatten();
        let table = table.filter(|(_, value)| self.is_inline(value));
        let ends: BTreeMap<&str, usize> =
            table.map(|(key, value)| (key.get_ref().as_ref(), value.span().end)).collect();
        for (name, line) in lines {
            let after =
                ends.range(..=*name).next_back().map_or(tests.span().start + 1, |(_, end)| *end);
            changes.insert_after(after, line);
        }
    }

    fn add_blocks<'e>(
        &self,
        pending: &[&NewEntry],
        existing: impl Iterator<Item = &'e Entry>,
        changes: &mut TextEdits,
    ) {
        let nodes: Vec<_> = existing
            .filter_map(|entry| Some((&*entry.selectors[0].written, self.node(entry)?)))
            .collect();
        let first = nodes.iter().map(|(_, (start, _))| *start).min();
        let ends: BTreeMap<_, _> = nodes
            .into_iter()
            .map(|(name, (start, value))| (name, self.end(start, value)))
            .collect();
        let inline_list = self.root.get("xfail").filter(|list| self.is_inline(list));
        for added in pending {
            match (inline_list, ends.range(..=added.tests[0].text()).next_back(), first) {
                (Some(list), ..) => changes.replace(
                    list.span().start + 1..list.span().start + 1,
                    &format!("{}, ", added.inline()),
                ),
                (_, Some((_, end)), _) => {
                    changes.insert_after(*end, &format!("\n{}", added.block()))
                }
                (_, None, Some(first)) => {
                    changes.insert_above(first, &format!("{}\n", added.block()))
                }
                (_, None, None) => changes.append(&added.block()),
            }
        }
    }
}
