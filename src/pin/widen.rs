//! `bless --widen`: taking a mismatch as one more sample of the pin that exists.

use super::{Known, Pin, Samples, Weakness, known, measure, weakness};
use crate::manifest::pattern::words::{self, Token};
use crate::manifest::pattern::{Line, LinePattern, TextPattern};
use crate::manifest::{MatchKey, Matcher};
use crate::outcome::Failure;

/// Why a pin is left as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// What does not hold is no text.
    OtherKey,
    TellsLeftFromRight,
    WouldSayNothing,
}

/// A pin with the `text`, `printed` and `any-order` that accept the failures too. They take the
/// place of those keys, and of `left`, `right` and the remark that goes with them.
pub fn widen(old: &Matcher, failures: &[&Failure]) -> Result<Pin, Refusal> {
    let first = failures[0];
    let text = match old.failing_key(first) {
        _ if failures.iter().any(|it| it.evidence.is_truncated()) => return Err(Refusal::OtherKey),
        Some(MatchKey::Text | MatchKey::Printed) if old.left.is_none() => old.text.clone(),
        Some(MatchKey::Left | MatchKey::Right | MatchKey::Contains) => {
            Some(values_as_text(old, first).ok_or(Refusal::OtherKey)?)
        }
        _ => return Err(Refusal::OtherKey),
    };
    let start = Matcher {
        text,
        printed: old.printed.clone(),
        order: old.order,
        whitespace: old.whitespace,
        ..Matcher::default()
    };
    let pin = measure::add_samples(&start, &Samples::of(failures, &start, &Known::nothing()));
    if differences(&start) != differences(&pin.matcher) {
        return Err(Refusal::TellsLeftFromRight);
    }
    match weakness(&pin.matcher, first.kind) {
        Some(Weakness::ValueVaries) => Err(Refusal::TellsLeftFromRight),
        None if measure::accepts(&pin.matcher, failures) && keeps_words(&start, &pin.matcher) => {
            Ok(pin)
        }
        _ => Err(Refusal::WouldSayNothing),
    }
}

/// Whether the failure differs from the pin in so few words that they may be noise.
pub fn differs_in_few_words(old: &Matcher, failure: &Failure) -> bool {
    const FEW: usize = 3;
    /// A hint is not worth comparing longer texts for.
    const MAX_LENGTH: usize = 20_000;
    failure.output.len() <= MAX_LENGTH
        && widen(old, &[failure]).is_ok_and(|pin| {
            pin.varied.len() <= FEW && !pin.opened.contains(&super::Opening::Lines)
        })
}

/// The message that a pin of `left` and `right` was made from.
fn values_as_text(old: &Matcher, failure: &Failure) -> Option<TextPattern> {
    let others = [
        old.text.is_some(),
        old.file.is_some(),
        old.message.is_some(),
        old.output.is_some(),
    ];
    if others.contains(&true) || failure.left.is_none() {
        return None;
    }
    let (left, right) = old.left.as_ref().zip(old.right.as_ref())?;
    let heading = failure.message.lines().next()?;
    let heading = match &old.contains {
        Some(remark) => {
            let remark = remark.strip_prefix("failed")?.strip_suffix('\n')?;
            format!("{}` failed{remark}", heading.split_once("` failed")?.0)
        }
        None => heading.to_owned(),
    };
    let message = format!("{heading}\n  left: {left}\n right: {right}");
    Some(TextPattern(
        message
            .lines()
            .map(|line| Line::Text(LinePattern::literal(line)))
            .collect(),
    ))
}

/// A text that had words of its own must keep some, or another text would answer for it.
fn keeps_words(old: &Matcher, new: &Matcher) -> bool {
    let has_words = |text: &Option<TextPattern>| {
        text.iter()
            .flat_map(TextPattern::lines)
            .any(|line| line.words().next().is_some())
    };
    has_words(&old.text) == has_words(&new.text)
        && has_words(&old.printed) == has_words(&new.printed)
}

/// For each `left` and `right` in the pin, the words that only one of them has.
fn differences(matcher: &Matcher) -> Vec<[Vec<Token<'_>>; 2]> {
    let lines: Vec<_> = super::texts(matcher).flat_map(TextPattern::lines).collect();
    let written: Vec<_> = lines.iter().map(ToString::to_string).collect();
    let pairs = known::operand_lines(&written)
        .into_iter()
        .map(|(left, right)| {
            let [left, right] = [left, right].map(|side| {
                // The first are the indentation and `left` or `right`.
                lines[side]
                    .iter()
                    .flat_map(|line| line.tokens())
                    .skip(2)
                    .collect::<Vec<_>>()
            });
            let mut own = [Vec::new(), Vec::new()];
            for stretch in words::align(&left, &right)
                .into_iter()
                .filter(|it| !it.is_equal)
            {
                own[0].extend(&left[stretch.old]);
                own[1].extend(&right[stretch.new]);
            }
            own.map(|mut tokens: Vec<Token>| {
                tokens.retain(|token| token.is_none_or(words::is_word));
                tokens.sort_unstable();
                tokens
            })
        });
    pairs.collect()
}
