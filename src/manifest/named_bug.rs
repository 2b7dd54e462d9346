//! `[bugs]`: what is known of a bug, said once for all its entries.

use cargo_metadata::semver::Version;
use jiff::civil::Date;

use super::Issue;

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

/// What a person says of a bug, in `[bugs]` or in an entry.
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
