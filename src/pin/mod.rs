//! Pins: the `match` that `bless` writes for a failure.
//!
//! A pin must be steady, so that the same bug matches on any run and machine, and tight, so that
//! another wrong value does not. Where the two pull apart, tight wins: a needless mismatch costs
//! one `bless`, and a false green ships a bug. So a pin holds all that the test said, and leaves a
//! part open for two reasons only: it was measured to vary between samples ([`merge`]), or it is
//! known to belong to this run ([`known`]).

mod artifacts;
mod build_progress;
mod clock;
mod known;
mod measure;
mod merge;
mod operands;
mod values;
mod weakness;
mod widen;

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use regex::Regex;

pub use clock::Period;
pub use known::{Folder, FolderKind, Known};
pub use merge::Varied;
pub use values::is_plain_assertion;
pub use weakness::Weakness;
pub use widen::{Refusal, differs_in_few_words, widen};

use crate::manifest::Matcher;
use crate::manifest::pattern::{self, LinePattern, TextPattern};
use crate::outcome::{Failure, FailureKind, Whitespace, name};
use crate::text;
use measure::{Samples, Wanted};

/// How a test runs, which decides what its pin can rely on.
#[derive(Clone, Copy, PartialEq)]
pub enum TestKind {
    /// It shares a process with its neighbours, unless its entry says `isolate`.
    Function,
    Doctest,
    /// A `[[cases]]` rule gave it its text, and it has nothing else.
    Case,
    /// A whole program, which may check many things and report each in its own way.
    Program,
}

/// A matcher for one failure, and what the user should know about it.
#[derive(Debug, Default)]
pub struct Pin {
    pub matcher: Matcher,
    /// It holds only if the test has a process to itself.
    pub isolate: bool,
    /// The kinds of thing that it leaves open.
    pub opened: BTreeSet<Opening>,
    /// The words that it leaves open because they differed between samples.
    pub varied: Vec<Varied>,
    pub weakness: Option<Weakness>,
}

impl Pin {
    fn without_texts(kinds: Vec<FailureKind>, weakness: Weakness) -> Pin {
        Pin {
            matcher: Matcher {
                kinds,
                ..Matcher::default()
            },
            weakness: Some(weakness),
            ..Pin::default()
        }
    }

    /// Bytes of its texts.
    pub fn size(&self) -> usize {
        texts(&self.matcher)
            .flat_map(TextPattern::lines)
            .map(|line| line.literal_len() + 1)
            .sum()
    }

    /// How many of its lines start with one word, if they are so many that they may each be a case.
    pub fn lines_like_cases(&self) -> Option<usize> {
        const MANY: usize = 10;
        let mut counts: HashMap<String, usize> = HashMap::new();
        for line in texts(&self.matcher)
            .flat_map(TextPattern::lines)
            .map(LinePattern::to_string)
        {
            let word = line.split([' ', ':', '/']).next().unwrap_or_default();
            if word.contains(|c: char| !c.is_ascii_punctuation()) {
                *counts.entry(text::wording(word).into_owned()).or_default() += 1;
            }
        }
        counts.into_values().max().filter(|count| *count >= MANY)
    }
}

/// A kind of thing that a pin leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Opening {
    Lines,
    Order,
    Folder,
    /// A hash, an address or a dependency's version, in a path.
    Build,
    Position,
    Time,
    BuildProgress,
    /// The caught panics of a search.
    Search,
}

/// Whether a second failure is a sample of the first, and not another failure of the same test.
pub fn is_same_failure(first: &Failure, other: &Failure) -> bool {
    if first.kind != other.kind {
        return may_be_panic(first) && may_be_panic(other);
    }
    let lines_differ = first.line.zip(other.line).is_some_and(|(a, b)| a != b);
    match (&first.file, &other.file) {
        (Some(first), Some(other)) => !lines_differ && is_same_source(first, other),
        _ => true,
    }
}

/// A panic whose message has a line `Error: …` is read as a returned error, unless a backtrace
/// shows where the message ends. So one failure can show as either kind.
fn may_be_panic(failure: &Failure) -> bool {
    match failure.kind {
        FailureKind::Error => failure.evidence.panics > 0,
        kind => kind == FailureKind::Panic,
    }
}

/// A path outside the workspace is absolute, and its folders may differ between machines.
fn is_same_source(first: &str, other: &str) -> bool {
    let (first, other) = (name::with_slashes(first), name::with_slashes(other));
    if is_absolute(&first) || is_absolute(&other) {
        first.rsplit('/').next() == other.rsplit('/').next()
    } else {
        first == other
    }
}

/// On any system, since the path may come from another's report.
fn is_absolute(path: &str) -> bool {
    path.starts_with('/') || path.contains(":/")
}

/// Whether the samples may agree by chance on the order of a small map.
pub fn needs_more_samples(samples: &[&Failure]) -> bool {
    let maps: BTreeSet<_> = samples
        .iter()
        .map(|failure| pattern::small_maps(&lines_of(failure)))
        .collect();
    maps.len() == 1 && maps.iter().all(|maps| !maps.is_empty())
}

