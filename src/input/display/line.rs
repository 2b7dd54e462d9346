//! One line of libtest's display.

use std::borrow::Cow;

use super::listing::{self, Listing};
use crate::input::event::{Status, Totals};
use crate::outcome::name;
use crate::text;

/// The heading above the outputs of the failed tests, and again above their names.
pub const FAILURES: &str = "failures:";
/// The same for the passed tests, under `--show-output`.
pub const SUCCESSES: &str = "successes:";

pub struct Line<'a> {
    pub raw: &'a str,
    /// Without colour, and without spaces at its end.
    pub plain: Cow<'a, str>,
}

/// `test NAME ... ok`. On one thread, the test runs between the dots and the status.
pub struct TestLine<'a> {
    pub name: Cow<'a, str>,
    pub should_panic: ShouldPanic,
    /// What some test printed before the word `test` without ending its line.
    pub before: &'a str,
    /// All after the dots.
    pub after: &'a str,
}

/// Whether a test has `#[should_panic]`.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum ShouldPanic {
    Yes,
    #[default]
    No,
    /// The test has no line that could say.
    Unknown,
}

/// How a test ended, as the end of some text says.
pub struct TestEnding<'a> {
    pub status: Status,
    /// Why the test is ignored.
    pub reason: Option<&'a str>,
    /// What was printed before the status.
    pub before: &'a str,
}

impl<'a> Line<'a> {
    pub fn new(raw: &'a str) -> Line<'a> {
        let plain = match text::strip_ansi(raw) {
            Cow::Borrowed(plain) => plain.trim_end().into(),
            // Some terminals end a colour with this character.
            Cow::Owned(plain) => plain.replace('\x0f', "").trim_end().to_owned().into(),
        };
        Line { raw, plain }
    }

    /// From now on the line counts as a test's output, whatever it looks like.
    pub fn make_output(&mut self) {
        if !self.plain.is_empty() {
            self.plain = "(output)".into();
        }
    }

    /// `running 3 tests`.
    pub fn planned(&self) -> Option<usize> {
        let (count, rest) = self.plain.strip_prefix("running ")?.split_once(" test")?;
        let rest = rest.strip_prefix('s').unwrap_or(rest);
        if rest.is_empty() || rest.starts_with(" (shuffle seed") {
            count.parse().ok()
        } else {
            None
        }
    }

    /// What follows `test result: `, whether or not it holds whole totals.
    pub fn summary(&self) -> Option<&str> {
        self.plain.strip_prefix("test result: ")
    }

    /// Whether the line starts with `test result: FAILED`.
    pub fn is_failed_summary(&self) -> bool {
        self.summary()
            .is_some_and(|summary| summary.starts_with("FAILED"))
    }

    /// `test result: ok. 3 passed; 0 failed; 0 ignored; …`.
    pub fn totals(&self) -> Option<Totals> {
        let (word, counts) = self.summary()?.split_once(". ")?;
        let measured = count_of("measured", counts).unwrap_or(0);
        let totals = Totals {
            passed: count_of("passed", counts)?.saturating_add(measured),
            failed: count_of("failed", counts)?,
            ignored: count_of("ignored", counts).unwrap_or(0),
        };
        let expected_word = if totals.failed == 0 { "ok" } else { "FAILED" };
        (word == expected_word).then_some(totals)
    }

    /// The number of tests that a line of totals says a filter left out.
    pub fn filtered_out(&self) -> Option<usize> {
        let (before, _) = self.plain.split_once(" filtered out")?;
        before.rsplit(' ').next()?.parse().ok()
    }

    /// Whether the line opens the outputs, or the names, of the failed or the passed tests.
    pub fn is_heading(&self) -> bool {
        matches!(&*self.plain, FAILURES | SUCCESSES)
    }

    /// With a listing, only a line that names one of its tests counts.
    pub fn test<'l>(&'l self, listing: Option<&'l Listing>) -> Option<TestLine<'l>> {
        let line = &*self.plain;
        // An `#[ignore]`'s reason may hold anything, so the dots before one are tried first.
        let before_reason = line.match_indices(" ... ignored,").take(1);
        let from_the_end = line.rmatch_indices(" ...").take(MAX_TRIES);
        before_reason
            .chain(from_the_end)
            .find_map(|(dots, _)| test_before(line, dots, listing))
    }

    /// Whether the line is what libtest says of a slow test.
    pub fn is_notice(&self) -> bool {
        self.plain.starts_with("test ")
            && self
                .plain
                .ends_with(" has been running for over 60 seconds")
    }

    /// How many results the line shows, if it is one of `-q`, such as `..F.i 88/200`.
    pub fn marks(&self) -> Option<usize> {
        if self.plain.ends_with(" --- FAILED") {
            return Some(1);
        }
        let (marks, count) = self.plain.split_once(' ').unwrap_or((&self.plain, ""));
        let is_marks = marks.chars().all(|mark| ".Fi".contains(mark));
        let is_count = count.chars().all(|c| c.is_ascii_digit() || c == '/');
        (is_marks && is_count).then_some(marks.len())
    }
}

/// The number before the word in `3 passed; 0 failed; …`.
fn count_of(word: &str, counts: &str) -> Option<usize> {
    let mut counts = counts.split("; ").filter_map(|count| count.split_once(' '));
    let (number, _) = counts.find(|(_, name)| name.starts_with(word))?;
    number.parse().ok()
}

/// Bounds the work on a line that is full of look-alikes.
const MAX_TRIES: usize = 8;

/// Reads the line as one whose ` ...` is at `dots`.
fn test_before<'l>(
    line: &'l str,
    dots: usize,
    listing: Option<&'l Listing>,
) -> Option<TestLine<'l>> {
    if line[..dots].starts_with("test ")
        && let Some(test) = test_between(line, 0, dots, listing)
    {
        return Some(test);
    }
    let mut starts = line[..dots].rmatch_indices("test ").take(MAX_TRIES);
    starts.find_map(|(start, _)| test_between(line, start, dots, listing))
}

