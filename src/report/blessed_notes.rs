//! The notes of `bless` and `prune` on single tests and their pins.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::mem::discriminant;

use super::Verbosity;
use super::human::MAX_ROWS;
use super::style::{GOOD, note, paint, warning};
use crate::mend::{Flake, Note, NoteKind, Unproven};
use crate::pin::{Opening, Refusal, Varied, Weakness};
use crate::{limits, text};

/// The verb that starts a line ends in this column, as cargo's do.
const VERB_WIDTH: usize = 12;
/// Characters of a value in an example.
const VALUE_WIDTH: usize = 40;

/// The warnings come last, and all of them show.
pub fn notes(notes: &[Note], verbosity: Verbosity) -> String {
    let notes = merge_alike(notes);
    let mut out = String::new();
    for group in notes.chunk_by(|a, b| discriminant(a.kind()) == discriminant(b.kind())) {
        let shown = most_shown(group[0].kind(), verbosity).min(group.len());
        out.extend(group[..shown].iter().map(MergedNote::line));
        let hidden = group.len() - shown;
        if shown > 0 && hidden > 0 {
            out += &format!(
                "{:VERB_WIDTH$} and {hidden} more; `-v` shows them all\n",
                ""
            );
        }
    }
    out
}

/// How many notes of one kind may show.
fn most_shown(kind: &NoteKind, verbosity: Verbosity) -> usize {
    let is_list = matches!(kind, NoteKind::PassesThoughIgnored(_));
    match verbosity {
        _ if is_warning(kind) => usize::MAX,
        Verbosity::Quiet => 0,
        Verbosity::Normal if !is_list => MAX_ROWS,
        Verbosity::Normal | Verbosity::Verbose => usize::MAX,
    }
}

fn is_warning(kind: &NoteKind) -> bool {
    !matches!(
        kind,
        NoteKind::RenamedFrom(_)
            | NoteKind::Varied(_)
            | NoteKind::LeftOpen(_)
            | NoteKind::DiffersAlone
            | NoteKind::LooksLikeCases { .. }
            | NoteKind::NotRepinned
            | NoteKind::PassesThoughIgnored(_)
    )
}

/// A note, and the number of later ones that would say the same of other tests.
struct MergedNote<'a> {
    first: &'a Note,
    more: usize,
}

impl MergedNote<'_> {
    fn kind(&self) -> &NoteKind {
        &self.first.kind
    }

    fn line(&self) -> String {
        let tests = match self.more {
            0 => &self.first.test,
            more => &format!("{} and {more} more", self.first.test),
        };
        line(self.kind(), &text::escape_line(tests))
    }
}

/// What pins leave open is said once for each kind.
fn merge_alike(notes: &[Note]) -> Vec<MergedNote<'_>> {
    let mut merged: Vec<MergedNote> = Vec::new();
    let mut of_words = BTreeMap::new();
    let mut of_openings = BTreeMap::new();
    for note in notes {
        let position = match &note.kind {
            NoteKind::Varied(varied) => *of_words.entry(varied.kind()).or_insert(merged.len()),
            NoteKind::LeftOpen(opening) => *of_openings.entry(opening).or_insert(merged.len()),
            _ => merged.len(),
        };
        match merged.get_mut(position) {
            Some(earlier) => earlier.more += 1,
            None => merged.push(MergedNote {
                first: note,
                more: 0,
            }),
        }
    }
    merged
}

/// A line in the manner of cargo's `Compiling …`.
fn status(verb: &str, what: &str) -> String {
    format!("{} {what}\n", paint(GOOD, &format!("{verb:>VERB_WIDTH$}")))
}

