//! The keys that an entry needs beside its pin: `flaky` for a test that also passes, and
//! `run = "always"` for one that is `#[ignore]`d.

use std::collections::BTreeMap;

use super::PassPlanner;
use crate::manifest::quote::quote;
use crate::manifest::{Entry, SelectorId};
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::notes::NoteKind;
use crate::mend::pins::Pins;

/// The keys that the test needs and its entry, if it has one, lacks.
pub fn missing_keys(finding: &Finding, entry: Option<&Entry>, pins: &Pins) -> EntryKeys {
    let mut keys = EntryKeys::default();
    if let Some(flake) = finding.flake()
        && entry.is_none_or(|entry| !entry.flaky)
    {
        keys.set("flaky", "true".into());
        pins.note(finding, NoteKind::Flaky(flake));
    }
    if finding.ignored().is_some() && entry.is_none_or(|entry| entry.run.is_none()) {
        keys.set("run", quote("always"));
    }
    keys
}

/// A listed test whose entry lacks some keys.
struct Incomplete<'r, 'a> {
    finding: &'r Finding<'a>,
    missing: EntryKeys,
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Gives listed tests their missing keys. The other tests of their entries stay as they are.
    pub(super) fn complete_entries(&mut self, findings: &'r [Finding<'a>], pins: &Pins) {
        let mut by_selector: BTreeMap<SelectorId, Vec<Incomplete>> = BTreeMap::new();
        for finding in findings {
            if finding.fails_as_listed
                && finding.is_accepted
                && self.lacks_a_key(finding)
                && let Some(id) = finding.test.id
            {
                let missing = missing_keys(finding, finding.test.entry, pins);
                by_selector
                    .entry(id)
                    .or_default()
                    .push(Incomplete { finding, missing });
            }
        }
        for (id, incomplete) in by_selector {
            let decided = &self.decided[&id];
            if self.is_name(id) && decided.iter().all(|finding| finding.is_listed_by_name()) {
                self.complete_name(id, &incomplete);
            } else {
                self.complete_under_pattern(id, &incomplete);
            }
        }
    }

    /// One alternative that has a key is enough.
    fn lacks_a_key(&self, finding: &Finding) -> bool {
        let entries = finding.deciding.iter().map(|id| self.entry(*id));
        let lacks_flaky = finding.flake().is_some() && entries.clone().all(|entry| !entry.flaky);
        lacks_flaky
            || (finding.ignored().is_some() && entries.clone().all(|entry| entry.run.is_none()))
    }

    /// Changes the entry in place if all that it covers needs keys, and else splits it.
    fn complete_name(&mut self, id: SelectorId, incomplete: &[Incomplete]) {
        let decided = self.decided[&id].clone();
        if self.entry(id).selectors.len() == 1
            && decided.len() == incomplete.len()
            && self.rest_of(id).is_none()
        {
            let mut keys = EntryKeys::default();
            for test in incomplete {
                keys = keys.with_all(&test.missing);
            }
            self.edits.set(id.entry(), keys);
            return;
        }
        self.remove_selector(id);
        for finding in decided {
            match missing_for(finding, incomplete) {
                Some(keys) => self.copy_with(id, finding, keys),
                None => self.copy(id, finding),
            }
        }
    }

    /// The pattern stays, and the tests that need keys are listed by name.
    fn complete_under_pattern(&mut self, id: SelectorId, incomplete: &[Incomplete]) {
        for finding in self.decided[&id].clone() {
            let Some(keys) = missing_for(finding, incomplete) else {
                continue;
            };
            self.copy_with(id, finding, keys);
            // The copy is a name, and would outrank the pattern's alternatives.
            for other in finding.deciding.iter().filter(|other| **other != id) {
                self.copy(*other, finding);
            }
        }
    }
}

fn missing_for<'i>(finding: &Finding, incomplete: &'i [Incomplete]) -> Option<&'i EntryKeys> {
    let own = incomplete
        .iter()
        .find(|test| std::ptr::eq(test.finding, finding))?;
    Some(&own.missing)
}
