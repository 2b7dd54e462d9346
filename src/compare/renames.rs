//! The entries without a label whose tests have only got new names.

use std::collections::{BTreeSet, HashMap, VecDeque};

use crate::manifest::Entry;
use crate::manifest::bugs::Bug;

/// Links old and new bugs that nothing else links. `predecessors` has the old bugs of each new one.
pub fn link(old: &[Bug], new: &[Bug], predecessors: &mut [BTreeSet<usize>]) {
    let mut unlinked = unlinked_by_unchanged_part(old, predecessors);
    for (bug, predecessors) in new.iter().zip(predecessors) {
        if predecessors.is_empty()
            && let Some(part) = part_unchanged_by_renaming(bug.first())
            && let Some(was) = unlinked.get_mut(&part).and_then(VecDeque::pop_front)
        {
            predecessors.insert(was);
        }
    }
}

/// The positions of the old bugs that no new one follows.
fn unlinked_by_unchanged_part(
    old: &[Bug],
    predecessors: &[BTreeSet<usize>],
) -> HashMap<String, VecDeque<usize>> {
    let linked: BTreeSet<_> = predecessors.iter().flatten().collect();
    let mut unlinked: HashMap<_, VecDeque<_>> = HashMap::new();
    for (at, bug) in old.iter().enumerate() {
        if !linked.contains(&at)
            && let Some(part) = part_unchanged_by_renaming(bug.first())
        {
            unlinked.entry(part).or_default().push_back(at);
        }
    }
    unlinked
}

/// The pin or, without one, the last part of the test's name. `None` if the entry names its bug.
fn part_unchanged_by_renaming(entry: &Entry) -> Option<String> {
    if entry.is_named() {
        return None;
    }
    match &entry.matcher {
        Some(pin) => Some(format!("{pin:?}")),
        None => entry.title().rsplit("::").next().map(str::to_owned),
    }
}
