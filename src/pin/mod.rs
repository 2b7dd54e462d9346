//! Pins: the `match` that `bless` writes for a failure.
//!
//! A pin must be steady, so that the same bug matches on any run and machine, and tight, so that
//! another wrong value does not. Where the two pull apart, tight wins: a needless mismatch costs one
//! `bless`, and a false green ships a bug. So a pin holds all that the test said, and leaves a part
//! open for two reasons only: it was measured to vary between samples ([`merge`]), or it is known to
//! belong to this run ([`known`]).

mod clock;
mod known;
mod merge;

use std::collections::{BTreeSet, HashMap};

pub use clock::Period;
pub use known::Known;

use crate::manifest::Matcher;
use crate::manifest::pattern::{self, Line, LinePattern, Order, TextPattern};
use crate::outcome::{Failure, FailureKind};
use crate::text;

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
    pub weakness: Option<Weakness>,
}

impl Pin {
    /// How many of its lines start with one word, if they are so many that they may each be a case.
    pub fn lines_like_cases(&self) -> Option<usize> {
        const MANY: usize = 10;
        let mut counts: HashMap<String, usize> = HashMap::new();
        for line in texts(&self.matcher).flat_map(TextPattern::lines).map(LinePattern::to_string) {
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
    Words,
    Lines,
    Order,
    Folder,
    Position,
    Time,
    BuildProgress,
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
    let places = first.file.as_ref().zip(first.line).zip(other.file.as_ref().zip(other.line));
    (first.kind == other.kind || (is_message(first.kind) && is_message(other.kind)))
        && (first.kind != other.kind || places.is_none_or(|(a, b)| a.1 == b.1))
}

/// Whether the failure is a lone `assert_eq!`, whose pin does not look at what was printed.
pub fn is_plain_assertion(failure: &Failure) -> bool {
    failure.kind == FailureKind::Panic && failure.left.is_some() && failure.evidence.panics <= 1
}

/// Whether the samples may agree by chance on the order of a small map.
pub fn needs_more_samples(samples: &[&Failure]) -> bool {
    let small_maps = |failure: &Failure| {
        let evidence = &failure.evidence;
        let lines = evidence.text.lines().chain(evidence.printed_lines().concat());
        lines.filter(|line| pattern::may_be_unordered(line)).map(str::to_owned).collect::<Vec<_>>()
    };
    let maps: BTreeSet<_> = samples.iter().copied().map(small_maps).collect();
    maps.len() == 1 && maps.iter().all(|lines| !lines.is_empty())
}

/// The pin that accepts every one of the samples, of which there must be at least one.
pub fn pin(samples: &[&Failure], test: TestKind, known: &Known) -> Pin {
    let first = samples[0];
    let mut pin = Pin::default();
    pin.matcher.kinds = match first.kind {
        _ if test == TestKind::Case => Vec::new(),
        FailureKind::Panic => Vec::new(),
        FailureKind::Error if samples.iter().any(|sample| sample.evidence.panics > 0) => Vec::new(),
        FailureKind::Unknown => vec![FailureKind::Crash],
        kind => vec![kind],
    };
    if first.kind == FailureKind::Unknown {
        return Pin { weakness: Some(Weakness::UnknownKind), ..pin };
    }
    let is_assertion = test != TestKind::Program && samples.iter().copied().all(is_plain_assertion);
    if is_assertion && let Some(matcher) = by_values(samples, known) {
        return Pin { matcher, ..pin };
    }
    if samples.iter().any(|sample| sample.evidence.is_truncated()) {
        return Pin { weakness: Some(Weakness::TooLong), ..pin };
    }
    let has_printed = samples
        .iter()
        .any(|sample| sample.evidence.printed_lines().iter().any(|lines| !lines.is_empty()));
    // A new failure of a program, or a new cause of a crash, may show only in what is printed first.
    let pins_printed = !is_assertion
        && (has_printed || test == TestKind::Program || first.kind == FailureKind::Crash);
    // The message of a timeout only repeats the limit.
    add_texts(&mut pin, samples, [first.kind != FailureKind::Timeout, pins_printed], known);
    pin.isolate = test == TestKind::Function
        && first.kind.is_ordinary()
        && first.evidence.is_uncaptured()
        && has_printed;
    pin.weakness = weakness(&pin.matcher, first.kind);
    pin
}

/// The values of an `assert_eq!` and its author's remark, if they are short and nothing in them varies.
fn by_values(samples: &[&Failure], known: &Known) -> Option<Matcher> {
    let Failure { message, left, right, evidence, .. } = samples[0];
    let lines: Vec<_> = message.lines().collect();
    let is_steady = samples.iter().all(|sample| sample.message == *message)
        && known.open(&lines, &mut BTreeSet::new()).iter().all(|line| line.as_literal().is_some());
    // A lone sample may not show whether the right value goes on after its first line.
    let is_whole = samples.len() > 1 || evidence.text.lines().count() == lines.len();
    let [heading, _, _] = lines[..] else { return None };
    let remark = match heading.split_once("` failed") {
        Some((_, "")) => None,
        Some((_, remark)) => Some(format!("failed{remark}\n")),
        // Before Rust 1.73 the remark came last.
        None => lines[2].split_once("`: ").map(|(_, remark)| remark.to_owned()),
    };
    let matcher = Matcher {
        left: left.clone(),
        right: right.clone(),
        contains: remark.filter(|remark| !remark.is_empty()),
        ..Matcher::default()
    };
    (is_steady && is_whole && message.len() <= MAX_VALUES).then_some(matcher)
}

/// Sets `text` and `printed`, or those of them that are wanted.
fn add_texts(pin: &mut Pin, samples: &[&Failure], wanted: [bool; 2], known: &Known) {
    let mut parts = [Vec::new(), Vec::new()];
    for sample in samples {
        // Both at once, since the message may say a line again that was printed as a position.
        let mut lines =
            if wanted[1] { sample.evidence.printed_lines().concat() } else { Vec::new() };
        let printed = lines.len();
        lines.extend(sample.evidence.text.lines().filter(|_| wanted[0]));
        let mut lines = known.open(&lines, &mut pin.opened);
        parts[0].push(lines.split_off(printed));
        parts[1].push(lines);
    }
    let merged = |order| Matcher {
        text: wanted[0].then(|| merge::merge(&parts[0], order)),
        printed: wanted[1].then(|| merge::merge(&parts[1], order)),
        kinds: pin.matcher.kinds.clone(),
        order,
        ..Matcher::default()
    };
    let size = |matcher: &Matcher| {
        texts(matcher)
            .flat_map(TextPattern::lines)
            .flat_map(LinePattern::words)
            .map(str::len)
            .sum::<usize>()
    };
    let varies = parts.iter().any(|part| part.iter().any(|sample| *sample != part[0]));
    let in_order = merged(Order::Same);
    let in_any_order = varies.then(|| merged(Order::Any)).filter(|matcher| {
        size(matcher) > size(&in_order)
            && samples.iter().all(|sample| matcher.failing_texts(&sample.evidence).is_empty())
    });
    pin.matcher = in_any_order.unwrap_or(in_order);

    let written = |line: &LinePattern| match pin.matcher.order {
        Order::Same => line.to_string(),
        Order::Any => pattern::sort_items(&line.to_string()),
    };
    let steady: BTreeSet<_> = parts.iter().flat_map(|part| &part[0]).map(written).collect();
    let found = texts(&pin.matcher).flat_map(|text| &text.0).filter_map(|line| match line {
        Line::Any => Some(Opening::Lines),
        Line::Text(line) => (!steady.contains(&written(line))).then_some(Opening::Words),
    });
    pin.opened.extend(found.chain((pin.matcher.order == Order::Any).then_some(Opening::Order)));
    for text in pin.matcher.text.iter_mut().chain(&mut pin.matcher.printed) {
        if known::open_build_progress(text) {
            pin.opened.insert(Opening::BuildProgress);
        }
    }
}

fn texts(matcher: &Matcher) -> impl Iterator<Item = &TextPattern> {
    matcher.text.iter().chain(&matcher.printed)
}

fn weakness(matcher: &Matcher, kind: FailureKind) -> Option<Weakness> {
    let lines: Vec<_> =
        texts(matcher).flat_map(TextPattern::lines).map(LinePattern::to_string).collect();
    let accepts_right = |(left, right): (std::ops::Range<usize>, std::ops::Range<usize>)| {
        let value = |line: &str| {
            line.trim_start_matches("  left: ").trim_start_matches(" right: ").to_owned()
        };
        let left_varies = lines[left.clone()].iter().any(|line| line.contains(pattern::WILDCARD));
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
    let has_wildcard = texts(matcher)
        .flat_map(|text| &text.0)
        .any(|line| line.pattern().is_none_or(|line| line.as_literal().is_none()));
    let says_something =
        lines.iter().any(|line| !is_general(line) && line.contains(char::is_alphanumeric));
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
