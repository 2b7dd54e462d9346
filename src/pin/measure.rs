//! Samples of a failure → its `text`, `printed` and `any-order`.

use std::collections::BTreeSet;

use super::merge;
use super::{Known, Opening, Pin, texts};
use crate::manifest::Matcher;
use crate::manifest::pattern::{Line, LinePattern, Order, TextPattern};
use crate::outcome::{Failure, Whitespace};

/// Which of a failure's texts a pin is to have, and how it reads the message.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub text: bool,
    pub printed: bool,
    pub whitespace: Whitespace,
}

impl Wanted {
    pub fn as_in(matcher: &Matcher) -> Wanted {
        Wanted {
            text: matcher.text.is_some(),
            printed: matcher.printed.is_some(),
            whitespace: matcher.whitespace,
        }
    }
}

/// The lines of each sample, with what is known to change left open.
pub struct Samples<'f> {
    failures: &'f [&'f Failure],
    wanted: Wanted,
    text: Vec<Vec<LinePattern>>,
    printed: Vec<Vec<LinePattern>>,
    opened: BTreeSet<Opening>,
}

impl<'f> Samples<'f> {
    pub fn of(failures: &'f [&'f Failure], wanted: Wanted, known: &Known) -> Samples<'f> {
        let mut samples = Samples {
            failures,
            wanted,
            text: Vec::new(),
            printed: Vec::new(),
            opened: BTreeSet::new(),
        };
        let data = known.fixed_temp_paths(failures);
        for failure in failures {
            samples.add(failure, known, &data);
        }
        samples
    }

    /// Both texts are opened at once, since the message may repeat the line of a printed position.
    fn add(&mut self, failure: &Failure, known: &Known, data: &BTreeSet<&str>) {
        let message = failure.evidence.message(self.wanted.whitespace);
        let mut lines = Vec::new();
        if self.wanted.printed {
            lines = failure.evidence.printed_lines();
        }
        let start_of_message = lines.len();
        if self.wanted.text {
            lines.extend(message.lines());
        }
        let mut open = known.open(&lines, data);
        self.text.push(open.patterns.split_off(start_of_message));
        self.printed.push(open.patterns);
        self.opened.extend(open.opened);
    }

    /// The matcher for the first sample alone.
    pub fn first(&self) -> Matcher {
        Matcher {
            text: self.wanted.text.then(|| as_text(&self.text[0])),
            printed: self.wanted.printed.then(|| as_text(&self.printed[0])),
            whitespace: self.wanted.whitespace,
            ..Matcher::default()
        }
    }
}

fn as_text(lines: &[LinePattern]) -> TextPattern {
    TextPattern(lines.iter().cloned().map(Line::Text).collect())
}

/// The tightest pin that accepts what `start` does, and the samples. Order is freed only where that
/// saves words from being left open.
pub fn add_samples(start: &Matcher, samples: &Samples) -> Pin {
    let mut best = in_order(start, samples, start.order);
    for order in [Order::Any, Order::All]
        .into_iter()
        .filter(|order| *order > start.order)
    {
        if best.varied.is_empty() && !best.opened.contains(&Opening::Lines) {
            break;
        }
        let freer = in_order(start, samples, order);
        if bytes_of_words(&freer.matcher) > bytes_of_words(&best.matcher)
            && accepts(&freer.matcher, samples.failures)
        {
            best = freer;
        }
    }
    best
}

pub fn accepts(matcher: &Matcher, failures: &[&Failure]) -> bool {
    failures
        .iter()
        .all(|failure| matcher.failing_texts(&failure.evidence).is_empty())
}

fn in_order(start: &Matcher, samples: &Samples, order: Order) -> Pin {
    let mut pin = Pin {
        opened: samples.opened.clone(),
        ..Pin::default()
    };
    pin.matcher.order = order;
    pin.matcher.whitespace = start.whitespace;
    if let Some(text) = &start.text {
        pin.matcher.text = Some(merge_text(text, &samples.text, &mut pin));
    }
    if let Some(printed) = &start.printed {
        pin.matcher.printed = Some(merge_text(printed, &samples.printed, &mut pin));
    }
    if order > start.order {
        pin.opened.insert(Opening::Order);
    }
    pin
}

/// Merges the samples of one text under the pin's order, and notes in the pin what is left open.
fn merge_text(start: &TextPattern, samples: &[Vec<LinePattern>], pin: &mut Pin) -> TextPattern {
    let merged = merge::merge(start, samples, pin.matcher.order);
    let pattern = merged.pattern;
    if count_any_lines(&pattern) > count_any_lines(start) || pattern.0.len() < start.0.len() {
        pin.opened.insert(Opening::Lines);
    }
    pin.varied.extend(merged.varied);
    pattern
}

fn count_any_lines(text: &TextPattern) -> usize {
    text.0.iter().filter(|line| **line == Line::Any).count()
}

fn bytes_of_words(matcher: &Matcher) -> usize {
    texts(matcher)
        .flat_map(TextPattern::lines)
        .flat_map(LinePattern::words)
        .map(str::len)
        .sum()
}
