//! The pins that the two sides of a merge have for one test.

use std::collections::HashMap;

use crate::manifest::{Entry, Manifest, SelectorId};

/// The same on both sides for the selectors that are about the same tests in the same builds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SelectorKey(String);

/// The same for the entries that accept the same failures.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PinKey(String);

pub struct Rivals {
    pub key: SelectorKey,
    pub ours: PinKey,
    pub theirs: PinKey,
}

impl SelectorKey {
    pub fn of(entry: &Entry, selector: usize) -> SelectorKey {
        let names = entry.selectors[selector].names.key();
        SelectorKey(format!(
            "{:?}",
            (entry.source, names, &entry.scope, &entry.when)
        ))
    }
}

impl PinKey {
    pub fn of(entry: &Entry) -> PinKey {
        PinKey(format!("{:?}", (entry.exception, &entry.matcher)))
    }
}

/// A manifest's selectors, by what they are about.
pub fn by_key(manifest: &Manifest) -> HashMap<SelectorKey, Vec<(SelectorId, PinKey)>> {
    let mut selectors: HashMap<_, Vec<_>> = HashMap::new();
    for (index, entry) in manifest.entries.iter().enumerate() {
        let pin = PinKey::of(entry);
        for selector in 0..entry.selectors.len() {
            let listed = (SelectorId::new(index, selector), pin.clone());
            selectors
                .entry(SelectorKey::of(entry, selector))
                .or_default()
                .push(listed);
        }
    }
    selectors
}

/// Our selector and theirs, for each pair of which the manifest still has both.
pub fn rivals_in(manifest: &Manifest, rivals: &[Rivals]) -> Vec<(SelectorId, SelectorId)> {
    if rivals.is_empty() {
        return Vec::new();
    }
    let selectors = by_key(manifest);
    let find = |key, wanted: &PinKey| {
        selectors
            .get(key)?
            .iter()
            .find(|(_, own)| own == wanted)
            .map(|(id, _)| *id)
    };
    let pairs = rivals
        .iter()
        .map(|it| find(&it.key, &it.ours).zip(find(&it.key, &it.theirs)));
    pairs.flatten().collect()
}
