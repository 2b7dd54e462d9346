//! Putting entries under a bug, and keeping `[bugs]` in step with them.

use std::collections::{BTreeMap, BTreeSet};

use super::PassPlanner;
use crate::manifest::{BUG_KEYS, Entry, NamedBug, SelectorId, Severity};
use crate::mend::choices::{self, Choices, Filing};
use crate::mend::edit::{BugEdit, EntryKeys, KeyChanges, NewEntry, TestSelector};
use crate::mend::finding::Finding;

/// For each entry and filing, the selectors that are to get it.
type Moves<'c> = BTreeMap<(usize, &'c Filing), BTreeSet<usize>>;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Files the entries that exist. This comes before new ones are added, so that a new bug can
    /// take over the keys that they share.
    pub(super) fn file_entries(&mut self, findings: &[Finding], choices: &Choices) {
        let moves = self.moves(findings, choices);
        let shared = self.shared_keys(&moves);
        for ((index, filing), selectors) in moves {
            let entry = &self.judged.manifest().entries[index];
            let mut changes = KeyChanges::setting(filing.keys());
            if let Some(id) = &filing.bug {
                let of_bug = self.provide_bug(id, entry.source, &shared, choices);
                let given = choices
                    .bugs
                    .get(id)
                    .map(choices::written)
                    .unwrap_or_default();
                let replaced: Vec<_> = BUG_KEYS
                    .into_iter()
                    .filter(|key| shared.has(key) && given.has(key))
                    .collect();
                self.hand_over(entry, &of_bug, &replaced, &mut changes);
            }
            self.change_selectors(index, &selectors, changes);
        }
    }

    fn moves<'c>(&self, findings: &[Finding], choices: &'c Choices) -> Moves<'c> {
        let mut filings = BTreeMap::new();
        for finding in findings
            .iter()
            .filter(|finding| finding.is_accepted && !finding.test.is_fixed())
        {
            let filing = choices.filing_of(&finding.test);
            filings.extend(finding.deciding.iter().map(|id| (*id, filing)));
        }
        // Without a further filter, `--bug` also means the entries for other platforms.
        if !self.judged.results.shows_a_filter() {
            let all = self.judged.manifest().selector_ids();
            let chosen = all.filter(|id| self.is_of_chosen_bug(self.entry(*id)));
            filings.extend(chosen.map(|id| (id, &choices.filing)));
        }
        let mut moves = Moves::new();
        for (id, filing) in filings {
            if self.is_to_move(self.entry(id), filing) {
                moves
                    .entry((id.entry(), filing))
                    .or_default()
                    .insert(id.selector());
            }
        }
        moves
    }

    fn is_to_move(&self, entry: &Entry, filing: &Filing) -> bool {
        let gets_another_bug = filing.bug.is_some() && filing.bug.as_deref() != entry.bug_id();
        let is_unnamed = !entry.is_named() && !entry.exception;
        (is_unnamed && !filing.is_empty()) || (gets_another_bug && self.is_of_chosen_bug(entry))
    }

    fn is_of_chosen_bug(&self, entry: &Entry) -> bool {
        let subset = self.judged.results.subset.as_ref();
        subset.is_some_and(|it| it.is_of_bugs() && self.judged.manifest().selects(it, entry))
    }

    /// The keys in which all the entries that move agree.
    fn shared_keys(&self, moves: &Moves) -> EntryKeys {
        let entries = moves
            .keys()
            .map(|(index, _)| &self.judged.manifest().entries[*index]);
        let named = entries.map(|entry| match entry.is_named() {
            true => choices::written(&entry.about),
            false => EntryKeys::default(),
        });
        named
            .reduce(|shared, keys| shared.common_with(&keys))
            .unwrap_or_default()
    }

    /// The bug that an entry in this file would name.
    fn visible_bug(&self, id: &str, source: usize) -> Option<&'a NamedBug> {
        let bugs = self.judged.manifest().bugs.iter().rev().map(|bug| &**bug);
        bugs.filter(|bug| bug.id == id)
            .find(|bug| bug.source == source || bug.source == 0)
    }

    /// Adds the bug to the root's manifest if this file knows none, and gives the keys it will have.
    pub(super) fn provide_bug(
        &mut self,
        id: &str,
        source: usize,
        inherited: &EntryKeys,
        choices: &Choices,
    ) -> EntryKeys {
        let given = choices
            .bugs
            .get(id)
            .map(choices::written)
            .unwrap_or_default();
        match self.visible_bug(id, source) {
            Some(bug) => choices::written(&bug.keys).with_all(&given),
            None => {
                let keys = inherited.clone().with_all(&given);
                self.edits
                    .bugs
                    .insert((0, id.to_owned()), BugEdit::Set(keys.clone()));
                keys
            }
        }
    }

    /// Takes from an entry what its new bug says for it, and gives it what only its old one said.
    /// `replaced` are the keys that all the entries shared, and to which a flag gives a new value.
    fn hand_over(
        &self,
        entry: &Entry,
        of_bug: &EntryKeys,
        replaced: &[&str],
        changes: &mut KeyChanges,
    ) {
        let (own, all) = (self.editor.keys(entry), choices::written(&entry.about));
        for key in BUG_KEYS {
            let Some(value) = all.get(key) else { continue };
            match (own.has(key), of_bug.get(key)) {
                (false, None) => changes.set.set(key, value.to_owned()),
                (true, Some(new)) if new == value || replaced.contains(&key) => {
                    changes.unset.push(key)
                }
                _ => {}
            }
        }
    }

    /// Where they are not all of its selectors, they leave the entry for one of their own.
    fn change_selectors(&mut self, index: usize, selectors: &BTreeSet<usize>, changes: KeyChanges) {
        let entry = &self.judged.manifest().entries[index];
        if selectors.len() == entry.selectors.len() {
            self.edits.changed.insert(index, changes);
            return;
        }
        for selector in selectors {
            self.edits
                .supersede(SelectorId::new(index, *selector), None);
        }
        self.edits.added.insert(NewEntry {
            source: entry.source,
            tests: selectors
                .iter()
                .map(|at| TestSelector::of(&entry.selectors[*at]))
                .collect(),
            keys: Some(changes.applied_to(self.copied_keys(entry))),
            comments: Vec::new(),
        });
    }

    /// Gives the bugs that exist the keys of `--label` and its like.
    pub(super) fn update_bugs(&mut self, choices: &Choices) {
        for bug in &self.judged.manifest().bugs {
            let Some(given) = choices.bugs.get(&bug.id) else {
                continue;
            };
            let changed = choices::written(given).differing_from(&choices::written(&bug.keys));
            if changed != EntryKeys::default() {
                self.edits
                    .bugs
                    .insert((bug.source, bug.id.clone()), BugEdit::Set(changed));
            }
        }
    }

    /// A bug goes with its last entry. One that had none before is stale, like a name.
    pub(super) fn drop_unused_bugs(&mut self) {
        let drops_stale = self.judged.manifest().settings.stale == Severity::Deny
            && self.context.choices.accepted.is_none();
        for bug in self.judged.manifest().unused_bugs() {
            let place = (bug.source, bug.id.clone());
            if drops_stale || !self.context.unused_bugs.contains(&place) {
                self.edits.bugs.insert(place, BugEdit::Remove);
            }
        }
    }
}
