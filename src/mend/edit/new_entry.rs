//! New entries.

use super::comments;
use super::keys::EntryKeys;
use crate::manifest::quote::{escape, list, quote, quote_regex};
use crate::manifest::{NameMatcher, Selector};

/// The `test` of a new entry.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TestSelector {
    /// A name or a pattern.
    Plain(String),
    Regex(String),
}

impl TestSelector {
    /// Names that one test and no other, even if its name holds a `*`.
    pub fn exactly(name: &str) -> TestSelector {
        if NameMatcher::is_plain(name) {
            TestSelector::Plain(name.to_owned())
        } else {
            TestSelector::Regex(escape(name))
        }
    }

    pub fn of(selector: &Selector) -> TestSelector {
        let is_plain = NameMatcher::parse(&selector.written).key() == selector.names.key();
        if is_plain {
            TestSelector::Plain(selector.written.clone())
        } else {
            TestSelector::Regex(selector.written.clone())
        }
    }

    pub(super) fn text(&self) -> &str {
        let (TestSelector::Plain(text) | TestSelector::Regex(text)) = self;
        text
    }

    pub(super) fn value(&self) -> String {
        match self {
            TestSelector::Plain(name) => quote(name),
            TestSelector::Regex(regex) => format!("{{ regex = {} }}", quote_regex(regex)),
        }
    }
}

/// An entry to add to the file with the index `source`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NewEntry {
    pub source: usize,
    pub tests: Vec<TestSelector>,
    /// `None` for `= false`.
    pub keys: Option<EntryKeys>,
    pub comments: Vec<String>,
}

impl NewEntry {
    pub fn new(source: usize, test: TestSelector, keys: Option<EntryKeys>) -> NewEntry {
        NewEntry {
            source,
            tests: vec![test],
            keys,
            comments: Vec::new(),
        }
    }

    /// Its key in `[tests]`, if it can stand there and reads well.
    pub(super) fn key(&self) -> Option<&str> {
        let fits = self.keys.as_ref().is_none_or(EntryKeys::fits_a_line);
        match &self.tests[..] {
            [TestSelector::Plain(name)] if fits => Some(name),
            _ => None,
        }
    }

    pub(super) fn line(&self, name: &str) -> String {
        let value = self.keys.as_ref().map_or("false".into(), EntryKeys::inline);
        comments::around(&format!("{} = {value}\n", quote(name)), &self.comments)
    }

    fn with_test(&self) -> EntryKeys {
        const MAX_WIDTH: usize = 90;
        let tests: Vec<_> = self.tests.iter().map(TestSelector::value).collect();
        let value = match list(tests.clone()) {
            line if tests.len() == 1 || line.len() <= MAX_WIDTH => line,
            _ => format!("[\n    {},\n]", tests.join(",\n    ")),
        };
        self.keys.clone().unwrap_or_default().with("test", value)
    }

    pub(super) fn inline(&self) -> String {
        let comments = comments::as_lines(&self.comments);
        format!(
            "{}{comments}{}",
            if comments.is_empty() { "" } else { "\n" },
            self.with_test().inline()
        )
    }

    pub(super) fn block(&self) -> String {
        format!(
            "[[xfail]]\n{}{}",
            comments::as_lines(&self.comments),
            self.with_test().lines()
        )
    }
}
