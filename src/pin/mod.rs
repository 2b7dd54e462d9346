//! Pins: the `match` that `bless` writes for a failure.
//!
//! A pin must be steady, so that the same bug matches on any run and machine, and tight, so that
//! another wrong value does not. Where the two pull apart, tight wins: a needless mismatch costs one
//! `bless`, and a false green ships a bug. So a pin holds all that the test said, and leaves a part
//! open for two reasons only: it was measured to vary between samples ([`merge`]), or it is known to
//! belong to this run ([`known`]).

mod artifacts;
mod build_progress;
mod clock;
mod known;
mod measure;
mod merge;
mod widen;

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use regex::Regex;

pub use clock::Period;
pub use known::{Folder, FolderKind, Known};
pub use merge::Varied;
pub use widen::{Refusal, differs_in_few_words, widen};

use crate::manifest::Matcher;
use crate::manifest::pattern::{self, LinePattern, TextPattern};
use crate::outcome::{Failure, FailureKind, Whitespace};
use crate::text;
use measure::Samples;

/// Values that take more bytes than this are written as a text, which can go into a file.
const MAX_VALUES: usize = 400;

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
    pub opened: BTreeSet<Opening>,
    pub varied: Vec<Varied>,
    pub weakness: Option<Weakness>,
}

impl Pin {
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

/// Why a pin says nothing about its failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weakness {
    Silent,
    AllVaries,
    /// The difference between `left` and `right` varies.
    ValueVaries,
    TooLong,
    /// The input does not say how the test failed.
    UnknownKind,
}

/// Whether a second failure is a sample of the first, and not another failure of the same test.
pub fn is_same_failure(first: &Failure, other: &Failure) -> bool {
    // Without a backtrace, a panic that quotes an error cannot be told from one that is followed by it.
    let is_message = |kind| matches!(kind, FailureKind::Panic | FailureKind::Error);
    let places = first
        .file
        .as_ref()
        .zip(first.line)
        .zip(other.file.as_ref().zip(other.line));
    (first.kind == other.kind || (is_message(first.kind) && is_message(other.kind)))
        && (first.kind != other.kind || places.is_none_or(|(a, b)| a.1 == b.1))
}

/// Whether the failure is a lone `assert_eq!` whose values say what is wrong, so that its pin need
/// not look at what was printed.
pub fn is_plain_assertion(failure: &Failure) -> bool {
    const SAY_NOTHING: [&str; 7] = [
        "true", "false", "()", "None", "Some(())", "Ok(())", "Err(())",
    ];
    let mut values = failure.left.iter().chain(&failure.right);
    is_lone_assertion(failure) && values.any(|value| !SAY_NOTHING.contains(&value.as_str()))
}

