//! Changing the keys of an entry or a bug where it stands.

use std::ops::Range;

use super::comments;
use super::file::{File, Node};
use super::keys::{self, EntryKeys, KeyChanges};
use super::text_edits::TextEdits;
use crate::manifest::Value;

#[derive(PartialEq)]
pub enum Changed {
    InPlace,
    /// The caller has to write the entry or the bug anew.
    NotPossible,
}

/// New text for a value.
struct Replacement {
    span: Range<usize>,
    text: String,
}

impl<'m> File<'m> {
    pub(super) fn change(
        &self,
        node: Node<'_, 'm>,
        new: &KeyChanges,
        changes: &mut TextEdits,
    ) -> Changed {
        if let Some(anchor) = self.anchor(node) {
            self.change_block(node, anchor, new, changes);
            return Changed::InPlace;
        }
        let Some(replacements) = self.replacements_in_line(node, new) else {
            return Changed::NotPossible;
        };
        changes.with_comments_moved_before(node.start, |changes| {
            for Replacement { span, text } in replacements {
                changes.replace(span, &text);
            }
        });
        Changed::InPlace
    }

    /// A position on the line below which a block can take new keys. In an `[[xfail]]` that is the
    /// line of `test`, and in a `[bugs.ID]` the last line. `None` if the node is no such block.
    fn anchor(&self, node: Node<'_, 'm>) -> Option<usize> {
        if self.is_inline(node.value) {
            None
        } else if let Some(test) = node.value.get_ref().get("test") {
            Some(self.end(Node {
                start: test.span().start,
                value: test,
            }))
        } else if self.is_bug(node.value) && self.is_header(node.value) {
            Some(self.end(node))
        } else {
            None
        }
    }

    fn is_bug(&self, table: &Value<'m>) -> bool {
        let bugs = self
            .root
            .get("bugs")
            .and_then(|bugs| bugs.get_ref().as_table());
        bugs.is_some_and(|bugs| bugs.values().any(|bug| std::ptr::eq(bug, table)))
    }

    /// Replaces single values if that is enough, and else the whole of an inline table.
    fn replacements_in_line(
        &self,
        node: Node<'_, 'm>,
        new: &KeyChanges,
    ) -> Option<Vec<Replacement>> {
        if new.unset.is_empty()
            && let Some(replacements) = self.replacements_of_values(node, &new.set)
        {
            return Some(replacements);
        }
        if !self.is_inline(node.value) {
            return None;
        }
        let mut keys = new.applied_to(EntryKeys::of(node.value, self.text));
        if let Some(test) = node.value.get_ref().get("test") {
            keys.set("test", keys::render(test, self.text));
        }
        let text = if self.is_bug(node.value) {
            keys.table()
        } else {
            keys.inline()
        };
        let span = node.value.span();
        Some(vec![Replacement { span, text }])
    }

    /// `None` unless the node has each of the keys already, with an inline value.
    fn replacements_of_values(&self, node: Node, new: &EntryKeys) -> Option<Vec<Replacement>> {
        let mut replacements = Vec::new();
        for (key, part) in new.split() {
            let old = node.find(key).filter(|old| self.is_inline(old.value))?;
            replacements.push(Replacement {
                span: old.value.span(),
                text: part.value(),
            });
        }
        Some(replacements)
    }

    fn change_block(&self, block: Node, anchor: usize, new: &KeyChanges, changes: &mut TextEdits) {
        for (key, part) in new.set.split() {
            match block.find(key) {
                None => changes.insert_after(anchor, &part.lines()),
                Some(old) if self.is_inline(old.value) => replace_value(old, key, &part, changes),
                Some(old) => self.replace_lines(old, anchor, &part, changes),
            }
        }
        for old in new.unset.iter().filter_map(|key| block.find(key)) {
            changes.with_comments_moved_before(old.start, |changes| {
                changes.remove_lines(self.spans(old));
            });
        }
    }

    /// Replaces a table that is made by dotted keys, or by a header of its own.
    fn replace_lines(&self, old: Node, anchor: usize, new: &EntryKeys, changes: &mut TextEdits) {
        let spans = self.spans(old);
        let first = spans
            .iter()
            .map(|span| span.start)
            .min()
            .unwrap_or(old.start);
        let lost = changes.with_lost_comments(|changes| changes.remove_lines(spans));
        let lines = comments::around(&new.lines(), &lost);
        if self.is_header(old.value) {
            changes.insert_after(anchor, &lines);
        } else {
            changes.insert_before(first, &lines);
        }
    }
}

/// Replaces an inline value in a block. A `match` loses its key too, since it may become several
/// lines with dotted keys.
fn replace_value(old: Node, key: &str, new: &EntryKeys, changes: &mut TextEdits) {
    changes.with_comments_moved_before(old.start, |changes| match key {
        "match" => changes.replace(old.start..old.value.span().end, new.lines().trim_end()),
        _ => changes.replace(old.value.span(), &new.value()),
    });
}