/// Reads the line as one whose `test ` is at `start`, and whose ` ...` is at `dots`.
fn test_between<'l>(
    line: &'l str,
    start: usize,
    dots: usize,
    listing: Option<&'l Listing>,
) -> Option<TestLine<'l>> {
    let before = &line[..start];
    let after = match &line[dots + " ...".len()..] {
        "" => "",
        after => after.strip_prefix(' ')?,
    };
    let shown = line[start + "test ".len()..dots].trim_end();
    let name = match listing {
        Some(listing) => listing.find(shown)?.into(),
        None if before.is_empty() || is_only_a_status(after) => {
            listing::without_padding(name::without_suffix(shown))
        }
        None => return None,
    };
    let should_panic = if shown.ends_with(" - should panic") {
        ShouldPanic::Yes
    } else {
        ShouldPanic::No
    };
    Some(TestLine {
        name,
        should_panic,
        before,
        after,
    })
}

fn is_only_a_status(text: &str) -> bool {
    ending(text).is_some_and(|ending| ending.before.is_empty())
}

/// The status in which the text ends.
pub fn ending(text: &str) -> Option<TestEnding<'_>> {
    if let Some(rest) = text.strip_prefix("ignored")
        && (matches!(rest, "" | ",") || rest.starts_with(", "))
    {
        return Some(TestEnding {
            status: Status::Ignored,
            reason: rest.strip_prefix(", "),
            before: "",
        });
    }
    let text = without_time(text);
    let (status, before) = match text {
        // wasm-bindgen-test-runner's word.
        "FAIL" => (Status::Failed, ""),
        _ if let Some(before) = text.strip_suffix("ok") => (Status::Ok, before),
        _ if let Some(before) = text.strip_suffix("FAILED") => (Status::Failed, before),
        _ if text.starts_with("bench:") => (Status::Ok, ""),
        _ => return None,
    };
    Some(TestEnding {
        status,
        reason: None,
        before,
    })
}

/// `--report-time` puts the time after the status, as in `ok <0.012s>`.
fn without_time(text: &str) -> &str {
    text.strip_suffix("s>")
        .and_then(|text| text.rsplit_once(" <"))
        .map_or(text, |(text, _)| text)
}

/// Finds each test's status. On one thread, what the test prints comes between its name and its
/// status, which may therefore be on a later line.
#[derive(Default)]
pub struct StatusFinder {
    is_waiting: bool,
}

impl StatusFinder {
    /// Whether the last test to be named has no status yet.
    pub fn is_waiting(&self) -> bool {
        self.is_waiting
    }

    /// Takes what follows the dots on a test's line.
    pub fn after_name<'t>(&mut self, text: &'t str) -> Option<TestEnding<'t>> {
        self.is_waiting = true;
        self.on_later_line(text)
    }

    /// Takes a line that names no test.
    pub fn on_later_line<'t>(&mut self, text: &'t str) -> Option<TestEnding<'t>> {
        if !self.is_waiting {
            return None;
        }
        let found = ending(text);
        self.is_waiting = found.is_none();
        found
    }
}
