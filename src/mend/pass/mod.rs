//! One pass of edits: what to drop, re-pin and add.

mod blessing;
mod completing;
mod filing;
mod narrowing;
mod renaming;
mod rivals;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Result, bail};

use super::edit::{Editor, Edits, EntryKeys, NewEntry, TestSelector};
use super::finding::{self, Finding};
use super::pins::Pins;
use super::scoping::PendingEntries;
use super::{Context, Subject};
use crate::judge::{Coverage, JudgedRun};
use crate::manifest::duplicates::{self, Duplicate};
use crate::manifest::{Entry, EntryForm, NameForms, NameMatcher, Rank, SelectorId, Severity};
use crate::outcome::{Verdict, name};

/// The edits of one pass. Each step waits until those before it have nothing left to do.
/// `pins` is `None` for `prune`, which excuses nothing new.
pub(super) fn plan(
    judged: &JudgedRun,
    editor: &Editor,
    pins: Option<&Pins>,
    context: &Context,
) -> Result<Edits> {
    let mut edits = Edits::default();
    // Two patterns can leave the same copy behind.
    for Duplicate {
        entry, selector, ..
    } in duplicates::find(judged.manifest())
    {
        edits.supersede(SelectorId::new(entry, selector), None);
    }
    if !edits.is_empty() {
        return Ok(edits);
    }
    let findings = finding::all(judged, context.choices);
    let mut pass = PassPlanner::new(judged, editor, pins, context, &findings);
    pass.settle_rivals(context.rivals);
    // Under `--when`, the old name may be that of a test which only another job has.
    if let Some(pins) = pins.filter(|_| pass.is_idle() && context.when.is_empty()) {
        // Renames come first, or the old name would be dropped and the new one pinned afresh.
        pass.follow_renames(&findings, pins);
    }
    if pass.is_idle() {
        pass.update_bugs(context.choices);
    }
    if pass.is_idle() {
        pass.file_entries(&findings, context.choices);
    }
    if pass.is_idle() {
        pass.agree_with_results(&findings, pins)?;
    }
    // Counts come last, when it is settled which tests each entry covers.
    if pass.is_idle() {
        pass.recount();
        pass.drop_unused_bugs();
    }
    Ok(pass.finish())
}

