//! The entries without a label whose tests have only got new names.

use std::collections::{BTreeSet, HashMap, VecDeque};

use crate::manifest::Entry;
use crate::manifest::bugs::Bug;

/// Pairs of an old and a new bug, among those that nothing else links. `predecessors` has the old bugs
/// of each new one.
pub fn between(old: &[Bug], new: &[Bug], predecessors: &[BTreeSet<usize>]) -> Vec<(usize, usize)> {
    let linked: BTreeSet<_> = predecessors.iter().flatten().collect();
    let mut gone: HashMap<_, VecDeque<_>> = HashMap::new();
    for (at, bug) in old
        .iter()
        .enumerate()
        .filter(|(at, _)| !linked.contains(at))
    {
        if let Some(sign) = sign(bug.first()) {
            gone.entry(sign).or_default().push_back(at);
        }
    }
    let come = new
        .iter()
        .enumerate()
        .filter(|(at, _)| predecessors[*at].is_empty());
    come.filter_map(|(at, bug)| Some((gone.get_mut(&sign(bug.first())?)?.pop_front()?, at)))
        .collect()
}

/// What stays of an entry when its test is renamed: the pin or, without one, the last part of the name.
fn sign(entry: &Entry) -> Option<String> {
    match &entry.matcher {
        _ if entry.is_named() => None,
        Some(pin) => Some(format!("{pin:?}")),
        None => entry.title().rsplit("::").next().map(str::to_owned),
    }
}
