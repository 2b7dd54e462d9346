//! The pins that the two sides of a merge have for one test.

use std::collections::HashMap;

use crate::manifest::{Entry, Manifest, SelectorId};

/// The same on both sides for the selectors that are about the same tests in the same builds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Subject(String);

/// The same for the entries that accept the same failures.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Expectation(String);

pub struct Rivals {
    pub subject: Subject,
    pub ours: Expectation,
    pub theirs: Expectation,
}

impl Subject {
    pub fn of(entry: &Entry, selector: usize) -> Subject {
        let names = entry.selectors[selector].names.key();
        Subject(format!(
            "{:?}",
            (entry.source, names, &entry.scope, &entry.when)
        ))
    }
}

impl Expectation {
    pub fn of(entry: &Entry) -> Expectation {
        Expectation(format!("{:?}", (entry.exception, &entry.matcher)))
    }
}

/// A manifest's selectors, by what they are about.
pub fn by_subject(manifest: &Manifest) -> HashMap<Subject, Vec<(SelectorId, Expectation)>> {
    let mut subjects: HashMap<_, Vec<_>> = HashMap::new();
    for (index, entry) in manifest.entries.iter().enumerate() {
        let expectation = Expectation::of(entry);
        for selector in 0..entry.selectors.len() {
            let listed = (SelectorId::new(index, selector), expectation.clone());
            subjects
                .entry(Subject::of(entry, selector))
                .or_default()
                .push(listed);
        }
    }
    subjects
}

/// Our selector and theirs, for each pair of which the manifest still has both.
pub fn rivals_in(manifest: &Manifest, rivals: &[Rivals]) -> Vec<(SelectorId, SelectorId)> {
    if rivals.is_empty() {
        return Vec::new();
    }
    let subjects = by_subject(manifest);
    let find = |subject, wanted: &Expectation| {
        subjects
            .get(subject)?
            .iter()
            .find(|(_, own)| own == wanted)
            .map(|(id, _)| *id)
    };
    let pairs = rivals
        .iter()
        .map(|it| find(&it.subject, &it.ours).zip(find(&it.subject, &it.theirs)));
    pairs.flatten().collect()
}
