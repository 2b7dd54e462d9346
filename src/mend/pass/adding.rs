//! New entries for the failures that the manifest does not expect.

use anyhow::Result;

use super::PassPlanner;
use super::completing::missing_keys;
use crate::exit::usage_error;
use crate::manifest::quote::quote;
use crate::manifest::{BUG_KEYS, SelectorId};
use crate::mend::choices;
use crate::mend::edit::EntryKeys;
use crate::mend::finding::Finding;
use crate::mend::pins::Pins;
use crate::mend::scoping::Origin;
use crate::outcome::Verdict;

/// The keys that `bless` writes by itself where `settings.require` asks for them.
const ALWAYS_KNOWN: [&str; 4] = ["test", "match", "suite", "package"];

impl<'r, 'a> PassPlanner<'r, 'a> {
    pub(super) fn add_entry(&mut self, finding: &'r Finding<'a>, pins: &Pins) -> Result<()> {
        self.check_conditions(finding)?;
        if self.extend_entry_of_another_job(finding) {
            return Ok(());
        }
        // Without the test's `= false`, the pattern above it may accept the failure.
        if let Some(exception) = self.outdated_exception(finding) {
            self.remove_selector(exception);
            return Ok(());
        }
        let source = self.manifest_for(finding);
        let keys = self.keys_beside_pin(finding, pins);
        let of_bug = match &self.context.choices.filing_of(&finding.test).bug {
            Some(id) => self.provide_bug(id, source, &EntryKeys::default()),
            None => EntryKeys::default(),
        };
        self.check_required(&of_bug.with_all(&keys))?;
        if let Some(alone) = pins.keys_when_alone(finding, self.judged.manifest(), source) {
            self.list_anew(finding, source, keys.clone().with_all(&alone));
        }
        let keys = keys.with_all(&self.pin(finding, source, pins));
        pins.note_pin(finding);
        self.list_anew(finding, source, keys);
        Ok(())
    }

    /// The `= false` of a failing test, if every test that it decides fails.
    fn outdated_exception(&self, finding: &Finding) -> Option<SelectorId> {
        if !finding.is_listed_by_name() || !self.context.when.is_empty() {
            return None;
        }
        let id = *finding.deciding.first()?;
        let all_fail = self.decided[&id]
            .iter()
            .all(|other| other.test.verdict == Verdict::Fail);
        all_fail.then_some(id)
    }

    /// What the user has chosen overrides what the test shows.
    fn keys_beside_pin(&self, finding: &Finding, pins: &Pins) -> EntryKeys {
        let mut keys = missing_keys(finding, None, pins);
        if let Some(ignored) = finding.ignored()
            && let Some(reason) = &ignored.reason
        {
            keys.set("label", quote(reason));
        }
        let choices = self.context.choices;
        keys.with_all(&choices::written(&choices.keys))
            .with_all(&choices.filing_of(&finding.test).keys())
    }

    fn list_anew(&mut self, finding: &'r Finding<'a>, source: usize, keys: EntryKeys) {
        let when = self.own_part(None, finding.test.suite);
        self.pending.add(finding, source, keys, when, Origin::New);
    }

    /// The manifest beside the test's package, or else the root's.
    pub(super) fn manifest_for(&self, finding: &Finding) -> usize {
        let package = finding.test.suite.id.package();
        let mut sources = self.judged.manifest().sources.iter();
        sources
            .position(|source| source.package.as_deref() == Some(package))
            .unwrap_or(super::filing::ROOT)
    }

    /// `keys` are those of a new entry and of its bug.
    fn check_required(&self, keys: &EntryKeys) -> Result<()> {
        let mut flags = Vec::new();
        for key in &self.judged.manifest().settings.require {
            if !keys.has(key) && !ALWAYS_KNOWN.contains(key) {
                flags.push(flag_for(key)?);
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
}

/// The flag that gives new entries a required key.
fn flag_for(key: &str) -> Result<String> {
    match key {
        "bug" => Ok("`--as …`".to_owned()),
        _ if BUG_KEYS.contains(&key) => Ok(format!("`--{key} …`")),
        _ => Err(usage_error(format!(
            "`settings.require` asks for `{key}`, which `bless` cannot know; \
             add the new entries by hand"
        ))),
    }
}
