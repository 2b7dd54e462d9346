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
        DeValue::Array(items) => format!(
            "[{}]",
            items
                .iter()
                .map(|item| render(item, text))
                .collect::<Vec<_>>()
                .join(", ")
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

/// Keys with their values, in the usual order. `when` and `match` are split, as in `when.platform`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EntryKeys(Vec<(String, String)>);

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

    pub fn applied_to(&self, keys: EntryKeys) -> EntryKeys {
        self.unset
            .iter()
            .copied()
            .fold(keys, EntryKeys::without)
            .with_all(&self.set)
    }
}

fn head(key: &str) -> &str {
    key.split('.').next().unwrap_or(key)
}

impl EntryKeys {
    pub(super) fn of(entry: &Value, text: &str) -> EntryKeys {
        let mut keys = EntryKeys::default();
        if entry
            .get_ref()
            .as_str()
            .is_some_and(|label| !label.is_empty())
        {
            keys.set("label", render(entry, text));
        }
        for (key, value) in entry.get_ref().as_table().into_iter().flatten() {
            match (key.get_ref().as_ref(), value.get_ref().as_table()) {
                ("test", _) => {}
                (outer @ ("when" | "match"), Some(table)) => {
                    for (inner, value) in table {
                        // A text keeps its lines.
                        let is_text = value.get_ref().is_str()
                            && matches!(&**inner.get_ref(), "text" | "printed");
                        let written = if is_text {
                            text[value.span()].replace("\r\n", "\n")
                        } else {
                            render(value, text)
                        };
                        keys.set(&format!("{outer}.{}", inner.get_ref()), written);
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

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(name, _)| head(name) == key)
    }

    /// The value of a key, as TOML.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| &**value)
    }

    pub fn set(&mut self, key: &str, value: String) {
        self.0.retain(|(name, _)| name != key);
        self.0.push((key.to_owned(), value));
        let rank =
            |keys: &[&str], name: Option<&str>| keys.iter().position(|key| Some(*key) == name);
        self.0.sort_by_cached_key(|(name, _)| {
            (
                rank(&ENTRY_KEYS, Some(head(name))),
                rank(&MATCH_KEYS, name.split('.').nth(1)),
                name.clone(),
            )
        });
    }

    pub fn with(mut self, key: &str, value: String) -> EntryKeys {
        self.set(key, value);
        self
    }

    /// With the other's keys set. Its `match` replaces the whole of this one's.
    pub fn with_all(self, other: &EntryKeys) -> EntryKeys {
        let kept = if other.has("match") {
            self.without("match")
        } else {
            self
        };
        other
            .0
            .iter()
            .fold(kept, |keys, (key, value)| keys.with(key, value.clone()))
    }

    /// With this `when` in place of its own.
    pub fn with_when(self, when: &When) -> EntryKeys {
        let keys = when.written().into_iter();
        keys.fold(self.without("when"), |all, (key, value)| {
            all.with(&format!("when.{key}"), value)
        })
    }

    pub fn without(mut self, key: &str) -> EntryKeys {
        self.0.retain(|(name, _)| head(name) != key);
        self
    }

    /// Those that the other has too, with the same value.
    pub fn common_with(mut self, other: &EntryKeys) -> EntryKeys {
        self.0.retain(|pair| other.0.contains(pair));
        self
    }

    /// Those that the other lacks, or has with another value.
    pub fn differing_from(mut self, other: &EntryKeys) -> EntryKeys {
        self.0.retain(|pair| !other.0.contains(pair));
        self
    }

    /// The keys that can each be replaced alone: `match` as a whole, and each of the others.
    pub(super) fn split(&self) -> impl Iterator<Item = (&str, EntryKeys)> {
        self.0
            .chunk_by(|a, b| head(&a.0) == "match" && head(&b.0) == "match")
            .map(|keys| {
                let name = if head(&keys[0].0) == "match" {
                    "match"
                } else {
                    &keys[0].0
                };
                (name, EntryKeys(keys.to_vec()))
            })
    }

    /// For one of the parts that [`EntryKeys::split`] gives, its value as a whole.
    pub(super) fn value(&self) -> String {
        let inner = self
            .0
            .iter()
            .filter_map(|(key, value)| Some(format!("{} = {value}", key.strip_prefix("match.")?)));
        match inner.collect::<Vec<_>>().join(", ") {
            pairs if pairs.is_empty() => self.0[0].1.clone(),
            pairs => format!("{{ {pairs} }}"),
        }
    }

    fn has_text(&self) -> bool {
        self.0
            .iter()
            .any(|(key, _)| key.starts_with("match.text") || key.starts_with("match.printed"))
    }

    /// Whether it reads well as one line of `[tests]`.
    pub(super) fn fits_a_line(&self) -> bool {
        const MAX_WIDTH: usize = 100;
        let line = self.inline();
        !self.has_text() || (line.len() <= MAX_WIDTH && !line.contains('\n'))
    }

    /// As the lines of an `[[xfail]]`, where each text has a key of its own.
    pub(super) fn lines(&self) -> String {
        self.pairs(|part| part.has_text())
            .map(|pair| pair + "\n")
            .collect()
    }

    /// As the value of a line of `[tests]`.
    pub(super) fn inline(&self) -> String {
        match &self.0[..] {
            [] => "true".into(),
            [(key, label)] if key == "label" => label.clone(),
            _ => self.table(),
        }
    }

    pub(super) fn table(&self) -> String {
        let pairs: Vec<_> = self
            .pairs(|part| part.has_text() && part.0.len() == 1)
            .collect();
        format!("{{ {} }}", pairs.join(", "))
    }

    fn pairs(&self, is_dotted: fn(&EntryKeys) -> bool) -> impl Iterator<Item = String> {
        self.split()
            .flat_map(move |(name, part)| match is_dotted(&part) {
                true => part
                    .0
                    .iter()
                    .map(|(key, value)| format!("{key} = {value}"))
                    .collect(),
                false => vec![format!("{name} = {}", part.value())],
            })
    }
}