/// Whether the failure has a number that could be a clock's. A wrong guess costs a second.
pub fn may_show_a_clock(failure: &Failure) -> bool {
    static NUMBER: LazyLock<Regex> =
        LazyLock::new(|| text::regex("[0-9]{3}|[0-9][0-9]:[0-9][0-9]"));
    lines_of(failure).iter().any(|line| NUMBER.is_match(line))
}

/// The lines that a pin sees: those of the message, then those that were printed.
fn lines_of(failure: &Failure) -> Vec<&str> {
    let evidence = &failure.evidence;
    evidence
        .text
        .lines()
        .chain(evidence.printed_lines())
        .collect()
}

/// Whether a pin of the samples would have to leave further words open to accept the other.
pub fn has_other_words(samples: &[&Failure], other: &Failure) -> bool {
    if samples
        .iter()
        .any(|sample| lines_of(sample) == lines_of(other))
    {
        return false;
    }
    let known = Known::nothing();
    let own = pin(samples, TestKind::Function, Whitespace::Loose, &known);
    let all = [samples, &[other]].concat();
    let with_other = pin(&all, TestKind::Function, Whitespace::Loose, &known);
    with_other.varied.len() > own.varied.len()
}

/// The pin that accepts every one of the samples, of which there must be at least one.
pub fn pin(samples: &[&Failure], test: TestKind, whitespace: Whitespace, known: &Known) -> Pin {
    if samples[0].kind == FailureKind::Unknown {
        return Pin::without_texts(kinds(samples, test), Weakness::UnknownKind);
    }
    let shape = Shape::of(samples, test);
    if shape.is_assertion
        && let Some(matcher) = values::matcher(samples, known)
    {
        return Pin {
            matcher,
            ..Pin::default()
        };
    }
    if samples.iter().any(|sample| sample.evidence.is_truncated()) {
        return Pin::without_texts(kinds(samples, test), Weakness::TooLong);
    }
    let mut pin = by_texts(samples, shape.wanted(whitespace), known);
    pin.matcher.kinds = kinds(samples, test);
    if shape.is_search {
        pin.opened.insert(Opening::Search);
    }
    pin.isolate = shape.needs_isolation();
    pin.weakness = Weakness::of(&pin.matcher, samples[0].kind);
    pin
}

/// What the samples are like, which decides what their pin looks at.
struct Shape<'f> {
    first: &'f Failure,
    test: TestKind,
    has_printed: bool,
    /// Each is an `assert_eq!`, to which nothing that was printed adds anything.
    is_assertion: bool,
    /// The message sums up the panics that the test caught.
    is_search: bool,
}

impl<'f> Shape<'f> {
    fn of(samples: &[&'f Failure], test: TestKind) -> Shape<'f> {
        let is_program = test == TestKind::Program;
        let has_printed = samples
            .iter()
            .any(|sample| !sample.evidence.printed_lines().is_empty());
        let are_assertions = samples.iter().all(|sample| {
            is_plain_assertion(sample) || (values::is_lone_assertion(sample) && !has_printed)
        });
        let ends_a_search = samples.iter().any(|sample| sample.evidence.ends_a_search);
        Shape {
            first: samples[0],
            test,
            has_printed,
            is_assertion: are_assertions && !is_program,
            is_search: ends_a_search && !is_program,
        }
    }

    fn wanted(&self, whitespace: Whitespace) -> Wanted {
        // A program's new failure, or a crash's new cause, may show only in what is printed first.
        let silence_counts =
            self.test == TestKind::Program || self.first.kind == FailureKind::Crash;
        Wanted {
            // The message of a timeout only repeats the limit.
            text: self.first.kind != FailureKind::Timeout,
            printed: !self.is_assertion && !self.is_search && (self.has_printed || silence_counts),
            whitespace,
        }
    }

    fn needs_isolation(&self) -> bool {
        self.test == TestKind::Function
            && self.first.kind.is_ordinary()
            && self.first.evidence.is_uncaptured()
            && self.has_printed
            && !self.is_search
    }
}

/// The pin's `match.kind`, which is empty where it need not be written.
fn kinds(samples: &[&Failure], test: TestKind) -> Vec<FailureKind> {
    if test == TestKind::Case {
        return Vec::new();
    }
    match samples[0].kind {
        FailureKind::Panic => Vec::new(),
        FailureKind::Error if samples.iter().any(|sample| sample.evidence.panics > 0) => Vec::new(),
        FailureKind::Unknown => vec![FailureKind::Crash],
        kind => vec![kind],
    }
}

/// With `text` and `printed`, or those of them that are `wanted`.
fn by_texts(failures: &[&Failure], wanted: Wanted, known: &Known) -> Pin {
    let samples = Samples::of(failures, wanted, known);
    let mut pin = measure::add_samples(&samples.first(), &samples);
    for text in pin.matcher.text.iter_mut().chain(&mut pin.matcher.printed) {
        if build_progress::open(text) {
            pin.opened.insert(Opening::BuildProgress);
        }
    }
    pin
}

fn texts(matcher: &Matcher) -> impl Iterator<Item = &TextPattern> {
    matcher.text.iter().chain(&matcher.printed)
}

#[cfg(test)]
pub mod tests;
