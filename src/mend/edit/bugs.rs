//! Changes to `[bugs]`.

use super::comments;
use super::file::File;
use super::keys::{EntryKeys, KeyChanges};
use super::text_edits::TextEdits;
use crate::manifest::{Value, quote};

#[derive(Debug)]
pub enum BugEdit {
    /// Gives it these keys, and adds it if it is not there.
    Set(EntryKeys),
    Remove,
}

impl<'m> File<'m> {
    /// Where a bug starts, and its table.
    fn bug(&self, id: &str) -> Option<(usize, &Value<'m>)> {
        let (key, value) = self
            .root
            .get("bugs")?
            .get_ref()
            .as_table()?
            .get_key_value(id)?;
        Some((key.span().start, value))
    }

    /// `None` if the file has no such bug.
    pub fn keys_of_bug(&self, id: &str) -> Option<EntryKeys> {
        self.bug(id)
            .map(|(_, table)| EntryKeys::of(table, self.text))
    }

    pub fn edit_bug(&self, id: &str, edit: &BugEdit, changes: &mut TextEdits) {
        match (self.bug(id), edit) {
            (None, BugEdit::Set(keys)) => self.add_bug(id, &keys.lines(), keys, changes),
            (None, BugEdit::Remove) => {}
            (Some((start, table)), BugEdit::Remove) => {
                self.remove_from("bugs", start, table, changes);
            }
            (Some((start, table)), BugEdit::Set(keys)) => {
                let new = KeyChanges::setting(keys.clone());
                if !self.change(start, table, &new, changes) {
                    let lost = changes.with_lost_comments(|changes| {
                        self.remove_from("bugs", start, table, changes)
                    });
                    let keys = EntryKeys::of(table, self.text).with_all(keys);
                    self.add_bug(
                        id,
                        &(comments::as_lines(&lost) + &keys.lines()),
                        &keys,
                        changes,
                    );
                }
            }
        }
    }

    /// In sorted position among the others, or else above the entries.
    fn add_bug(&self, id: &str, lines: &str, keys: &EntryKeys, changes: &mut TextEdits) {
        let bugs = self.root.get("bugs");
        if let Some(inline) = bugs.filter(|bugs| self.is_inline(bugs)) {
            let at = inline.span().start + 1;
            return changes.replace(at..at, &format!(" {} = {},", quote::key(id), keys.table()));
        }
        let section = format!("[bugs.{}]\n{lines}", quote::key(id));
        let others = bugs
            .and_then(|bugs| bugs.get_ref().as_table())
            .into_iter()
            .flatten();
        let (before, after): (Vec<_>, Vec<_>) = others
            .filter(|(_, table)| self.is_header(table))
            .partition(|(other, _)| **other.get_ref() < *id);
        let next = after.first().map(|(_, table)| table.span().start);
        match (
            before.last(),
            next.or_else(|| self.first_header_of_entries()),
        ) {
            (Some((key, table)), _) => {
                changes.insert_after(self.end(key.span().start, table), &format!("\n{section}"));
            }
            (None, Some(next)) => changes.insert_above(next, &format!("{section}\n")),
            (None, None) => changes.append(&section),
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
