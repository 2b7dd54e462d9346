//! One line of a diff: its changed words marked, and a long one cut around them.

use std::ops::Range;

use crate::manifest::pattern::words::{self, Stretch, Token};
use crate::manifest::pattern::{LinePattern, WILDCARD};
use crate::text;

/// Characters of a long line that show.
const WIDTH: usize = 120;
/// Of a long line, so many characters show on each side of a change.
const CONTEXT: usize = 30;
/// Later changes of a long line do not show.
const MAX_CHANGES: usize = 4;

/// One side of a changed line.
#[derive(Default)]
struct Side {
    characters: Vec<char>,
    /// Where the other side has words that this one lacks, a change is empty.
    changes: Vec<Range<usize>>,
}

/// The pin's side of a changed line, and the test's.
#[derive(Default)]
struct Sides {
    old: Side,
    new: Side,
}

/// A side as it shows.
struct Drawn {
    line: String,
    /// They go under the line: a `^` for each changed character.
    marks: String,
}

/// So that each character takes one column, and a tab can be told from a space.
fn printable(text: &str) -> String {
    text::escape_line(&text.replace('\t', "→")).into_owned()
}

pub fn start_of(line: &str) -> String {
    text::truncate_end(&printable(text::start(line, 8 * WIDTH)), WIDTH).into_owned()
}

/// A long line keeps its two ends, and the place where it differs from a similar neighbour.
pub fn shortened(line: &str, neighbours: &[String]) -> String {
    let characters: Vec<_> = printable(line).chars().collect();
    let end = characters.len();
    let differences = neighbours
        .iter()
        .map(|other| first_difference(&characters, other));
    let difference = differences.max().unwrap_or(0).min(end);
    let changes = vec![0..0, difference..end.min(difference + CONTEXT), end..end];
    let side = Side {
        characters,
        changes,
    };
    side.draw().line
}

fn first_difference(characters: &[char], other: &str) -> usize {
    /// The first characters may be the `- ` or `+ ` of a diff, which do not count.
    const SIGN: usize = 2;
    let other = printable(other);
    let pairs = characters.iter().zip(other.chars()).skip(SIGN);
    SIGN + pairs.take_while(|(ours, theirs)| *ours == theirs).count()
}

/// The two lines, and under one of them a mark for each changed word.
pub fn marked(pattern: &LinePattern, line: &str) -> Vec<String> {
    let sides = shown_sides(pattern, line);
    let old = sides.old.draw();
    let new = sides.new.draw();
    let removed = format!("- {}", old.line);
    let added = format!("+ {}", new.line);
    match (old.marks.trim_end(), new.marks.trim_end()) {
        ("", "") => vec![removed, added],
        // Where words were only removed, the old line is the one to mark.
        (marks, "") => vec![removed, format!("  {marks}"), added],
        (_, marks) => vec![removed, added, format!("  {marks}")],
    }
}

/// To align lines that differ everywhere takes quadratic time, so ever longer starts are tried.
fn shown_sides(pattern: &LinePattern, line: &str) -> Sides {
    let marked = pattern.marked();
    let same = SameEnds::of(&marked, line);
    let old = same.trim(&marked);
    let new = same.trim(line);
    let mut length = 8 * WIDTH;
    while length < old.len().min(new.len()) {
        let start = LinePattern::from_marked(text::start(old, length));
        let sides = align(&start, text::start(new, length));
        // Near the end, a word may lack its partner only because that was left out.
        if sides.new.changes.len() > 2 * MAX_CHANGES {
            return sides;
        }
        length *= 4;
    }
    align(&LinePattern::from_marked(old), new)
}

/// How many bytes two lines share at each end.
struct SameEnds {
    start: usize,
    end: usize,
}

impl SameEnds {
    fn of(old: &str, new: &str) -> SameEnds {
        let start = text::common_start(old, new).len();
        let from_end = old[start..].bytes().rev().zip(new[start..].bytes().rev());
        let end = from_end.take_while(|(old, new)| old == new).count();
        SameEnds { start, end }
    }

