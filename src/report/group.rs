//! What the reports for people say of a group of results.

use super::field::Field;
use super::summary::SuiteTitles;
use super::{ReportOptions, advice, facts, particular};
use crate::judge::{Group, JudgedRun, JudgedTest};
use crate::outcome::Verdict;
use crate::text;

/// The fields of its first test, with one `next` for all.
pub fn fields(judged: &JudgedRun, group: &Group, options: &ReportOptions) -> Vec<Field> {
    let mut fields = facts::brief(judged, group.first(), options.verbosity);
    fields.extend(advice::next_steps(judged, group, &options.suggestions));
    fields
}

/// Such as `200 tests that fail alike; this is the first`. `None` for a single test.
pub fn size(group: &Group) -> Option<String> {
    let count = group.tests.len();
    if count <= 1 {
        return None;
    }
    let first = group.first();
    let what = match first.verdict {
        _ if first.entry.is_some_and(|entry| entry.is_named()) => "of this bug",
        Verdict::Xpass => "that are listed and pass",
        Verdict::Lost => "without a result",
        _ => "that fail alike",
    };
    Some(format!(
        "{count} tests {what}; this is the first\n{}",
        differences(group)
    ))
}

/// A line for each way in which `left` and `right` differ, where those may be several bugs.
pub fn differences(group: &Group) -> String {
    let lines = group.by_difference().into_iter().map(|(difference, part)| {
        let line = format!(
            "{} with {difference}, as {}",
            part.tests.len(),
            part.first().name()
        );
        format!("{}\n", text::escape_line(&line))
    });
    lines.collect()
}

/// Such as `tables_0 and 199 more`.
pub fn title(group: &Group) -> String {
    match group.others().len() {
        0 => group.first().name().to_owned(),
        more => format!("{} and {more} more", group.first().name()),
    }
}

/// A line for each of these tests of the group, which starts with `word`.
pub fn lines(group: &Group, tests: &[JudgedTest], word: &str, titles: &SuiteTitles) -> String {
    let first = group.first();
    let mut out = String::new();
    for test in tests {
        out.extend([word, " ", &text::escape_line(test.name())]);
        if !std::ptr::eq(test.suite, first.suite) && titles.of(test.suite) != titles.of(first.suite)
        {
            out.extend(["  in ", &text::escape_line(&titles.of(test.suite))]);
        }
        if let Some(label) = test.label().filter(|label| Some(*label) != first.label()) {
            out.extend(["  ", &text::escape_line(label)]);
        }
        if let Some(tally) = test.tally() {
            out += &format!("  {tally}");
        }
        particular::write(&mut out, test, first);
        out.push('\n');
    }
    out
}

/// The group's bug, or the place where all its tests failed.
pub fn cause(group: &Group) -> Option<String> {
    if let Some(name) = group.first().entry.and_then(|entry| entry.bug_name()) {
        return Some(name.to_owned());
    }
    let first = group.first().failure()?;
    let mut others = group.others().iter().filter_map(JudgedTest::failure);
    let is_one_place = others.all(|other| (&other.file, other.line) == (&first.file, first.line));
    is_one_place.then(|| first.summary())
}
