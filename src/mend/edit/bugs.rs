//! Changes to `[bugs]`.

use super::changing::Changed;
use super::comments;
use super::file::{File, Node};
use super::keys::{EntryKeys, KeyChanges};
use super::text_edits::TextEdits;
use crate::manifest::{NamedBug, quote};

/// A bug, by the index of its file and its id.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BugRef {
    pub source: usize,
    pub id: String,
}

impl BugRef {
    pub fn of(bug: &NamedBug) -> BugRef {
        BugRef {
            source: bug.source,
            id: bug.id.clone(),
        }
    }
}

#[derive(Debug)]
pub enum BugEdit {
    /// Gives it these keys, and adds it if it is not there.
    Set(EntryKeys),
    Remove,
}

impl<'m> File<'m> {
    fn bug(&self, id: &str) -> Option<Node<'_, 'm>> {
        Node::in_table(self.root.get("bugs")?, id)
    }

    /// `None` if the file has no such bug.
    pub fn keys_of_bug(&self, id: &str) -> Option<EntryKeys> {
        self.bug(id).map(|bug| EntryKeys::of(bug.value, self.text))
    }

    pub fn edit_bug(&self, id: &str, edit: &BugEdit, changes: &mut TextEdits) {
        match (self.bug(id), edit) {
            (None, BugEdit::Set(keys)) => self.add_bug(id, keys, &[], changes),
            (None, BugEdit::Remove) => {}
            (Some(bug), BugEdit::Set(keys)) => self.change_bug(id, bug, keys, changes),
            (Some(bug), BugEdit::Remove) => self.remove_from("bugs", bug, changes),
        }
    }

    /// A bug that cannot be changed in place is removed, and added again.
    fn change_bug(&self, id: &str, bug: Node<'_, 'm>, keys: &EntryKeys, changes: &mut TextEdits) {
        let new = KeyChanges::setting(keys.clone());
        if self.change(bug, &new, changes) == Changed::NotPossible {
            let lost = changes.with_lost_comments(|changes| self.remove_from("bugs", bug, changes));
            let keys = EntryKeys::of(bug.value, self.text).with_all(keys);
            self.add_bug(id, &keys, &lost, changes);
        }
    }

    fn add_bug(&self, id: &str, keys: &EntryKeys, comments: &[String], changes: &mut TextEdits) {
        let key = quote::key(id);
        if let Some(bugs) = self.root.get("bugs")
            && self.is_inline(bugs)
        {
            let after_brace = bugs.span().start + 1;
            changes.insert(after_brace, &format!(" {key} = {},", keys.table()));
        } else {
            let comments = comments::as_lines(comments);
            let section = format!("[bugs.{key}]\n{comments}{}", keys.lines());
            self.add_bug_section(id, &section, changes);
        }
    }

    /// The section goes in sorted position among those of other bugs, or else above the entries.
    fn add_bug_section(&self, id: &str, section: &str, changes: &mut TextEdits) {
        let bugs = self
            .root
            .get("bugs")
            .and_then(|bugs| bugs.get_ref().as_table());
        let (before, after): (Vec<_>, Vec<_>) = bugs
            .into_iter()
            .flatten()
            .filter(|(_, table)| self.is_header(table))
            .partition(|(other, _)| **other.get_ref() < *id);
        if let Some((key, value)) = before.last() {
            let previous = Node {
                start: key.span().start,
                value,
            };
            changes.insert_after(self.end(previous), &format!("\n{section}"));
            return;
        }
        let next_bug = after.first().map(|(_, table)| table.span().start);
        match next_bug.or_else(|| self.first_header_of_entries()) {
            Some(next) => changes.insert_above(next, &format!("{section}\n")),
            None => changes.append(section),
        }
    }

    fn first_header_of_entries(&self) -> Option<usize> {
        let first_block = self
            .root
            .get("xfail")
            .and_then(|blocks| blocks.get_ref().get(0));
        let tables = self.root.get("tests").into_iter().chain(first_block);
        tables
            .filter(|table| self.is_header(table))
            .map(|table| table.span().start)
            .min()
    }
}
