//! The pins of one `bless`, as the keys of entries.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

use super::edit::EntryKeys;
use super::finding::Finding;
use super::notes::{Note, NoteKind};
use super::request::Bless;
use super::side_files::{NewFiles, SideFolders, TextKey};
use crate::manifest::pattern::Order;
use crate::manifest::quote::{quote, quote_text};
use crate::manifest::{Manifest, Matcher, conflict};
use crate::outcome::{Failure, Repeats, Verdict, name};
use crate::pin::{self, Pin, TestKind};

/// Bytes of text that an entry may hold, so that with its other keys it stays under about 1,000.
const MAX_INLINE: usize = 850;
/// No reviewer reads more bytes than this.
const LARGE_PIN: usize = 100_000;

/// Makes pins, and keeps them with their side files and notes from one pass to the next.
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
        Pins {
            bless,
            files: RefCell::new(NewFiles::new(on_disk)),
            notes: RefCell::default(),
            made: RefCell::default(),
            repin: Cell::new(bless.repin),
        }
    }

    /// The text of a side file that a new pin has, and that is not on disk yet.
    pub fn new_side_file(&self, path: &Path) -> Option<String> {
        self.files.borrow().texts.get(path).cloned()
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

        let pin = self
            .made
            .borrow_mut()
            .entry(first)
            .or_insert_with(|| self.make(&samples(finding, first, namesakes), finding, manifest))
            .clone();
        let keys = self.written(&pin, finding, manifest, source);
        // An entry without a pin would accept the same, but `settings.require` may ask for one.
        if keys.has("match") {
            keys
        } else {
            keys.with("match.kind", quote(first.kind.as_str()))
        }
    }

    /// The keys of a second entry, for a test that fails in another way when it runs alone.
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
        let pin = self.make(&alone, finding, manifest);
        Some(self.written(&pin, finding, manifest, source))
    }

    /// The texts of the entry's pin, widened by every mismatch of it under this name.
    pub fn widened_keys(
        &self,
        finding: &Finding,
        namesakes: &[&Finding],
        manifest: &Manifest,
    ) -> Option<EntryKeys> {
        let entry = finding.test.entry?;
        let first = finding.test.failure()?;
        let matcher = entry.matcher.as_ref()?;
        let mut all = samples(finding, first, namesakes);
        let others = namesakes
            .iter()
            .filter(|other| other.test.id == finding.test.id && other.may_change());
        all.extend(others.filter_map(|other| other.test.failure()));
        // The failures that the pin rejects come first.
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

    /// The pin as the keys of an entry.
    fn written(
        &self,
        pin: &Pin,
        finding: &Finding,
        manifest: &Manifest,
        source: usize,
    ) -> EntryKeys {
        let mut keys = keys_beside_texts(pin);
        let mut size = finding.name.len();
        for (key, text) in texts_shortest_first(&pin.matcher) {
            let quoted = quote_text(&text);
            // Each line break counts twice, as it does where lines end in CRLF.
            size += quoted.len() + text.lines().count();
            // A side file has no way to tell a test's own conflict markers from those of a merge.
            if size <= MAX_INLINE || text.is_empty() || conflict::sides(&text).is_some() {
                keys.set(key.as_str(), quoted);
            } else {
                let folder = manifest.sources[source].folder();
                let mut files = self.files.borrow_mut();
                let path = files.add(folder, finding, key, text + "\n", manifest);
                keys.set(&format!("{}.from", key.as_str()), quote(&path));
            }
        }
        keys
    }

    /// Notes what the user should know of a pin that is being written. [`Pins::keys`] or
    /// [`Pins::widened_keys`] must have made it.
    pub fn note_pin(&self, finding: &Finding) {
        let Some(first) = finding.test.failure() else {
            return;
        };
        let pin = self.made.borrow()[&std::ptr::from_ref(first)].clone();
        self.note_open_parts(finding, &pin);
        self.note_flaws(finding, &pin);
        if let Some(repeats) = finding.repeats() {
            self.note_repeats(finding, first, repeats);
        }
    }

    fn note_open_parts(&self, finding: &Finding, pin: &Pin) {
        for opening in &pin.opened {
            self.note(finding, NoteKind::LeftOpen(*opening));
        }
        let mut noted_kinds = HashSet::new();
        for varied in &pin.varied {
            if noted_kinds.insert(varied.kind()) {
                self.note(finding, NoteKind::Varied(varied.clone()));
            }
        }
    }

    fn note_flaws(&self, finding: &Finding, pin: &Pin) {
        if pin.size() > LARGE_PIN {
            self.note(finding, NoteKind::LargePin { bytes: pin.size() });
        }
        if let Some(weakness) = pin.weakness {
            self.note(finding, NoteKind::SaysNothing(weakness));
        }
        let suite = finding.test.suite;
        let has_cases_rule = suite.cut.contains_key(suite.test_of(finding.test.name()));
        if !has_cases_rule
            && !suite.id.is_doc()
            && let Some(lines) = pin.lines_like_cases()
        {
            self.note(finding, NoteKind::LooksLikeCases { lines });
        }
    }

    fn note_repeats(&self, finding: &Finding, first: &Failure, repeats: &Repeats) {
        let runs = repeats.samples.len() + 1;
        let others = repeats
            .failures()
            .filter(|again| !pin::is_same_failure(first, again))
            .count();
        if others > 0 {
            self.note(finding, NoteKind::FailedOtherwise { others, runs });
        }
        let missing = repeats.without_result();
        if missing > 0 {
            self.note(finding, NoteKind::HadNoResult { missing, runs });
        }
    }

    pub fn note(&self, finding: &Finding, kind: NoteKind) {
        self.notes.borrow_mut().push(Note::new(&finding.name, kind));
    }
}

