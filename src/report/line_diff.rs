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
    let alike = |other: &String| {
        // The first characters may be the marks of a diff.
        let pairs = characters
            .iter()
            .zip(printable(other).chars().collect::<Vec<_>>())
            .skip(2);
        2 + pairs.take_while(|(ours, theirs)| *ours == theirs).count()
    };
    let end = characters.len();
    let difference = neighbours.iter().map(alike).max().unwrap_or(0).min(end);
    let changes = vec![0..0, difference..end.min(difference + CONTEXT), end..end];
    Side {
        characters,
        changes,
    }
    .draw()
    .0
}

/// The two lines, and under one of them a mark for each changed word.
pub fn marked(pattern: &LinePattern, line: &str) -> Vec<String> {
    let [(old, old_marks), (new, new_marks)] = shown_sides(pattern, line).map(|side| side.draw());
    let (old, new) = (format!("- {old}"), format!("+ {new}"));
    match (old_marks.trim_end(), new_marks.trim_end()) {
        ("", "") => vec![old, new],
        // Where words were only removed, the old line is the one to mark.
        (marks, "") => vec![old, format!("  {marks}"), new],
        (_, marks) => vec![old, new, format!("  {marks}")],
    }
}

/// To align lines that differ everywhere takes quadratic time, so ever longer starts are tried.
fn shown_sides(pattern: &LinePattern, line: &str) -> [Side; 2] {
    let marked = pattern.marked();
    let (old, new) = around_changes(&marked, line);
    let mut length = 8 * WIDTH;
    while length < old.len().min(new.len()) {
        let start = LinePattern::from_marked(text::start(old, length));
        let [old_side, new_side] = sides(&start, text::start(new, length));
        // Near the end, a word may lack its partner only because that was left out.
        if new_side.changes.len() > 2 * MAX_CHANGES {
            return [old_side, new_side];
        }
        length *= 4;
    }
    sides(&LinePattern::from_marked(old), new)
}

/// Without what both lines start and end with, but for more than shows of it.
fn around_changes<'a>(old: &'a str, new: &'a str) -> (&'a str, &'a str) {
    const KEPT: usize = 4 * WIDTH;
    let same_start = text::common_start(old, new).len();
    let ends = old[same_start..]
        .bytes()
        .rev()
        .zip(new[same_start..].bytes().rev());
    let same_end = ends.take_while(|(old, new)| old == new).count();
    let [old, new] = [old, new].map(|line| {
        let start = line.floor_char_boundary(same_start.saturating_sub(KEPT));
        let end = line.ceil_char_boundary(line.len() - same_end.saturating_sub(KEPT));
        &line[start..end]
    });
    (old, new)
}

fn sides(pattern: &LinePattern, line: &str) -> [Side; 2] {
    let (old, new) = (
        pattern.tokens(),
        words::tokens(line).map(Some).collect::<Vec<_>>(),
    );
    let (mut old_side, mut new_side) = (Side::default(), Side::default());
    for stretch in words::align(&old, &new) {
        let (was, is) = (&old[stretch.old.clone()], &new[stretch.new.clone()]);
        if stretch.is_equal || is_accepted(&old, &new, &stretch) {
            old_side.push(was);
            new_side.push(is);
        } else {
            old_side.push_change(was);
            let changed = beside_wildcards(was, is.len());
            new_side.push(&is[..changed.start]);
            new_side.push_change(&is[changed.clone()]);
            new_side.push(&is[changed.end..]);
        }
    }
    [old_side, new_side]
}

/// Whether a wildcard stands for what the line has there.
fn is_accepted(old: &[Token], new: &[Token], stretch: &Stretch) -> bool {
    // Punctuation can be aligned with its like inside what a wildcard stands for.
    let is_no_punctuation = |token: &&Token| token.is_none_or(words::is_word);
    let before = old[..stretch.old.start].iter().rfind(is_no_punctuation);
    let after = old[stretch.old.end..].iter().find(is_no_punctuation);
    let actual = LinePattern::of_tokens(&new[stretch.new.clone()]).marked();
    (stretch.old.is_empty() && [before, after].contains(&Some(&None)))
        || LinePattern::of_tokens(&old[stretch.old.clone()]).matches(&actual)
}

/// Of so many tokens that stand for these of the pattern, those that no wildcard at either end takes.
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

    /// The line, and the marks that go under it.
    fn draw(&self) -> (String, String) {
        let (mut line, mut marks, mut shown) = (String::new(), String::new(), 0);
        for window in self.windows() {
            if window.start > shown {
                line.push('…');
                marks.push(' ');
            }
            line.extend(&self.characters[window.clone()]);
            let changes: Vec<_> = self
                .changes
                .iter()
                .take_while(|it| it.start < window.end)
                .collect();
            let is_changed = |at: usize| changes.iter().any(|change| change.contains(&at));
            marks.extend(
                window
                    .clone()
                    .map(|at| if is_changed(at) { '^' } else { ' ' }),
            );
            shown = window.end;
        }
        line.extend((shown < self.characters.len()).then_some('…'));
        (line, marks)
    }
}
