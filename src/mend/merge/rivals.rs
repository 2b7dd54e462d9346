//! The pins that the two sides of a merge have for one test.

use std::collections::HashMap;

use crate::manifest::{Entry, Manifest, SelectorId};

/// The same on both sides for the selectors that are about the same tests in the same builds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SelectorKey(String);

/// The same for the entries that accept the same failures.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PinKey(String);

/// Two pins for one test. They go by keys, since each pass of edits gives the selectors new ids.
pub struct Rivals {
    pub key: SelectorKey,
    pub ours: PinKey,
    pub theirs: PinKey,
}

/// The selectors that have the two pins of some [`Rivals`].
pub struct RivalSelectors {
    pub ours: SelectorId,
    pub theirs: SelectorId,
}

/// A selector, with the pin of its entry.
pub struct PinnedSelector {
    pub id: SelectorId,
    pub pin: PinKey,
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
pub fn by_key(manifest: &Manifest) -> HashMap<SelectorKey, Vec<PinnedSelector>> {
    let mut selectors: HashMap<_, Vec<_>> = HashMap::new();
    for (index, entry) in manifest.entries.iter().enumerate() {
        let pin = PinKey::of(entry);
        for selector in 0..entry.selectors.len() {
            let listed = PinnedSelector {
                id: SelectorId::new(index, selector),
                pin: pin.clone(),
            };
            selectors
                .entry(SelectorKey::of(entry, selector))
                .or_default()
                .push(listed);
        }
    }
    selectors
}

/// The rivals of which the manifest still has both.
pub fn rivals_in(manifest: &Manifest, rivals: &[Rivals]) -> Vec<RivalSelectors> {
    if rivals.is_empty() {
        return Vec::new();
    }
    let selectors = by_key(manifest);
    let mut found = Vec::new();
    for pair in rivals {
        if let Some(listed) = selectors.get(&pair.key)
            && let Some(ours) = with_pin(listed, &pair.ours)
            && let Some(theirs) = with_pin(listed, &pair.theirs)
        {
            found.push(RivalSelectors { ours, theirs });
        }
    }
    found
}

fn with_pin(selectors: &[PinnedSelector], pin: &PinKey) -> Option<SelectorId> {
    let selector = selectors.iter().find(|selector| selector.pin == *pin)?;
    Some(selector.id)
}
