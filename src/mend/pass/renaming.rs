//! Following a test that has a new name, so that what is known of its bug carries over.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{EntryForm, NameMatcher, SelectorId};
use crate::mend::NoteKind;
use crate::mend::edit::TestSelector;
use crate::mend::finding::Finding;
use crate::mend::pins::Pins;
use crate::mend::scoping::Origin;

impl<'r, 'a> PassPlanner<'r, 'a> {
    pub(super) fn follow_renames(&mut self, findings: &'r [Finding<'a>], pins: &Pins) {
        let mut followed = BTreeSet::new();
        let mut new_keys = BTreeSet::new();
        for finding in findings.iter().filter(|finding| finding.is_accepted) {
            let Some(old) = self.judged.renames().old_name_of(&finding.test) else {
                continue;
            };
            if let Some(fresh) = finding.test.id {
                // Its own entry makes way, and the next pass finds the test without one.
                self.edits.supersede(fresh, None);
            } else if followed.insert(old) {
                self.rename(old, finding, new_keys.insert(&finding.name));
                pins.note(
                    finding,
                    NoteKind::RenamedFrom(self.judged.written(old).to_owned()),
                );
            }
        }
    }

    /// In place where that is possible, so that the entry keeps its comments.
    fn rename(&mut self, id: SelectorId, finding: &'r Finding<'a>, is_first_of_its_name: bool) {
        let entry = self.entry(id);
        let can_be_key = || {
            is_first_of_its_name
                && NameMatcher::is_plain(&finding.name)
                && self.editor.can_add_line(entry.source, &finding.name)
        };
        let is_in_scope = entry.scope.holds(&finding.test.suite.id);
        if is_in_scope && (entry.form != EntryForm::Short || can_be_key()) {
            self.edits
                .renamed
                .insert(id, TestSelector::exactly(&finding.name));
            return;
        }
        self.edits.supersede(id, Some(finding.name.clone()));
        let (source, keys) = (self.manifest_for(finding), self.copied_keys(entry));
        match is_in_scope {
            true => self.list(finding, Some(entry), entry.source, keys),
            false => {
                let when = self.own_part(Some(entry), finding.test.suite);
                self.pending.add(
                    finding,
                    source,
                    keys.without("suite").without("package"),
                    when,
                    Origin::New,
                );
            }
        }
    }
}
