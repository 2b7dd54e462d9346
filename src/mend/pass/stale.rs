//! Dropping the names and patterns that match no test.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{Entry, EntryForm, SelectorId};
use crate::mend::edit::NewEntry;
use crate::outcome::name;

impl PassPlanner<'_, '_> {
    pub(super) fn drop_stale(&mut self) {
        let renames = self.judged.renames();
        let mut maybe_renamed: BTreeSet<_> = renames.old_names().collect();
        maybe_renamed.extend(renames.unasked.iter().copied());
        for id in &self.judged.stale {
            // Under `--when`, no rename is followed.
            let is_kept = maybe_renamed.contains(id) && self.context.when.is_empty();
            if !is_kept && self.is_accepted(*id) {
                self.remove_selector(*id);
                self.keep_out_of_laxer_pattern(*id);
            }
        }
    }

    /// Leaves `= false` for a stale name under a laxer pattern. Otherwise a test of this name would
    /// be excused more than before, which the ratchet refuses.
    fn keep_out_of_laxer_pattern(&mut self, id: SelectorId) {
        let entry = self.entry(id);
        let name = &entry.selectors[id.selector()].written;
        if !self.can_become_exception(entry, name) {
            return;
        }
        let patterns = self.judged.judge.patterns_over(self.names(id));
        if patterns
            .iter()
            .any(|pattern| self.may_be_laxer(*pattern, entry))
        {
            self.edits.add(NewEntry::exception(entry.source, name));
        }
    }

    fn can_become_exception(&self, entry: &Entry, name: &str) -> bool {
        // The new line has no scope, and a doctest elsewhere may go by another spelling.
        let has_no_namesake = !self.by_name.contains_key(name)
            && (entry.scope.is_everywhere() || !name::looks_like_doctest(name));
        let is_for_all = entry.when.is_none() && self.context.when.is_empty() && has_no_namesake;
        let can_be_line = entry.form == EntryForm::Short || self.can_be_line(entry.source, name);
        is_for_all && can_be_line && !entry.exception
    }

    /// Whether the pattern stays, and may excuse something that the entry does not.
    fn may_be_laxer(&self, pattern: SelectorId, entry: &Entry) -> bool {
        let other = self.entry(pattern);
        let is_in_use = self.decided.contains_key(&pattern) && !self.is_removed(pattern);
        let has_a_pin = entry.matcher.is_some() || other.matcher.is_some();
        is_in_use
            && other.scope.may_overlap(&entry.scope)
            && (has_a_pin || other.flaky || other.run.is_some())
    }
}
