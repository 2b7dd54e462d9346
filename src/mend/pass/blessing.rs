//! The edits that only `bless` makes: new entries and new pins.

use std::collections::HashMap;

use anyhow::Result;

use super::PassPlanner;
use super::completing::missing_keys;
use crate::exit::usage_error;
use crate::manifest::quote::quote;
use crate::manifest::{BUG_KEYS, Entry, Rank, SelectorId, WhenContext};
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::pins::Pins;
use crate::mend::{NoteKind, choices};
use crate::outcome::Verdict;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// The entries whose pin goes. That of a flaky test, or one of several alternatives, may be right on
    /// another day, so it stays and gets a new alternative. So does one that was right in another run.
    pub(super) fn replaced_pins(&self, finding: &Finding) -> Vec<SelectorId> {
        let mut ids = self.own_entries(finding);
        ids.retain(|id| {
            finding.rank == Some(Rank::Exact) && self.loses_pin(self.entry(*id), finding)
        });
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

    /// Those that say how the test fails in this job, unless they are alternatives. An entry with a
    /// condition is none to those without, nor to one whose condition only overlaps its own.
    fn own_entries(&self, finding: &Finding) -> Vec<SelectorId> {
        let mut conditional = finding.deciding.clone();
        conditional.retain(|id| finding.deciding.len() == 1 || self.entry(*id).when.is_some());
        let pin = |id: &SelectorId| format!("{:?}", self.entry(*id).matcher);
        let has_one_pin = conditional
            .windows(2)
            .all(|pair| pin(&pair[0]) == pin(&pair[1]));
        if has_one_pin { conditional } else { Vec::new() }
    }

    pub(super) fn pin_failures(&mut self, findings: &'r [Finding<'a>], pins: &Pins) -> Result<()> {
        let mut is_one_bug = HashMap::new();
        for finding in findings.iter().filter(|finding| finding.may_change()) {
            match (
                finding.test.verdict,
                self.own_entries(finding)
                    .first()
                    .copied()
                    .or(finding.test.id),
            ) {
                (Verdict::Fail, _) => self.add_entry(finding, pins)?,
                (Verdict::Xfail, _) if !self.repins => {}
                (Verdict::Xfail, _) if self.replaced_pins(finding).is_empty() => {
                    pins.note(finding, NoteKind::NotRepinned)
                }
                (Verdict::Xfail | Verdict::Mismatch, Some(id)) => {
                    self.check_conditions(finding)?;
                    self.repin(finding, id, pins, &mut is_one_bug);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `is_one_bug` remembers, for each entry, whether it gets one new pin for all its tests.
    fn repin(
        &mut self,
        finding: &'r Finding<'a>,
        id: SelectorId,
        pins: &Pins,
        is_one_bug: &mut HashMap<usize, bool>,
    ) {
        let entry = self.entry(id);
        let pin = self.pin(finding, entry.source, pins);
        pins.note_pin(finding);
        if finding.test.verdict == Verdict::Mismatch && entry.flaky && finding.flake().is_none() {
            pins.note(finding, NoteKind::SteadyUnderFlaky);
        }
        if let Some(alone) = pins.keys_when_alone(finding, self.judged.manifest(), entry.source) {
            self.list(
                finding,
                Some(entry),
                entry.source,
                self.copied_keys(entry).with_all(&alone),
            );
        }
        if *is_one_bug
            .entry(id.entry())
            .or_insert_with(|| self.all_get(id.entry(), &pin, pins))
        {
            return self.edits.set(id.entry(), pin);
        }
        for replaced in self.replaced_pins(finding) {
            if !self.is_removed(replaced) {
                self.replace_with_names(replaced);
            }
        }
        self.list(
            finding,
            Some(entry),
            entry.source,
            self.copied_keys(entry).with_all(&pin),
        );
    }

    fn pin(&self, finding: &Finding, source: usize, pins: &Pins) -> EntryKeys {
        let (namesakes, manifest) = (&self.by_name[&*finding.name], self.judged.manifest());
        if let Some(entry) = finding.test.entry.filter(|_| self.context.choices.widens)
            && let Some(texts) = pins.widened_keys(finding, namesakes, manifest)
        {
            return self.with_other_match_keys(texts, entry);
        }
        pins.keys(finding, namesakes, manifest, source)
    }

    fn with_other_match_keys(&self, mut keys: EntryKeys, entry: &Entry) -> EntryKeys {
        let old = self.editor.keys(entry);
        // Beside `left`, `contains` is the remark of the assertion, which is now in the text.
        let contains = old.get("match.left").is_none().then_some("contains");
        for key in ["kind", "message", "file", "output", "command"]
            .into_iter()
            .chain(contains)
        {
            let key = format!("match.{key}");
            if let Some(value) = old.get(&key) {
                keys.set(&key, value.to_owned());
            }
        }
        keys
    }

    /// Whether all of an entry's tests now fail in this one way, so that it stays one entry.
    fn all_get(&self, index: usize, pin: &EntryKeys, pins: &Pins) -> bool {
        let entry = &self.judged.manifest().entries[index];
        (0..entry.selectors.len())
            .map(|selector| SelectorId::new(index, selector))
            .all(|id| {
                let is_alike = |finding: &&Finding| {
                    self.replaced_pins(finding) == [id]
                        && self.pin(finding, entry.source, pins) == *pin
                };
                self.decided
                    .get(&id)
                    .is_some_and(|findings| findings.iter().all(is_alike))
                    && self.rest_of(id).is_none()
            })
    }

    fn add_entry(&mut self, finding: &'r Finding<'a>, pins: &Pins) -> Result<()> {
        self.check_conditions(finding)?;
        if self.extend_entry_of_another_job(finding) {
            return Ok(());
        }
        // Without its `= false`, the pattern above it may accept the failure.
        let all_fail = |id: &&SelectorId| {
            self.decided[*id]
                .iter()
                .all(|other| other.test.verdict == Verdict::Fail)
        };
        if let Some(exception) = finding
            .deciding
            .first()
            .filter(|_| finding.rank == Some(Rank::Exact) && self.context.when.is_empty())
            .filter(all_fail)
        {
            self.remove_selector(*exception);
            return Ok(());
        }
        let source = self.manifest_for(finding);
        let mut keys = missing_keys(finding, None, pins);
        if let Some(reason) = finding
            .ignored()
            .and_then(|ignored| ignored.reason.as_deref())
        {
            keys.set("label", quote(reason));
        }
        let choices = self.context.choices;
        let filing = choices.filing_of(&finding.test);
        let keys = keys
            .with_all(&choices::written(&choices.keys))
            .with_all(&filing.keys());
        let of_bug = match &filing.bug {
            Some(id) => self.provide_bug(id, source, &EntryKeys::default(), choices),
            None => EntryKeys::default(),
        };
        self.check_required(&of_bug.with_all(&keys))?;
        if let Some(alone) = pins.keys_when_alone(finding, self.judged.manifest(), source) {
            self.list(finding, None, source, keys.clone().with_all(&alone));
        }
        let keys = keys.with_all(&self.pin(finding, source, pins));
        pins.note_pin(finding);
        self.list(finding, None, source, keys);
        Ok(())
    }

    /// The manifest beside the test's package, or else the root's.
    pub(super) fn manifest_for(&self, finding: &Finding) -> usize {
        let package = finding.test.suite.id.package();
        let mut sources = self.judged.manifest().sources.iter();
        sources
            .position(|source| source.package.as_deref() == Some(package))
            .unwrap_or(0)
    }

    /// `keys` are those of a new entry and of its bug.
    fn check_required(&self, keys: &EntryKeys) -> Result<()> {
        let is_always_written = |key: &str| matches!(key, "test" | "match" | "suite" | "package");
        let mut flags = Vec::new();
        for key in &self.judged.manifest().settings.require {
            match *key {
                _ if keys.has(key) || is_always_written(key) => {}
                "bug" => flags.push("`--as …`".to_owned()),
                _ if BUG_KEYS.contains(key) => flags.push(format!("`--{key} …`")),
                _ => {
                    return Err(usage_error(format!(
                        "`settings.require` asks for `{key}`, which `bless` cannot know; add the new entries by hand"
                    )));
                }
            }
        }
        if flags.is_empty() {
            return Ok(());
        }
        let flags = flags.join(" and ");
        Err(usage_error(format!(
            "`settings.require` asks for more about the new entries; add {flags}"
        )))
    }

    /// The values of `--when` must hold where the test failed.
    fn check_conditions(&self, finding: &Finding) -> Result<()> {
        let suite = finding.test.suite;
        match self
            .context
            .when
            .unmet(&[WhenContext::new(&suite.conditions, Some(&suite.features))])
        {
            None => Ok(()),
            Some(unmet) => Err(usage_error(format!(
                "`--when {unmet}` does not hold for `{}` in {}, so its entry would not apply; choose the tests for which it does. Nothing was written",
                finding.name, suite.id
            ))),
        }
    }
}
