//! Adding to our side what theirs has outside the entries: rules, settings and last comments.

use std::collections::{BTreeSet, HashSet};

use toml_writer::ToTomlKey;

use super::choice::{self, Disagreement, Values, Winner};
use crate::manifest::{BUG_KEYS, Value};
use crate::mend::edit::{BugEdit, EntryKeys, File, TextEdits, comments, render};

/// The lists of tables whose items both sides keep.
const RULES: [&str; 2] = ["forbid", "cases"];

/// `ours` has their entries already.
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
    path[1..]
        .iter()
        .try_fold(file.root.get(path[0])?, |table, key| {
            table.get_ref().get(key)
        })
}

fn written(file: &File, path: &[&str]) -> Option<String> {
    value_at(file, path).map(|value| render(value, file.text))
}

impl TableMerge<'_> {
    fn take_rules(&mut self, name: &str) {
        let rules = |file| {
            value_at(file, &[name])
                .and_then(|it| it.get_ref().as_array())
                .into_iter()
                .flatten()
        };
        let known: Vec<_> = rules(self.ours)
            .map(|rule| render(rule, self.ours.text))
            .collect();
        for rule in rules(self.theirs) {
            let written = render(rule, self.theirs.text);
            if !known
                .iter()
                .any(|own| choice::are_equal(Some(own), Some(&written)))
            {
                let keys = rule.get_ref().as_table().into_iter().flatten();
                let lines =
                    keys.map(|(key, value)| line(key.get_ref(), &render(value, self.theirs.text)));
                self.changes
                    .append(&format!("[[{name}]]\n{}", lines.collect::<String>()));
            }
        }
    }

    fn take_bugs(&mut self) -> Result<(), Disagreement> {
        let bugs = value_at(self.theirs, &["bugs"]).and_then(|bugs| bugs.get_ref().as_table());
        for id in bugs
            .into_iter()
            .flat_map(|bugs| bugs.keys())
            .map(|id| &**id.get_ref())
        {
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

    /// Of the table at this path.
    fn take_keys(&mut self, table: &[&str]) -> Result<(), Disagreement> {
        let tables = [self.ours, self.theirs].map(|file| value_at(file, table));
        let keys = tables
            .iter()
            .flatten()
            .filter_map(|table| table.get_ref().as_table());
        let keys: BTreeSet<&str> = keys
            .flat_map(|table| table.keys())
            .map(|key| &**key.get_ref())
            .collect();
        let mut new_lines = String::new();
        for key in keys {
            new_lines += &self.take_key(table, key)?.unwrap_or_default();
        }
        match tables[0] {
            _ if new_lines.is_empty() => {}
            Some(ours) => self.changes.insert_after(ours.span().start + 1, &new_lines),
            None => {
                let path: Vec<_> = table.iter().map(|key| key.to_toml_key()).collect();
                self.changes
                    .append(&format!("[{}]\n{new_lines}", path.join(".")));
            }
        }
        Ok(())
    }

    /// Returns a line to add to the table, if it needs one.
    fn take_key(&mut self, table: &[&str], key: &str) -> Result<Option<String>, Disagreement> {
        let path = [table, &[key]].concat();
        let (ours, theirs) = (written(self.ours, &path), written(self.theirs, &path));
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
                self.changes.remove_lines(vec![old.span()], false);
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
