//! A manifest's entries, grouped into the bugs that they track.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Entry, Issue, Manifest, Matcher};
use crate::outcome::FailureKind;
use crate::text;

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
            let selectors = &entry.selectors;
            let exact = selectors.iter().filter(|it| it.names.is_exact()).count();
            size.tests = size.tests.saturating_add(entry.count.unwrap_or(exact));
            if entry.count.is_none() {
                size.patterns += selectors.len() - exact;
            }
        }
        size
    }
}

impl<'m> Bug<'m> {
    pub fn first(&self) -> &'m Entry {
        self.entries[0].1
    }

    pub fn title(&self) -> String {
        title(self.entries.iter().map(|(_, entry)| *entry))
    }

    pub fn size(&self) -> Size {
        Size::of(self.entries.iter().map(|(_, entry)| *entry))
    }
}

/// Equal for the entries of one bug. Those with a name sort first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key<'m> {
    Named(&'m str, Option<&'m Issue>),
    Issue(&'m Issue),
    /// The first test, of the entry or of all those whose pins read alike.
    Test(&'m str),
}

impl<'m> Key<'m> {
    fn of(entry: &'m Entry) -> Key<'m> {
        match (entry.bug_name(), &entry.about.issue) {
            (Some(name), issue) => Key::Named(name, issue.as_ref()),
            (None, Some(issue)) => Key::Issue(issue),
            (None, None) => Key::Test(entry.title()),
        }
    }
}

/// The key of each entry. Those that name no bug share one if their pins read alike.
pub fn keys<'m>(entries: &[&'m Entry]) -> Vec<Key<'m>> {
    let wordings: Vec<_> = entries.iter().map(|entry| wording(entry)).collect();
    let mut first_tests: HashMap<_, &str> = HashMap::new();
    for (entry, wording) in entries.iter().zip(&wordings) {
        if let Some(wording) = wording {
            let first = first_tests.entry(wording).or_insert(entry.title());
            *first = entry.title().min(first);
        }
    }
    let keys = entries
        .iter()
        .zip(&wordings)
        .map(|(entry, wording)| match wording {
            Some(wording) => Key::Test(first_tests[wording]),
            None => Key::of(entry),
        });
    keys.collect()
}

/// Equal for pins that read alike.
#[derive(PartialEq, Eq, Hash)]
struct Wording<'m> {
    kinds: &'m [FailureKind],
    headline: String,
}

/// `None` for an entry that names its bug, since that name then groups it.
fn wording(entry: &Entry) -> Option<Wording<'_>> {
    if entry.is_named() {
        return None;
    }
    let matcher = entry.matcher.as_ref()?;
    Some(Wording {
        kinds: &matcher.kinds,
        headline: text::wording(&matcher.headline()?).into_owned(),
    })
}

/// What to call the bug of these entries, which have one key.
pub fn title<'m>(entries: impl Iterator<Item = &'m Entry> + Clone) -> String {
    let Some(first) = entries.clone().min_by_key(|entry| entry.title()) else {
        return String::new();
    };
    let selectors = entries.clone().flat_map(|entry| &entry.selectors);
    let tests: HashSet<_> = selectors.map(|selector| &selector.written).collect();
    match first.matcher.as_ref().and_then(Matcher::headline) {
        Some(headline) if !first.is_named() && tests.len() > 1 => {
            let headline = text::truncate_end(&headline, 100);
            format!("{} and {} more: {headline}", first.title(), tests.len() - 1)
        }
        _ => first.title().to_owned(),
    }
}

/// One bug for each name and issue. An entry with neither is a bug of its own.
pub fn by_name(manifest: &Manifest) -> Vec<Bug<'_>> {
    let entries: Vec<_> = listed(manifest).collect();
    group(entries.iter().map(|(_, entry)| Key::of(entry)), &entries)
}

/// As [`by_name`], but entries that name no bug go by their pins.
pub fn by_cause<'m>(entries: impl Iterator<Item = (usize, &'m Entry)>) -> Vec<Bug<'m>> {
    let entries: Vec<_> = entries.collect();
    let without_indexes: Vec<_> = entries.iter().map(|(_, entry)| *entry).collect();
    group(keys(&without_indexes), &entries)
}

/// As [`by_cause`], but apart where the entries differ in what `list` shows of them.
pub fn by_row(manifest: &Manifest) -> Vec<Bug<'_>> {
    let rows = by_cause(listed(manifest)).into_iter().flat_map(|bug| {
        let columns = bug.entries.iter().map(|(_, entry)| {
            let when = entry.when.as_ref().map(ToString::to_string);
            (
                &entry.about.owner,
                &entry.about.since,
                when,
                entry.deadline(),
            )
        });
        group(columns, &bug.entries)
    });
    rows.collect()
}

/// The entries that expect a failure, each with its index.
pub fn listed(manifest: &Manifest) -> impl Iterator<Item = (usize, &Entry)> {
    manifest
        .entries
        .iter()
        .enumerate()
        .filter(|(_, entry)| !entry.exception)
}

fn group<'m, K: Ord>(
    keys: impl IntoIterator<Item = K>,
    entries: &[(usize, &'m Entry)],
) -> Vec<Bug<'m>> {
    let mut bugs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (key, entry) in keys.into_iter().zip(entries) {
        bugs.entry(key).or_default().push(*entry);
    }
    bugs.into_values().map(|entries| Bug { entries }).collect()
}
