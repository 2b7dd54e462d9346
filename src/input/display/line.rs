//! One line of libtest's display.

use std::borrow::Cow;

use super::listing::{self, Listing};
use crate::input::event::{Status, Totals};
use crate::outcome::name;
use crate::text;

pub struct Line<'a> {
    pub raw: &'a str,
    /// Without colour, and without spaces at its end.
    pub plain: Cow<'a, str>,
}

/// `test NAME ... ok`. On one thread, the test runs between the dots and the status.
pub struct TestLine<'a> {
    pub name: Cow<'a, str>,
    pub should_panic: bool,
    /// What some test printed before it without ending its line.
    pub before: &'a str,
    /// All after the dots.
    pub after: &'a str,
}

/// How a test ended, as the end of some text says.
pub struct Ending<'a> {
    pub status: Status,
    /// Why the test is ignored.
    pub reason: Option<&'a str>,
    pub before: &'a str,
}

impl<'a> Line<'a> {
    pub fn new(raw: &'a str) -> Line<'a> {
        // Some terminals end a colour with this character.
        let plain = match text::strip_ansi(raw) {
            Cow::Borrowed(plain) => plain.trim_end().into(),
            Cow::Owned(plain) => plain.replace('\x0f', "").trim_end().to_owned().into(),
        };
        Line { raw, plain }
    }

    /// From now on it is taken for no line of a display, whatever it looks like.
    pub fn make_output(&mut self) {
        if !self.plain.is_empty() {
            self.plain = "(output)".into();
        }
    }

    /// `running 3 tests`.
    pub fn planned(&self) -> Option<usize> {
        let (count, rest) = self.plain.strip_prefix("running ")?.split_once(" test")?;
        let rest = rest.strip_prefix('s').unwrap_or(rest);
        count
            .parse()
            .ok()
            .filter(|_| rest.is_empty() || rest.starts_with(" (shuffle seed"))
    }

    /// `test result: ok. 3 passed; 0 failed; 0 ignored; …`.
    pub fn totals(&self) -> Option<Totals> {
        let (word, counts) = self.plain.strip_prefix("test result: ")?.split_once(". ")?;
        let count = |what: &str| {
            let mut counts = counts.split("; ").filter_map(|count| count.split_once(' '));
            counts
                .find(|(_, name)| name.starts_with(what))?
                .0
                .parse::<usize>()
                .ok()
        };
        let passed = count("passed")?.saturating_add(count("measured").unwrap_or(0));
        let totals = Totals {
            passed,
            failed: count("failed")?,
            ignored: count("ignored").unwrap_or(0),
        };
        (word == if totals.failed == 0 { "ok" } else { "FAILED" }).then_some(totals)
    }

    /// The number of tests that a line of totals says a filter left out.
    pub fn filtered_out(&self) -> Option<usize> {
        self.plain
            .split_once(" filtered out")?
            .0
            .rsplit(' ')
            .next()?
            .parse()
            .ok()
    }

    /// Whether it opens the outputs, or the names, of the failed or the passed tests.
    pub fn is_heading(&self) -> bool {
        matches!(&*self.plain, "failures:" | "successes:")
    }

    /// With a listing, only a line that names one of its tests counts.
    pub fn test<'l>(&'l self, listing: Option<&'l Listing>) -> Option<TestLine<'l>> {
        /// Bounds the work on a line that is full of look-alikes.
        const MAX_TRIES: usize = 8;
        let line = &*self.plain;
        // An `#[ignore]`'s reason may hold anything.
        let before_reason = line.match_indices(" ... ignored,").take(1);
        for (dots, _) in before_reason.chain(line.rmatch_indices(" ...").take(MAX_TRIES)) {
            let inner = line[..dots]
                .rmatch_indices("test ")
                .map(|(at, _)| at)
                .take(MAX_TRIES);
            let mut starts = line[..dots]
                .starts_with("test ")
                .then_some(0)
                .into_iter()
                .chain(inner);
            if let Some(test) = starts.find_map(|start| test_between(line, start, dots, listing)) {
                return Some(test);
            }
        }
        None
    }

    /// What libtest says of a slow test.
    pub fn is_notice(&self) -> bool {
        self.plain.starts_with("test ")
            && self
                .plain
                .ends_with(" has been running for over 60 seconds")
    }

    /// How many results it shows, if it is a line of `-q`, such as `..F.i 88/200`.
    pub fn marks(&self) -> Option<usize> {
        let (marks, count) = self.plain.split_once(' ').unwrap_or((&self.plain, ""));
        let is_marks = marks.chars().all(|mark| ".Fi".contains(mark))
            && count
                .chars()
                .all(|digit| digit.is_ascii_digit() || digit == '/');
        if self.plain.ends_with(" --- FAILED") {
            Some(1)
        } else {
            is_marks.then_some(marks.len())
        }
    }
}

/// Reads the line as one whose `test ` is at `start`, and whose ` ...` is at `dots`.
fn test_between<'l>(
    line: &'l str,
    start: usize,
    dots: usize,
    listing: Option<&'l Listing>,
) -> Option<TestLine<'l>> {
    let (before, after) = (&line[..start], &line[dots + " ...".len()..]);
    let after = if after.is_empty() {
        after
    } else {
        after.strip_prefix(' ')?
    };
    let shown = line[start + "test ".len()..dots].trim_end();
    let name = match listing {
        Some(listing) => listing.find(shown)?.into(),
        None if before.is_empty() || ending(after).is_some_and(|it| it.before.is_empty()) => {
            listing::without_padding(name::without_suffix(shown))
        }
        None => return None,
    };
    Some(TestLine {
        name,
        should_panic: shown.ends_with(" - should panic"),
        before,
        after,
    })
}

pub fn ending(text: &str) -> Option<Ending<'_>> {
    if let Some(rest) = text
        .strip_prefix("ignored")
        .filter(|rest| matches!(*rest, "" | ",") || rest.starts_with(", "))
    {
        return Some(Ending {
            status: Status::Ignored,
            reason: rest.strip_prefix(", "),
            before: "",
        });
    }
    // `--report-time` adds the time.
    let text = text
        .strip_suffix("s>")
        .and_then(|text| text.rsplit_once(" <"))
        .map_or(text, |(text, _)| text);
    let (status, before) = match text {
        // wasm-bindgen-test-runner's word.
        "FAIL" => (Status::Failed, ""),
        _ if let Some(before) = text.strip_suffix("ok") => (Status::Ok, before),
        _ if let Some(before) = text.strip_suffix("FAILED") => (Status::Failed, before),
        _ if text.starts_with("bench:") => (Status::Ok, ""),
        _ => return None,
    };
    Some(Ending {
        status,
        reason: None,
        before,
    })
}
