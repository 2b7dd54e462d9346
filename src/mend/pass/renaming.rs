//! Following a test that has a new name, so that what is known of its bug carries over.

use std::collections::BTreeSet;

use super::PassPlanner;
use crate::manifest::{EntryForm, SelectorId};
use crate::mend::edit::TestSelector;
use crate::mend::finding::Finding;
use crate::mend::notes::NoteKind;
use crate::mend::pins::Pins;
use crate::mend::scoping::Origin;

impl<'r, 'a> PassPlanner<'r, 'a> {
    pub(super) fn follow_renames(&mut self, findings: &'r [Finding<'a>], pins: &Pins) {
        let mut followed = BTreeSet::new();
        let mut new_names = BTreeSet::new();
        for finding in findings.iter().filter(|finding| finding.is_accepted) {
            let Some(old) = self.judged.renames().old_name_of(&finding.test) else {
                continue;
            };
            if let Some(fresh) = finding.test.id {
                // The test's own entry makes way, and the next pass finds the test without one.
                self.edits.supersede(fresh);
            } else if followed.insert(old) {
                self.rename(old, finding, &new_names);
                new_names.insert(&finding.name);
                let old_name = self.judged.written(old).to_owned();
                pins.note(finding, NoteKind::RenamedFrom(old_name));
            }
        }
    }

    /// Renames in place where that is possible, so that the entry keeps its comments. `taken` are
    /// the names that this pass has given already, which `[tests]` cannot have twice.
    fn rename(&mut self, id: SelectorId, finding: &'r Finding<'a>, taken: &BTreeSet<&String>) {
        let entry = self.entry(id);
        let name = &finding.name;
        if !entry.scope.holds(&finding.test.suite.id) {
            self.move_to_other_suite(id, finding);
        } else if entry.form != EntryForm::Short
            || (!taken.contains(name) && self.can_be_line(entry.source, name))
        {
            self.edits.renamed.insert(id, TestSelector::exactly(name));
        } else {
            self.edits.supersede_by(id, name);
            self.copy(id, finding);
        }
    }

    fn move_to_other_suite(&mut self, id: SelectorId, finding: &'r Finding<'a>) {
        let entry = self.entry(id);
        self.edits.supersede_by(id, &finding.name);
        let source = self.manifest_for(finding);
        let keys = self.copied_keys(entry).without("suite").without("package");
        let when = self.own_part(Some(entry), finding.test.suite);
        self.pending.add(finding, source, keys, when, Origin::New);
    }
}
