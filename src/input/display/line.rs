//! One line of libtest's display.

use std::borrow::Cow;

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
    pub name: &'a str,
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

    /// `running 3 tests`.
    pub fn planned(&self) -> Option<usize> {
        let (count, rest) = self.plain.strip_prefix("running ")?.split_once(" test")?;
        let rest = rest.strip_prefix('s').unwrap_or(rest);
        count.parse().ok().filter(|_| rest.is_empty() || rest.starts_with(" (shuffle seed"))
    }

    /// `test result: ok. 3 passed; 0 failed; 0 ignored; …`.
    pub fn totals(&self) -> Option<Totals> {
        let (word, counts) = self.plain.strip_prefix("test result: ")?.split_once(". ")?;
        let count = |what: &str| {
            let mut counts = counts.split("; ").filter_map(|count| count.split_once(' '));
            counts.find(|(_, name)| name.starts_with(what))?.0.parse::<usize>().ok()
        };
        let passed = count("passed")?.saturating_add(count("measured").unwrap_or(0));
        let totals =
            Totals { passed, failed: count("failed")?, ignored: count("ignored").unwrap_or(0) };
        (word == if totals.failed == 0 { "ok" } else { "FAILED" }).then_some(totals)
    }

    /// Whether it opens the outputs, or the names, of the failed or the passed tests.
    pub fn is_heading(&self) -> bool {
        matches!(&*self.plain, "failures:" | "successes:")
    }

    /// `is_known` tells the suite's tests, if they are known.
    pub fn test(&self, is_known: Option<&dyn Fn(&str) -> bool>) -> Option<TestLine<'_>> {
        /// Bounds the work on a line that is full of look-alikes.
        const MAX_TRIES: usize = 8;
        let line = &*self.plain;
        let dots = line.rmatch_indices(" ...").map(|(at, _)| at).take(MAX_TRIES);
        let mut candidates = dots.flat_map(|dots| {
            let inner = line[..dots].rmatch_indices("test ").map(|(at, _)| at).take(MAX_TRIES);
            let starts = line[..dots].starts_with("test ").then_some(0).into_iter().chain(inner);
            starts.filter_map(move |start| {
                let after = &line[dots + " ...".len()..];
                let after = if after.is_empty() { after } else { after.strip_prefix(' ')? };
                let shown = line[start + "test ".len()..dots].trim_end();
                let name = name::without_suffix(name::without_kind(shown).trim_start());
                Some(TestLine {
                    name,
                    should_panic: shown.ends_with(" - should panic"),
                    before: &line[..start],
                    after,
                })
            })
        });
        candidates.find(|test| match is_known {
            Some(is_known) => is_known(test.name),
            None => {
                test.before.is_empty()
                    || ending(test.after).is_some_and(|ending| ending.before.is_empty())
            }
        })
    }

    /// What libtest says of a slow test.
    pub fn is_notice(&self) -> bool {
        self.plain.starts_with("test ")
            && self.plain.ends_with(" has been running for over 60 seconds")
    }

    /// How many results it shows, if it is a line of `-q`, such as `..F.i 88/200`.
    pub fn marks(&self) -> Option<usize> {
        let (marks, count) = self.plain.split_once(' ').unwrap_or((&self.plain, ""));
        let is_marks = marks.chars().all(|mark| ".Fi".contains(mark))
            && count.chars().all(|digit| digit.is_ascii_digit() || digit == '/');
        if self.plain.ends_with(" --- FAILED") { Some(1) } else { is_marks.then_some(marks.len()) }
    }
}

pub fn ending(text: &str) -> Option<Ending<'_>> {
    if let Some(rest) =
        text.strip_prefix("ignored").filter(|rest| rest.is_empty() || rest.starts_with(", "))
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
    let words = [("ok", Status::Ok), ("FAILED", Status::Failed)];
    let bench = text.starts_with("bench:").then_some(Ending {
        status: Status::Ok,
        reason: None,
        before: "",
    });
    let word =
        |(word, status)| Some(Ending { status, reason: None, before: text.strip_suffix(word)? });
    words.into_iter().find_map(word).or(bench)
}
