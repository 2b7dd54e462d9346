//! One pass of edits: what to drop, re-pin and add.
//!
//! This file has the order of the steps, and what all of them ask about. The steps and their
//! helpers are in the files beside it.

mod adding;
mod blessing;
mod completing;
mod copying;
mod counting;
mod exceptions;
mod filing;
mod fixed;
mod narrowing;
mod renaming;
mod rivals;
mod stale;

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;

use super::choices::Subject;
use super::edit::{Editor, Edits};
use super::finding::{self, Finding};
use super::pins::Pins;
use super::request::Context;
use super::scoping::PendingEntries;
use crate::judge::{Coverage, JudgedRun};
use crate::manifest::{Entry, Manifest, NameForms, NameMatcher, SelectorId, Severity, duplicates};

/// The edits of one pass. `pins` is `None` for `prune`, which excuses nothing new.
pub(super) fn plan(
    judged: &JudgedRun,
    editor: &Editor,
    pins: Option<&Pins>,
    context: &Context,
) -> Result<Edits> {
    let edits = drop_duplicates(judged.manifest());
    if !edits.is_empty() {
        return Ok(edits);
    }
    let findings = finding::all(judged, context.choices);
    let mut planner = PassPlanner::new(judged, editor, pins, context, &findings);
    planner.take_steps(&findings, pins)?;
    Ok(planner.finish())
}

/// Two patterns that an earlier pass replaced with names can leave the same copy behind.
fn drop_duplicates(manifest: &Manifest) -> Edits {
    let mut edits = Edits::default();
    for duplicate in duplicates::find(manifest) {
        edits.supersede(SelectorId::new(duplicate.entry, duplicate.selector));
    }
    edits
}

/// Collects the edits of one pass.
struct PassPlanner<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    editor: &'r Editor<'r>,
    context: &'r Context<'r>,
    is_bless: bool,
    /// This is the one pass in which `--repin` replaces pins that hold.
    repins: bool,
    coverage: Coverage<'a>,
    /// The tests that a selector decides, since no more specific one names them.
    decided: BTreeMap<SelectorId, Vec<&'r Finding<'a>>>,
    /// The tests that a selector names, but a more specific one decides.
    overruled: BTreeMap<SelectorId, Vec<&'r Finding<'a>>>,
    /// The tests of each name, in every suite and job.
    by_name: HashMap<&'r str, Vec<&'r Finding<'a>>>,
    edits: Edits,
    /// New entries, whose scope is only known once all of them are.
    pending: PendingEntries<'r, 'a>,
}

impl<'r, 'a> PassPlanner<'r, 'a> {
    fn new(
        judged: &'r JudgedRun<'a>,
        editor: &'r Editor<'r>,
        pins: Option<&Pins>,
        context: &'r Context<'r>,
        findings: &'r [Finding<'a>],
    ) -> Self {
        let mut planner = PassPlanner {
            judged,
            editor,
            context,
            is_bless: pins.is_some(),
            repins: false,
            coverage: Coverage::new(judged.manifest(), judged.results),
            decided: BTreeMap::new(),
            overruled: BTreeMap::new(),
            by_name: HashMap::new(),
            edits: Edits::default(),
            pending: PendingEntries::default(),
        };
        for finding in findings {
            planner.index(finding);
        }
        planner
    }

    fn index(&mut self, finding: &'r Finding<'a>) {
        for id in &finding.deciding {
            self.decided.entry(*id).or_default().push(finding);
        }
        for id in &finding.overruled {
            self.overruled.entry(*id).or_default().push(finding);
        }
        self.by_name.entry(&finding.name).or_default().push(finding);
    }

    /// Each step waits for a pass in which those before it have nothing left to do.
    fn take_steps(&mut self, findings: &'r [Finding<'a>], pins: Option<&Pins>) -> Result<()> {
        self.decide_rivals(self.context.rivals);
        // Renames come first, or the old name would be dropped and the new one pinned afresh.
        // But under `--when`, the old name may be that of a test which only another job has.
        if let Some(pins) = pins
            && self.is_idle()
            && self.context.when.is_empty()
        {
            self.follow_renames(findings, pins);
        }
        if self.is_idle() {
            self.update_bugs();
        }
        if self.is_idle() {
            self.file_entries(findings);
        }
        if self.is_idle() {
            self.agree_with_results(findings, pins)?;
        }
        // Counts come last, when it is known which tests each entry covers.
        if self.is_idle() {
            self.recount();
            self.drop_unused_bugs();
        }
        Ok(())
    }

    fn agree_with_results(
        &mut self,
        findings: &'r [Finding<'a>],
        pins: Option<&Pins>,
    ) -> Result<()> {
        self.repins = pins.is_some_and(Pins::take_repin);
        self.drop_fixed()?;
        if let Some(pins) = pins {
            self.pin_failures(findings, pins)?;
            // Missing keys wait until each test is under the entry that it will keep.
            if self.is_idle() {
                self.complete_entries(findings, pins);
            }
        }
        if self.judged.manifest().settings.stale == Severity::Deny {
            self.drop_stale();
            if self.is_idle() {
                self.narrow_to_where_tests_exist();
            }
        }
        Ok(())
    }

    /// Whether no step has planned an edit so far.
    fn is_idle(&self) -> bool {
        self.edits.is_empty() && self.pending.is_empty()
    }

    fn finish(mut self) -> Edits {
        self.edits.added.extend(self.pending.scoped(self.judged));
        self.edits
    }

    fn entry(&self, id: SelectorId) -> &'a Entry {
        self.judged.judge.entry(id)
    }

    fn names(&self, id: SelectorId) -> &'a NameMatcher {
        &self.entry(id).selectors[id.selector()].names
    }

    /// Whether the selector is a name, and not a pattern.
    fn is_name(&self, id: SelectorId) -> bool {
        matches!(self.names(id), NameMatcher::Exact(_))
    }

    /// Whether the user wants this selector's problem mended.
    fn is_accepted(&self, id: SelectorId) -> bool {
        self.context
            .choices
            .accepts(|| Subject::listing(self.judged, id))
    }

    /// Whether this pass removes the selector.
    fn is_removed(&self, id: SelectorId) -> bool {
        let removed = self.edits.removed.get(&id.entry());
        removed.is_some_and(|selectors| selectors.contains(&id.selector()))
    }

    /// Whether the name can be a new key of `[tests]` in that file.
    fn can_be_line(&self, source: usize, name: &str) -> bool {
        NameMatcher::is_plain(name) && self.editor.can_add_line(source, name)
    }

    /// Every selector that names the test, whether or not it applies.
    fn selectors_naming(&self, finding: &Finding) -> Vec<SelectorId> {
        let name = finding.test.name();
        let listed = finding.test.suite.spellings.listed(name);
        self.selectors_of(&NameForms::of(name, finding.ordinal).or_listed_as(listed))
    }

    fn selectors_of(&self, forms: &NameForms) -> Vec<SelectorId> {
        self.judged.judge.index.naming(forms).collect()
    }
}
