//! Putting entries under a bug, and keeping `[bugs]` in step with them.

use std::collections::{BTreeMap, BTreeSet};

use super::PassPlanner;
use crate::manifest::{BUG_KEYS, Entry, NamedBug, SelectorId, Severity};
use crate::mend::choices::{self, Filing};
use crate::mend::edit::{BugEdit, BugRef, EntryKeys, KeyChanges, NewEntry, TestSelector};
use crate::mend::finding::Finding;

/// The index of the root's manifest among the sources.
pub(super) const ROOT: usize = 0;

/// An entry, by its index, and a filing that some of its selectors are to get.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Move<'c> {
    index: usize,
    filing: &'c Filing,
}

/// The selectors of each move.
type Moves<'c> = BTreeMap<Move<'c>, BTreeSet<usize>>;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Files the entries that exist. This comes before new ones are added, so that a new bug can
    /// take over the keys that they share.
    pub(super) fn file_entries(&mut self, findings: &[Finding]) {
        let moves = self.moves(findings);
        let shared = self.shared_keys(&moves);
        for (Move { index, filing }, selectors) in moves {
            let entry = &self.judged.manifest().entries[index];
            let mut changes = KeyChanges::setting(filing.keys());
            if let Some(id) = &filing.bug {
                let of_bug = self.provide_bug(id, entry.source, &shared);
                let given = self.context.choices.keys_of_bug(id);
                let replaced: Vec<_> = BUG_KEYS
                    .into_iter()
                    .filter(|key| shared.has(key) && given.has(key))
                    .collect();
                self.hand_over(entry, &of_bug, &replaced, &mut changes);
            }
            self.change_selectors(index, &selectors, changes);
        }
    }

    fn moves(&self, findings: &[Finding]) -> Moves<'r> {
        let mut moves = Moves::new();
        for (id, filing) in self.filings(findings) {
            if self.is_to_move(self.entry(id), filing) {
                let index = id.entry();
                moves
                    .entry(Move { index, filing })
                    .or_default()
                    .insert(id.selector());
            }
        }
        moves
    }

    /// The filing that the user has chosen for each selector.
    fn filings(&self, findings: &[Finding]) -> BTreeMap<SelectorId, &'r Filing> {
        let choices = self.context.choices;
        let mut filings = BTreeMap::new();
        for finding in findings {
            if finding.is_accepted && !finding.test.is_fixed() {
                let filing = choices.filing_of(&finding.test);
                filings.extend(finding.deciding.iter().map(|id| (*id, filing)));
            }
        }
        // Without a further filter, `--bug` also means the entries for other platforms.
        if !self.judged.results.shows_a_filter() {
            for id in self.judged.manifest().selector_ids() {
                if self.is_of_chosen_bug(self.entry(id)) {
                    filings.insert(id, &choices.filing);
                }
            }
        }
        filings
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
            .map(|moved| &self.judged.manifest().entries[moved.index]);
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
            .find(|bug| bug.source == source || bug.source == ROOT)
    }

    /// Adds the bug to the root's manifest if this file knows none of that id, with the `inherited`
    /// keys. Returns the keys that the bug will have.
    pub(super) fn provide_bug(
        &mut self,
        id: &str,
        source: usize,
        inherited: &EntryKeys,
    ) -> EntryKeys {
        let given = self.context.choices.keys_of_bug(id);
        if let Some(bug) = self.visible_bug(id, source) {
            return choices::written(&bug.keys).with_all(&given);
        }
        let keys = inherited.clone().with_all(&given);
        let bug = BugRef {
            source: ROOT,
            id: id.to_owned(),
        };
        self.edits.bugs.insert(bug, BugEdit::Set(keys.clone()));
        keys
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
        let own = self.editor.keys(entry);
        let all = choices::written(&entry.about);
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

    /// Selectors that are not all that the entry has leave it for an entry of their own.
    fn change_selectors(&mut self, index: usize, selectors: &BTreeSet<usize>, changes: KeyChanges) {
        let entry = &self.judged.manifest().entries[index];
        if selectors.len() == entry.selectors.len() {
            self.edits.changed.insert(index, changes);
            return;
        }
        let mut tests = Vec::new();
        for selector in selectors {
            self.edits.supersede(SelectorId::new(index, *selector));
            tests.push(TestSelector::of(&entry.selectors[*selector]));
        }
        let keys = changes.applied_to(self.copied_keys(entry));
        self.edits.add(NewEntry::shared(entry.source, tests, keys));
    }

    /// Gives the bugs that exist the keys of `--label` and its like.
    pub(super) fn update_bugs(&mut self) {
        for bug in &self.judged.manifest().bugs {
            let Some(given) = self.context.choices.bugs.get(&bug.id) else {
                continue;
            };
            let changed = choices::written(given).differing_from(&choices::written(&bug.keys));
            if changed != EntryKeys::default() {
                self.edits
                    .bugs
                    .insert(BugRef::of(bug), BugEdit::Set(changed));
            }
        }
    }

    /// A bug goes with its last entry. One that had none before is stale, like a name.
    pub(super) fn drop_unused_bugs(&mut self) {
        let drops_stale = self.judged.manifest().settings.stale == Severity::Deny
            && self.context.choices.accepted.is_none();
        for bug in self.judged.manifest().unused_bugs() {
            let bug = BugRef::of(bug);
            if drops_stale || !self.context.unused_bugs.contains(&bug) {
                self.edits.bugs.insert(bug, BugEdit::Remove);
            }
        }
    }
}
