//! `bless --widen`: taking a mismatch as one more sample of the pin that exists.

use super::measure::{self, Samples, Wanted};
use super::operands::{LEFT, RIGHT, operand_lines};
use super::{Known, Opening, Pin, Weakness, texts};
use crate::manifest::pattern::words::{self, Token};
use crate::manifest::pattern::{Line, LinePattern, TextPattern};
use crate::manifest::{MatchKey, Matcher};
use crate::outcome::Failure;

/// Why a pin is left as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// The key that does not hold is not one whose text can be widened.
    OtherKey,
    /// What would be left open is what tells `left` from `right`.
    TellsLeftFromRight,
    WouldSayNothing,
}

/// A pin with the `text`, `printed` and `any-order` that accept the failures too. They take the
/// place of those keys, and of `left`, `right` and the remark that goes with them.
pub fn widen(old: &Matcher, failures: &[&Failure]) -> Result<Pin, Refusal> {
    let start = as_texts(old, failures).ok_or(Refusal::OtherKey)?;
    let samples = Samples::of(failures, Wanted::as_in(&start), &Known::nothing());
    let pin = measure::add_samples(&start, &samples);
    if differences(&start) != differences(&pin.matcher) {
        return Err(Refusal::TellsLeftFromRight);
    }
    match Weakness::of(&pin.matcher, failures[0].kind) {
        Some(Weakness::ValueVaries) => Err(Refusal::TellsLeftFromRight),
        None if measure::accepts(&pin.matcher, failures) && keeps_words(&start, &pin.matcher) => {
            Ok(pin)
        }
        _ => Err(Refusal::WouldSayNothing),
    }
}

/// The old pin as nothing but texts. `None` if wider texts would not make it accept the failures.
fn as_texts(old: &Matcher, failures: &[&Failure]) -> Option<Matcher> {
    if failures
        .iter()
        .any(|failure| failure.evidence.is_truncated())
    {
        return None;
    }
    let first = failures[0];
    let text = match old.failing_key(first)? {
        MatchKey::Text | MatchKey::Printed if old.left.is_none() => old.text.clone(),
        MatchKey::Left | MatchKey::Right | MatchKey::Contains => Some(values_as_text(old, first)?),
        _ => return None,
    };
    Some(Matcher {
        text,
        printed: old.printed.clone(),
        order: old.order,
        whitespace: old.whitespace,
        ..Matcher::default()
    })
}

/// Whether the failure differs from the pin in so few words that they may be noise.
pub fn differs_in_few_words(old: &Matcher, failure: &Failure) -> bool {
    const FEW: usize = 3;
    /// A hint is not worth comparing longer texts for.
    const MAX_LENGTH: usize = 20_000;
    failure.output.len() <= MAX_LENGTH
        && widen(old, &[failure])
            .is_ok_and(|pin| pin.varied.len() <= FEW && !pin.opened.contains(&Opening::Lines))
}

/// The message that a pin of `left` and `right` was made from.
fn values_as_text(old: &Matcher, failure: &Failure) -> Option<TextPattern> {
    let mut keys = MatchKey::ALL.into_iter();
    let has_other_keys = keys.any(|key| old.has(key) && !may_stand_beside_values(key));
    if has_other_keys || failure.left.is_none() {
        return None;
    }
    let left = old.left.as_ref()?;
    let right = old.right.as_ref()?;
    let heading = failure.message.lines().next()?;
    let heading = match &old.contains {
        Some(remark) => {
            let remark = remark.strip_prefix("failed")?.strip_suffix('\n')?;
            format!("{}` failed{remark}", heading.split_once("` failed")?.0)
        }
        None => heading.to_owned(),
    };
    let message = format!("{heading}\n{LEFT}{left}\n{RIGHT}{right}");
    Some(TextPattern(
        message
            .lines()
            .map(|line| Line::Text(LinePattern::literal(line)))
            .collect(),
    ))
}

/// Whether a pin of `left` and `right` that has this key too can be turned into a text.
fn may_stand_beside_values(key: MatchKey) -> bool {
    match key {
        MatchKey::Kind
        | MatchKey::Left
        | MatchKey::Right
        | MatchKey::Contains
        | MatchKey::AnyOrder
        | MatchKey::Printed
        | MatchKey::Command => true,
        MatchKey::Text | MatchKey::Message | MatchKey::File | MatchKey::Output => false,
    }
}

/// A text that had words of its own must keep some, or another text would answer for it.
fn keeps_words(old: &Matcher, new: &Matcher) -> bool {
    has_words(old.text.as_ref()) == has_words(new.text.as_ref())
        && has_words(old.printed.as_ref()) == has_words(new.printed.as_ref())
}

fn has_words(text: Option<&TextPattern>) -> bool {
    text.is_some_and(|text| text.lines().any(|line| line.words().next().is_some()))
}

/// The words and wildcards that only one value of an `assert_eq!` has, sorted.
#[derive(Default, PartialEq)]
struct Difference<'a> {
    only_left: Vec<Token<'a>>,
    only_right: Vec<Token<'a>>,
}

impl<'a> Difference<'a> {
    fn between(left: &[Token<'a>], right: &[Token<'a>]) -> Difference<'a> {
        let mut difference = Difference::default();
        for stretch in words::align(left, right) {
            if !stretch.is_equal {
                difference
                    .only_left
                    .extend(without_punctuation(&left[stretch.old]));
                difference
                    .only_right
                    .extend(without_punctuation(&right[stretch.new]));
            }
        }
        difference.only_left.sort_unstable();
        difference.only_right.sort_unstable();
        difference
    }
}

fn without_punctuation<'a>(tokens: &[Token<'a>]) -> impl Iterator<Item = Token<'a>> {
    tokens
        .iter()
        .copied()
        .filter(|token| token.is_none_or(words::is_word))
}

/// One for each `left` and `right` in the pin.
fn differences(matcher: &Matcher) -> Vec<Difference<'_>> {
    let lines: Vec<_> = texts(matcher).flat_map(TextPattern::lines).collect();
    let written: Vec<_> = lines.iter().map(ToString::to_string).collect();
    let mut differences = Vec::new();
    for operands in operand_lines(&written) {
        let left = tokens_of_value(&lines[operands.left]);
        let right = tokens_of_value(&lines[operands.right]);
        differences.push(Difference::between(&left, &right));
    }
    differences
}

fn tokens_of_value<'a>(lines: &[&'a LinePattern]) -> Vec<Token<'a>> {
    // The first two are the indentation and the word `left` or `right`.
    lines
        .iter()
        .flat_map(|line| line.tokens())
        .skip(2)
        .collect()
}
