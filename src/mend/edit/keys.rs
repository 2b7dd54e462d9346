//! An entry's keys as TOML, to copy, change and write again.

use toml::de::DeValue;

use crate::manifest::quote::quote;
use crate::manifest::{ENTRY_KEYS, MATCH_KEYS, Value, When};

/// A value of an existing file, on one line.
pub fn render(value: &Value, text: &str) -> String {
    match value.get_ref() {
        DeValue::String(string) if text[value.span()].contains('\n') => {
            quote(&string.replace("\r\n", "\n"))
        }
        DeValue::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| render(item, text)).collect();
            format!("[{}]", items.join(", "))
        }
        DeValue::Table(table) => {
            let pairs: Vec<_> = table
                .iter()
                .map(|(key, value)| format!("{} = {}", &text[key.span()], render(value, text)))
                .collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        _ => text[value.span()].to_owned(),
    }
}

/// As [`render`], for a key inside `when` or `match`. The texts of a pin keep their lines.
fn render_inner(key: &str, value: &Value, text: &str) -> String {
    if value.get_ref().is_str() && matches!(key, "text" | "printed") {
        text[value.span()].replace("\r\n", "\n")
    } else {
        render(value, text)
    }
}

/// A key, which may be dotted, and its value as TOML.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    key: String,
    value: String,
}

impl Pair {
    /// The key up to its first dot.
    fn head(&self) -> &str {
        self.key.split('.').next().unwrap_or(&self.key)
    }

    fn is_of_match(&self) -> bool {
        self.head() == "match"
    }

    /// Sorts as `ENTRY_KEYS` do, then as `MATCH_KEYS` do, and then by name.
    fn sort_key(&self) -> impl Ord + use<> {
        let head = self.head();
        let inner = self.key.split('.').nth(1);
        (
            ENTRY_KEYS.iter().position(|key| *key == head),
            MATCH_KEYS.iter().position(|key| Some(*key) == inner),
            self.key.clone(),
        )
    }
}

/// Keys with their values, in the usual order. `when` and `match` are split, as in `when.platform`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EntryKeys(Vec<Pair>);

/// Keys to give an entry or a bug, and keys to take from it.
#[derive(Debug, Default)]
pub struct KeyChanges {
    pub set: EntryKeys,
    pub unset: Vec<&'static str>,
}

impl KeyChanges {
    pub fn setting(set: EntryKeys) -> KeyChanges {
        KeyChanges {
            set,
            unset: Vec::new(),
        }
    }

    pub fn applied_to(&self, mut keys: EntryKeys) -> EntryKeys {
        for key in &self.unset {
            keys = keys.without(key);
        }
        keys.with_all(&self.set)
    }
}

impl EntryKeys {
    /// The keys of an entry or a bug in this text, but `test`.
    pub(super) fn of(entry: &Value, text: &str) -> EntryKeys {
        let mut keys = EntryKeys::default();
        if let Some(label) = entry.get_ref().as_str()
            && !label.is_empty()
        {
            keys.set("label", render(entry, text));
        }
        for (key, value) in entry.get_ref().as_table().into_iter().flatten() {
            match (key.get_ref().as_ref(), value.get_ref().as_table()) {
                ("test", _) => {}
                (outer @ ("when" | "match"), Some(table)) => {
                    for (inner, value) in table {
                        let inner = inner.get_ref();
                        keys.set(
                            &format!("{outer}.{inner}"),
                            render_inner(inner, value, text),
                        );
                    }
                }
                (key, _) => keys.set(key, render(value, text)),
            }
        }
        keys
    }

    pub fn single(key: &str, value: String) -> EntryKeys {
        EntryKeys::default().with(key, value)
    }

