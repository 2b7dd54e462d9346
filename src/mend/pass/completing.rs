//! The keys that an entry needs beside its pin: `flaky` for a test that also passes, and
//! `run = "always"` for one that is `#[ignore]`d.

use std::collections::BTreeMap;

use super::PassPlanner;
use crate::manifest::quote::quote;
use crate::manifest::{Entry, NameMatcher, Rank, SelectorId};
use crate::mend::Event;
use crate::mend::case::TestCase;
use crate::mend::edit::EntryKeys;
use crate::mend::pins::Pins;

/// Those that the test needs and its entry, if it has one, lacks.
pub fn missing_keys(case: &TestCase, entry: Option<&Entry>, pins: &Pins) -> EntryKeys {
    let mut keys = EntryKeys::default();
    if let Some(flake) = case
        .flake()
        .filter(|_| entry.is_none_or(|entry| !entry.flaky))
    {
        keys.set("flaky", "true".into());
        pins.note(case, Event::Flaky(flake));
    }
    if case.ignored().is_some() && entry.is_none_or(|entry| entry.run.is_none()) {
        keys.set("run", quote("always"));
    }
    keys
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// Gives listed tests their missing keys, and leaves the other tests of their entries as they are.
    pub(super) fn complete_entries(&mut self, cases: &'r [TestCase<'a>], pins: &Pins) {
        let mut missing: BTreeMap<SelectorId, Vec<(&TestCase, EntryKeys)>> = BTreeMap::new();
        for case in cases
            .iter()
            .filter(|case| case.fails_as_listed && case.is_accepted)
        {
            // One alternative that has a key is enough.
            let entries = || case.deciding.iter().map(|id| self.entry(*id));
            let has_both = (case.flake().is_none() || entries().any(|entry| entry.flaky))
                && (case.ignored().is_none() || entries().any(|entry| entry.run.is_some()));
            if let Some(id) = case.test.id.filter(|_| !has_both) {
                missing
                    .entry(id)
                    .or_default()
                    .push((case, missing_keys(case, case.test.entry, pins)));
            }
        }
        for (id, incomplete) in missing {
            let (entry, decided) = (self.entry(id), self.decided[&id].clone());
            let is_name = matches!(self.names(id), NameMatcher::Exact(_))
                && decided.iter().all(|case| case.rank == Some(Rank::Exact));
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
            for case in decided {
                match incomplete
                    .iter()
                    .find(|(other, _)| std::ptr::eq(*other, case))
                {
                    Some((_, keys)) => {
                        self.list(
                            case,
                            Some(entry),
                            entry.source,
                            self.copied_keys(entry).with_all(keys),
                        );
                        // The copy is a name, and would outrank the pattern's alternatives.
                        for other in case
                            .deciding
                            .iter()
                            .filter(|other| !is_name && **other != id)
                        {
                            self.copy(*other, case);
                        }
                    }
                    None if is_name => self.copy(id, case),
                    None => {}
                }
            }
        }
    }
}
