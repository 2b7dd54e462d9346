//! Changes to a manifest as splices of its text, so that every other byte stays.

mod draft;
mod splice;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use toml::de::{DeTable, DeValue};

pub use draft::{Draft, Keys, Test};
use splice::Splices;

use crate::manifest::{Entry, Form, Manifest, Value};

/// Entries are given by their index in the manifest.
#[derive(Debug, Default)]
pub struct Edits {
    /// For each entry, the selectors to drop. It goes with its last one.
    pub removed: BTreeMap<usize, BTreeSet<usize>>,
    /// At most one key for each entry, with its new value as TOML.
    pub set: BTreeMap<usize, (&'static str, String)>,
    pub added: BTreeSet<Draft>,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.set.is_empty() && self.added.is_empty()
    }
}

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
    pub fn keys(&self, entry: &Entry) -> Keys {
        let file = &self.files[entry.source];
        file.node(entry).map(|(_, value)| Keys::of(value, file.text)).unwrap_or_default()
    }

    /// Whether `[tests]` in that file can take a line for this name.
    pub fn has_room_for(&self, source: usize, name: &str) -> bool {
        let file = &self.files[source];
        file.root
            .get("tests")
            .is_none_or(|tests| file.is_header(tests) && tests.get_ref().get(name).is_none())
    }

    /// The new text of each source.
    pub fn apply(&self, edits: &Edits) -> Vec<String> {
        let mut splices: Vec<_> = self.files.iter().map(|file| Splices::new(file.text)).collect();
        let mut added = edits.added.clone();
        let mut freed = BTreeSet::new();
        for (index, selectors) in &edits.removed {
            let entry = &self.manifest.entries[*index];
            let (file, splices) = (&self.files[entry.source], &mut splices[entry.source]);
            if selectors.len() < entry.selectors.len() {
                splices.remove_items(
                    &entry
                        .selectors
                        .iter()
                        .map(|selector| selector.span.clone())
                        .collect::<Vec<_>>(),
                    selectors,
                );
            } else {
                file.remove(entry, splices);
                freed.extend(
                    (entry.form == Form::Short)
                        .then_some((entry.source, &*entry.selectors[0].written)),
                );
            }
        }
        for (index, (key, value)) in &edits.set {
            let entry = &self.manifest.entries[*index];
            let (file, splices) = (&self.files[entry.source], &mut splices[entry.source]);
            if !file.set(entry, key, value, splices) {
                file.remove(entry, splices);
                let keys = Some(self.keys(entry).with(key, value.clone()));
                added.insert(Draft {
                    source: entry.source,
                    test: Test::of(&entry.selectors[0]),
                    keys,
                });
            }
        }
        let texts =
            self.files.iter().zip(splices).enumerate().map(|(source, (file, mut splices))| {
                let (mut lines, mut blocks) = (BTreeMap::new(), Vec::new());
                let has_header = file.root.get("tests").is_none_or(|tests| file.is_header(tests));
                // Exceptions sort first, and have no other form.
                for draft in added.iter().filter(|draft| draft.source == source) {
                    let is_free = |name: &&str| {
                        !lines.contains_key(*name)
                            && (self.has_room_for(source, name)
                                || (has_header && freed.contains(&(source, *name))))
                    };
                    match draft.test.key().filter(is_free) {
                        Some(name) => drop(lines.insert(name, draft.line(name))),
                        None => blocks.push(draft),
                    }
                }
                file.add_lines(&lines, &mut splices);
                let existing = self
                    .manifest
                    .entries
                    .iter()
                    .filter(|entry| entry.source == source && entry.form != Form::Short);
                file.add_blocks(&blocks, existing, &mut splices);
                splices.finish()
            });
        texts.collect()
    }
}

