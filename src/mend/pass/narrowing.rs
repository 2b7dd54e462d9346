//! Changing an entry only for the jobs that the results speak for.
//!
//! They speak for all of an entry, but for the other values of its lists and for what `--when` leaves
//! out.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{Entry, NameMatcher, SelectorId, When};
use crate::mend::conditions::{self, MatrixJob};
use crate::mend::edit::{EntryKeys, NewEntry, TestSelector};
use crate::mend::finding::Finding;
use crate::mend::scoping::Origin;
use crate::outcome::Suite;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Lists the test for the part of `like` that its own job speaks for, or else anew.
    pub(super) fn list(
        &mut self,
        finding: &'r Finding<'a>,
        like: Option<&Entry>,
        source: usize,
        keys: EntryKeys,
    ) {
        let when = self.own_part(like, finding.test.suite);
        let origin = if like.is_some() {
            Origin::Copy
        } else {
            Origin::New
        };
        self.pending.add(finding, source, keys, when, origin);
    }

    pub(super) fn own_part(&self, entry: Option<&Entry>, suite: &Suite) -> When {
        let when = entry
            .and_then(|entry| entry.when.as_deref())
            .cloned()
            .unwrap_or_default();
        when.narrowed_to(&self.part(&when, suite))
    }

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
        let whole = entry.when.as_deref().cloned().unwrap_or_default();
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

    fn met(&self, id: SelectorId) -> impl Iterator<Item = &'r Finding<'a>> {
        self.decided
            .get(&id)
            .into_iter()
            .chain(self.overruled.get(&id))
            .flatten()
            .copied()
    }

    /// Drops a selector, but for where the results say nothing.
    pub(super) fn remove_selector(&mut self, id: SelectorId) {
        let rest = self
            .rest_of(id)
            .filter(|_| !self.coverage.scope_is_missing(self.entry(id)));
        self.limit_selector(id, rest.as_slice());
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
                self.edits
                    .removed
                    .entry(id.entry())
                    .or_default()
                    .insert(id.selector());
                all
            }
        };
        for when in copies {
            let keys = Some(self.copied_keys(entry).with_when(when));
            let test = TestSelector::of(&entry.selectors[id.selector()]);
            self.edits
                .added
                .insert(NewEntry::new(entry.source, test, keys));
        }
    }

    /// Only the keys that change are written anew.
    fn set_when(&mut self, id: SelectorId, when: &When) {
        let old = self.entry(id).when.as_deref().cloned().unwrap_or_default();
        let [old, new] = [&old, when].map(|when| EntryKeys::default().with_when(when));
        self.edits.set(id.entry(), new.differing_from(&old));
    }

    /// A test may exist in only some of the jobs, and its entry would be stale in the others.
    pub(super) fn narrow_to_where_tests_exist(&mut self) {
        let suites = &self.judged.results.suites;
        let ids: BTreeSet<_> = self
            .decided
            .keys()
            .chain(self.overruled.keys())
            .copied()
            .collect();
        let has_several_jobs = suites.windows(2).any(|pair| pair[0].id == pair[1].id);
        for id in ids.into_iter().filter(|_| has_several_jobs) {
            let entry = self.entry(id);
            let here: BTreeSet<_> = self
                .met(id)
                .map(|finding| MatrixJob::of(finding.test.suite))
                .collect();
            let in_suites: BTreeSet<_> =
                self.met(id).map(|finding| &finding.test.suite.id).collect();
            let lacking = suites.iter().filter(|suite| {
                let job = MatrixJob::of(suite);
                in_suites.contains(&suite.id)
                    && suite.is_complete
                    && suite.conditions.partition.is_none()
                    && suite.cut.values().all(|cut| !cut.leaves_cases_unchecked)
                    && !here.contains(&job)
                    && entry.holds_under(&job.context())
            });
            let lacking: Vec<_> = lacking.map(MatrixJob::of).collect();
            if !lacking.is_empty() && !entry.exception && self.is_accepted(id) {
                self.exclude(id, &here.into_iter().collect::<Vec<_>>(), &lacking);
            }
        }
    }

    fn exclude(&mut self, id: SelectorId, here: &[MatrixJob], lacking: &[MatrixJob]) {
        let when = self.entry(id).when.as_deref().cloned().unwrap_or_default();
        let others = self
            .judged
            .results
            .suites
            .iter()
            .map(MatrixJob::of)
            .filter(|it| !when.holds(&it.context()));
        let elsewhere: Vec<_> = lacking.iter().copied().chain(others).collect();
        self.limit_selector(id, &conditions::telling_apart(&when, here, &elsewhere));
    }

    /// Where another job has listed this failure of the test, adds the test's own job to that entry.
    pub(super) fn extend_entry_of_another_job(&mut self, finding: &Finding) -> bool {
        let (suite, own) = (finding.test.suite, self.own_part(None, finding.test.suite));
        let Some(failure) = finding
            .test
            .failure()
            .filter(|_| !own.is_empty() && finding.flake().is_none())
        else {
            return false;
        };
        let judge = self.judged.judge.suite(suite);
        let joined = self.selectors_naming(finding).into_iter().find_map(|id| {
            let entry = self.entry(id);
            let is_for_this_failure = matches!(self.names(id), NameMatcher::Exact(_))
                && entry.selectors.len() == 1
                && entry.scope.holds(&suite.id)
                && entry.matcher.is_some()
                && !entry.flaky
                && !self.edits.changed.contains_key(&id.entry())
                && judge.objection(id, finding.test.name(), failure).is_none();
            let joined = entry
                .when
                .as_ref()
                .filter(|_| is_for_this_failure)?
                .joined_with(&own)?;
            (!joined.is_empty() && joined.written().len() == entry.when.as_ref()?.written().len())
                .then_some((id, joined))
        });
        if let Some((id, when)) = &joined {
            self.set_when(*id, when);
        }
        joined.is_some()
    }
}
