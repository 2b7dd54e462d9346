//! Samples of a failure → its `text`, `printed` and `any-order`.

use std::collections::BTreeSet;

use super::merge::{self, Merged};
use super::{Known, Opening, Pin, texts};
use crate::manifest::Matcher;
use crate::manifest::pattern::{Line, LinePattern, Order, TextPattern};
use crate::outcome::Failure;

/// The lines of each sample, with what is known to change left open.
pub struct Samples<'f> {
    failures: &'f [&'f Failure],
    text: Vec<Vec<LinePattern>>,
    printed: Vec<Vec<LinePattern>>,
    opened: BTreeSet<Opening>,
}

impl<'f> Samples<'f> {
    /// Only the texts that `wanted` has are looked at.
    pub fn of(failures: &'f [&'f Failure], wanted: &Matcher, known: &Known) -> Samples<'f> {
        let (text, printed, opened) = Default::default();
        let mut samples = Samples {
            failures,
            text,
            printed,
            opened,
        };
        let data = known.paths_that_are_data(failures);
        for failure in failures {
            // Both at once, since the message may say a line again that was printed as a position.
            let message = failure.evidence.message(wanted.whitespace);
            let mut lines = failure.evidence.printed_lines().concat();
            lines.retain(|_| wanted.printed.is_some());
            let printed = lines.len();
            lines.extend(message.lines().filter(|_| wanted.text.is_some()));
            let mut lines = known.open(&lines, &data, &mut samples.opened);
            samples.text.push(lines.split_off(printed));
            samples.printed.push(lines);
        }
        samples
    }

    /// The first one as it is, in the texts that `wanted` has.
    pub fn first(&self, wanted: &Matcher) -> Matcher {
        let pattern =
            |lines: &[LinePattern]| TextPattern(lines.iter().cloned().map(Line::Text).collect());
        Matcher {
            text: wanted.text.as_ref().map(|_| pattern(&self.text[0])),
            printed: wanted.printed.as_ref().map(|_| pattern(&self.printed[0])),
            whitespace: wanted.whitespace,
            ..Matcher::default()
        }
    }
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
        if size(&freer.matcher) > size(&best.matcher) && accepts(&freer.matcher, samples.failures) {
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
    let mut merged = |start: &TextPattern, samples: &[Vec<LinePattern>]| {
        let Merged { pattern, varied } = merge::merge(start, samples, order);
        let any_lines = |text: &TextPattern| text.0.iter().filter(|it| **it == Line::Any).count();
        if any_lines(&pattern) > any_lines(start) || pattern.0.len() < start.0.len() {
            pin.opened.insert(Opening::Lines);
        }
        pin.varied.extend(varied);
        pattern
    };
    let text = start.text.as_ref().map(|text| merged(text, &samples.text));
    let printed = start
        .printed
        .as_ref()
        .map(|printed| merged(printed, &samples.printed));
    pin.matcher = Matcher {
        text,
        printed,
        order,
        whitespace: start.whitespace,
        ..Matcher::default()
    };
    pin.opened
        .extend((order > start.order).then_some(Opening::Order));
    pin
}

fn size(matcher: &Matcher) -> usize {
    texts(matcher)
        .flat_map(TextPattern::lines)
        .flat_map(LinePattern::words)
        .map(str::len)
        .sum()
}
