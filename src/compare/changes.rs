//! The bugs that were fixed, found and changed between two manifests.

use std::collections::BTreeSet;

use super::bug_links::{self, BugList};
use super::differences;
use super::rules::BothRules;
use crate::manifest::Manifest;
use crate::manifest::bugs::{self, Bug};
use crate::outcome::Subset;

pub struct Changes<'m> {
    pub old: &'m Manifest,
    pub new: &'m Manifest,
    /// Bugs of the old manifest.
    pub fixed: Vec<Bug<'m>>,
    pub found: Vec<Bug<'m>>,
    pub changed: Vec<ChangedBug<'m>>,
}

pub struct ChangedBug<'m> {
    /// As it is now.
    pub bug: Bug<'m>,
    /// Each a phrase, such as `owner: none → storage`.
    pub differences: Vec<String>,
}

impl<'m> Changes<'m> {
    pub fn between(old_manifest: &'m Manifest, new_manifest: &'m Manifest) -> Changes<'m> {
        let rules = BothRules::of(old_manifest, new_manifest);
        let old = BugList::new(old_manifest, &rules.old);
        let new = BugList::new(new_manifest, &rules.new);
        let predecessors = bug_links::predecessors(&old, &new);
        Changes {
            old: old_manifest,
            new: new_manifest,
            fixed: fixed(&old, &predecessors),
            found: found(&new, &predecessors),
            changed: changed(&old, &new, &predecessors),
        }
    }

    /// Keeps the bugs of which the subset selects an entry, in the bug's own manifest.
    pub fn retain(&mut self, subset: &Subset) {
        self.fixed.retain(|bug| is_selected(bug, self.old, subset));
        self.found.retain(|bug| is_selected(bug, self.new, subset));
        self.changed
            .retain(|changed| is_selected(&changed.bug, self.new, subset));
    }

    pub fn is_empty(&self) -> bool {
        self.fixed.is_empty() && self.found.is_empty() && self.changed.is_empty()
    }
}

/// The old bugs that live on in no new one.
fn fixed<'m>(old: &BugList<'_, 'm>, predecessors: &[BTreeSet<usize>]) -> Vec<Bug<'m>> {
    let remaining: BTreeSet<_> = predecessors.iter().flatten().collect();
    let mut entries = Vec::new();
    for (at, bug) in old.bugs.iter().enumerate() {
        if !remaining.contains(&at) {
            entries.extend_from_slice(&bug.entries);
        }
    }
    bugs::by_cause(entries.into_iter())
}

/// The new bugs in which no old one lives on.
fn found<'m>(new: &BugList<'_, 'm>, predecessors: &[BTreeSet<usize>]) -> Vec<Bug<'m>> {
    let mut entries = Vec::new();
    for (bug, predecessors) in new.bugs.iter().zip(predecessors) {
        if predecessors.is_empty() {
            entries.extend_from_slice(&bug.entries);
        }
    }
    bugs::by_cause(entries.into_iter())
}

fn changed<'m>(
    old: &BugList<'_, 'm>,
    new: &BugList<'_, 'm>,
    predecessors: &[BTreeSet<usize>],
) -> Vec<ChangedBug<'m>> {
    let mut changed = Vec::new();
    for (at, bug) in new.bugs.iter().enumerate() {
        if predecessors[at].is_empty() {
            continue;
        }
        let mut was = Vec::new();
        for predecessor in &predecessors[at] {
            was.extend_from_slice(&old.rules_of_bug[*predecessor]);
        }
        let differences = differences::between(&was, &new.rules_of_bug[at], old, new);
        if !differences.is_empty() {
            changed.push(ChangedBug {
                bug: bug.clone(),
                differences,
            });
        }
    }
    changed
}

fn is_selected(bug: &Bug, manifest: &Manifest, subset: &Subset) -> bool {
    bug.entries
        .iter()
        .any(|(_, entry)| manifest.selects(subset, entry))
}
