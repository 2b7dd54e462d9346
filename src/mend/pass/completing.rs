//! The keys that an entry needs beside its pin: `flaky` for a test that also passes, and
//! `run = "always"` for one that is `#[ignore]`d.

use std::collections::BTreeMap;

use super::PassPlanner;
use crate::manifest::quote::quote;
use crate::manifest::{Entry, NameMatcher, Rank, SelectorId};
use crate::mend::NoteKind;
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::pins::Pins;

/// Those that the test needs and its entry, if it has one, lacks.
pub fn missing_keys(finding: &Finding, entry: Option<&Entry>, pins: &Pins) -> EntryKeys {
    let mut keys = EntryKeys::default();
    if let Some(flake) = finding
        .flake()
        .filter(|_| entry.is_none_or(|entry| !entry.flaky))
    {
        keys.set("flaky", "true".into());
        pins.note(finding, NoteKind::Flaky(flake));
    }
    if finding.ignored().is_some() && entry.is_none_or(|entry| entry.run.is_none()) {
        keys.set("run", quote("always"));
    }
    keys
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Gives listed tests their missing keys, and leaves the other tests of their entries as they are.
    pub(super) fn complete_entries(&mut self, findings: &'r [Finding<'a>], pins: &Pins) {
        let mut missing: BTreeMap<SelectorId, Vec<(&Finding, EntryKeys)>> = BTreeMap::new();
        for finding in findings
            .iter()
            .filter(|finding| finding.fails_as_listed && finding.is_accepted)
        {
            // One alternative that has a key is enough.
            let entries = || finding.deciding.iter().map(|id| self.entry(*id));
            let has_both = (finding.flake().is_none() || entries().any(|entry| entry.flaky))
                && (finding.ignored().is_none() || entries().any(|entry| entry.run.is_some()));
            if let Some(id) = finding.test.id.filter(|_| !has_both) {
                missing
                    .entry(id)
                    .or_default()
                    .push((finding, missing_keys(finding, finding.test.entry, pins)));
            }
        }
        for (id, incomplete) in missing {
            let (entry, decided) = (self.entry(id), self.decided[&id].clone());
            let is_name = matches!(self.names(id), NameMatcher::Exact(_))
                && decided
                    .iter()
                    .all(|finding| finding.rank == Some(Rank::Exact));
            if is_name
                && entry.selectors.len() == 1
                && decided.len() == incomplete.len()
                && self.rest_of(id).is_none()
            {
                let keys = incomplete
                    .iter()
                    .fold(EntryKeys::default(), |all, (_, keys)| all.with_all(keys));
                self.edits.set(id.entry(), keys);
                continue;
            }
            if is_name {
                self.remove_selector(id);
            }
            for finding in decided {
                match incomplete
                    .iter()
                    .find(|(other, _)| std::ptr::eq(*other, finding))
                {
                    Some((_, keys)) => {
                        self.list(
                            finding,
                            Some(entry),
                            entry.source,
                            self.copied_keys(entry).with_all(keys),
                        );
                        // The copy is a name, and would outrank the pattern's alternatives.
                        for other in finding
                            .deciding
                            .iter()
                            .filter(|other| !is_name && **other != id)
                        {
                            self.copy(*other, finding);
                        }
                    }
                    None if is_name => self.copy(id, finding),
                    None => {}
                }
            }
        }
    }
}
