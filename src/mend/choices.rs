//! What the user has decided for `bless`, by its flags or by answers to its questions.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::edit::EntryKeys;
use crate::judge::{JudgedRun, JudgedTest};
use crate::manifest::quote::quote;
use crate::manifest::{BugKeys, Issue, SelectorId};
use crate::outcome::SuiteId;

/// Something that `bless` could mend. It goes by names, since the manifest is read again after the
/// questions, and after each pass of edits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Test(SuiteId, String),
    /// A name or a pattern of the manifest that is stale or has a wrong `count`.
    Listing(String),
}

/// What a test's entry is to say of its bug.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Filing {
    pub bug: Option<String>,
    pub label: Option<String>,
}

/// What is to be mended, and under which bugs and labels.
#[derive(Default)]
pub struct Choices {
    /// `None` where everything is to be mended.
    pub accepted: Option<HashSet<Subject>>,
    /// For the tests that have one of their own.
    pub filings: HashMap<Subject, Filing>,
    /// For all other tests.
    pub filing: Filing,
    /// The keys of the new entries that go under no bug.
    pub keys: BugKeys,
    /// By id, the keys that bugs are to get.
    pub bugs: BTreeMap<String, BugKeys>,
    /// `--widen`.
    pub widens: bool,
}

impl Subject {
    pub fn test(test: &JudgedTest) -> Subject {
        Subject::Test(test.suite.id.clone(), test.name().to_owned())
    }

    pub fn listing(judged: &JudgedRun, id: SelectorId) -> Subject {
        Subject::Listing(judged.written(id).to_owned())
    }
}

impl Choices {
    /// From `--as`, and `--label` and its like.
    pub fn from_flags(bug: Option<&str>, keys: BugKeys) -> Choices {
        let Some(id) = bug else {
            return Choices {
                keys,
                ..Choices::default()
            };
        };
        Choices {
            filing: Filing {
                bug: Some(id.to_owned()),
                label: None,
            },
            bugs: [(id.to_owned(), keys)].into(),
            ..Choices::default()
        }
    }

    /// After the first call, only the subjects that were accepted are mended.
    pub fn accept(&mut self, subject: Subject) {
        self.accepted.get_or_insert_default().insert(subject);
    }

    /// The subject is only made if it is needed, since that copies its names.
    pub fn accepts(&self, subject: impl FnOnce() -> Subject) -> bool {
        self.accepted
            .as_ref()
            .is_none_or(|accepted| accepted.contains(&subject()))
    }

    /// The keys that the user has given this bug, as TOML.
    pub(super) fn keys_of_bug(&self, id: &str) -> EntryKeys {
        self.bugs.get(id).map(written).unwrap_or_default()
    }

    pub(super) fn filing_of(&self, test: &JudgedTest) -> &Filing {
        if self.filings.is_empty() {
            return &self.filing;
        }
        self.filings
            .get(&Subject::test(test))
            .unwrap_or(&self.filing)
    }
}

impl Filing {
    pub fn is_empty(&self) -> bool {
        *self == Filing::default()
    }

    pub(super) fn keys(&self) -> EntryKeys {
        let mut keys = EntryKeys::default();
        for (key, value) in [("bug", &self.bug), ("label", &self.label)] {
            if let Some(value) = value {
                keys.set(key, quote(value));
            }
        }
        keys
    }
}

/// The keys that have a value, as TOML.
pub(super) fn written(keys: &BugKeys) -> EntryKeys {
    let BugKeys {
        label,
        issue,
        owner,
        since,
        expires,
        fix_by,
    } = keys;
    let values = [
        ("label", label.as_deref().map(quote)),
        ("issue", issue.as_ref().map(written_issue)),
        ("owner", owner.as_deref().map(quote)),
        ("since", since.as_deref().map(quote)),
        ("expires", expires.map(|date| date.to_string())),
        (
            "fix-by",
            fix_by.as_ref().map(|version| quote(&version.to_string())),
        ),
    ];
    let mut written = EntryKeys::default();
    for (key, value) in values {
        if let Some(value) = value {
            written.set(key, value);
        }
    }
    written
}

/// A number that TOML's integers cannot hold is written as a string.
fn written_issue(issue: &Issue) -> String {
    const MAX_INTEGER: u64 = i64::MAX as u64;
    match issue {
        Issue::Number(number @ 1..=MAX_INTEGER) => number.to_string(),
        _ => quote(&issue.to_string()),
    }
}
