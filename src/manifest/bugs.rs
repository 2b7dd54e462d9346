//! A manifest's entries, grouped into the bugs that they track.

use std::collections::BTreeMap;

use super::{Entry, Issue, Manifest, NameMatcher};

/// The entries of one bug, each with its index in the manifest. There is at least one.
#[derive(Clone)]
pub struct Bug<'m> {
    pub entries: Vec<(usize, &'m Entry)>,
}

/// How many tests are listed, and how many patterns cover an unknown number besides.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Size {
    pub tests: usize,
    pub patterns: usize,
}

impl Size {
    pub fn of<'m>(entries: impl IntoIterator<Item = &'m Entry>) -> Size {
        let mut size = Size::default();
        for entry in entries.into_iter().filter(|entry| !entry.exception) {
            let names = entry.selectors.iter().map(|selector| &selector.names);
            let exact = names.filter(|names| matches!(names, NameMatcher::Exact(_))).count();
            size.tests = size.tests.saturating_add(entry.count.unwrap_or(exact));
            size.patterns += if entry.count.is_some() { 0 } else { entry.selectors.len() - exact };
        }
        size
    }
}

impl<'m> Bug<'m> {
    pub fn first(&self) -> &'m Entry {
        self.entries[0].1
    }

    pub fn size(&self) -> Size {
        Size::of(self.entries.iter().map(|(_, entry)| *entry))
    }
}

/// Equal for the entries of one bug. Those with a label sort first.
pub fn key(entry: &Entry) -> (bool, &str, Option<&Issue>) {
    match (&entry.label, &entry.issue) {
        (None, Some(issue)) => (true, "", Some(issue)),
        (label, issue) => (label.is_none(), entry.title(), issue.as_ref()),
    }
}

/// One bug for each label and issue. An entry with neither is a bug of its own.
pub fn by_name(manifest: &Manifest) -> Vec<Bug<'_>> {
    group(manifest, key)
}

/// As [`by_name`], but apart where the entries differ in what `list` shows of them.
pub fn by_row(manifest: &Manifest) -> Vec<Bug<'_>> {
    group(manifest, |entry| {
        let when = entry.when.as_ref().map(ToString::to_string);
        (key(entry), &entry.owner, &entry.since, when, entry.deadline())
    })
}

fn group<'m, K: Ord>(manifest: &'m Manifest, key: impl Fn(&'m Entry) -> K) -> Vec<Bug<'m>> {
    let mut bugs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, entry) in manifest.entries.iter().enumerate().filter(|(_, it)| !it.exception) {
        bugs.entry(key(entry)).or_default().push((index, entry));
    }
    bugs.into_values().map(|entries| Bug { entries }).collect()
}
