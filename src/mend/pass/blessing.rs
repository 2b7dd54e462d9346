//! Pinning the failures, which only `bless` does, and replacing the pins that entries have.

use std::collections::HashMap;

use anyhow::Result;

use super::PassPlanner;
use crate::exit::usage_error;
use crate::manifest::{Entry, MatchKey, SelectorId, WhenContext};
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::notes::NoteKind;
use crate::mend::pins::Pins;
use crate::outcome::Verdict;

/// `Matcher` has no `PartialEq`, so pins are compared as they print.
fn have_same_pin(one: &Entry, other: &Entry) -> bool {
    format!("{:?}", one.matcher) == format!("{:?}", other.matcher)
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// The entries whose pin goes. The pin of a flaky test, or one of several alternatives, may be
    /// right on another day, so it stays and gets a new alternative. So does a pin that was right
    /// in another run.
    pub(super) fn replaced_pins(&self, finding: &Finding) -> Vec<SelectorId> {
        let mut ids = self.own_entries(finding);
        ids.retain(|id| finding.is_listed_by_name() && self.loses_pin(self.entry(*id), finding));
        ids
    }

    fn loses_pin(&self, entry: &Entry, finding: &Finding) -> bool {
        let has_command = entry
            .matcher
            .as_ref()
            .is_some_and(|matcher| !matcher.command.is_empty());
        match finding.test.verdict {
            // A wider pin accepts all that the old one did.
            Verdict::Mismatch if self.context.choices.widens => finding.may_change(),
            Verdict::Mismatch => {
                let may_be_right =
                    entry.flaky || finding.flake().is_some() || finding.fails_as_listed;
                finding.may_change() && !may_be_right
            }
            Verdict::Xfail => self.repins && !has_command && finding.deciding.len() == 1,
            _ => false,
        }
    }

    /// The entries that say how the test fails in this job. If several decide the test, only those
    /// with a `when` count. If their pins differ, they are alternatives, and none is returned.
    fn own_entries(&self, finding: &Finding) -> Vec<SelectorId> {
        let mut own = finding.deciding.clone();
        if own.len() > 1 {
            own.retain(|id| self.entry(*id).when.is_some());
        }
        let has_one_pin = own
            .windows(2)
            .all(|pair| have_same_pin(self.entry(pair[0]), self.entry(pair[1])));
        if has_one_pin { own } else { Vec::new() }
    }

    pub(super) fn pin_failures(&mut self, findings: &'r [Finding<'a>], pins: &Pins) -> Result<()> {
        let mut stays_whole = HashMap::new();
        for finding in findings.iter().filter(|finding| finding.may_change()) {
            match finding.test.verdict {
                Verdict::Fail => self.add_entry(finding, pins)?,
                Verdict::Xfail if !self.repins => {}
                Verdict::Xfail if self.replaced_pins(finding).is_empty() => {
                    pins.note(finding, NoteKind::NotRepinned);
                }
                Verdict::Xfail | Verdict::Mismatch => {
                    let own = self.own_entries(finding).first().copied();
                    if let Some(id) = own.or(finding.test.id) {
                        self.check_conditions(finding)?;
                        self.repin(finding, id, pins, &mut stays_whole);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `stays_whole` remembers, for each entry, whether it gets one new pin for all its tests.
    fn repin(
        &mut self,
        finding: &'r Finding<'a>,
        id: SelectorId,
        pins: &Pins,
        stays_whole: &mut HashMap<usize, bool>,
    ) {
        let entry = self.entry(id);
        let pin = self.pin(finding, entry.source, pins);
        pins.note_pin(finding);
        if finding.test.verdict == Verdict::Mismatch && entry.flaky && finding.flake().is_none() {
            pins.note(finding, NoteKind::SteadyUnderFlaky);
        }
        if let Some(alone) = pins.keys_when_alone(finding, self.judged.manifest(), entry.source) {
            self.copy_with(id, finding, &alone);
        }
        let is_for_whole_entry = *stays_whole
            .entry(id.entry())
            .or_insert_with(|| self.is_pin_of_every_test(id.entry(), &pin, pins));
        if is_for_whole_entry {
            self.edits.set(id.entry(), pin);
        } else {
            self.drop_replaced_pins(finding);
            self.copy_with(id, finding, &pin);
        }
    }

    fn drop_replaced_pins(&mut self, finding: &Finding) {
        for replaced in self.replaced_pins(finding) {
            if !self.is_removed(replaced) {
                self.replace_with_names(replaced);
            }
        }
    }

    /// The keys that pin the test's failure, in the manifest with the index `source`.
    pub(super) fn pin(&self, finding: &Finding, source: usize, pins: &Pins) -> EntryKeys {
        let namesakes = &self.by_name[&*finding.name];
        let manifest = self.judged.manifest();
        if self.context.choices.widens
            && let Some(entry) = finding.test.entry
            && let Some(texts) = pins.widened_keys(finding, namesakes, manifest)
        {
            return self.with_other_match_keys(texts, entry);
        }
        pins.keys(finding, namesakes, manifest, source)
    }

    /// Adds to the widened texts the keys of the entry's `match` that widening leaves as they are.
    fn with_other_match_keys(&self, mut keys: EntryKeys, entry: &Entry) -> EntryKeys {
        let mut old = self.editor.keys(entry);
        // Beside `left`, `contains` is the remark of the assertion, which is now in the text.
        if old.get("match.left").is_some() {
            old.unset("match.contains");
        }
        for key in MatchKey::ALL
            .into_iter()
            .filter(|key| key.survives_widening())
        {
            let key = format!("match.{key}");
            if let Some(value) = old.get(&key) {
                keys.set(&key, value.to_owned());
            }
        }
        keys
    }

    /// Whether all of an entry's tests now fail in this one way, so that it stays one entry.
    fn is_pin_of_every_test(&self, index: usize, pin: &EntryKeys, pins: &Pins) -> bool {
        let entry = &self.judged.manifest().entries[index];
        for selector in 0..entry.selectors.len() {
            let id = SelectorId::new(index, selector);
            let Some(findings) = self.decided.get(&id) else {
                return false;
            };
            let are_alike = findings.iter().all(|finding| {
                self.replaced_pins(finding) == [id] && self.pin(finding, entry.source, pins) == *pin
            });
            if !are_alike || self.rest_of(id).is_some() {
                return false;
            }
        }
        true
    }

    /// The values of `--when` must hold where the test failed.
    pub(super) fn check_conditions(&self, finding: &Finding) -> Result<()> {
        let suite = finding.test.suite;
        let job = WhenContext::new(&suite.conditions, Some(&suite.features));
        match self.context.when.unmet(&[job]) {
            None => Ok(()),
            Some(unmet) => Err(usage_error(format!(
                "`--when {unmet}` does not hold for `{}` in {}, so its entry would not apply; \
                 choose the tests for which it does. Nothing was written",
                finding.name, suite.id
            ))),
        }
    }
}
