//! Adding to our side what theirs has outside the entries: rules, settings and last comments.

use std::collections::{BTreeSet, HashSet};

use toml_writer::ToTomlKey;

use super::choice::{self, Disagreement, Values, Winner};
use crate::manifest::{BUG_KEYS, Value};
use crate::mend::edit::{BugEdit, EntryKeys, File, TextEdits, comments, render};

/// The lists of tables whose items both sides keep.
const RULES: [&str; 2] = ["forbid", "cases"];

/// The merged text of one source. `ours` has their entries already.
pub fn merge(
    source: usize,
    ours: &str,
    theirs: &File,
    base: Option<&File>,
) -> Result<String, Disagreement> {
    let ours = File::parse(ours);
    let mut merge = TableMerge {
        source,
        ours: &ours,
        theirs,
        base,
        changes: TextEdits::new(ours.text),
    };
    merge.take_keys(&["settings"])?;
    merge.take_bugs()?;
    for name in RULES {
        merge.take_rules(name);
    }
    Ok(with_lost_comments(merge.changes.finish(), theirs.text))
}

/// Appends those of their comments that have found no other position.
fn with_lost_comments(merged: String, theirs: &str) -> String {
    let known: HashSet<_> = comments::texts(&merged).collect();
    let lost: Vec<_> = comments::texts(theirs)
        .filter(|it| !known.contains(it))
        .map(str::to_owned)
        .collect();
    let mut changes = TextEdits::new(&merged);
    if !lost.is_empty() {
        changes.append(&comments::as_lines(&lost));
    }
    changes.finish()
}

struct TableMerge<'a> {
    source: usize,
    ours: &'a File<'a>,
    theirs: &'a File<'a>,
    base: Option<&'a File<'a>>,
    changes: TextEdits<'a>,
}

fn value_at<'f>(file: &'f File<'f>, path: &[&str]) -> Option<&'f Value<'f>> {
    let mut value = file.root.get(path[0])?;
    for key in &path[1..] {
        value = value.get_ref().get(key)?;
    }
    Some(value)
}

/// The tables of one of the [`RULES`].
fn rules<'f>(file: &'f File<'f>, name: &str) -> impl Iterator<Item = &'f Value<'f>> + use<'f> {
    let list = value_at(file, &[name]).and_then(|list| list.get_ref().as_array());
    list.into_iter().flatten()
}

/// The keys of the table at this path, if the file has one.
fn keys_at<'f>(file: &'f File<'f>, path: &[&str]) -> Vec<&'f str> {
    match value_at(file, path).and_then(|table| table.get_ref().as_table()) {
        Some(table) => table.keys().map(|key| &**key.get_ref()).collect(),
        None => Vec::new(),
    }
}

fn written(file: &File, path: &[&str]) -> Option<String> {
    value_at(file, path).map(|value| render(value, file.text))
}

impl TableMerge<'_> {
    fn take_rules(&mut self, name: &str) {
        let known: Vec<_> = rules(self.ours, name)
            .map(|rule| render(rule, self.ours.text))
            .collect();
        for rule in rules(self.theirs, name) {
            let written = render(rule, self.theirs.text);
            if known
                .iter()
                .any(|own| choice::are_equal(Some(own), Some(&written)))
            {
                continue;
            }
            let mut section = format!("[[{name}]]\n");
            for (key, value) in rule.get_ref().as_table().into_iter().flatten() {
                section += &line(key.get_ref(), &render(value, self.theirs.text));
            }
            self.changes.append(&section);
        }
    }

    fn take_bugs(&mut self) -> Result<(), Disagreement> {
        for id in keys_at(self.theirs, &["bugs"]) {
            let theirs = self.theirs.keys_of_bug(id).unwrap_or_default();
            let keys = match self.ours.keys_of_bug(id) {
                Some(ours) => self.keys_to_take(id, &ours, &theirs)?,
                None => theirs,
            };
            self.ours
                .edit_bug(id, &BugEdit::Set(keys), &mut self.changes);
        }
        Ok(())
    }

    fn keys_to_take(
        &self,
        id: &str,
        ours: &EntryKeys,
        theirs: &EntryKeys,
    ) -> Result<EntryKeys, Disagreement> {
        let base = self
            .base
            .map(|base| base.keys_of_bug(id).unwrap_or_default());
        let mut taken = EntryKeys::default();
        for key in BUG_KEYS {
            let base = base.as_ref().map(|base| base.get(key));
            let values = Values {
                ours: ours.get(key),
                theirs: theirs.get(key),
                base,
            };
            match (values.choose_or_keep(), values.theirs) {
                (Some(Winner::Theirs), Some(value)) => taken.set(key, value.to_owned()),
                (Some(_), _) => {}
                (None, _) => return Err(self.disagreement(&values, &["bugs", id, key])),
            }
        }
        Ok(taken)
    }

    fn disagreement(&self, values: &Values, path: &[&str]) -> Disagreement {
        let offset = value_at(self.theirs, path).map(|value| value.span().start);
        values.disagreement(self.source, offset, format!("`{}`", path.join(".")))
    }

    /// Merges the table at this path, key by key.
    fn take_keys(&mut self, table: &[&str]) -> Result<(), Disagreement> {
        let mut keys = BTreeSet::from_iter(keys_at(self.ours, table));
        keys.extend(keys_at(self.theirs, table));
        let mut new_lines = String::new();
        for key in keys {
            if let Some(line) = self.take_key(table, key)? {
                new_lines += &line;
            }
        }
        if !new_lines.is_empty() {
            self.add_lines(table, &new_lines);
        }
        Ok(())
    }

    fn add_lines(&mut self, table: &[&str], lines: &str) {
        match value_at(self.ours, table) {
            Some(ours) => self.changes.insert_after(ours.span().start + 1, lines),
            None => {
                let path: Vec<_> = table.iter().map(|key| key.to_toml_key()).collect();
                self.changes
                    .append(&format!("[{}]\n{lines}", path.join(".")));
            }
        }
    }

    /// Returns a line to add to the table, if it needs one.
    fn take_key(&mut self, table: &[&str], key: &str) -> Result<Option<String>, Disagreement> {
        let path = [table, &[key]].concat();
        let ours = written(self.ours, &path);
        let theirs = written(self.theirs, &path);
        let base = self.base.map(|base| written(base, &path));
        let base = base.as_ref().map(Option::as_deref);
        let values = Values {
            ours: ours.as_deref(),
            theirs: theirs.as_deref(),
            base,
        };
        let has_lines = value_at(self.ours, table).is_none_or(|table| self.ours.is_header(table));
        match (values.choose(), value_at(self.ours, &path), values.theirs) {
            (Some(Winner::Ours), ..) => {}
            (Some(Winner::Theirs), Some(old), Some(new)) => self.changes.replace(old.span(), new),
            (Some(Winner::Theirs), Some(old), None) if has_lines => {
                self.changes.remove_lines(vec![old.span()]);
            }
            (Some(Winner::Theirs), None, Some(new)) if has_lines => {
                return Ok(Some(line(key, new)));
            }
            _ => return Err(self.disagreement(&values, &path)),
        }
        Ok(None)
    }
}

fn line(key: &str, value: &str) -> String {
    format!("{} = {value}\n", key.to_toml_key())
}
