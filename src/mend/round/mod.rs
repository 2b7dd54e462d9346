//! One round of edits: what to drop, re-pin and add.

mod blessing;
mod completing;
mod renaming;
mod rivals;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Result, bail};

use super::case::{self, TestCase};
use super::edit::{Editor, Edits, EntryKeys, NewEntry, TestSelector};
use super::merge::Rivals;
use super::pins::Pins;
use super::scoping::PendingEntries;
use crate::judge::{Coverage, JudgedRun};
use crate::manifest::duplicates::{self, Duplicate};
use crate::manifest::quote::{list, quote};
use crate::manifest::{Entry, NameForms, NameMatcher, Rank, SelectorId, Severity, WhenContext};
use crate::outcome::Verdict;

/// The edits of one round. `bless` is `None` for `prune`, which excuses nothing new.
pub fn plan(
    judged: &JudgedRun,
    editor: &Editor,
    bless: Option<&Pins>,
    rivals: &[Rivals],
) -> Result<Edits> {
    let mut edits = Edits::default();
    // Two patterns can leave the same copy behind.
    for Duplicate { entry, selector, .. } in duplicates::find(judged.manifest()) {
        edits.supersede(SelectorId::new(entry, selector), None);
    }
    if !edits.is_empty() {
        return Ok(edits);
    }
    let cases = case::all(judged);
    let mut round = RoundPlanner {
        judged,
        editor,
        is_bless: bless.is_some(),
        has_conditions: bless.is_some_and(|pins| !pins.bless.when.is_empty()),
        repins: false,
        coverage: Coverage::new(judged.results),
        decided: BTreeMap::new(),
        overruled: BTreeMap::new(),
        by_name: HashMap::new(),
        edits,
        pending: PendingEntries::default(),
    };
    for case in &cases {
        for id in &case.deciding {
            round.decided.entry(*id).or_default().push(case);
        }
        for id in &case.overruled {
            round.overruled.entry(*id).or_default().push(case);
        }
        round.by_name.entry(&case.name).or_default().push(case);
    }
    round.settle_rivals(rivals);
    if !round.edits.is_empty() {
        return Ok(round.finish());
    }
    if let Some(pins) = bless {
        // Renames come first, or the old name would be dropped and the new one pinned afresh.
        round.follow_renames(&cases, pins);
        if !round.edits.is_empty() {
            return Ok(round.finish());
        }
        round.repins = pins.take_repin();
    }
    round.drop_fixed()?;
    if let Some(pins) = bless {
        round.pin_failures(&cases, pins)?;
        // These wait until each test is under the entry that it will keep.
        if round.edits.is_empty() && round.pending.is_empty() {
            round.complete_entries(&cases, pins);
        }
    }
    if judged.manifest().settings.stale == Severity::Deny {
        let renames = judged.renames();
        let kept: BTreeSet<_> =
            renames.old_names().chain(renames.unasked.iter().copied()).collect();
        for id in judged.stale.iter().filter(|id| !kept.contains(id)) {
            round.remove_selector(*id);
        }
    }
    // Counts come last, when it is settled which tests each entry covers.
    if round.edits.is_empty() && round.pending.is_empty() {
        round.recount();
    }
    Ok(round.finish())
}

struct RoundPlanner<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    editor: &'r Editor<'r>,
    is_bless: bool,
    /// `bless --when`.
    has_conditions: bool,
    /// This is the one round in which `--repin` replaces pins that hold.
    repins: bool,
    coverage: Coverage<'a>,
    decided: BTreeMap<SelectorId, Vec<&'r TestCase<'a>>>,
    /// The tests that a selector names, but a more specific one decides.
    overruled: BTreeMap<SelectorId, Vec<&'r TestCase<'a>>>,
    by_name: HashMap<&'r str, Vec<&'r TestCase<'a>>>,
    edits: Edits,
    pending: PendingEntries<'r, 'a>,
}

impl<'r, 'a> RoundPlanner<'r, 'a> {
    fn finish(mut self) -> Edits {
        self.edits.added.extend(self.pending.scoped(self.judged));
        self.edits
    }

