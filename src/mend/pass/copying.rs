//! Copying an entry for one of its tests, so that the others can be changed without it.

use super::PassPlanner;
use crate::manifest::{Entry, SelectorId};
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::scoping::Origin;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// A `count` is for all the tests of an entry, so a copy does not get it.
    pub(super) fn copied_keys(&self, entry: &Entry) -> EntryKeys {
        self.editor.keys(entry).without("count")
    }

    /// Lists a test by name as the entry lists it now.
    pub(super) fn copy(&mut self, id: SelectorId, finding: &'r Finding<'a>) {
        self.copy_with(id, finding, &EntryKeys::default());
    }

    /// Lists a test by name, with the entry's keys and these, for the part of the entry that the
    /// test's own job speaks for.
    pub(super) fn copy_with(&mut self, id: SelectorId, finding: &'r Finding<'a>, keys: &EntryKeys) {
        let entry = self.entry(id);
        let keys = self.copied_keys(entry).with_all(keys);
        let when = self.own_part(Some(entry), finding.test.suite);
        self.pending
            .add(finding, entry.source, keys, when, Origin::Copy);
    }

    /// Replaces a selector with entries for the tests that it is still right about.
    pub(super) fn replace_with_names(&mut self, id: SelectorId) {
        self.remove_selector(id);
        for finding in self.decided.get(&id).cloned().unwrap_or_default() {
            let is_repinned = self.is_bless && self.replaced_pins(finding).contains(&id);
            if finding.is_fixed() || is_repinned {
                continue;
            }
            if finding.is_listed_by_name() {
                self.copy(id, finding);
            } else {
                self.copy_alternatives(finding);
            }
        }
    }

    /// Copies every entry that decides the test. A copy of only one would outrank the others,
    /// since it is a name and they are patterns.
    pub(super) fn copy_alternatives(&mut self, finding: &'r Finding<'a>) {
        for id in &finding.deciding {
            self.copy(*id, finding);
        }
    }
}