fn is_lone_assertion(failure: &Failure) -> bool {
    failure.kind == FailureKind::Panic && failure.left.is_some() && failure.evidence.panics <= 1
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

fn lines_of(failure: &Failure) -> Vec<&str> {
    let evidence = &failure.evidence;
    evidence
        .text
        .lines()
        .chain(evidence.printed_lines().concat())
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
    let [own, with_other] = [samples, &[samples, &[other]].concat()]
        .map(|it| pin(it, TestKind::Function, Whitespace::Loose, &known));
    with_other.varied.len() > own.varied.len()
}

/// The pin that accepts every one of the samples, of which there must be at least one.
pub fn pin(samples: &[&Failure], test: TestKind, whitespace: Whitespace, known: &Known) -> Pin {
    let first = samples[0];
    let of_kind = || Matcher {
        kinds: kinds(samples, test),
        ..Matcher::default()
    };
    if first.kind == FailureKind::Unknown {
        return Pin {
            matcher: of_kind(),
            weakness: Some(Weakness::UnknownKind),
            ..Pin::default()
        };
    }
    let has_printed = samples
        .iter()
        .any(|it| !it.evidence.printed_lines().concat().is_empty());
    let is_assertion = test != TestKind::Program
        && samples
            .iter()
            .all(|it| is_plain_assertion(it) || (is_lone_assertion(it) && !has_printed));
    if is_assertion && let Some(matcher) = by_values(samples, known) {
        return Pin {
            matcher,
            ..Pin::default()
        };
    }
    if samples.iter().any(|sample| sample.evidence.is_truncated()) {
        return Pin {
            matcher: of_kind(),
            weakness: Some(Weakness::TooLong),
            ..Pin::default()
        };
    }
    let is_search = test != TestKind::Program && samples.iter().any(|it| it.evidence.ends_a_search);
    // A new failure of a program, or a new cause of a crash, may show only in what is printed first.
    let pins_printed = !is_assertion
        && !is_search
        && (has_printed || test == TestKind::Program || first.kind == FailureKind::Crash);
    let wanted = Matcher {
        // The message of a timeout only repeats the limit.
        text: (first.kind != FailureKind::Timeout).then(TextPattern::default),
        printed: pins_printed.then(TextPattern::default),
        whitespace,
        ..Matcher::default()
    };
    let mut pin = by_texts(samples, &wanted, known);
    pin.matcher.kinds = kinds(samples, test);
    pin.opened.extend(is_search.then_some(Opening::Search));
    pin.isolate = test == TestKind::Function
        && first.kind.is_ordinary()
        && first.evidence.is_uncaptured()
        && has_printed
        && !is_search;
    pin.weakness = weakness(&pin.matcher, first.kind);
    pin
}

fn kinds(samples: &[&Failure], test: TestKind) -> Vec<FailureKind> {
    match samples[0].kind {
        _ if test == TestKind::Case => Vec::new(),
        FailureKind::Panic => Vec::new(),
        FailureKind::Error if samples.iter().any(|sample| sample.evidence.panics > 0) => Vec::new(),
        FailureKind::Unknown => vec![FailureKind::Crash],
        kind => vec![kind],
    }
}

/// The values of an `assert_eq!` and its author's remark, if they are short and nothing in them varies.
fn by_values(samples: &[&Failure], known: &Known) -> Option<Matcher> {
    let Failure {
        message,
        left,
        right,
        evidence,
        ..
    } = samples[0];
    let lines: Vec<_> = message.lines().collect();
    let is_steady = samples.iter().all(|sample| sample.message == *message)
        && known
            .open(
                &lines,
                &known.paths_that_are_data(samples),
                &mut BTreeSet::new(),
            )
            .iter()
            .all(|line| line.as_literal().is_some());
    // A lone sample may not show whether the right value goes on after its first line.
    let is_whole = samples.len() > 1 || evidence.text.lines().count() == lines.len();
    let [heading, _, _] = lines[..] else {
        return None;
    };
    let remark = match heading.split_once("` failed") {
        Some((_, "")) => None,
        Some((_, remark)) => Some(format!("failed{remark}\n")),
        // Before Rust 1.73 the remark came last.
        None => lines[2]
            .split_once("`: ")
            .map(|(_, remark)| remark.to_owned()),
    };
    let matcher = Matcher {
        left: left.clone(),
        right: right.clone(),
        contains: remark.filter(|remark| !remark.is_empty()),
        ..Matcher::default()
    };
    (is_steady && is_whole && message.len() <= MAX_VALUES).then_some(matcher)
}

/// With `text` and `printed`, or those of them that `wanted` has.
fn by_texts(failures: &[&Failure], wanted: &Matcher, known: &Known) -> Pin {
    let samples = Samples::of(failures, wanted, known);
    let mut pin = measure::add_samples(&samples.first(wanted), &samples);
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

fn weakness(matcher: &Matcher, kind: FailureKind) -> Option<Weakness> {
    let lines: Vec<_> = texts(matcher)
        .flat_map(TextPattern::lines)
        .map(LinePattern::to_string)
        .collect();
    let accepts_right = |(left, right): (std::ops::Range<usize>, std::ops::Range<usize>)| {
        let value = |line: &str| {
            line.trim_start_matches("  left: ")
                .trim_start_matches(" right: ")
                .to_owned()
        };
        let left_varies = lines[left.clone()]
            .iter()
            .any(|line| line.contains(pattern::WILDCARD));
        left_varies
            && lines[left]
                .iter()
                .zip(&lines[right])
                .all(|(left, right)| LinePattern::parse(&value(left)).matches(&value(right)))
    };
    // These come from the standard library and the system, and are the same for any bug.
    let is_general = |line: &String| {
        ["explicit panic", "Box<dyn Any>"].contains(&&**line)
            || line.starts_with("exit status: ")
            || line.starts_with("exit code: ")
    };
    let has_wildcard = texts(matcher).flat_map(|text| &text.0).any(|line| {
        line.pattern()
            .is_none_or(|line| line.as_literal().is_none())
    });
    let says_something = lines
        .iter()
        .any(|line| !is_general(line) && line.contains(char::is_alphanumeric));
    match () {
        () if known::operand_lines(&lines).into_iter().any(accepts_right) => {
            Some(Weakness::ValueVaries)
        }
        () if says_something || !kind.is_ordinary() => None,
        () if has_wildcard => Some(Weakness::AllVaries),
        () => Some(Weakness::Silent),
    }
}

#[cfg(test)]
pub mod tests;