struct PassPlanner<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    editor: &'r Editor<'r>,
    context: &'r Context<'r>,
    is_bless: bool,
    /// This is the one pass in which `--repin` replaces pins that hold.
    repins: bool,
    coverage: Coverage<'a>,
    decided: BTreeMap<SelectorId, Vec<&'r Finding<'a>>>,
    /// The tests that a selector names, but a more specific one decides.
    overruled: BTreeMap<SelectorId, Vec<&'r Finding<'a>>>,
    by_name: HashMap<&'r str, Vec<&'r Finding<'a>>>,
    edits: Edits,
    pending: PendingEntries<'r, 'a>,
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    fn new(
        judged: &'r JudgedRun<'a>,
        editor: &'r Editor<'r>,
        pins: Option<&Pins>,
        context: &'r Context<'r>,
        findings: &'r [Finding<'a>],
    ) -> Self {
        let mut pass = PassPlanner {
            judged,
            editor,
            context,
            is_bless: pins.is_some(),

            repins: false,
            coverage: Coverage::new(judged.manifest(), judged.results),
            decided: BTreeMap::new(),
            overruled: BTreeMap::new(),
            by_name: HashMap::new(),
            edits: Edits::default(),
            pending: PendingEntries::default(),
        };
        for finding in findings {
            for id in &finding.deciding {
                pass.decided.entry(*id).or_default().push(finding);
            }
            for id in &finding.overruled {
                pass.overruled.entry(*id).or_default().push(finding);
            }
            pass.by_name.entry(&finding.name).or_default().push(finding);
        }
        pass
    }

    fn is_idle(&self) -> bool {
        self.edits.is_empty() && self.pending.is_empty()
    }

    fn agree_with_results(
        &mut self,
        findings: &'r [Finding<'a>],
        pins: Option<&Pins>,
    ) -> Result<()> {
        self.repins = pins.is_some_and(Pins::take_repin);
        self.drop_fixed()?;
        if let Some(pins) = pins {
            self.pin_failures(findings, pins)?;
            // These wait until each test is under the entry that it will keep.
            if self.is_idle() {
                self.complete_entries(findings, pins);
            }
        }
        if self.judged.manifest().settings.stale == Severity::Deny {
            self.drop_stale();
            if self.is_idle() {
                self.narrow_to_where_tests_exist();
            }
        }
        Ok(())
    }

    fn drop_stale(&mut self) {
        let renames = self.judged.renames();
        let kept: BTreeSet<_> = renames
            .old_names()
            .chain(renames.unasked.iter().copied())
            .collect();
        for id in &self.judged.stale {
            if (!kept.contains(id) || !self.context.when.is_empty()) && self.is_accepted(*id) {
                self.remove_selector(*id);
                self.keep_out_of_laxer_pattern(*id);
            }
        }
    }

    /// Without its entry, a test of this name would be excused more, which the ratchet refuses.
    fn keep_out_of_laxer_pattern(&mut self, id: SelectorId) {
        let (entry, selector) = (self.entry(id), &self.entry(id).selectors[id.selector()]);
        let is_laxer = |pattern: &SelectorId| {
            let other = self.entry(*pattern);
            let is_in_use = self.decided.contains_key(pattern) && !self.is_removed(*pattern);
            is_in_use
                && other.scope.may_overlap(&entry.scope)
                && (entry.matcher.is_some()
                    || other.matcher.is_some()
                    || other.flaky
                    || other.run.is_some())
        };
        // The new line has no scope, and a doctest elsewhere may go by another spelling.
        let has_no_namesake = !self.by_name.contains_key(&*selector.written)
            && (entry.scope.is_everywhere() || !name::looks_like_doctest(&selector.written));
        let is_for_all = entry.when.is_none() && self.context.when.is_empty() && has_no_namesake;
        let can_be_line = entry.form == EntryForm::Short
            || (NameMatcher::is_plain(&selector.written)
                && self.editor.can_add_line(entry.source, &selector.written));
        if is_for_all
            && can_be_line
            && !entry.exception
            && self
                .judged
                .judge
                .patterns_over(&selector.names)
                .iter()
                .any(is_laxer)
        {
            let test = TestSelector::Plain(selector.written.clone());
            self.edits
                .added
                .insert(NewEntry::new(entry.source, test, None));
        }
    }

    /// Whether the user wants this selector's problem mended.
    fn is_accepted(&self, id: SelectorId) -> bool {
        self.context
            .choices
            .accepts(|| Subject::listing(self.judged, id))
    }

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
        self.coverage
            .saw_all_candidates(self.entry(id), self.names(id))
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
    fn copy(&mut self, id: SelectorId, finding: &'r Finding<'a>) {
        let entry = self.entry(id);
        self.list(finding, Some(entry), entry.source, self.copied_keys(entry));
    }

    /// Replaces a selector with entries for the tests that it is still right about.
    fn replace_with_names(&mut self, id: SelectorId) {
        self.remove_selector(id);
        for finding in self.decided.get(&id).cloned().unwrap_or_default() {
            let is_repinned = self.is_bless && self.replaced_pins(finding).contains(&id);
            if !finding.is_fixed() && !is_repinned {
                // The copy is a name, and would outrank the pattern's alternatives.
                let alternatives = if finding.rank == Some(Rank::Exact) {
                    &[id][..]
                } else {
                    &finding.deciding
                };
                for alternative in alternatives {
                    self.copy(*alternative, finding);
                }
            }
        }
    }

    fn drop_fixed(&mut self) -> Result<()> {
        let is_fixed = |finding: &&Finding| finding.is_fixed();
        let mut gone = Vec::new();
        for (id, findings) in self
            .decided
            .clone()
            .into_iter()
            .filter(|(_, findings)| findings.iter().any(is_fixed))
        {
            let can_except = |finding: &&Finding| {
                NameMatcher::is_plain(&finding.name)
                    && self
                        .editor
                        .can_add_line(self.entry(id).source, &finding.name)
            };
            let is_whole_item = |finding: &&Finding| {
                let suite = finding.test.suite;
                finding.rank == Some(Rank::Item) && suite.id.is_doc() && suite.unselected.is_empty()
            };
            let saw_all_candidates =
                || self.saw_all_candidates(id) || findings.iter().all(is_whole_item);
            if findings
                .iter()
                .all(|finding| finding.rank == Some(Rank::Exact))
            {
                self.replace_with_names(id);
            } else if findings.iter().all(is_fixed) && saw_all_candidates() {
                self.remove_selector(id);
                gone.push(id);
            } else if findings
                .iter()
                .copied()
                .filter(is_fixed)
                .all(|finding| can_except(&finding))
            {
                for finding in findings.iter().copied().filter(is_fixed) {
                    self.add_exception(id, finding);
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
        let unused = |(id, findings): (&SelectorId, &Vec<&Finding>)| {
            let entry = self.entry(*id);
            let is_unused = !entry.exception && !entry.flaky && !self.decided.contains_key(id);
            (is_unused
                && findings
                    .iter()
                    .all(|finding| finding.test.verdict == Verdict::Pass)
                && self.saw_all_candidates(*id))
            .then_some(*id)
        };
        for id in self.overruled.iter().filter_map(unused).collect::<Vec<_>>() {
            self.remove_selector(id);
            gone.push(id);
        }
        self.drop_exceptions(&gone);
        Ok(())
    }

    /// Writes `= false` for a test under a pattern. That holds in every suite and on every
    /// platform, so where the test still fails, or may, it is listed by name.
    fn add_exception(&mut self, pattern: SelectorId, finding: &'r Finding<'a>) {
        let source = self.entry(pattern).source;
        let test = || TestSelector::Plain(finding.name.clone());
        self.edits.added.insert(NewEntry::new(source, test(), None));
        let namesakes = self.by_name[&*finding.name].clone();
        for other in namesakes
            .iter()
            .filter(|other| other.rank < Some(Rank::Exact) && other.test.entry.is_some())
        {
            let is_repinned =
                self.is_bless && other.test.verdict == Verdict::Mismatch && other.may_change();
            if !other.is_fixed() && !is_repinned {
                for id in &other.deciding {
                    self.copy(*id, other);
                }
            }
        }
        let suites: Vec<_> = namesakes.iter().map(|other| other.test.suite).collect();
        for id in &finding.deciding {
            let entry = self.entry(*id);
            if let Some(rest) = self.rest(entry, &suites) {
                let keys = Some(self.copied_keys(entry).with_when(&rest));
                self.edits
                    .added
                    .insert(NewEntry::new(entry.source, test(), keys));
            }
        }
        let met: BTreeSet<_> = namesakes
            .iter()
            .flat_map(|other| other.deciding.iter().chain(&other.overruled))
            .collect();
        for id in self
            .selectors_naming(finding)
            .into_iter()
            .filter(|id| !met.contains(id))
        {
            let entry = self.entry(id);
            if entry.when.is_some()
                && entry.scope.holds(&finding.test.suite.id)
                && !matches!(self.names(id), NameMatcher::Exact(_))
            {
                let keys = Some(self.copied_keys(entry));
                self.edits
                    .added
                    .insert(NewEntry::new(entry.source, test(), keys));
            }
        }
    }

    /// Every selector that names the test, whether or not it applies.
    fn selectors_naming(&self, finding: &Finding) -> Vec<SelectorId> {
        let name = finding.test.name();
        let listed = finding.test.suite.spellings.listed(name);
        self.selectors_of(&NameForms::of(name, finding.ordinal).or_listed_as(listed))
    }

    fn selectors_of(&self, forms: &NameForms) -> Vec<SelectorId> {
        self.judged.judge.index.naming(forms).collect()
    }

    /// Drops the `= false` lines that the going of these patterns leaves with nothing to overrule.
    fn drop_exceptions(&mut self, gone: &[SelectorId]) {
        let gone = gone.iter().filter(|id| self.rest_of(**id).is_none());
        let gone: BTreeSet<_> = gone.copied().collect();
        for id in self
            .judged
            .manifest()
            .selector_ids()
            .filter(|_| !gone.is_empty())
        {
            let (NameMatcher::Exact(name), true) = (self.names(id), self.entry(id).exception)
            else {
                continue;
            };
            // Under `--bug`, its test has not run.
            let others = match self.decided.get(&id) {
                Some(findings) => findings
                    .iter()
                    .flat_map(|finding| self.selectors_naming(finding))
                    .collect(),
                None => self.selectors_of(&NameForms::of(name, None)),
            };
            let is_needed = others
                .iter()
                .any(|other| !self.entry(*other).exception && !self.is_removed(*other));
            if !is_needed && others.iter().any(|other| gone.contains(other)) {
                self.remove_selector(id);
            }
        }
    }

    /// Where the results say nothing, the old count stays.
    fn set_count(&mut self, id: SelectorId, count: usize) {
        let (entry, count) = (
            self.entry(id),
            EntryKeys::single("count", count.to_string()),
        );
        let finding = self.decided.get(&id).and_then(|findings| findings.first());
        match finding.filter(|_| entry.selectors.len() == 1 && self.rest_of(id).is_some()) {
            None => self.edits.set(id.entry(), count),
            Some(finding) => {
                let keys = self
                    .editor
                    .keys(entry)
                    .with_all(&count)
                    .with_when(&self.own_part(Some(entry), finding.test.suite));
                let test = TestSelector::of(&entry.selectors[0]);
                self.edits
                    .added
                    .insert(NewEntry::new(entry.source, test, Some(keys)));
                self.remove_selector(id);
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
            } else if entry.count > Some(actual)
                || (self.is_bless && self.is_accepted(SelectorId::new(index, 0)))
            {
                self.set_count(SelectorId::new(index, 0), actual);
            }
        }
    }
}
