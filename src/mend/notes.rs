//! What `bless` or `prune` did or saw, which the manifest's diff does not show.

use super::Context;
use super::finding::{self, Flake, Unproven};
use super::merge::rivals_in;
use crate::judge::JudgedRun;
use crate::manifest::Severity;
use crate::outcome::Outcome;
use crate::pin::{Opening, Varied, Weakness};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub event: NoteKind,
    pub test: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum NoteKind {
    RenamedFrom(String),
    Varied(Varied),
    LeftOpen(Opening),
    /// It got a second entry, for how it fails alone.
    DiffersAlone,
    /// So many lines of its pin start alike.
    LooksLikeCases {
        lines: usize,
    },
    /// `--repin` left a pattern, an alternative or a `command` as it is.
    NotRepinned,
    /// With its file and line, if they are known.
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

/// The entries that stay because nothing showed them to be wrong, given the run as it is judged
/// after the edits.
pub(super) fn kept(judged: &JudgedRun, context: &Context) -> Vec<Note> {
    let mut notes = Vec::new();
    for finding in finding::all(judged, context.choices)
        .into_iter()
        .filter(|finding| finding.is_accepted)
    {
        notes.extend(finding.unproven.map(|why| Note {
            event: NoteKind::Kept(why),
            test: finding.name,
        }));
    }
    for (ours, _) in rivals_in(judged.manifest(), context.rivals) {
        notes.push(Note {
            event: NoteKind::KeptBothPins,
            test: judged.written(ours).to_owned(),
        });
    }
    if judged.manifest().settings.stale == Severity::Deny && context.choices.accepted.is_none() {
        notes.extend(stale_names(judged));
    }
    notes
}

fn stale_names(judged: &JudgedRun) -> Vec<Note> {
    let renames = judged.renames();
    let renamed = judged.notable_tests().filter_map(|test| {
        Some((
            renames.old_name_of(&test)?,
            Unproven::RenamedTo(test.name().to_owned()),
        ))
    });
    let why = "it names no test, but its pin could not be held against a new failure";
    let unasked = renames
        .unasked
        .iter()
        .map(|id| (*id, Unproven::PinNotChecked(why.into())));
    let kept = renamed.chain(unasked);
    kept.map(|(id, why)| Note {
        event: NoteKind::Kept(why),
        test: judged.written(id).to_owned(),
    })
    .collect()
}

pub fn ignored_tests_that_pass<'a>(judged: &'a JudgedRun) -> impl Iterator<Item = Note> + 'a {
    judged.tests().filter_map(|test| {
        let passes = *test.outcome == Outcome::Passed && test.result.tally().failed == 0;
        let place = test
            .suite
            .ignored
            .get(test.name())
            .filter(|_| passes)?
            .place
            .clone();
        Some(Note {
            event: NoteKind::PassesThoughIgnored(place),
            test: test.name().to_owned(),
        })
    })
}
