//! The pins of one `bless`, as the keys of entries.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::edit::EntryKeys;
use super::finding::Finding;
use super::side_files::{NewFiles, SideFolders};
use super::{Bless, Note, NoteKind};
use crate::manifest::pattern::Order;
use crate::manifest::quote::{quote, quote_text};
use crate::manifest::{Manifest, conflict};
use crate::outcome::{Failure, Repeats, Verdict, name};
use crate::pin::{self, Pin, TestKind};

/// Bytes of text that an entry may hold, so that with its other keys it stays under about 1,000.
const MAX_INLINE: usize = 850;
/// No reviewer reads more bytes than this.
const LARGE_PIN: usize = 100_000;

/// What lasts from one pass to the next.
pub struct Pins<'a> {
    pub bless: &'a Bless<'a>,
    pub files: RefCell<NewFiles<'a>>,
    pub notes: RefCell<Vec<Note>>,
    /// By the address of the failure, which every pass shares.
    made: RefCell<HashMap<*const Failure, Rc<Pin>>>,
    repin: Cell<bool>,
}

impl<'a> Pins<'a> {
    pub fn new(bless: &'a Bless<'a>, on_disk: &'a SideFolders) -> Pins<'a> {
        let (notes, made) = Default::default();
        Pins {
            bless,
            files: NewFiles::new(on_disk).into(),
            notes,
            made,
            repin: bless.repin.into(),
        }
    }

    /// Whether to replace pins that hold. It is true once, since the new ones hold too.
    pub fn take_repin(&self) -> bool {
        self.repin.take()
    }

    /// The `match` and `isolate` for a failing test, in the manifest with the index `source`.
    pub fn keys(
        &self,
        finding: &Finding,
        namesakes: &[&Finding],
        manifest: &Manifest,
        source: usize,
    ) -> EntryKeys {
        let Some(first) = finding.test.failure() else {
            return EntryKeys::default();
        };
        let make = || self.make(&samples(finding, first, namesakes), finding, manifest);
        let pin = self
            .made
            .borrow_mut()
            .entry(first)
            .or_insert_with(make)
            .clone();
        let keys = self.written(&pin, finding, manifest, source);
        // An entry without a pin would accept the same, but `settings.require` may ask for one.
        if keys.has("match") {
            keys
        } else {
            keys.with("match.kind", quote(first.kind.as_str()))
        }
    }

    /// For a test that is steady alone too, but in another way.
    pub fn keys_when_alone(
        &self,
        finding: &Finding,
        manifest: &Manifest,
        source: usize,
    ) -> Option<EntryKeys> {
        let alone: Vec<_> = finding.repeats()?.alone.iter().collect();
        if alone.is_empty() {
            return None;
        }
        self.note(finding, NoteKind::DiffersAlone);
        Some(self.written(
            &self.make(&alone, finding, manifest),
            finding,
            manifest,
            source,
        ))
    }

    /// The texts of the entry's pin, widened by every mismatch of it under this name.
    pub fn widened_keys(
        &self,
        finding: &Finding,
        namesakes: &[&Finding],
        manifest: &Manifest,
    ) -> Option<EntryKeys> {
        let (entry, first) = finding.test.entry.zip(finding.test.failure())?;
        let matcher = entry.matcher.as_ref()?;
        let mut all = samples(finding, first, namesakes);
        let others = namesakes
            .iter()
            .filter(|other| other.test.id == finding.test.id && other.may_change());
        all.extend(others.filter_map(|other| other.test.failure()));
        all.sort_by_key(|failure| matcher.failing_key(failure).is_none());
        let pin = pin::widen(matcher, &all)
            .or_else(|_| pin::widen(matcher, &[first]))
            .ok()?;
        let keys = self.written(&pin, finding, manifest, entry.source);
        self.made.borrow_mut().insert(first, Rc::new(pin));
        Some(keys)
    }

    fn make(&self, samples: &[&Failure], finding: &Finding, manifest: &Manifest) -> Rc<Pin> {
        Rc::new(pin::pin(
            samples,
            kind_of(finding),
            manifest.settings.whitespace,
            self.bless.known,
        ))
    }

    fn written(
        &self,
        pin: &Pin,
        finding: &Finding,
        manifest: &Manifest,
        source: usize,
    ) -> EntryKeys {
        let matcher = &pin.matcher;
        let mut keys = EntryKeys::default();
        let kind = matcher.kinds.first().map(|kind| kind.as_str());
        let values = [
            ("kind", kind),
            ("left", matcher.left.as_deref()),
            ("right", matcher.right.as_deref()),
            ("contains", matcher.contains.as_deref()),
        ];
        for (key, value) in values
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
        {
            keys.set(&format!("match.{key}"), quote(value));
        }
        let texts = [("text", &matcher.text), ("printed", &matcher.printed)];
        let mut texts: Vec<_> = texts
            .into_iter()
            .filter_map(|(key, text)| Some((key, text.as_ref()?.to_string())))
            .collect();
        texts.sort_by_key(|(_, text)| text.len());
        let mut size = finding.name.len();
        for (key, text) in texts {
            let quoted = quote_text(&text);
            // Each line break counts twice, as it does where lines end in CRLF.
            size += quoted.len() + text.lines().count();
            // A side file has no way to tell a test's own conflict markers from those of a merge.
            if size <= MAX_INLINE || text.is_empty() || conflict::sides(&text).is_some() {
                keys.set(&format!("match.{key}"), quoted);
            } else {
                let folder = manifest.sources[source].folder();
                let path = self
                    .files
                    .borrow_mut()
                    .add(folder, finding, key, text + "\n", manifest);
                keys.set(&format!("match.{key}.from"), quote(&path));
            }
        }
        match matcher.order {
            Order::Same => {}
            Order::Any | Order::AnyInList => keys.set("match.any-order", "true".into()),
            Order::All => keys.set("match.any-order", quote("all")),
        }
        if pin.isolate {
            keys.with("isolate", "true".into())
        } else {
            keys
        }
    }

    /// Notes what the user should know of a pin that [`Pins::keys`] gave, and that is being written.
    pub fn note_pin(&self, finding: &Finding) {
        let Some(first) = finding.test.failure() else {
            return;
        };
        let pin = self.made.borrow()[&std::ptr::from_ref(first)].clone();
        for opening in &pin.opened {
            self.note(finding, NoteKind::LeftOpen(*opening));
        }
        let mut kinds = HashSet::new();
        for varied in pin
            .varied
            .iter()
            .filter(|varied| kinds.insert(varied.kind()))
        {
            self.note(finding, NoteKind::Varied(varied.clone()));
        }
        if pin.size() > LARGE_PIN {
            self.note(finding, NoteKind::LargePin { bytes: pin.size() });
        }
        if let Some(weakness) = pin.weakness {
            self.note(finding, NoteKind::SaysNothing(weakness));
        }
        let has_rule = finding
            .test
            .suite
            .cut
            .contains_key(finding.test.suite.test_of(finding.test.name()));
        if let Some(lines) = pin
            .lines_like_cases()
            .filter(|_| !has_rule && !finding.test.suite.id.is_doc())
        {
            self.note(finding, NoteKind::LooksLikeCases { lines });
        }
        let Some(repeats) = finding.repeats() else {
            return;
        };
        let runs = repeats.samples.len() + 1;
        let others = repeats
            .failures()
            .filter(|again| !pin::is_same_failure(first, again))
            .count();
        if others > 0 {
            self.note(finding, NoteKind::FailedOtherwise { others, runs });
        }
        if let missing @ 1.. = repeats.without_result() {
            self.note(finding, NoteKind::HadNoResult { missing, runs });
        }
    }

    pub fn note(&self, finding: &Finding, event: NoteKind) {
        self.notes.borrow_mut().push(Note {
            test: finding.name.clone(),
            event,
        });
    }
}

/// The runs in which the test failed in this way: its repeats, and other reports of the same build.
fn samples<'f>(
    finding: &Finding<'f>,
    first: &'f Failure,
    namesakes: &[&Finding<'f>],
) -> Vec<&'f Failure> {
    let own = finding.test.suite;
    let is_other_report = |other: &&&Finding| {
        let suite = other.test.suite;
        suite.id == own.id
            && suite.conditions == own.conditions
            && suite.features == own.features
            && (!std::ptr::eq(suite, own) || std::ptr::eq(other.test.result, finding.test.result))
    };
    let runs = namesakes
        .iter()
        .filter(is_other_report)
        .filter_map(|other| other.test.failure());
    // Under an entry, another run may be the bug that is listed already.
    let later = finding
        .test
        .result
        .runs()
        .filter_map(|run| run.outcome.failure());
    let later =
        later.filter(|other| finding.test.verdict == Verdict::Fail && !std::ptr::eq(*other, first));
    runs.chain(later)
        .chain(finding.repeats().into_iter().flat_map(Repeats::failures))
        .filter(|other| pin::is_same_failure(first, other))
        .collect()
}

fn kind_of(finding: &Finding) -> TestKind {
    match finding.test.name() {
        name if finding.test.suite.test_of_case(name).is_some() => TestKind::Case,
        name if finding.test.suite.is_program(name) => TestKind::Program,
        name if name::DocName::parse(name).is_some() => TestKind::Doctest,
        _ => TestKind::Function,
    }
}