/// The keys of a pin that never go to a side file.
fn keys_beside_texts(pin: &Pin) -> EntryKeys {
    let matcher = &pin.matcher;
    let mut keys = EntryKeys::default();
    let values = [
        (
            "match.kind",
            matcher.kinds.first().map(|kind| kind.as_str()),
        ),
        ("match.left", matcher.left.as_deref()),
        ("match.right", matcher.right.as_deref()),
        ("match.contains", matcher.contains.as_deref()),
    ];
    for (key, value) in values {
        if let Some(value) = value {
            keys.set(key, quote(value));
        }
    }
    match matcher.order {
        Order::Same => {}
        Order::Any | Order::AnyInList => keys.set("match.any-order", "true".into()),
        Order::All => keys.set("match.any-order", quote("all")),
    }
    if pin.isolate {
        keys.set("isolate", "true".into());
    }
    keys
}

/// In this order, a short text stays in the entry although the other goes to a side file.
fn texts_shortest_first(matcher: &Matcher) -> Vec<(TextKey, String)> {
    let mut texts = Vec::new();
    if let Some(text) = &matcher.text {
        texts.push((TextKey::Text, text.to_string()));
    }
    if let Some(printed) = &matcher.printed {
        texts.push((TextKey::Printed, printed.to_string()));
    }
    texts.sort_by_key(|(_, text)| text.len());
    texts
}

/// The runs in which the test failed in this way: its repeats, and other reports of the same build.
fn samples<'f>(
    finding: &Finding<'f>,
    first: &'f Failure,
    namesakes: &[&Finding<'f>],
) -> Vec<&'f Failure> {
    let mut samples: Vec<_> = namesakes
        .iter()
        .filter(|other| is_same_test_and_build(finding, other))
        .filter_map(|other| other.test.failure())
        .collect();
    // Under an entry, another run may be the bug that is listed already.
    if finding.test.verdict == Verdict::Fail {
        let failures = finding
            .test
            .result
            .runs()
            .filter_map(|run| run.outcome.failure());
        samples.extend(failures.filter(|other| !std::ptr::eq(*other, first)));
    }
    if let Some(repeats) = finding.repeats() {
        samples.extend(repeats.failures());
    }
    samples.retain(|other| pin::is_same_failure(first, other));
    samples
}

/// Whether the namesake is the very same result, or is from another report of the same build.
fn is_same_test_and_build(finding: &Finding, namesake: &Finding) -> bool {
    let own = finding.test.suite;
    let other = namesake.test.suite;
    other.id == own.id
        && other.conditions == own.conditions
        && other.features == own.features
        && (!std::ptr::eq(other, own) || std::ptr::eq(namesake.test.result, finding.test.result))
}

fn kind_of(finding: &Finding) -> TestKind {
    match finding.test.name() {
        name if finding.test.suite.test_of_case(name).is_some() => TestKind::Case,
        name if finding.test.suite.is_program(name) => TestKind::Program,
        name if name::DocName::parse(name).is_some() => TestKind::Doctest,
        _ => TestKind::Function,
    }
}
