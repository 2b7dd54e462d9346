//! Adding and dropping the `= false` lines that take single tests out of a pattern.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{NameForms, NameMatcher, Rank, SelectorId};
use crate::mend::edit::{EntryKeys, NewEntry, TestSelector};
use crate::mend::finding::Finding;
use crate::outcome::Verdict;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Writes `= false` for a test under a pattern. That holds in every suite and on every
    /// platform, so where the test still fails, or may, it is listed by name.
    pub(super) fn add_exception(&mut self, pattern: SelectorId, finding: &Finding) {
        let source = self.entry(pattern).source;
        self.edits.add(NewEntry::exception(source, &finding.name));
        let namesakes = self.by_name[&*finding.name].clone();
        self.list_failing_namesakes(&namesakes);
        self.list_where_results_say_nothing(finding, &namesakes);
        self.list_under_patterns_of_other_jobs(finding, &namesakes);
    }

    fn list_failing_namesakes(&mut self, namesakes: &[&'r Finding<'a>]) {
        for other in namesakes {
            let is_under_pattern = other.rank < Some(Rank::Exact) && other.test.entry.is_some();
            let is_repinned =
                self.is_bless && other.test.verdict == Verdict::Mismatch && other.may_change();
            if is_under_pattern && !other.is_fixed() && !is_repinned {
                self.copy_alternatives(other);
            }
        }
    }

    /// The patterns that decide the test may also apply in jobs that did not run.
    fn list_where_results_say_nothing(&mut self, finding: &Finding, namesakes: &[&Finding]) {
        let suites: Vec<_> = namesakes.iter().map(|other| other.test.suite).collect();
        for id in &finding.deciding {
            let entry = self.entry(*id);
            if let Some(rest) = self.rest(entry, &suites) {
                let keys = self.copied_keys(entry).with_when(&rest);
                self.add_name(entry.source, finding, keys);
            }
        }
    }

    /// Other patterns may name the test, and apply only in jobs that did not run.
    fn list_under_patterns_of_other_jobs(&mut self, finding: &Finding, namesakes: &[&Finding]) {
        let applied: BTreeSet<_> = namesakes
            .iter()
            .flat_map(|other| other.deciding.iter().chain(&other.overruled))
            .collect();
        for id in self.selectors_naming(finding) {
            let entry = self.entry(id);
            if !applied.contains(&id)
                && entry.when.is_some()
                && entry.scope.holds(&finding.test.suite.id)
                && !self.is_name(id)
            {
                self.add_name(entry.source, finding, self.copied_keys(entry));
            }
        }
    }

    fn add_name(&mut self, source: usize, finding: &Finding, keys: EntryKeys) {
        let test = TestSelector::Plain(finding.name.clone());
        self.edits.add(NewEntry::new(source, test, keys));
    }

    /// Drops the `= false` lines that have nothing to overrule once these patterns are gone.
    pub(super) fn drop_exceptions(&mut self, gone: &[SelectorId]) {
        let gone_everywhere: BTreeSet<_> = gone
            .iter()
            .filter(|id| self.rest_of(**id).is_none())
            .collect();
        if gone_everywhere.is_empty() {
            return;
        }
        for id in self.judged.manifest().selector_ids() {
            if let NameMatcher::Exact(name) = self.names(id)
                && self.entry(id).exception
            {
                let others = self.selectors_beside(id, name);
                let is_needed = others
                    .iter()
                    .any(|other| self.still_expects_failure(*other));
                if !is_needed && others.iter().any(|other| gone_everywhere.contains(other)) {
                    self.remove_selector(id);
                }
            }
        }
    }

    /// Every selector that names the test of this exception.
    fn selectors_beside(&self, exception: SelectorId, name: &str) -> Vec<SelectorId> {
        let Some(findings) = self.decided.get(&exception) else {
            // Under `--bug`, the test has not run.
            return self.selectors_of(&NameForms::of(name, None));
        };
        findings
            .iter()
            .flat_map(|finding| self.selectors_naming(finding))
            .collect()
    }

    fn still_expects_failure(&self, id: SelectorId) -> bool {
        !self.entry(id).exception && !self.is_removed(id)
    }
}
