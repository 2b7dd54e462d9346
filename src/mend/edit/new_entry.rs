//! New entries, and how values are written.

use toml::de::DeValue;

use crate::manifest::quote::{escape, quote, quote_regex};
use crate::manifest::{ENTRY_KEYS, NameMatcher, Selector, Value};

/// A value of an existing file, on one line.
pub fn render(value: &Value, text: &str) -> String {
    match value.get_ref() {
        DeValue::String(string) if text[value.span()].contains('\n') => {
            quote(&string.replace("\r\n", "\n"))
        }
        DeValue::Array(items) => format!(
            "[{}]",
            items.iter().map(|item| render(item, text)).collect::<Vec<_>>().join(", ")
        ),
        DeValue::Table(table) => {
            let pairs = table
                .iter()
                .map(|(key, value)| format!("{} = {}", &text[key.span()], render(value, text)));
            format!("{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
        }
        _ => text[value.span()].to_owned(),
    }
}

/// An entry's keys with their values as TOML, in the usual order. `when` is split, as `when.platform`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EntryKeys(Vec<(String, String)>);

impl EntryKeys {
    pub(super) fn of(entry: &Value, text: &str) -> EntryKeys {
        let mut keys = EntryKeys::default();
        if entry.get_ref().as_str().is_some_and(|label| !label.is_empty()) {
            keys.set("label", render(entry, text));
        }
        for (key, value) in entry.get_ref().as_table().into_iter().flatten() {
            match (key.get_ref().as_ref(), value.get_ref().as_table()) {
                ("test", _) => {}
                ("when", Some(when)) => {
                    for (key, value) in when {
                        keys.set(&format!("when.{}", key.get_ref()), render(value, text));
                    }
                }
                (key, _) => keys.set(key, render(value, text)),
            }
        }
        keys
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(name, _)| name.split('.').next() == Some(key))
    }

    pub fn set(&mut self, key: &str, value: String) {
        self.0.retain(|(name, _)| name != key);
        self.0.push((key.to_owned(), value));
        let rank =
            |name: &str| ENTRY_KEYS.iter().position(|key| name.split('.').next() == Some(key));
        self.0.sort_by_cached_key(|(name, _)| (rank(name), name.clone()));
    }

    pub fn with(mut self, key: &str, value: String) -> EntryKeys {
        self.set(key, value);
        self
    }

    pub fn without(mut self, key: &str) -> EntryKeys {
        self.0.retain(|(name, _)| name != key);
        self
    }

    fn pairs(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(key, value)| format!("{key} = {value}"))
    }

    pub(super) fn inline(&self) -> String {
        match &self.0[..] {
            [] => "true".into(),
            [(key, label)] if key == "label" => label.clone(),
            _ => format!("{{ {} }}", self.pairs().collect::<Vec<_>>().join(", ")),
        }
    }
}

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

    /// Its key in `[tests]`, where a regex cannot stand.
    pub fn key(&self) -> Option<&str> {
        match self {
            TestSelector::Plain(name) => Some(name),
            TestSelector::Regex(_) => None,
        }
    }

    pub(super) fn text(&self) -> &str {
        let (TestSelector::Plain(text) | TestSelector::Regex(text)) = self;
        text
    }

    fn value(&self) -> String {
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
    pub test: TestSelector,
    /// `None` for `= false`.
    pub keys: Option<EntryKeys>,
}

impl NewEntry {
    pub(super) fn line(&self, name: &str) -> String {
        let value = self.keys.as_ref().map_or("false".into(), EntryKeys::inline);
        format!("{} = {value}\n", quote(name))
    }

    fn with_test(&self) -> EntryKeys {
        self.keys.clone().unwrap_or_default().with("test", self.test.value())
    }

    pub(super) fn inline(&self) -> String {
        self.with_test().inline()
    }

    pub(super) fn block(&self) -> String {
        self.with_test().pairs().fold("[[xfail]]\n".to_owned(), |block, pair| block + &pair + "\n")
    }
}