    /// One of the lines, with only a little more of the shared ends than can show.
    fn trim<'a>(&self, line: &'a str) -> &'a str {
        const KEPT: usize = 4 * WIDTH;
        let start = line.floor_char_boundary(self.start.saturating_sub(KEPT));
        let end = line.ceil_char_boundary(line.len() - self.end.saturating_sub(KEPT));
        &line[start..end]
    }
}

fn align(pattern: &LinePattern, line: &str) -> Sides {
    let old = pattern.tokens();
    let new: Vec<_> = words::tokens(line).map(Some).collect();
    let mut sides = Sides::default();
    for stretch in words::align(&old, &new) {
        let pinned = &old[stretch.old.clone()];
        let actual = &new[stretch.new.clone()];
        if stretch.is_equal || is_accepted(&old, &new, &stretch) {
            sides.old.push(pinned);
            sides.new.push(actual);
        } else {
            sides.old.push_change(pinned);
            let changed = beside_wildcards(pinned, actual.len());
            sides.new.push(&actual[..changed.start]);
            sides.new.push_change(&actual[changed.clone()]);
            sides.new.push(&actual[changed.end..]);
        }
    }
    sides
}

/// Whether a wildcard stands for what the line has there.
fn is_accepted(old: &[Token], new: &[Token], stretch: &Stretch) -> bool {
    // Punctuation can be aligned with its like inside what a wildcard stands for.
    let before = old[..stretch.old.start]
        .iter()
        .rfind(|token| !is_punctuation(token));
    let after = old[stretch.old.end..]
        .iter()
        .find(|token| !is_punctuation(token));
    let is_beside_wildcard = matches!(before, Some(None)) || matches!(after, Some(None));
    let actual = LinePattern::of_tokens(&new[stretch.new.clone()]).marked();
    (stretch.old.is_empty() && is_beside_wildcard)
        || LinePattern::of_tokens(&old[stretch.old.clone()]).matches(&actual)
}

fn is_punctuation(token: &Token) -> bool {
    token.is_some_and(|text| !words::is_word(text))
}

/// The line has `count` tokens in place of `pattern`. These are the ones that a wildcard at one end
/// of the pattern does not account for.
fn beside_wildcards(pattern: &[Token], count: usize) -> Range<usize> {
    let literals = pattern.iter().flatten().count().min(count);
    match pattern {
        [None, .., Some(_)] => count - literals..count,
        [Some(_), .., None] => 0..literals,
        _ => 0..count,
    }
}

impl Side {
    fn push(&mut self, tokens: &[Token]) {
        for token in tokens {
            self.characters
                .extend(printable(token.unwrap_or(WILDCARD)).chars());
        }
    }

    fn push_change(&mut self, tokens: &[Token]) {
        let start = self.characters.len();
        self.push(tokens);
        self.changes.push(start..self.characters.len());
    }

    /// The parts that show.
    fn windows(&self) -> Vec<Range<usize>> {
        let length = self.characters.len();
        if length <= WIDTH || self.changes.is_empty() {
            return Vec::from([Range {
                start: 0,
                end: length.min(WIDTH),
            }]);
        }
        let mut windows: Vec<Range<usize>> = Vec::new();
        for change in self.changes.iter().take(MAX_CHANGES) {
            let start = change.start.saturating_sub(CONTEXT);
            let end = length.min(change.end.min(change.start + 2 * CONTEXT) + CONTEXT);
            match windows.last_mut().filter(|last| last.end >= start) {
                Some(last) => last.end = last.end.max(end),
                None => windows.push(start..end),
            }
        }
        windows
    }

    fn draw(&self) -> Drawn {
        let mut line = String::new();
        let mut marks = String::new();
        let mut shown = 0;
        for window in self.windows() {
            if window.start > shown {
                line.push('…');
                marks.push(' ');
            }
            shown = window.end;
            line.extend(&self.characters[window.clone()]);
            self.mark(window, &mut marks);
        }
        if shown < self.characters.len() {
            line.push('…');
        }
        Drawn { line, marks }
    }

    fn mark(&self, window: Range<usize>, marks: &mut String) {
        let begun = self
            .changes
            .iter()
            .take_while(|change| change.start < window.end);
        let changes = &self.changes[..begun.count()];
        for at in window {
            let is_changed = changes.iter().any(|change| change.contains(&at));
            marks.push(if is_changed { '^' } else { ' ' });
        }
    }
}
