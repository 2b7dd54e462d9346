//! Changing an entry only for the jobs that the results speak for.
//!
//! The results speak for all of an entry, except for the other values of the lists in its `when`,
//! and for what `--when` leaves out.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{Entry, SelectorId, When};
use crate::mend::conditions::{self, MatrixJob};
use crate::mend::edit::{EntryKeys, NewEntry, TestSelector};
use crate::mend::finding::Finding;
use crate::outcome::Suite;

/// An entry without a `when` has the empty one, which always holds.
fn when_of(entry: &Entry) -> When {
    entry.when.as_deref().cloned().unwrap_or_default()
}

/// Whether a test that the suite did not report is known not to exist in its job.
fn reported_every_test(suite: &Suite) -> bool {
    suite.is_complete
        && suite.conditions.partition.is_none()
        && suite.cut.values().all(|cut| !cut.leaves_cases_unchecked)
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// The `when` for the part of an entry, or of a new one, that the suite's job speaks for.
    pub(super) fn own_part(&self, entry: Option<&Entry>, suite: &Suite) -> When {
        let when = entry.map(when_of).unwrap_or_default();
        when.narrowed_to(&self.part(&when, suite))
    }

    /// The conditions that tell the suite's job from the others in which `when` holds.
    fn part(&self, when: &When, suite: &Suite) -> When {
        let mut known = self.judged.results.known.iter();
        let package = known.find(|known| known.id.package() == suite.id.package());
        let declared = package.map_or(&[][..], |package| &package.features);
        self.context
            .when
            .part_of(when, &MatrixJob::of(suite).context(), declared)
    }

    /// Where the entry applies, and the results say nothing. `None` if they speak for all of it.
    pub(super) fn rest(&self, entry: &Entry, suites: &[&Suite]) -> Option<When> {
        let whole = when_of(entry);
        let mut rest = whole.clone();
        let mut has_applied = false;
        for suite in suites.iter().filter(|suite| entry.scope.holds(&suite.id)) {
            if rest.holds(&MatrixJob::of(suite).context()) {
                has_applied = true;
                rest = rest.without(&self.part(&whole, suite))?;
            }
        }
        has_applied.then_some(rest)
    }

    /// As [`PassPlanner::rest`], by the suites in which the selector met a test, or else by all.
    pub(super) fn rest_of(&self, id: SelectorId) -> Option<When> {
        let entry = self.entry(id);
        if entry.when.is_none() && self.context.when.is_empty() {
            return None;
        }
        let packages: BTreeSet<_> = self
            .met(id)
            .map(|finding| finding.test.suite.id.package())
            .collect();
        let suites = self.judged.results.suites.iter();
        let suites =
            suites.filter(|suite| packages.is_empty() || packages.contains(suite.id.package()));
        self.rest(entry, &suites.collect::<Vec<_>>())
    }

    /// The tests that the selector names, whether or not it decides them.
    fn met(&self, id: SelectorId) -> impl Iterator<Item = &'r Finding<'a>> {
        let decided = self.decided.get(&id).into_iter().flatten();
        let overruled = self.overruled.get(&id).into_iter().flatten();
        decided.chain(overruled).copied()
    }

    /// Drops a selector, except for the jobs about which the results say nothing.
    pub(super) fn remove_selector(&mut self, id: SelectorId) {
        match self.rest_of(id) {
            Some(rest) if !self.coverage.scope_is_missing(self.entry(id)) => {
                self.limit_selector(id, &[rest]);
            }
            _ => self.edits.remove(id),
        }
    }

    /// Has a selector apply only under these conditions.
    fn limit_selector(&mut self, id: SelectorId, conditions: &[When]) {
        let entry = self.entry(id);
        let copies = match conditions {
            [first, others @ ..] if entry.selectors.len() == 1 => {
                self.set_when(id, first);
                others
            }
            all => {
                self.edits.remove(id);
                all
            }
        };
        for when in copies {
            let keys = self.copied_keys(entry).with_when(when);
            let test = TestSelector::of(&entry.selectors[id.selector()]);
            self.edits.add(NewEntry::new(entry.source, test, keys));
        }
    }

    /// Only the keys that change are written anew.
    fn set_when(&mut self, id: SelectorId, when: &When) {
        let old = EntryKeys::default().with_when(&when_of(self.entry(id)));
        let new = EntryKeys::default().with_when(when);
        self.edits.set(id.entry(), new.differing_from(&old));
    }

    /// A test may exist in only some of the jobs, and its entry would be stale in the others.
    pub(super) fn narrow_to_where_tests_exist(&mut self) {
        let suites = &self.judged.results.suites;
        let has_several_jobs = suites.windows(2).any(|pair| pair[0].id == pair[1].id);
        if !has_several_jobs {
            return;
        }
        let ids: BTreeSet<_> = self
            .decided
            .keys()
            .chain(self.overruled.keys())
            .copied()
            .collect();
        for id in ids {
            let here: BTreeSet<_> = self
                .met(id)
                .map(|finding| MatrixJob::of(finding.test.suite))
                .collect();
            let lacking = self.jobs_lacking_tests(id, &here);
            if !lacking.is_empty() && !self.entry(id).exception && self.is_accepted(id) {
                self.exclude(id, &Vec::from_iter(here), lacking);
            }
        }
    }

    /// The jobs in which the selector applies and names no test. `here` are those where it does.
    fn jobs_lacking_tests(&self, id: SelectorId, here: &BTreeSet<MatrixJob>) -> Vec<MatrixJob<'a>> {
        let own_suites: BTreeSet<_> = self.met(id).map(|finding| &finding.test.suite.id).collect();
        let mut lacking = Vec::new();
        for suite in &self.judged.results.suites {
            let job = MatrixJob::of(suite);
            if own_suites.contains(&suite.id)
                && reported_every_test(suite)
                && !here.contains(&job)
                && self.entry(id).holds_under(&job.context())
            {
                lacking.push(job);
            }
        }
        lacking
    }

    /// Has a selector apply `here`, but neither in the `lacking` jobs nor where it did not before.
    fn exclude(&mut self, id: SelectorId, here: &[MatrixJob], lacking: Vec<MatrixJob<'a>>) {
        let when = when_of(self.entry(id));
        let jobs = self.judged.results.suites.iter().map(MatrixJob::of);
        let mut elsewhere = lacking;
        elsewhere.extend(jobs.filter(|job| !when.holds(&job.context())));
        self.limit_selector(id, &conditions::telling_apart(&when, here, &elsewhere));
    }

    /// Where another job has listed this failure of the test, adds the test's own job to that
    /// entry. Returns whether there is such an entry.
    pub(super) fn extend_entry_of_another_job(&mut self, finding: &Finding) -> bool {
        let test = &finding.test;
        let own = self.own_part(None, test.suite);
        let Some(failure) = test.failure() else {
            return false;
        };
        if own.is_empty() || finding.flake().is_some() {
            return false;
        }
        let judge = self.judged.judge.suite(test.suite);
        for id in self.selectors_naming(finding) {
            if self.can_take_a_job(id, test.suite)
                && judge.objection(id, test.name(), failure).is_none()
                && let Some(joined) = joined_with_same_keys(self.entry(id), &own)
            {
                self.set_when(id, &joined);
                return true;
            }
        }
        false
    }

    /// Whether the entry pins a steady failure of just one test, and this pass has not changed it.
    fn can_take_a_job(&self, id: SelectorId, suite: &Suite) -> bool {
        let entry = self.entry(id);
        self.is_name(id)
            && entry.selectors.len() == 1
            && entry.scope.holds(&suite.id)
            && entry.matcher.is_some()
            && !entry.flaky
            && !self.edits.changed.contains_key(&id.entry())
    }
}

/// The entry's `when` joined with another. `None` if that takes more than new values for its keys.
fn joined_with_same_keys(entry: &Entry, other: &When) -> Option<When> {
    let when = entry.when.as_ref()?;
    let joined = when.joined_with(other)?;
    let has_same_keys = !joined.is_empty() && joined.written().len() == when.written().len();
    has_same_keys.then_some(joined)
}
