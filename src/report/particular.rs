//! What sets one test apart from the first of its group, in a few words.

use std::borrow::Cow;
use std::fmt::Write;

use super::field::Field;
use super::mismatch;
use crate::judge::JudgedTest;
use crate::outcome::{Failure, Verdict};
use crate::text;

/// Characters of one difference.
const WIDTH: usize = 80;
/// Characters of each of two differences that stand side by side.
const HALF: usize = 32;

/// Appends its place, and the part of its failure that differs.
pub fn write(out: &mut String, test: &JudgedTest, first: &JudgedTest) {
    let Some((failure, first)) = test.failure().zip(first.failure()) else {
        return;
    };
    if (&failure.file, failure.line) != (&first.file, first.line)
        && let Some((file, line)) = failure.file.as_ref().zip(failure.line)
    {
        let _ = write!(out, "  {}:{line}", text::escape_line(file));
    }
    if let Some(words) = change(test, failure)
        .map(Cow::Owned)
        .or_else(|| difference_of_case(test, failure, first))
        .or_else(|| difference(failure, first))
    {
        out.push_str("  ");
        out.push_str(&text::escape_line(&words));
    }
}

/// How a mismatch differs from its own pin, as `left 3 → 4`.
fn change(test: &JudgedTest, failure: &Failure) -> Option<String> {
    if test.verdict != Verdict::Mismatch {
        return None;
    }
    let diffs = mismatch::diffs(test.entry?.matcher.as_ref()?, failure);
    let Field { key, value: diff } = diffs.first()?;
    let removed = diff.lines().find_map(|line| line.strip_prefix("- "));
    let added = diff.lines().find_map(|line| line.strip_prefix("+ "));
    let changed = match (removed, added) {
        (Some(old), Some(new)) => {
            format!(
                "{} → {}",
                differing_words(old, new, HALF),
                differing_words(new, old, HALF)
            )
        }
        (Some(old), None) => format!("lacks {}", text::truncate_end(old.trim(), WIDTH)),
        (None, new) => format!("also has {}", text::truncate_end(new?.trim(), WIDTH)),
    };
    Some(format!("{key} {changed}"))
}

/// Skips the lines with the case's own name, which differ for every case.
fn difference_of_case<'a>(
    test: &JudgedTest,
    failure: &'a Failure,
    first: &Failure,
) -> Option<Cow<'a, str>> {
    let case = test.case_name()?;
    let mut pairs = failure
        .message
        .lines()
        .zip(first.message.lines().chain(std::iter::repeat("")));
    let (line, other) = pairs.find(|(line, other)| line != other && !line.contains(case))?;
    Some(differing_words(line, other, WIDTH))
}

fn difference<'a>(failure: &'a Failure, first: &Failure) -> Option<Cow<'a, str>> {
    if let (Some(left), Some(right)) = (&failure.left, &failure.right)
        && (&failure.left, &failure.right) != (&first.left, &first.right)
    {
        let of_left = differing_words(left, right, HALF);
        let of_right = differing_words(right, left, HALF);
        return Some(format!("left {of_left}, right {of_right}").into());
    }
    differing_line(&failure.message, &first.message)
        .or_else(|| differing_line(&failure.evidence.printed, &first.evidence.printed))
}

fn differing_line<'a>(text: &'a str, first: &str) -> Option<Cow<'a, str>> {
    let mut others = first.lines();
    let mut pairs = text
        .lines()
        .map(|line| (line, others.next().unwrap_or_default()));
    let (line, other) = pairs.find(|(line, other)| line != other && !line.trim().is_empty())?;
    Some(differing_words(line, other, WIDTH))
}

/// From the first word that differs to the last, and one more on each side.
fn differing_words<'a>(line: &'a str, other: &str, width: usize) -> Cow<'a, str> {
    let start = line.floor_char_boundary(alike(line.bytes(), other.bytes()));
    let alike_at_end = alike(line[start..].bytes().rev(), other.bytes().skip(start).rev());
    let end = line.ceil_char_boundary(line.len() - alike_at_end);

    let near = line.floor_char_boundary(start.saturating_sub(width / 3));
    let mut spaces_before = line[near..start]
        .rmatch_indices(' ')
        .map(|(at, _)| near + at + 1);
    let from = spaces_before.nth(1).unwrap_or(near);
    let mut spaces_after = line[end..].match_indices(' ').map(|(at, _)| end + at);
    let to = spaces_after.nth(1).unwrap_or(line.len());

    let shown = text::truncate_end(line[from..to].trim(), width);
    match (from > 0, to < line.len() && !shown.ends_with('…')) {
        (false, false) => shown,
        (true, false) => format!("…{shown}").into(),
        (false, true) => format!("{shown}…").into(),
        (true, true) => format!("…{shown}…").into(),
    }
}

fn alike(a: impl Iterator<Item = u8>, b: impl Iterator<Item = u8>) -> usize {
    a.zip(b).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_difference_has_one_word_around_it() {
        let first = "the parser says that row 1 has 2 cells in all of them";
        let line = "the parser says that row 17 has 4 cells in all of them";
        assert_eq!(differing_words(line, first, WIDTH), "…row 17 has 4 cells…");
        assert_eq!(differing_words("7", "3", WIDTH), "7");
    }

    proptest! {
        #![proptest_config(crate::seeded(1024))]

        #[test]
        fn any_two_lines_give_a_part_of_the_first(
            line in "[aéè ]{0,40}",
            other in "[aéè ]{0,40}",
        ) {
            prop_assert!(line.contains(differing_words(&line, &other, HALF).trim_matches('…')));
        }
    }
}
