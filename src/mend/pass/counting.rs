//! Correcting each `count` that the results contradict.

use super::PassPlanner;
use crate::judge::Miscount;
use crate::manifest::SelectorId;
use crate::mend::edit::{EntryKeys, NewEntry, TestSelector};

impl PassPlanner<'_, '_> {
    /// Only `bless` raises a count, since that excuses more.
    pub(super) fn recount(&mut self) {
        for &Miscount {
            entry: index,
            actual,
        } in &self.judged.miscounted
        {
            let entry = &self.judged.manifest().entries[index];
            let first = SelectorId::new(index, 0);
            if actual == 0 {
                for selector in 0..entry.selectors.len() {
                    self.remove_selector(SelectorId::new(index, selector));
                }
            } else if entry.count > Some(actual) || (self.is_bless && self.is_accepted(first)) {
                self.set_count(first, actual);
            }
        }
    }

    /// Where the results say nothing, the old count stays.
    fn set_count(&mut self, id: SelectorId, count: usize) {
        let entry = self.entry(id);
        let count = EntryKeys::single("count", count.to_string());
        if let Some(finding) = self.decided.get(&id).and_then(|findings| findings.first())
            && entry.selectors.len() == 1
            && self.rest_of(id).is_some()
        {
            let when = self.own_part(Some(entry), finding.test.suite);
            let keys = self.editor.keys(entry).with_all(&count).with_when(&when);
            let test = TestSelector::of(&entry.selectors[0]);
            self.edits.add(NewEntry::new(entry.source, test, keys));
            self.remove_selector(id);
        } else {
            self.edits.set(id.entry(), count);
        }
    }
}
