//! `[bugs]`: what is known of a bug, said once for all its entries.

use std::sync::Arc;

use cargo_metadata::semver::Version;
use jiff::civil::Date;
use toml::de::DeTable;

use super::reader::{Reader, Value};
use super::{Issue, Manifest, ManifestLine, fields};

/// In the order in which `bless` writes them.
pub const BUG_KEYS: [&str; 6] = ["label", "issue", "owner", "since", "expires", "fix-by"];

/// One `[bugs.ID]`.
#[derive(Debug)]
pub struct NamedBug {
    pub id: String,
    /// Index into the manifest's sources.
    pub source: usize,
    pub line: usize,
    pub keys: BugKeys,
}

/// What a person says of a bug, there or in an entry.
#[derive(Clone, Debug, Default)]
pub struct BugKeys {
    pub label: Option<String>,
    pub issue: Option<Issue>,
    pub owner: Option<String>,
    pub since: Option<String>,
    pub expires: Option<Date>,
    pub fix_by: Option<Box<Version>>,
}

impl BugKeys {
    /// With the other's value for each key that it lacks.
    pub fn or(self, other: &BugKeys) -> BugKeys {
        BugKeys {
            label: self.label.or_else(|| other.label.clone()),
            issue: self.issue.or_else(|| other.issue.clone()),
            owner: self.owner.or_else(|| other.owner.clone()),
            since: self.since.or_else(|| other.since.clone()),
            expires: self.expires.or(other.expires),
            fix_by: self.fix_by.or_else(|| other.fix_by.clone()),
        }
    }

    /// Whether one of [`BUG_KEYS`] has a value.
    pub fn has(&self, key: &str) -> bool {
        match key {
            "label" => self.label.is_some(),
            "issue" => self.issue.is_some(),
            "owner" => self.owner.is_some(),
            "since" => self.since.is_some(),
            "expires" => self.expires.is_some(),
            "fix-by" => self.fix_by.is_some(),
            _ => false,
        }
    }
}

impl Reader<'_> {
    /// Reads one of [`BUG_KEYS`].
    pub fn bug_key(&mut self, key: &str, value: &Value, keys: &mut BugKeys) {
        match key {
            "label" => keys.label = self.label(value),
            "issue" => keys.issue = self.issue(value),
            "owner" => keys.owner = self.non_empty_string(key, value),
            "since" => keys.since = self.non_empty_string(key, value),
            "expires" => keys.expires = self.date(value),
            _ => keys.fix_by = self.parsed(key, value, fields::version).map(Box::new),
        }
    }

    pub fn label(&mut self, value: &Value) -> Option<String> {
        self.string("label", value)
            .filter(|label| !label.is_empty())
    }

    /// The value of `bugs`, in the file with the index `source`.
    pub fn bugs(&mut self, value: &Value, source: usize) -> Vec<Arc<NamedBug>> {
        let help = "write `[bugs.ID]`, and its keys on the lines below";
        let Some(table) = value.get_ref().as_table() else {
            self.expected("bugs", value, "a table").help(help);
            return Vec::new();
        };
        let mut bugs = Vec::new();
        for (id, value) in table {
            if id.get_ref().is_empty() {
                self.error(id.span(), "a bug's id is empty");
            }
            let keys = value
                .get_ref()
                .as_table()
                .map(|table| self.keys_of_bug(table));
            if keys.is_none() {
                self.expected(id.get_ref(), value, "a table").help(help);
            }
            bugs.push(Arc::new(NamedBug {
                id: id.get_ref().to_string(),
                source,
                line: self.line(id.span().start),
                keys: keys.unwrap_or_default(),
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
            if super::ENTRY_KEYS.contains(&name) || name == "tests" {
                error.help("it belongs in an entry, which names its bug with `bug = \"ID\"`");
            } else {
                let hint = "this line landed under a bug; move it into `[tests]`";
                super::hints::for_test_line(error, name, value, hint);
            }
        }
        keys
    }
}

impl Manifest {
    pub fn place_of_bug(&self, bug: &NamedBug) -> ManifestLine<'_> {
        ManifestLine {
            source: &self.sources[bug.source],
            line: bug.line,
        }
    }

    /// The bugs that no entry names.
    pub fn unused_bugs(&self) -> Vec<&NamedBug> {
        if self.has_unread_members {
            return Vec::new();
        }
        let used = self.entries.iter().filter_map(|entry| entry.bug.as_ref());
        let used: foldhash::HashSet<_> = used.map(Arc::as_ptr).collect();
        self.bugs
            .iter()
            .filter(|bug| !used.contains(&Arc::as_ptr(bug)))
            .map(|bug| &**bug)
            .collect()
    }
}
