//! How a failure differs from its pin: a diff for a text, and for a regex how far it matched.

use regex_syntax::ast::{self, Ast};

use super::detail::Field;
use super::line_diff;
use crate::manifest::pattern::words::{self, Stretch};
use crate::manifest::pattern::{Line, LinePattern, MovedLines, Order, TextPattern};
use crate::manifest::{MatchKey, Matcher};
use crate::outcome::Failure;
use crate::text;

/// The fields that hold a diff.
pub const KEYS: [&str; 4] = ["left", "right", "text", "printed"];

const CONTEXT: usize = 2;
const MAX_LINES: usize = 40;

/// One diff for each key that does not hold, if they are keys that can have one.
pub fn diffs(matcher: &Matcher, failure: &Failure) -> Vec<Field> {
    let evidence = &failure.evidence;
    let diff = |key: MatchKey| match key {
        MatchKey::Text => Some((
            "text",
            of_text(
                &matcher.text.as_ref()?.as_seen_in(evidence),
                &evidence.message(matcher.whitespace).lines().collect::<Vec<_>>(),
                matcher.order,
            ),
        )),
        _ => {
            let streams = evidence.printed_lines();
            // Where the order between two streams is lost, a diff in order would show false changes.
            let order =
                if matcher.order == Order::Same && streams.iter().all(|lines| !lines.is_empty()) {
                    Order::Any
                } else {
                    matcher.order
                };
            Some((
                "printed",
                of_text(&matcher.printed.as_ref()?.as_seen_in(evidence), &streams.concat(), order),
            ))
        }
    };
    match matcher.failing_key(failure) {
        _ if evidence.is_truncated() => Vec::new(),
        Some(MatchKey::Left | MatchKey::Right) if failure.left.is_some() => {
            let values =
                [("left", &matcher.left, &failure.left), ("right", &matcher.right, &failure.right)];
            let changed = values.into_iter().filter_map(|(key, pinned, actual)| {
                Some((key, pinned.as_ref()?, actual.as_ref()?))
            });
            let diffs = changed.filter(|(_, pinned, actual)| pinned != actual).map(
                |(key, pinned, actual)| {
                    let pinned = TextPattern(
                        pinned.lines().map(|line| Line::Text(LinePattern::literal(line))).collect(),
                    );
                    (key, of_text(&pinned, &actual.lines().collect::<Vec<_>>(), Order::Same))
                },
            );
            diffs.collect()
        }
        Some(MatchKey::Text | MatchKey::Printed) => {
            matcher.failing_texts(evidence).into_iter().filter_map(diff).collect()
        }
        _ => Vec::new(),
    }
}

