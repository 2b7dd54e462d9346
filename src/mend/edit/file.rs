//! One manifest's text with its parsed tables: where its entries are, and how to cut them out.

use std::collections::BTreeSet;
use std::ops::Range;

use toml::de::{DeTable, DeValue};

use super::keys::EntryKeys;
use super::text_edits::TextEdits;
use crate::manifest::{Entry, EntryForm, Value};

pub struct File<'m> {
    pub text: &'m str,
    pub root: DeTable<'m>,
}

/// An entry, a bug or one of their keys, as it stands in the text.
#[derive(Clone, Copy)]
pub(super) struct Node<'v, 'm> {
    /// Where its key or its header starts.
    pub start: usize,
    pub value: &'v Value<'m>,
}

impl<'v, 'm> Node<'v, 'm> {
    /// The key of this name in a table.
    pub fn in_table(table: &'v Value<'m>, name: &str) -> Option<Node<'v, 'm>> {
        let (key, value) = table.get_ref().as_table()?.get_key_value(name)?;
        Some(Node {
            start: key.span().start,
            value,
        })
    }

    /// One of its own keys, such as `label` or `when.platform`.
    pub fn find(self, key: &str) -> Option<Node<'v, 'm>> {
        match key.split_once('.') {
            Some((parent, name)) => Node::in_table(self.value.get_ref().get(parent)?, name),
            None => Node::in_table(self.value, key),
        }
    }
}

impl<'m> File<'m> {
    pub fn parse(text: &'m str) -> File<'m> {
        let (root, _errors) = DeTable::parse_recoverable(text);
        File {
            text,
            root: root.into_inner(),
        }
    }

    /// Whether lines can be added to `[tests]`, which they cannot to an inline or a dotted table.
    pub fn takes_lines(&self) -> bool {
        self.root
            .get("tests")
            .is_none_or(|tests| self.is_header(tests))
    }

    /// Whether `[tests]` can take a line for this name.
    pub fn can_add_line(&self, name: &str) -> bool {
        let tests = self.root.get("tests");
        self.takes_lines() && tests.is_none_or(|tests| tests.get_ref().get(name).is_none())
    }

    pub(super) fn node(&self, entry: &Entry) -> Option<Node<'_, 'm>> {
        match entry.form {
            EntryForm::Short => {
                let selector = &entry.selectors[0];
                let value = self.root.get("tests")?.get_ref().get(&*selector.written)?;
                Some(Node {
                    start: selector.span.start,
                    value,
                })
            }
            EntryForm::Long(index) => {
                let value = self.root.get("xfail")?.get_ref().get(index)?;
                Some(Node {
                    start: value.span().start,
                    value,
                })
            }
        }
    }

    /// An entry's keys but `test`.
    pub(super) fn keys(&self, entry: &Entry) -> EntryKeys {
        match self.node(entry) {
            Some(node) => EntryKeys::of(node.value, self.text),
            None => EntryKeys::default(),
        }
    }

    /// Whether the table starts with a `[header]`.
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

    /// Spans that touch every line of the node, which need not be next to each other.
    pub(super) fn spans(&self, node: Node) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        spans.push(node.start..node.start + 1);
        self.collect_spans(node.value, &mut spans);
        spans
    }

    fn collect_spans(&self, value: &Value, spans: &mut Vec<Range<usize>>) {
        match value.get_ref() {
            DeValue::Table(table) if !self.is_inline(value) => {
                if self.is_header(value) {
                    spans.push(value.span().start..value.span().start + 1);
                }
                for (key, value) in table {
                    spans.push(key.span());
                    self.collect_spans(value, spans);
                }
            }
            DeValue::Array(tables) if !self.is_inline(value) => {
                for table in tables {
                    self.collect_spans(table, spans);
                }
            }
            _ => spans.push(value.span()),
        }
    }

    pub(super) fn end(&self, node: Node) -> usize {
        let ends = self.spans(node).into_iter().map(|span| span.end);
        ends.max().unwrap_or(node.start)
    }

    /// Where the last line of an entry ends.
    pub fn end_of_line(&self, entry: &Entry) -> Option<usize> {
        let end = self.end(self.node(entry)?);
        let newline = self.text[end..].find('\n');
        Some(newline.map_or(self.text.len(), |offset| end + offset))
    }

    /// Where an entry has a key, or else where the entry starts.
    pub fn start_of_key(&self, entry: &Entry, key: &str) -> Option<usize> {
        let node = self.node(entry)?;
        Some(node.find(key).unwrap_or(node).start)
    }

    pub fn remove(&self, entry: &Entry, changes: &mut TextEdits) {
        let parent = match entry.form {
            EntryForm::Short => "tests",
            EntryForm::Long(_) => "xfail",
        };
        if let Some(node) = self.node(entry) {
            self.remove_from(parent, node, changes);
        }
    }

    /// `parent` is the key of the table or list that has the node.
    pub(super) fn remove_from(&self, parent: &str, node: Node, changes: &mut TextEdits) {
        if let Some(parent) = self
            .root
            .get(parent)
            .filter(|parent| self.is_inline(parent))
        {
            for item in self.items_of(node, parent) {
                changes.remove_item(item);
            }
        } else if self.is_header(node.value) {
            changes.remove_block(self.spans(node));
        } else {
            changes.remove_lines(self.spans(node));
        }
    }

    /// The items of an inline parent that make up the node. One that is made by dotted keys has an
    /// item for each key, and the items of other nodes may stand between them.
    fn items_of(&self, node: Node, parent: &Value) -> Vec<Range<usize>> {
        let siblings = parent.get_ref().as_table();
        let Some(siblings) = siblings.filter(|_| !self.is_inline(node.value)) else {
            return Vec::from([Range {
                start: node.start,
                end: self.end(node),
            }]);
        };
        let all = siblings
            .values()
            .flat_map(|value| self.ends_of_values(value));
        let ends: BTreeSet<_> = all.collect();
        let own = self.ends_of_values(node.value).into_iter().map(|end| {
            let previous = ends.range(..end).next_back().copied();
            self.start_of_item(previous.unwrap_or(parent.span().start + 1))..end
        });
        own.collect()
    }

    /// Where the value ends or, if it is made by dotted keys, where each of their values does.
    fn ends_of_values(&self, value: &Value) -> Vec<usize> {
        match value.get_ref().as_table() {
            Some(table) if !self.is_inline(value) => table
                .values()
                .flat_map(|value| self.ends_of_values(value))
                .collect(),
            _ => vec![value.span().end],
        }
    }

    /// The first position from `at` that is past the spaces, the comma and any comments.
    fn start_of_item(&self, at: usize) -> usize {
        const BETWEEN_ITEMS: [char; 5] = [' ', '\t', '\r', '\n', ','];
        let mut rest = self.text[at..].trim_start_matches(BETWEEN_ITEMS);
        while let Some(comment) = rest.strip_prefix('#') {
            let (_, after) = comment.split_once('\n').unwrap_or_default();
            rest = after.trim_start_matches(BETWEEN_ITEMS);
        }
        self.text.len() - rest.len()
    }
}