/// `test` is escaped already.
fn line(kind: &NoteKind, test: &str) -> String {
    match kind {
        NoteKind::RenamedFrom(old) => {
            let old = text::escape_line(old);
            status(
                "Renamed",
                &format!("{old} to {test}, whose failure its pin accepts"),
            )
        }
        NoteKind::Varied(varied) => status("Left open", &format!("in {test}: {}", example(varied))),
        NoteKind::LeftOpen(opening) => {
            status("Left open", &format!("in {test}: {}", describe(*opening)))
        }
        NoteKind::DiffersAlone => status(
            "Two pins",
            &format!("for {test}, which fails in one way alone and in another beside the rest"),
        ),
        NoteKind::LargePin { bytes } => warning(&format!(
            "the pin of `{test}` takes {} KB, which nobody will review; \
             have the test print less, or give it a `[[cases]]` rule",
            bytes / 1000
        )),
        NoteKind::LooksLikeCases { lines } => note(&format!(
            "the pin of `{test}` has {lines} lines that look alike; \
             if they are the cases of a loop, a `[[cases]]` rule has each judged by itself"
        )),
        NoteKind::NotRepinned => status(
            "Kept",
            &format!("the pin of {test}, which is a pattern's, one of several or a `command`"),
        ),
        NoteKind::PassesThoughIgnored(place) => {
            let place = match place {
                Some(place) => format!(" at {}", text::escape_line(place)),
                None => String::new(),
            };
            status(
                "Passes",
                &format!("{test}{place}, and is ready to lose its `#[ignore]`"),
            )
        }
        NoteKind::Kept(why) => status(
            "Kept",
            &format!("the entry of `{test}`: {}", explain_keeping(why)),
        ),
        NoteKind::KeptBothPins => status(
            "Kept",
            &format!(
                "the pins of both sides of the merge for `{test}`, \
                 since this run did not show one to be wrong"
            ),
        ),
        NoteKind::SteadyUnderFlaky => warning(&format!(
            "`{test}` failed in a new way and never passed, yet that is now an alternative to its \
             `flaky` entry; if it is a new bug, remove it again"
        )),
        NoteKind::Flaky(Flake::PassedOnRepeat(tally)) => warning(&format!(
            "`{test}` passed on a repeat ({tally}), so it is marked `flaky`"
        )),
        NoteKind::Flaky(Flake::PassesAlone) => warning(&format!(
            "`{test}` fails beside the other tests and passes alone, as after a poisoned lock, \
             so it is marked `flaky`"
        )),
        NoteKind::FailedOtherwise { others, runs } => warning(&format!(
            "`{test}` failed in another way in {others} of {runs} runs, \
             which its pin does not accept"
        )),
        NoteKind::HadNoResult { missing, runs } => warning(&format!(
            "`{test}` had no result in {missing} of {runs} runs, \
             so its pin may hold something that varies"
        )),
        NoteKind::SaysNothing(weakness) => warning(&format!(
            "the pin of `{test}` says nothing about its failure: {}",
            explain(*weakness)
        )),
    }
}

fn explain_keeping(why: &Unproven) -> String {
    let why = match why {
        Unproven::IsSuspect => "it passed, but it may have caused the error of its suite",
        Unproven::MissedARound => "it passed, but it did not run in every round",
        Unproven::PinNotChecked(cause) => &cause.replace('\n', " "),
        Unproven::NotWidened(Refusal::OtherKey) => {
            "`--widen` opens only `text`, `printed`, `left` and `right`; `bless` re-pins it"
        }
        Unproven::NotWidened(Refusal::TellsLeftFromRight) => {
            "what differs is what tells `left` from `right`; `bless` re-pins it"
        }
        Unproven::NotWidened(Refusal::WouldSayNothing) => {
            "a wider pin would say nothing; `bless` re-pins it"
        }
        Unproven::RenamedTo(name) => {
            &format!("`{name}` fails as it did; `cargo xfail bless` follows the rename")
        }
    };
    text::escape_line(why).into_owned()
}

/// Such as ``0.1s, 0.4s → [..]s, after `in` ``.
fn example(varied: &Varied) -> String {
    let first = show_value(&varied.values[0]);
    let second = show_value(&varied.values[1]);
    let mut example = format!("{first}, {second} → {}", varied.written);
    if !varied.after.is_empty() {
        example += &format!(
            ", after `{}`",
            text::truncate_end(&varied.after, VALUE_WIDTH)
        );
    }
    text::escape_line(&example).into_owned()
}

fn show_value(value: &str) -> Cow<'_, str> {
    match value.trim() {
        "" => "(nothing)".into(),
        value => text::truncate_end(value, VALUE_WIDTH),
    }
}

fn describe(opening: Opening) -> &'static str {
    match opening {
        Opening::Build => "hashes, addresses and versions of this build",
        Opening::Search => "the panics that it caught on the way to its message",
        Opening::Lines => "lines that came and went",
        Opening::Order => "an order that varied",
        Opening::Folder => "this run's folders",
        Opening::Position => "source positions",
        Opening::BuildProgress => "cargo's progress",
        Opening::Time => "today's date or the time",
    }
}

fn explain(weakness: Weakness) -> String {
    let why = match weakness {
        Weakness::Silent => "the test does not say what went wrong; give it a message",
        Weakness::AllVaries => {
            "all that it says varies from run to run; have it print the wrong value"
        }
        Weakness::ValueVaries => {
            "the wrong value varies from run to run, so any other matches too; \
             compare something steady"
        }
        Weakness::TooLong => &format!(
            "its output is beyond the limit of {}, or was cut in the report; have it print less",
            limits::describe(limits::EVIDENCE)
        ),
        Weakness::UnknownKind => "the input cannot tell a crash from a failure; bless a real run",
    };
    why.to_owned()
}