    fn entry(&self, id: SelectorId) -> &'a Entry {
        self.judged.judge.entry(id)
    }

    fn names(&self, id: SelectorId) -> &'a NameMatcher {
        &self.entry(id).selectors[id.selector()].names
    }

    fn saw_all_candidates(&self, id: SelectorId) -> bool {
        self.coverage.saw_all_candidates(self.entry(id), self.names(id))
    }

    fn is_removed(&self, id: SelectorId) -> bool {
        self.edits
            .removed
            .get(&id.entry())
            .is_some_and(|selectors| selectors.contains(&id.selector()))
    }

    fn copied_keys(&self, entry: &Entry) -> EntryKeys {
        self.editor.keys(entry).without("count")
    }

    /// Lists a test by name as the entry lists it now.
    fn copy(&mut self, id: SelectorId, case: &'r TestCase<'a>) {
        let entry = self.entry(id);
        self.pending.add(case, entry.source, self.copied_keys(entry), false);
    }

    /// The platforms of an entry that none of the results are from.
    fn other_platforms(&self, entry: &Entry) -> Vec<String> {
        let runs: Vec<_> =
            self.judged.results.runs.iter().map(|run| WhenContext::new(run, None)).collect();
        let platforms = entry.when.iter().flat_map(|when| &when.platforms);
        platforms
            .filter(|platform| !runs.iter().any(|run| run.is_on(platform)))
            .map(|other| quote(&other.to_string()))
            .collect()
    }

    /// Drops a selector, but for the platforms that the results say nothing of.
    fn remove_selector(&mut self, id: SelectorId) {
        let entry = self.entry(id);
        let others = self.other_platforms(entry);
        if !others.is_empty() && !self.coverage.scope_is_missing(entry) {
            if entry.selectors.len() == 1 {
                self.edits.set.insert(id.entry(), EntryKeys::single("when.platform", list(others)));
                return;
            }
            let keys = Some(self.copied_keys(entry).with("when.platform", list(others)));
            let test = TestSelector::of(&entry.selectors[id.selector()]);
            self.edits.added.insert(NewEntry::new(entry.source, test, keys));
        }
        self.edits.removed.entry(id.entry()).or_default().insert(id.selector());
    }

    /// Replaces a selector with entries for the tests that it is still right about.
    fn replace_with_names(&mut self, id: SelectorId) {
        self.remove_selector(id);
        for case in self.decided.get(&id).cloned().unwrap_or_default() {
            let is_repinned = self.is_bless && self.replaces_pin(case);
            if !case.is_fixed() && !is_repinned {
                // The copy is a name, and would outrank the pattern's alternatives.
                let alternatives =
                    if case.rank == Some(Rank::Exact) { &[id][..] } else { &case.deciding };
                for alternative in alternatives {
                    self.copy(*alternative, case);
                }
            }
        }
    }

    fn drop_fixed(&mut self) -> Result<()> {
        let is_fixed = |case: &&TestCase| case.is_fixed();
        let mut gone = Vec::new();
        for (id, cases) in
            self.decided.clone().into_iter().filter(|(_, cases)| cases.iter().any(is_fixed))
        {
            let can_except = |case: &&TestCase| {
                NameMatcher::is_plain(&case.name)
                    && self.editor.can_add_line(self.entry(id).source, &case.name)
            };
            let is_whole_item = |case: &&TestCase| {
                let suite = case.test.suite;
                case.rank == Some(Rank::Item) && suite.id.is_doc() && suite.unselected.is_empty()
            };
            let saw_all_candidates =
                || self.saw_all_candidates(id) || cases.iter().all(is_whole_item);
            if cases.iter().all(|case| case.rank == Some(Rank::Exact)) {
                self.replace_with_names(id);
            } else if cases.iter().all(is_fixed) && saw_all_candidates() {
                self.remove_selector(id);
                gone.push(id);
            } else if cases.iter().copied().filter(is_fixed).all(|case| can_except(&case)) {
                for case in cases.iter().copied().filter(is_fixed) {
                    self.add_exception(id, case);
                }
            } else if saw_all_candidates() {
                self.replace_with_names(id);
            } else {
                let place = self.judged.manifest().place(self.entry(id), id.selector());
                bail!(
                    "a test under the pattern at {place} passes, but its name cannot be given `= false`; run all the tests, without a filter"
                );
            }
        }
        // A pattern also goes when each of its tests has had its `= false`.
        let unused = |(id, cases): (&SelectorId, &Vec<&TestCase>)| {
            let entry = self.entry(*id);
            let is_unused = !entry.exception && !entry.flaky && !self.decided.contains_key(id);
            (is_unused
                && cases.iter().all(|case| case.test.verdict == Verdict::Pass)
                && self.saw_all_candidates(*id))
            .then_some(*id)
        };
        for id in self.overruled.iter().filter_map(unused).collect::<Vec<_>>() {
            self.remove_selector(id);
            gone.push(id);
        }
        for id in gone {
            self.drop_exceptions(id);
        }
        Ok(())
    }

    /// Writes `= false` for a test under a pattern. That holds in every suite and on every
    /// platform, so where the test still fails, or may, it is listed by name.
    fn add_exception(&mut self, pattern: SelectorId, case: &'r TestCase<'a>) {
        let source = self.entry(pattern).source;
        let test = || TestSelector::Plain(case.name.clone());
        self.edits.added.insert(NewEntry::new(source, test(), None));
        let namesakes = self.by_name[&*case.name].clone();
        for other in namesakes
            .iter()
            .filter(|other| other.rank < Some(Rank::Exact) && other.test.entry.is_some())
        {
            let is_repinned = self.is_bless
                && other.test.verdict == Verdict::Mismatch
                && other.unproven.is_none();
            if !other.is_fixed() && !is_repinned {
                for id in &other.deciding {
                    self.copy(*id, other);
                }
            }
        }
        let met: BTreeSet<_> = namesakes
            .iter()
            .flat_map(|other| other.deciding.iter().chain(&other.overruled))
            .collect();
        for id in self.selectors_naming(case).into_iter().filter(|id| !met.contains(id)) {
            let entry = self.entry(id);
            if entry.when.is_some()
                && entry.scope.holds(&case.test.suite.id)
                && !matches!(self.names(id), NameMatcher::Exact(_))
            {
                let keys = Some(self.copied_keys(entry));
                self.edits.added.insert(NewEntry::new(entry.source, test(), keys));
            }
        }
    }

    /// Every selector that names the test, whether or not it applies.
    fn selectors_naming(&self, case: &TestCase) -> Vec<SelectorId> {
        let (index, name) = (&self.judged.judge.index, case.test.name());
        let listed = case.test.suite.spellings.listed(name);
        let forms = NameForms::of(name, case.ordinal).or_listed_as(listed);
        let exact = forms.iter().flat_map(|(form, _)| index.exact(form));
        exact
            .chain(index.patterns(&forms).flat_map(|(group, _)| index.group(group)))
            .copied()
            .collect()
    }

    /// Drops the `= false` lines that a pattern's going leaves with nothing to overrule.
    fn drop_exceptions(&mut self, pattern: SelectorId) {
        if !self.other_platforms(self.entry(pattern)).is_empty() {
            return;
        }
        for case in self.overruled.get(&pattern).cloned().unwrap_or_default() {
            let is_needed = self
                .selectors_naming(case)
                .into_iter()
                .any(|other| !self.entry(other).exception && !self.is_removed(other));
            for id in &case.deciding {
                if !is_needed
                    && self.entry(*id).exception
                    && matches!(self.names(*id), NameMatcher::Exact(_))
                {
                    self.remove_selector(*id);
                }
            }
        }
    }

    fn recount(&mut self) {
        for &(index, actual) in &self.judged.miscounted {
            let entry = &self.judged.manifest().entries[index];
            if actual == 0 {
                for selector in 0..entry.selectors.len() {
                    self.remove_selector(SelectorId::new(index, selector));
                }
            } else if self.is_bless || entry.count > Some(actual) {
                self.edits.set.insert(index, EntryKeys::single("count", actual.to_string()));
            }
        }
    }
}
