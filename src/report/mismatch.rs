//! How a failure differs from its pin: a diff for a text, and for a regex how far it matched.

use regex_syntax::ast::{self, Ast};

use super::field::Field;
use super::text_diff::of_text;
use crate::manifest::pattern::{Line, LinePattern, Order, TextPattern};
use crate::manifest::{MatchKey, Matcher};
use crate::outcome::{Evidence, Failure};
use crate::text;

/// So much shows of the text and of the regex, around the place where they part.
const SHOWN: usize = 60;

/// Whether [`diffs`] has any, which is far less work than to make them.
pub fn has_diff(matcher: &Matcher, failure: &Failure) -> bool {
    !keys_with_diff(matcher, failure).is_empty()
}

/// One diff for each key that does not hold, if they are keys that can have one.
pub fn diffs(matcher: &Matcher, failure: &Failure) -> Vec<Field> {
    let keys = keys_with_diff(matcher, failure).into_iter();
    keys.filter_map(|key| Some(Field::new(key.as_str(), diff(key, matcher, failure)?)))
        .collect()
}

fn keys_with_diff(matcher: &Matcher, failure: &Failure) -> Vec<MatchKey> {
    match matcher.failing_key(failure) {
        _ if failure.evidence.is_truncated() => Vec::new(),
        Some(MatchKey::Left | MatchKey::Right) => changed_values(matcher, failure),
        Some(MatchKey::Text) if matcher.printed.is_some() => {
            matcher.failing_texts(&failure.evidence)
        }
        Some(key @ (MatchKey::Text | MatchKey::Printed)) => vec![key],
        _ => Vec::new(),
    }
}

fn changed_values(matcher: &Matcher, failure: &Failure) -> Vec<MatchKey> {
    let mut keys = Vec::new();
    if has_changed(matcher.left.as_deref(), failure.left.as_deref()) {
        keys.push(MatchKey::Left);
    }
    if has_changed(matcher.right.as_deref(), failure.right.as_deref()) {
        keys.push(MatchKey::Right);
    }
    keys
}

fn has_changed(pinned: Option<&str>, actual: Option<&str>) -> bool {
    pinned.is_some() && actual.is_some() && pinned != actual
}

fn diff(key: MatchKey, matcher: &Matcher, failure: &Failure) -> Option<String> {
    let evidence = &failure.evidence;
    match key {
        MatchKey::Left => Some(of_value(matcher.left.as_ref()?, failure.left.as_ref()?)),
        MatchKey::Right => Some(of_value(matcher.right.as_ref()?, failure.right.as_ref()?)),
        MatchKey::Text => {
            let pattern = matcher.text.as_ref()?.as_seen_in(evidence);
            let message = evidence.message(matcher.whitespace);
            Some(of_text(
                &pattern,
                &message.lines().collect::<Vec<_>>(),
                matcher.order,
            ))
        }
        MatchKey::Printed => {
            let pattern = matcher.printed.as_ref()?.as_seen_in(evidence);
            Some(of_printed(&pattern, evidence, matcher.order))
        }
        _ => None,
    }
}

fn of_value(pinned: &str, actual: &str) -> String {
    let pinned = pinned
        .lines()
        .map(|line| Line::Text(LinePattern::literal(line)));
    of_text(
        &TextPattern(pinned.collect()),
        &actual.lines().collect::<Vec<_>>(),
        Order::Same,
    )
}

fn of_printed(pattern: &TextPattern, evidence: &Evidence, order: Order) -> String {
    // Where the order between two streams is lost, a diff in order would show false changes.
    let is_order_lost = evidence.has_printed_on_both_streams();
    let order = if order == Order::Same && is_order_lost {
        Order::Any
    } else {
        order
    };
    of_text(pattern, &evidence.printed_lines(), order)
}

/// `None` unless the key that does not hold is a regex.
pub fn how_far_regex_got(matcher: &Matcher, failure: &Failure) -> Option<String> {
    match matcher.failing_key(failure)? {
        MatchKey::Message => Some(how_far(
            matcher.message.as_ref()?.as_str(),
            &failure.message,
        )),
        MatchKey::Output => Some(how_far(matcher.output.as_ref()?.as_str(), &failure.output)),
        _ => None,
    }
}

/// Where the longest start of the regex that is found in the text ends, and what it wanted next.
fn how_far(regex: &str, text: &str) -> String {
    let Some(PartialMatch {
        end_in_regex,
        found,
    }) = longest_start_found(regex, text)
    else {
        return "nothing: not even the start of the regex is there".into();
    };
    let next = match &text[found.end()..] {
        "" => "the end".to_owned(),
        rest => format!("`{}`", show_start(rest)),
    };
    format!(
        "as far as `{}`\nthen wanted `{}`\nbut found   {next}",
        show_end(found.as_str()),
        show_start(&regex[end_in_regex..])
    )
}

/// A start of a regex, and what it matches.
struct PartialMatch<'t> {
    end_in_regex: usize,
    found: regex::Match<'t>,
}

/// `None` if that start matches no more than the empty text.
fn longest_start_found<'t>(regex: &str, text: &'t str) -> Option<PartialMatch<'t>> {
    let ends = ends_of_parts(regex);
    let matching = ends.partition_point(|end| find(&regex[..*end], text).is_some());
    let end_in_regex = *ends[..matching].last()?;
    let found = find(&regex[..end_in_regex], text).filter(|found| !found.is_empty())?;
    Some(PartialMatch {
        end_in_regex,
        found,
    })
}

/// The offsets at which the regex can be cut. There are none unless it is a sequence.
fn ends_of_parts(regex: &str) -> Vec<usize> {
    match &ast::parse::Parser::new().parse(regex) {
        Ok(Ast::Concat(parts)) => parts
            .asts
            .iter()
            .map(|part| part.span().end.offset)
            .collect(),
        _ => Vec::new(),
    }
}

fn find<'t>(regex: &str, text: &'t str) -> Option<regex::Match<'t>> {
    regex::Regex::new(regex).ok()?.find(text)
}

fn show_start(text: &str) -> String {
    text::escape_line(&text::truncate_end(text, SHOWN)).into_owned()
}

fn show_end(text: &str) -> String {
    let cut = text.floor_char_boundary(text.len().saturating_sub(SHOWN));
    let dots = if cut > 0 { "…" } else { "" };
    format!("{dots}{}", text::escape_line(&text[cut..]))
}
