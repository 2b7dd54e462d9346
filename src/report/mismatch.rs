//! How a failure differs from its pin: a diff for a text, and for a regex how far it matched.

use regex_syntax::ast::{self, Ast};

use super::detail::Field;
use super::text_diff::of_text;
use crate::manifest::pattern::{Line, LinePattern, Order, TextPattern};
use crate::manifest::{MatchKey, Matcher};
use crate::outcome::Failure;
use crate::text;

/// The fields that hold a diff.
pub const KEYS: [&str; 4] = ["left", "right", "text", "printed"];

/// Whether [`diffs`] has any, which is far less work than to make them.
pub fn has_diff(matcher: &Matcher, failure: &Failure) -> bool {
    !keys_with_diff(matcher, failure).is_empty()
}

/// One diff for each key that does not hold, if they are keys that can have one.
pub fn diffs(matcher: &Matcher, failure: &Failure) -> Vec<Field> {
    let keys = keys_with_diff(matcher, failure).into_iter();
    keys.filter_map(|key| Some((key.as_str(), diff(key, matcher, failure)?)))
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
    let values = [
        (MatchKey::Left, &matcher.left, &failure.left),
        (MatchKey::Right, &matcher.right, &failure.right),
    ];
    values
        .into_iter()
        .filter(|(_, pinned, actual)| pinned.is_some() && actual.is_some() && pinned != actual)
        .map(|(key, ..)| key)
        .collect()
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
            Some(of_printed(
                &pattern,
                evidence.printed_lines(),
                matcher.order,
            ))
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

fn of_printed(pattern: &TextPattern, streams: [Vec<&str>; 2], order: Order) -> String {
    // Where the order between two streams is lost, a diff in order would show false changes.
    let is_order_lost = streams.iter().all(|lines| !lines.is_empty());
    let order = if order == Order::Same && is_order_lost {
        Order::Any
    } else {
        order
    };
    of_text(pattern, &streams.concat(), order)
}

/// If it is a regex that does not hold.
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
    const SHOWN: usize = 60;
    let ends: Vec<_> = match &ast::parse::Parser::new().parse(regex) {
        Ok(Ast::Concat(parts)) => parts
            .asts
            .iter()
            .map(|part| part.span().end.offset)
            .collect(),
        _ => Vec::new(),
    };
    let find = |end: usize| regex::Regex::new(&regex[..end]).ok()?.find(text);
    let end = ends[..ends.partition_point(|end| find(*end).is_some())]
        .last()
        .copied();
    let Some((end, found)) = end
        .and_then(|end| Some((end, find(end)?)))
        .filter(|(_, found)| !found.is_empty())
    else {
        return "nothing: not even the start of the regex is there".into();
    };
    let matched = found.as_str();
    let cut = matched.floor_char_boundary(matched.len().saturating_sub(SHOWN));
    let show = |text: &str| text::escape_line(&text::truncate_end(text, SHOWN)).into_owned();
    let next = match &text[found.end()..] {
        "" => "the end".to_owned(),
        rest => format!("`{}`", show(rest)),
    };
    let matched = text::escape_line(&matched[cut..]);
    format!(
        "as far as `{}{matched}`\nthen wanted `{}`\nbut found   {next}",
        if cut > 0 { "…" } else { "" },
        show(&regex[end..])
    )
}