    /// Whether it has the key, or any below it.
    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|pair| pair.head() == key)
    }

    /// The value of a key, as TOML.
    pub fn get(&self, key: &str) -> Option<&str> {
        let pair = self.0.iter().find(|pair| pair.key == key)?;
        Some(&pair.value)
    }

    pub fn set(&mut self, key: &str, value: String) {
        self.unset(key);
        let key = key.to_owned();
        self.0.push(Pair { key, value });
        self.0.sort_by_cached_key(Pair::sort_key);
    }

    /// Removes just this key, which may be dotted.
    pub fn unset(&mut self, key: &str) {
        self.0.retain(|pair| pair.key != key);
    }

    pub fn with(mut self, key: &str, value: String) -> EntryKeys {
        self.set(key, value);
        self
    }

    /// With the other's keys set. The other's `match` replaces the whole of this one's.
    pub fn with_all(mut self, other: &EntryKeys) -> EntryKeys {
        if other.has("match") {
            self = self.without("match");
        }
        for Pair { key, value } in &other.0 {
            self.set(key, value.clone());
        }
        self
    }

    /// With this `when` in place of its own.
    pub fn with_when(self, when: &When) -> EntryKeys {
        let mut keys = self.without("when");
        for (key, value) in when.written() {
            keys.set(&format!("when.{key}"), value);
        }
        keys
    }

    /// Without the key, and any below it.
    pub fn without(mut self, key: &str) -> EntryKeys {
        self.0.retain(|pair| pair.head() != key);
        self
    }

    /// The keys that the other has too, with the same value.
    pub fn common_with(mut self, other: &EntryKeys) -> EntryKeys {
        self.0.retain(|pair| other.0.contains(pair));
        self
    }

    /// The keys that the other lacks, or has with another value.
    pub fn differing_from(mut self, other: &EntryKeys) -> EntryKeys {
        self.0.retain(|pair| !other.0.contains(pair));
        self
    }

    /// The keys that can each be replaced alone: `match` as a whole, and each of the others.
    pub(super) fn split(&self) -> impl Iterator<Item = (&str, EntryKeys)> {
        let parts = self
            .0
            .chunk_by(|one, next| one.is_of_match() && next.is_of_match());
        parts.map(|pairs| {
            let first = &pairs[0];
            let name = if first.is_of_match() {
                "match"
            } else {
                &first.key
            };
            (name, EntryKeys(pairs.to_vec()))
        })
    }

    /// For one of the parts that [`EntryKeys::split`] gives, its value as a whole.
    pub(super) fn value(&self) -> String {
        let mut inner = Vec::new();
        for Pair { key, value } in &self.0 {
            if let Some(key) = key.strip_prefix("match.") {
                inner.push(format!("{key} = {value}"));
            }
        }
        if inner.is_empty() {
            self.0[0].value.clone()
        } else {
            format!("{{ {} }}", inner.join(", "))
        }
    }

    fn has_text(&self) -> bool {
        let mut keys = self.0.iter().map(|pair| &pair.key);
        keys.any(|key| key.starts_with("match.text") || key.starts_with("match.printed"))
    }

    /// Whether it reads well as one line of `[tests]`.
    pub(super) fn fits_a_line(&self) -> bool {
        const MAX_WIDTH: usize = 100;
        let line = self.inline();
        !self.has_text() || (line.len() <= MAX_WIDTH && !line.contains('\n'))
    }

    /// As the lines of an `[[xfail]]`, where each text has a key of its own.
    pub(super) fn lines(&self) -> String {
        let assignments = self.assignments(EntryKeys::has_text);
        assignments.into_iter().map(|line| line + "\n").collect()
    }

    /// As the value of a line of `[tests]`.
    pub(super) fn inline(&self) -> String {
        match &self.0[..] {
            [] => "true".into(),
            [only] if only.key == "label" => only.value.clone(),
            _ => self.table(),
        }
    }

    /// As an inline table.
    pub(super) fn table(&self) -> String {
        let assignments = self.assignments(|part| part.has_text() && part.0.len() == 1);
        format!("{{ {} }}", assignments.join(", "))
    }

    /// Each `key = value`. `is_dotted` says whether a `match` has dotted keys, or is one table.
    fn assignments(&self, is_dotted: fn(&EntryKeys) -> bool) -> Vec<String> {
        let mut assignments = Vec::new();
        for (name, part) in self.split() {
            if is_dotted(&part) {
                for Pair { key, value } in &part.0 {
                    assignments.push(format!("{key} = {value}"));
                }
            } else {
                assignments.push(format!("{name} = {}", part.value()));
            }
        }
        assignments
    }
}