enum Row<'a> {
    Same(&'a str),
    Changed(&'a LinePattern, &'a str),
    Missing(&'a LinePattern),
    Extra(&'a str),
}

impl Row<'_> {
    fn is_change(&self) -> bool {
        !matches!(self, Row::Same(_))
    }

    fn text(&self) -> String {
        match self {
            Row::Same(line) | Row::Changed(_, line) | Row::Extra(line) => (*line).to_owned(),
            Row::Missing(pattern) => pattern.to_string(),
        }
    }
}

fn of_text(pattern: &TextPattern, lines: &[&str], order: Order) -> String {
    if order != Order::Same {
        let literal: Vec<_> = lines.iter().map(|line| LinePattern::literal(line)).collect();
        let arranged = pattern.arrange(&literal, order, &mut MovedLines::new());
        let arranged: Vec<_> = arranged.iter().filter_map(LinePattern::as_literal).collect();
        let rows = rows(pattern, &arranged);
        if rows.iter().any(Row::is_change) {
            return draw(&rows);
        }
    }
    draw(&rows(pattern, lines))
}

fn rows<'a>(pattern: &'a TextPattern, lines: &[&'a str]) -> Vec<Row<'a>> {
    let pinned: Vec<_> = pattern.0.iter().map(Line::pattern).collect();
    let literal: Vec<_> =
        pinned.iter().map(|line| line.and_then(LinePattern::as_literal)).collect();
    let actual: Vec<_> = lines.iter().copied().map(Some).collect();
    let mut rows = Vec::new();
    for Stretch { is_equal, old, new } in words::align(&literal, &actual) {
        match is_equal {
            true => rows.extend(lines[new].iter().map(|line| Row::Same(line))),
            false => pair_matching(&pinned[old], &lines[new], &mut rows),
        }
    }
    rows
}

/// Finds the lines that differ only where the pin has wildcards. `None` is `...`.
fn pair_matching<'a>(
    pinned: &[Option<&'a LinePattern>],
    mut lines: &[&'a str],
    rows: &mut Vec<Row<'a>>,
) {
    const REACH: usize = 500;
    let mut unmatched = Vec::new();
    for pattern in pinned {
        // Without a `...` between them, a line far ahead is another line's partner.
        let reach = if unmatched.contains(&None) {
            REACH
        } else {
            unmatched.len() + 1 + lines.len().saturating_sub(pinned.len()).min(REACH)
        };
        match pattern.and_then(|pattern| {
            lines.iter().take(reach.min(REACH)).position(|line| pattern.matches(line))
        }) {
            Some(at) => {
                pair(&std::mem::take(&mut unmatched), &lines[..at], rows);
                rows.push(Row::Same(lines[at]));
                lines = &lines[at + 1..];
            }
            None => unmatched.push(*pattern),
        }
    }
    pair(&unmatched, lines, rows);
}

/// Pairs each pinned line with the one that it most likely became.
fn pair<'a>(pinned: &[Option<&'a LinePattern>], lines: &[&'a str], rows: &mut Vec<Row<'a>>) {
    let allows_extra = pinned.contains(&None);
    let mut rest: Vec<_> = lines.iter().map(|line| (*line, LinePattern::literal(line))).collect();
    let is_one_for_one = !allows_extra && pinned.len() == lines.len();
    for pattern in pinned.iter().flatten().take(MAX_LINES) {
        let similar = words::most_similar(pattern, next_candidates(&rest));
        match similar.or((is_one_for_one && !rest.is_empty()).then_some(0)) {
            Some(at) => rows.push(Row::Changed(pattern, rest.remove(at).0)),
            None => rows.push(Row::Missing(pattern)),
        }
    }
    rows.extend(pinned.iter().flatten().skip(MAX_LINES).map(|pattern| Row::Missing(pattern)));
    if !allows_extra {
        rows.extend(rest.into_iter().map(|(line, _)| Row::Extra(line)));
    }
}

/// The next lines, and the fewer the longer they are, since each is compared word by word.
fn next_candidates<'a>(lines: &'a [(&str, LinePattern)]) -> impl Iterator<Item = &'a LinePattern> {
    const MAX_BYTES: usize = 16 * 1024;
    let mut bytes_before = 0;
    lines.iter().map_while(move |(text, line)| {
        let has_room = bytes_before < MAX_BYTES;
        bytes_before += text.len();
        has_room.then_some(line)
    })
}

fn draw(rows: &[Row]) -> String {
    let (mut out, mut last_shown) = (Vec::new(), None);
    for (at, row) in rows.iter().enumerate() {
        if !rows[at.saturating_sub(CONTEXT)..rows.len().min(at + CONTEXT + 1)]
            .iter()
            .any(Row::is_change)
        {
            continue;
        }
        if out.len() >= MAX_LINES {
            let more = rows[at..].iter().filter(|row| row.is_change()).count();
            out.push(format!(
                "  and {}",
                text::pluralize(more, "more changed line", "more changed lines")
            ));
            break;
        }
        if last_shown.replace(at).is_some_and(|last| last + 1 < at) {
            out.push("  ⋮".into());
        }
        match row {
            Row::Same(line) => out.push(format!("  {}", line_diff::start_of(line))),
            Row::Missing(_) => out.push(format!("- {}", beside_neighbour(rows, at))),
            Row::Extra(_) => out.push(format!("+ {}", beside_neighbour(rows, at))),
            Row::Changed(pattern, line) => out.extend(line_diff::marked(pattern, line)),
        }
    }
    if out.is_empty() {
        "its lines are there, but not where the pin has them".into()
    } else {
        out.join("\n")
    }
}

/// A line without a partner is often one side of a diff that the test printed, with the other beside it.
fn beside_neighbour(rows: &[Row], at: usize) -> String {
    let near =
        [at.wrapping_sub(1), at + 1].map(|at| rows.get(at).map(Row::text).unwrap_or_default());
    line_diff::shortened(&rows[at].text(), &near)
}

/// Where the longest start of the regex that is found in the text ends, and what it wanted next.
pub fn how_far(regex: &str, text: &str) -> String {
    const SHOWN: usize = 60;
    let ends: Vec<_> = match &ast::parse::Parser::new().parse(regex) {
        Ok(Ast::Concat(parts)) => parts.asts.iter().map(|part| part.span().end.offset).collect(),
        _ => Vec::new(),
    };
    let find = |end: usize| regex::Regex::new(&regex[..end]).ok()?.find(text);
    let end = ends[..ends.partition_point(|end| find(*end).is_some())].last().copied();
    let Some((end, found)) =
        end.and_then(|end| Some((end, find(end)?))).filter(|(_, found)| !found.is_empty())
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
