//! New entries, and how each form writes them.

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

/// What a new entry says of its tests.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryValue {
    /// `= false`. It must sort before the other entries of its name.
    Exception,
    Keys(EntryKeys),
}

/// An entry to add to the file with the index `source`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NewEntry {
    pub source: usize,
    pub tests: Vec<TestSelector>,
    pub value: EntryValue,
    pub comments: Vec<String>,
}

impl NewEntry {
    pub fn new(source: usize, test: TestSelector, keys: EntryKeys) -> NewEntry {
        NewEntry::shared(source, vec![test], keys)
    }

    pub fn shared(source: usize, tests: Vec<TestSelector>, keys: EntryKeys) -> NewEntry {
        NewEntry {
            source,
            tests,
            value: EntryValue::Keys(keys),
            comments: Vec::new(),
        }
    }

    pub fn exception(source: usize, name: &str) -> NewEntry {
        NewEntry {
            source,
            tests: vec![TestSelector::Plain(name.to_owned())],
            value: EntryValue::Exception,
            comments: Vec::new(),
        }
    }

    /// Its key in `[tests]`, if it can stand there and reads well.
    pub(super) fn key(&self) -> Option<&str> {
        let [TestSelector::Plain(name)] = &self.tests[..] else {
            return None;
        };
        match &self.value {
            EntryValue::Keys(keys) if !keys.fits_a_line() => None,
            _ => Some(name),
        }
    }

    /// As a line of `[tests]`.
    pub(super) fn line(&self, name: &str) -> String {
        let value = match &self.value {
            EntryValue::Exception => "false".into(),
            EntryValue::Keys(keys) => keys.inline(),
        };
        comments::around(&format!("{} = {value}\n", quote(name)), &self.comments)
    }

    /// As an item of `xfail = [...]`.
    pub(super) fn inline(&self) -> String {
        let table = self.keys_with_test().inline();
        if self.comments.is_empty() {
            return table;
        }
        format!("\n{}{table}", comments::as_lines(&self.comments))
    }

    /// As an `[[xfail]]`.
    pub(super) fn block(&self) -> String {
        let comments = comments::as_lines(&self.comments);
        format!("[[xfail]]\n{comments}{}", self.keys_with_test().lines())
    }

    fn keys_with_test(&self) -> EntryKeys {
        let keys = match &self.value {
            EntryValue::Exception => EntryKeys::default(),
            EntryValue::Keys(keys) => keys.clone(),
        };
        keys.with("test", self.written_tests())
    }

    /// A long list has a line for each test.
    fn written_tests(&self) -> String {
        const MAX_WIDTH: usize = 90;
        let tests: Vec<_> = self.tests.iter().map(TestSelector::value).collect();
        let line = list(tests.clone());
        if tests.len() == 1 || line.len() <= MAX_WIDTH {
            return line;
        }
        format!("[\n    {},\n]", tests.join(",\n    "))
    }
}
