//! The entries that `--bug` and `--listed` choose.

use std::collections::BTreeSet;

use super::{BugKeys, Entry, Issue, Manifest};
use crate::outcome::Subset;
use crate::text;

impl Manifest {
    /// Whether the subset holds the tests that this entry decides.
    pub fn selects(&self, subset: &Subset, entry: &Entry) -> bool {
        match subset {
            Subset::OfBugs(names) => names.iter().any(|name| self.is_of_bug(entry, name)),
            Subset::Listed => !entry.exception,
            Subset::Unlisted => entry.exception,
        }
    }

    /// An entry with a label of its own is still of its bug.
    fn is_of_bug(&self, entry: &Entry, name: &str) -> bool {
        self.is_called(&entry.about, name)
            || entry
                .bug
                .as_ref()
                .is_some_and(|bug| bug.id == name || self.is_called(&bug.keys, name))
    }

    fn is_called(&self, keys: &BugKeys, name: &str) -> bool {
        keys.label.as_deref() == Some(name)
            || keys
                .issue
                .as_ref()
                .is_some_and(|it| self.is_same_issue(it, &Issue::parse(name)))
    }

    pub fn has_bug(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| self.is_of_bug(entry, name))
    }

    /// The message for a `--bug` that no entry is of.
    pub fn explain_missing_bug(&self, name: &str) -> String {
        if let Some(bug) = self.bugs.iter().find(|bug| bug.id == name) {
            return format!(
                "the bug `{name}` at {} has no entry",
                self.place_of_bug(bug)
            );
        }
        let names = self.bug_names();
        let hint = match text::closest_match(name, names.iter().map(String::as_str)) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "`cargo xfail list` shows those that there are".to_owned(),
        };
        format!("no bug has the id, issue or label `{name}`; {hint}")
    }

    /// Each id, label and issue that an entry has.
    fn bug_names(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for entry in &self.entries {
            names.extend(entry.bug_id().map(str::to_owned));
            names.extend(entry.about.label.clone());
            names.extend(entry.about.issue.as_ref().map(Issue::id));
        }
        names
    }
}
