//! `[bugs]`, and the keys that an entry shares with a bug.

use std::sync::Arc;

use toml::de::DeTable;

use super::ENTRY_KEYS;
use crate::manifest::reader::{Reader, Value};
use crate::manifest::{BUG_KEYS, BugKeys, NamedBug, fields, hints};

const HOW_TO_WRITE: &str = "write `[bugs.ID]`, and its keys on the lines below";

impl Reader<'_> {
    /// The value of `bugs`, in the file with the index `source`.
    pub(super) fn bugs(&mut self, value: &Value, source: usize) -> Vec<Arc<NamedBug>> {
        let Some(table) = value.get_ref().as_table() else {
            self.expected("bugs", value, "a table").help(HOW_TO_WRITE);
            return Vec::new();
        };
        let mut bugs = Vec::new();
        for (id, value) in table {
            if id.get_ref().is_empty() {
                self.error(id.span(), "a bug's id is empty");
            }
            let mut keys = BugKeys::default();
            match value.get_ref().as_table() {
                Some(table) => keys = self.keys_of_bug(table),
                None => self
                    .expected(id.get_ref(), value, "a table")
                    .help(HOW_TO_WRITE),
            }
            bugs.push(Arc::new(NamedBug {
                id: id.get_ref().to_string(),
                source,
                line: self.line(id.span().start),
                keys,
            }));
        }
        bugs
    }

    fn keys_of_bug(&mut self, table: &DeTable) -> BugKeys {
        let mut keys = BugKeys::default();
        for (key, value) in table {
            let name = key.get_ref().as_ref();
            if BUG_KEYS.contains(&name) {
                self.bug_key(name, value, &mut keys);
                continue;
            }
            let error = self.unknown_key(key, "a bug", &BUG_KEYS);
            if ENTRY_KEYS.contains(&name) || name == "tests" {
                error.help("it belongs in an entry, which names its bug with `bug = \"ID\"`");
            } else {
                let hint = "this line landed under a bug; move it into `[tests]`";
                hints::for_test_line(error, name, value, hint);
            }
        }
        keys
    }

    /// Reads one of [`BUG_KEYS`].
    pub(super) fn bug_key(&mut self, key: &str, value: &Value, keys: &mut BugKeys) {
        match key {
            "label" => keys.label = self.label(value),
            "issue" => keys.issue = self.issue(value),
            "owner" => keys.owner = self.non_empty_string(key, value),
            "since" => keys.since = self.non_empty_string(key, value),
            "expires" => keys.expires = self.date(value),
            _ => keys.fix_by = self.parsed(key, value, fields::version).map(Box::new),
        }
    }

    pub(super) fn label(&mut self, value: &Value) -> Option<String> {
        self.string("label", value)
            .filter(|label| !label.is_empty())
    }
}
