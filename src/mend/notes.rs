//! What `bless` or `prune` did or saw, which the manifest's diff does not show.

use super::finding::{self, Flake, Unproven};
use super::merge::rivals_in;
use super::request::Context;
use crate::judge::JudgedRun;
use crate::manifest::Severity;
use crate::outcome::Outcome;
use crate::pin::{Opening, Varied, Weakness};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub kind: NoteKind,
    pub test: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum NoteKind {
    /// The test took over the entry of this name.
    RenamedFrom(String),
    Varied(Varied),
    LeftOpen(Opening),
    /// The test got a second entry, for how it fails alone.
    DiffersAlone,
    /// So many lines of its pin start alike.
    LooksLikeCases {
        lines: usize,
    },
    /// `--repin` left a pattern, an alternative or a `command` as it is.
    NotRepinned,
    /// An `#[ignore]`d test passed. This has its file and line, if they are known.
    PassesThoughIgnored(Option<String>),
    /// Its entry stays, although the run is red for it.
    Kept(Unproven),
    /// The two sides of a merge have a pin each, and the run did not decide between them.
    KeptBothPins,
    Flaky(Flake),
    /// A failure that never passed is now an alternative to a `flaky` entry.
    SteadyUnderFlaky,
    /// In so many of its runs, the test failed elsewhere.
    FailedOtherwise {
        others: usize,
        runs: usize,
    },
    HadNoResult {
        missing: usize,
        runs: usize,
    },
    SaysNothing(Weakness),
    LargePin {
        bytes: usize,
    },
}

impl Note {
    pub(super) fn new(test: &str, kind: NoteKind) -> Note {
        Note {
            kind,
            test: test.to_owned(),
        }
    }
}

/// The entries that stay because nothing showed them to be wrong, given the run as it is judged
/// after the edits.
pub(super) fn kept(judged: &JudgedRun, context: &Context) -> Vec<Note> {
    let mut notes = Vec::new();
    for finding in finding::all(judged, context.choices) {
        if finding.is_accepted
            && let Some(why) = finding.unproven
        {
            notes.push(Note::new(&finding.name, NoteKind::Kept(why)));
        }
    }
    for rivals in rivals_in(judged.manifest(), context.rivals) {
        notes.push(Note::new(
            judged.written(rivals.ours),
            NoteKind::KeptBothPins,
        ));
    }
    if judged.manifest().settings.stale == Severity::Deny && context.choices.accepted.is_none() {
        notes.extend(stale_names(judged));
    }
    notes
}

/// The stale names that stay because their test may only have been renamed.
fn stale_names(judged: &JudgedRun) -> Vec<Note> {
    let renames = judged.renames();
    let mut notes = Vec::new();
    for test in judged.notable_tests() {
        if let Some(old) = renames.old_name_of(&test) {
            let why = Unproven::RenamedTo(test.name().to_owned());
            notes.push(Note::new(judged.written(old), NoteKind::Kept(why)));
        }
    }
    for id in &renames.unasked {
        let reason = "it names no test, but its pin could not be held against a new failure";
        let why = Unproven::PinNotChecked(reason.into());
        notes.push(Note::new(judged.written(*id), NoteKind::Kept(why)));
    }
    notes
}

pub fn ignored_tests_that_pass(judged: &JudgedRun) -> Vec<Note> {
    let mut notes = Vec::new();
    for test in judged.tests() {
        if let Some(ignored) = test.suite.ignored.get(test.name())
            && *test.outcome == Outcome::Passed
            && test.result.tally().failed == 0
        {
            let kind = NoteKind::PassesThoughIgnored(ignored.place.clone());
            notes.push(Note::new(test.name(), kind));
        }
    }
    notes
}
