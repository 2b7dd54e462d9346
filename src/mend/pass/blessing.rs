//! The edits that only `bless` makes: new entries and new pins.

use std::collections::HashMap;

use anyhow::Result;

use super::PassPlanner;
use super::completing::missing_keys;
use crate::exit::usage_error;
use crate::manifest::quote::quote;
use crate::manifest::{BUG_KEYS, Entry, Rank, SelectorId, WhenContext};
use crate::mend::case::TestCase;
use crate::mend::edit::EntryKeys;
use crate::mend::pins::Pins;
use crate::mend::{Event, choices};
use crate::outcome::Verdict;

impl<'r, 'a> PassPlanner<'r, 'a> {
    /// The entries whose pin goes. That of a flaky test, or one of several alternatives, may be right on
    /// another day, so it stays and gets a new alternative. So does one that was right in another run.
    pub(super) fn replaced_pins(&self, case: &TestCase) -> Vec<SelectorId> {
        let mut ids = self.own_entries(case);
        ids.retain(|id| case.rank == Some(Rank::Exact) && self.loses_pin(self.entry(*id), case));
        ids
    }

    fn loses_pin(&self, entry: &Entry, case: &TestCase) -> bool {
        let has_command = entry
            .matcher
            .as_ref()
            .is_some_and(|matcher| !matcher.command.is_empty());
        match case.test.verdict {
            // A wider pin accepts all that the old one did.
            Verdict::Mismatch if self.context.choices.widens => case.may_change(),
            Verdict::Mismatch => {
                let may_be_right = entry.flaky || case.flake().is_some() || case.fails_as_listed;
                case.may_change() && !may_be_right
            }
            Verdict::Xfail => self.repins && !has_command && case.deciding.len() == 1,
            _ => false,
        }
    }

    /// Those that say how the test fails in this job, unless they are alternatives. An entry with a
    /// condition is none to those without, nor to one whose condition only overlaps its own.
    fn own_entries(&self, case: &TestCase) -> Vec<SelectorId> {
        let mut conditional = case.deciding.clone();
        conditional.retain(|id| case.deciding.len() == 1 || self.entry(*id).when.is_some());
        let pin = |id: &SelectorId| format!("{:?}", self.entry(*id).matcher);
        let has_one_pin = conditional
            .windows(2)
            .all(|pair| pin(&pair[0]) == pin(&pair[1]));
        if has_one_pin { conditional } else { Vec::new() }
    }

    pub(super) fn pin_failures(&mut self, cases: &'r [TestCase<'a>], pins: &Pins) -> Result<()> {
        let mut is_one_bug = HashMap::new();
        for case in cases.iter().filter(|case| case.may_change()) {
            match (
                case.test.verdict,
                self.own_entries(case).first().copied().or(case.test.id),
            ) {
                (Verdict::Fail, _) => self.add_entry(case, pins)?,
                (Verdict::Xfail, _) if !self.repins => {}
                (Verdict::Xfail, _) if self.replaced_pins(case).is_empty() => {
                    pins.note(case, Event::NotRepinned)
                }
                (Verdict::Xfail | Verdict::Mismatch, Some(id)) => {
                    self.check_conditions(case)?;
                    self.repin(case, id, pins, &mut is_one_bug);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `is_one_bug` remembers, for each entry, whether it gets one new pin for all its tests.
    fn repin(
        &mut self,
        case: &'r TestCase<'a>,
        id: SelectorId,
        pins: &Pins,
        is_one_bug: &mut HashMap<usize, bool>,
    ) {
        let entry = self.entry(id);
        let pin = self.pin(case, entry.source, pins);
        pins.note_pin(case);
        if case.test.verdict == Verdict::Mismatch && entry.flaky && case.flake().is_none() {
            pins.note(case, Event::SteadyUnderFlaky);
        }
        if let Some(alone) = pins.keys_when_alone(case, self.judged.manifest(), entry.source) {
            self.list(
                case,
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
        for replaced in self.replaced_pins(case) {
            if !self.is_removed(replaced) {
                self.replace_with_names(replaced);
            }
        }
        self.list(
            case,
            Some(entry),
            entry.source,
            self.copied_keys(entry).with_all(&pin),
        );
    }

    fn pin(&self, case: &TestCase, source: usize, pins: &Pins) -> EntryKeys {
        let (namesakes, manifest) = (&self.by_name[&*case.name], self.judged.manifest());
        if let Some(entry) = case.test.entry.filter(|_| self.context.choices.widens)
            && let Some(texts) = pins.widened_keys(case, namesakes, manifest)
        {
            return self.with_other_match_keys(texts, entry);
        }
        pins.keys(case, namesakes, manifest, source)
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
                let is_alike = |case: &&TestCase| {
                    self.replaced_pins(case) == [id] && self.pin(case, entry.source, pins) == *pin
                };
                self.decided
                    .get(&id)
                    .is_some_and(|cases| cases.iter().all(is_alike))
                    && self.rest_of(id).is_none()
            })
    }

    fn add_entry(&mut self, case: &'r TestCase<'a>, pins: &Pins) -> Result<()> {
        self.check_conditions(case)?;
        if self.extend_entry_of_another_job(case) {
            return Ok(());
        }
        // Without its `= false`, the pattern above it may accept the failure.
        let all_fail = |id: &&SelectorId| {
            self.decided[*id]
                .iter()
                .all(|other| other.test.verdict == Verdict::Fail)
        };
        if let Some(exception) = case
            .deciding
            .first()
            .filter(|_| case.rank == Some(Rank::Exact) && self.context.when.is_empty())
            .filter(all_fail)
        {
            self.remove_selector(*exception);
            return Ok(());
        }
        let source = self.manifest_for(case);
        let mut keys = missing_keys(case, None, pins);
        if let Some(reason) = case.ignored().and_then(|ignored| ignored.reason.as_deref()) {
            keys.set("label", quote(reason));
        }
        let choices = self.context.choices;
        let filing = choices.filing_of(&case.test);
        let keys = keys
            .with_all(&choices::written(&choices.keys))
            .with_all(&filing.keys());
        let of_bug = match &filing.bug {
            Some(id) => self.provide_bug(id, source, &EntryKeys::default(), choices),
            None => EntryKeys::default(),
        };
        self.check_required(&of_bug.with_all(&keys))?;
        if let Some(alone) = pins.keys_when_alone(case, self.judged.manifest(), source) {
            self.list(case, None, source, keys.clone().with_all(&alone));
        }
        let keys = keys.with_all(&self.pin(case, source, pins));
        pins.note_pin(case);
        self.list(case, None, source, keys);
        Ok(())
    }

    /// The manifest beside the test's package, or else the root's.
    pub(super) fn manifest_for(&self, case: &TestCase) -> usize {
        let package = case.test.suite.id.package();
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
    fn check_conditions(&self, case: &TestCase) -> Result<()> {
        let suite = case.test.suite;
        match self
            .context
            .when
            .unmet(&[WhenContext::new(&suite.conditions, Some(&suite.features))])
        {
            None => Ok(()),
            Some(unmet) => Err(usage_error(format!(
                "`--when {unmet}` does not hold for `{}` in {}, so its entry would not apply; choose the tests for which it does. Nothing was written",
                case.name, suite.id
            ))),
        }
    }
}