impl<'m> File<'m> {
    /// Where an entry starts, and its value.
    fn node(&self, entry: &Entry) -> Option<(usize, &Value<'m>)> {
        let selector = &entry.selectors[0];
        match entry.form {
            Form::Short => Some((
                selector.span.start,
                self.root.get("tests")?.get_ref().get(&*selector.written)?,
            )),
            Form::Long(index) => self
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
    fn pieces(&self, value: &Value, pieces: &mut Vec<Range<usize>>) {
        match value.get_ref().as_table().filter(|_| !self.is_inline(value)) {
            Some(table) => {
                pieces.extend(
                    self.is_header(value).then(|| value.span().start..value.span().start + 1),
                );
                for (key, value) in table {
                    pieces.push(key.span());
                    self.pieces(value, pieces);
                }
            }
            None => pieces.push(value.span()),
        }
    }

    fn extent(&self, start: usize, value: &Value) -> Vec<Range<usize>> {
        let mut pieces = Vec::new();
        pieces.push(start..start + 1);
        self.pieces(value, &mut pieces);
        pieces
    }

    fn end(&self, start: usize, value: &Value) -> usize {
        self.extent(start, value).iter().map(|piece| piece.end).max().unwrap_or(start)
    }

    fn remove(&self, entry: &Entry, splices: &mut Splices) {
        let Some((start, value)) = self.node(entry) else { return };
        let parent = self.root.get(if entry.form == Form::Short { "tests" } else { "xfail" });
        if parent.is_some_and(|parent| self.is_inline(parent)) {
            splices.remove_item(start..self.end(start, value));
        } else {
            splices.remove_lines(self.extent(start, value), self.is_header(value));
        }
    }

    /// Returns false if the entry has to be written anew.
    fn set(&self, entry: &Entry, key: &str, new: &str, splices: &mut Splices) -> bool {
        let Some((_, body)) = self.node(entry) else { return false };
        let parent =
            key.split_once('.').map_or(Some(body), |(parent, _)| body.get_ref().get(parent));
        let old = parent
            .and_then(|parent| parent.get_ref().as_table()?.get_key_value(key.rsplit('.').next()?));
        match (old, body.get_ref().get("test")) {
            (Some((_, old)), _) if self.is_inline(old) => splices.replace(old.span(), new),
            (_, test) if self.is_inline(body) => {
                let mut keys = Keys::of(body, self.text).with(key, new.to_owned());
                test.inspect(|test| keys.set("test", draft::render(test, self.text)));
                splices.replace(body.span(), &keys.inline());
            }
            (_, Some(test)) => {
                old.inspect(|(key, old)| {
                    splices.remove_lines(self.extent(key.span().start, old), false)
                });
                splices
                    .insert_after(self.end(test.span().start, test), &format!("{key} = {new}\n"));
            }
            (_, None) => return false,
        }
        true
    }

    /// Each line goes after the greatest name that is less than its own.
    fn add_lines(&self, lines: &BTreeMap<&str, String>, splices: &mut Splices) {
        let Some(tests) = self.root.get("tests") else {
            if !lines.is_empty() {
                splices
                    .append(&lines.values().fold("[tests]\n".to_owned(), |text, line| text + line));
            }
            return;
        };
        let table = tests
            .get_ref()
            .as_table()
            .into_iter()
            .flatten()
            .filter(|(_, value)| self.is_inline(value));
        let ends: BTreeMap<&str, usize> =
            table.map(|(key, value)| (key.get_ref().as_ref(), value.span().end)).collect();
        for (name, line) in lines {
            let after =
                ends.range(..=*name).next_back().map_or(tests.span().start + 1, |(_, end)| *end);
            splices.insert_after(after, line);
        }
    }

    fn add_blocks<'e>(
        &self,
        drafts: &[&Draft],
        existing: impl Iterator<Item = &'e Entry>,
        splices: &mut Splices,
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
        for draft in drafts {
            match (inline_list, ends.range(..=draft.test.text()).next_back(), first) {
                (Some(list), ..) => splices.replace(
                    list.span().start + 1..list.span().start + 1,
                    &format!("{}, ", draft.inline()),
                ),
                (_, Some((_, end)), _) => {
                    splices.insert_after(*end, &format!("\n{}", draft.block()))
                }
                (_, None, Some(first)) => {
                    splices.insert_above(first, &format!("{}\n", draft.block()))
                }
                (_, None, None) => splices.append(&draft.block()),
            }
        }
    }
}
