//! One manifest's text with its parsed tables: where its entries are, and how to change them there.

use std::collections::BTreeMap;
use std::ops::Range;

use toml::de::{DeTable, DeValue};

use super::comments;
use super::keys::{self, EntryKeys, KeyChanges};
use super::new_entry::NewEntry;
use super::text_edits::TextEdits;
use crate::manifest::{Entry, EntryForm, Value};

pub struct File<'m> {
    pub text: &'m str,
    pub root: DeTable<'m>,
}

impl<'m> File<'m> {
    pub fn parse(text: &'m str) -> File<'m> {
        File {
            text,
            root: DeTable::parse_recoverable(text).0.into_inner(),
        }
    }

    /// Whether lines can be added to `[tests]`, which they cannot to an inline or a dotted table.
    pub fn takes_lines(&self) -> bool {
        self.root
            .get("tests")
            .is_none_or(|tests| self.is_header(tests))
    }

    /// Where an entry starts, and its value.
    pub fn node(&self, entry: &Entry) -> Option<(usize, &Value<'m>)> {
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

    pub fn is_header(&self, table: &Value) -> bool {
        table.get_ref().is_table() && self.text[table.span()].starts_with('[')
    }

    /// Whether all of the value is within its span, unlike a table made by a header or dotted keys.
    pub fn is_inline(&self, value: &Value) -> bool {
        match value.get_ref() {
            DeValue::Table(_) => self.text[value.span()].starts_with('{'),
            DeValue::Array(items) => items.iter().all(|item| self.is_inline(item)),
            _ => true,
        }
    }

    /// The spans of the keys and values that make up a value.
    fn spans(&self, value: &Value, spans: &mut Vec<Range<usize>>) {
        match value
            .get_ref()
            .as_table()
            .filter(|_| !self.is_inline(value))
        {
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

    pub fn entry_spans(&self, start: usize, value: &Value) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        spans.push(start..start + 1);
        self.spans(value, &mut spans);
        spans
    }

    pub fn end(&self, start: usize, value: &Value) -> usize {
        self.entry_spans(start, value)
            .iter()
            .map(|piece| piece.end)
            .max()
            .unwrap_or(start)
    }

    /// Where the last line of an entry ends.
    pub fn end_of_line(&self, entry: &Entry) -> Option<usize> {
        let (start, value) = self.node(entry)?;
        let end = self.end(start, value);
        Some(
            self.text[end..]
                .find('\n')
                .map_or(self.text.len(), |rest| end + rest),
        )
    }

    /// Where an entry has a key, or else where the entry starts.
    pub fn start_of_key(&self, entry: &Entry, key: &str) -> Option<usize> {
        let (start, body) = self.node(entry)?;
        Some(self.find(body, key).map_or(start, |(name, _)| name.start))
    }

    pub fn remove(&self, entry: &Entry, changes: &mut TextEdits) {
        let Some((start, value)) = self.node(entry) else {
            return;
        };
        let parent = if entry.form == EntryForm::Short {
            "tests"
        } else {
            "xfail"
        };
        self.remove_from(parent, start, value, changes);
    }

    /// `parent` is the key of the table or list that has the value.
    pub fn remove_from(&self, parent: &str, start: usize, value: &Value, changes: &mut TextEdits) {
        if self
            .root
            .get(parent)
            .is_some_and(|parent| self.is_inline(parent))
        {
            changes.remove_item(start..self.end(start, value));
        } else {
            changes.remove_lines(self.entry_spans(start, value), self.is_header(value));
        }
    }

    /// Changes the keys of an entry or a bug. Returns false if it has to be written anew for that.
    pub fn change(
        &self,
        start: usize,
        body: &Value<'m>,
        new: &KeyChanges,
        changes: &mut TextEdits,
    ) -> bool {
        if let Some(anchor) = self.anchor(start, body) {
            for (key, part) in new.set.split() {
                self.set_in_block(body, anchor, key, &part, changes);
            }
            for (name, value) in new.unset.iter().filter_map(|key| self.find(body, key)) {
                let spans = self.entry_spans(name.start, value);
                let lost = changes.with_lost_comments(|changes| changes.remove_lines(spans, false));
                changes.insert_before(name.start, &comments::as_lines(&lost));
            }
            return true;
        }
        let mut is_set = true;
        let lost =
            changes.with_lost_comments(|changes| is_set = self.set_in_line(body, new, changes));
        changes.insert_before(start, &comments::as_lines(&lost));
        is_set
    }

    /// A place on the line below which a block can take new keys: in an `[[xfail]]` that of `test`,
    /// and in a `[bugs.ID]` its last.
    fn anchor(&self, start: usize, body: &Value<'m>) -> Option<usize> {
        if self.is_inline(body) {
            return None;
        }
        match body.get_ref().get("test") {
            Some(test) => Some(self.end(test.span().start, test)),
            None => (self.is_bug(body) && self.is_header(body)).then(|| self.end(start, body)),
        }
    }

    fn is_bug(&self, body: &Value<'m>) -> bool {
        let bugs = self
            .root
            .get("bugs")
            .and_then(|bugs| bugs.get_ref().as_table());
        bugs.is_some_and(|bugs| bugs.values().any(|bug| std::ptr::eq(bug, body)))
    }

    /// The span of a key such as `when.platform`, and its value.
    fn find<'v>(&self, body: &'v Value<'m>, key: &str) -> Option<(Range<usize>, &'v Value<'m>)> {
        let (parent, name) = match key.split_once('.') {
            Some((parent, name)) => (body.get_ref().get(parent)?, name),
            None => (body, key),
        };
        let (name, value) = parent.get_ref().as_table()?.get_key_value(name)?;
        Some((name.span(), value))
    }

    fn set_in_line(&self, body: &Value<'m>, new: &KeyChanges, changes: &mut TextEdits) -> bool {
        let old = new
            .set
            .split()
            .map(|(key, _)| self.find(body, key).filter(|it| self.is_inline(it.1)));
        if let Some(old) = old
            .collect::<Option<Vec<_>>>()
            .filter(|_| new.unset.is_empty())
        {
            for ((_, part), (_, value)) in new.set.split().zip(old) {
                changes.replace(value.span(), &part.value());
            }
            return true;
        }
        if !self.is_inline(body) {
            return false;
        }
        let mut keys = new.applied_to(EntryKeys::of(body, self.text));
        if let Some(test) = body.get_ref().get("test") {
            keys.set("test", keys::render(test, self.text));
        }
        changes.replace(
            body.span(),
            &if self.is_bug(body) {
                keys.table()
            } else {
                keys.inline()
            },
        );
        true
    }

    /// `part` is the new value of `key`.
    fn set_in_block(
        &self,
        body: &Value<'m>,
        anchor: usize,
        key: &str,
        part: &EntryKeys,
        changes: &mut TextEdits,
    ) {
        let Some((name, value)) = self.find(body, key) else {
            return changes.insert_after(anchor, &part.lines());
        };
        if self.is_inline(value) {
            let lost = changes.with_lost_comments(|changes| match key {
                "match" => changes.replace(name.start..value.span().end, part.lines().trim_end()),
                _ => changes.replace(value.span(), &part.value()),
            });
            return changes.insert_before(name.start, &comments::as_lines(&lost));
        }
        let spans = self.entry_spans(name.start, value);
        let first = spans
            .iter()
            .map(|span| span.start)
            .min()
            .unwrap_or(name.start);
        let lost = changes.with_lost_comments(|changes| changes.remove_lines(spans, false));
        let lines = comments::around(&part.lines(), &lost);
        if self.is_header(value) {
            changes.insert_after(anchor, &lines);
        } else {
            changes.insert_before(first, &lines);
        }
    }

    /// Each line goes after the greatest name that is less than its own.
    pub fn add_lines(&self, lines: &BTreeMap<&str, String>, changes: &mut TextEdits) {
        let Some(tests) = self.root.get("tests") else {
            if !lines.is_empty() {
                changes.append(
                    &lines
                        .values()
                        .fold("[tests]\n".to_owned(), |text, line| text + line),
                );
            }
            return;
        };
        let table = tests.get_ref().as_table().into_iter().flatten();
        let table = table.filter(|(_, value)| self.is_inline(value));
        let ends: BTreeMap<&str, usize> = table
            .map(|(key, value)| (key.get_ref().as_ref(), value.span().end))
            .collect();
        for (name, line) in lines {
            let after = ends
                .range(..=*name)
                .next_back()
                .map_or(tests.span().start + 1, |(_, end)| *end);
            changes.insert_after(after, line);
        }
    }

    pub fn add_blocks<'e>(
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
            match (
                inline_list,
                ends.range(..=added.tests[0].text()).next_back(),
                first,
            ) {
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
