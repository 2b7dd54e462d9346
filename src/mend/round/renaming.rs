//! Following a test that has a new name, so that what is known of its bug carries over.

use std::collections::{BTreeMap, BTreeSet};

use super::RoundPlanner;
use crate::manifest::{EntryForm, NameMatcher, SelectorId, WhenContext};
use crate::mend::Event;
use crate::mend::case::TestCase;
use crate::mend::edit::TestSelector;
use crate::mend::pins::Pins;
use crate::outcome::Verdict;

impl<'r, 'a> RoundPlanner<'r, 'a> {
    /// A stale entry takes the new failures that its pin accepts, if they are no more than its stale
    /// names and no other stale entry accepts them.
    pub(super) fn follow_renames(&mut self, cases: &'r [TestCase<'a>], pins: &Pins) {
        let mut stale: BTreeMap<usize, Vec<SelectorId>> = BTreeMap::new();
        for id in &self.judged.stale {
            if self.entry(*id).matcher.is_some() && matches!(self.names(*id), NameMatcher::Exact(_))
            {
                stale.entry(id.entry()).or_default().push(*id);
            }
        }
        let mut heirs: BTreeMap<usize, Vec<&TestCase>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for case in cases
            .iter()
            .filter(|case| case.test.verdict == Verdict::Fail && case.deciding.is_empty())
        {
            let (suite, Some(failure)) = (case.test.suite, case.test.failure()) else { continue };
            let (judge, context) = (
                self.judged.judge.suite(suite),
                WhenContext::new(&suite.conditions, Some(&suite.features)),
            );
            let mut accepting = stale.values().map(|ids| ids[0]).filter(|id| {
                self.entry(*id).when.as_ref().is_none_or(|when| when.holds(&context))
                    && judge.objection(*id, case.test.name(), failure).is_none()
            });
            if let (Some(id), None) = (accepting.next(), accepting.next())
                && seen.insert((&suite.id, &case.name))
            {
                heirs.entry(id.entry()).or_default().push(case);
            }
        }
        let mut new_keys = BTreeSet::new();
        for (entry, cases) in
            heirs.into_iter().filter(|(entry, cases)| cases.len() <= stale[entry].len())
        {
            for (id, case) in stale[&entry].iter().zip(cases) {
                self.rename(*id, case, new_keys.insert(&case.name));
                pins.note(
                    case,
                    Event::RenamedFrom(self.entry(*id).selectors[id.selector()].written.clone()),
                );
            }
        }
    }

    /// In place where that is possible, so that the entry keeps its comments.
    fn rename(&mut self, id: SelectorId, case: &'r TestCase<'a>, is_first_of_its_name: bool) {
        let entry = self.entry(id);
        let can_be_key = || {
            is_first_of_its_name
                && NameMatcher::is_plain(&case.name)
                && self.editor.can_add_line(entry.source, &case.name)
        };
        let is_in_scope = entry.scope.holds(&case.test.suite.id);
        if is_in_scope && (entry.form != EntryForm::Short || can_be_key()) {
            self.edits.renamed.insert(id, TestSelector::exactly(&case.name));
            return;
        }
        self.edits.removed.entry(id.entry()).or_default().insert(id.selector());
        let (source, keys) = (self.manifest_for(case), self.copied_keys(entry));
        match is_in_scope {
            true => self.pending.add(case, entry.source, keys, false),
            false => self.pending.add(case, source, keys.without("suite").without("package"), true),
        }
    }
}
