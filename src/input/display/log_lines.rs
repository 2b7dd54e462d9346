//! What a CI service adds to the lines of a log.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::cargo_line::CargoLine;
use super::line::Line;
use crate::text;

/// GitHub's time stamp, after the job and the step if `gh run view` saved it, or GitLab's with its
/// stream. There, `+` continues the line before.
static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    text::regex(concat!(
        r"^(?:[^\t]*\t[^\t]*\t)?\u{feff}?",
        r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+Z",
        r"(?: [0-9a-f]{2}[OE](?<joins>\+)| [0-9a-f]{2}[OE](?: |$)| |$)",
        r"(?:##\[(?:error|warning)\])?",
    ))
});

/// The log as cargo wrote it.
pub fn as_written(log: &str) -> String {
    let log = without_stamps(&with_colours(log));
    // Some terminals and services fill each line up with spaces.
    let is_padded = log
        .lines()
        .any(|line| line.ends_with(' ') && Line::new(line).planned().is_some());
    if is_padded {
        log.lines()
            .flat_map(|line| [line.trim_end(), "\n"])
            .collect()
    } else {
        log
    }
}

/// Restores the escape characters that the log spells out. A test may print `^[` too, so that is
/// done only if one of them hides a line of cargo's or of libtest's.
fn with_colours(log: &str) -> Cow<'_, str> {
    if log.lines().any(is_hidden_by_spelt_out_escapes) {
        with_escapes(log)
    } else {
        log.into()
    }
}

fn is_hidden_by_spelt_out_escapes(line: &str) -> bool {
    let Cow::Owned(coloured) = with_escapes(without_stamp(line)) else {
        return false;
    };
    let line = Line::new(&coloured);
    line.totals().is_some() || CargoLine::parse(0, &line.plain).is_some()
}

/// The text with a real escape character wherever one is spelt out, as by `^[` or `\033`.
pub fn with_escapes(text: &str) -> Cow<'_, str> {
    static SPELT_OUT: LazyLock<Regex> = LazyLock::new(|| {
        text::regex(
            r"(?:\^\[|␛|\\(?:e|033|x1[bB]|u001[bB]|u\{1b\}))(\[[0-9;?]*[A-Za-z]|\(B|\]8;|\\)",
        )
    });
    SPELT_OUT.replace_all(text, "\x1b$1")
}

/// Tests log times too, so stamps count only if libtest's lines have them.
fn without_stamps(log: &str) -> String {
    let is_stamped = log.lines().any(is_stamped_start_of_suite);
    let mut plain = String::with_capacity(log.len());
    for line in log.lines() {
        let mut line = line.trim_end_matches('\r');
        if is_stamped && let Some(stamp) = STAMP.captures(line) {
            if stamp.name("joins").is_some() {
                plain.pop();
            }
            line = &line[stamp[0].len()..];
        }
        plain.push_str(without_erased_text(line));
        plain.push('\n');
    }
    plain
}

fn is_stamped_start_of_suite(line: &str) -> bool {
    let stamp = STAMP.find(line);
    stamp.is_some_and(|stamp| Line::new(&line[stamp.end()..]).planned().is_some())
}

/// A progress bar, or GitLab's mark of a section, is followed by a sequence that erases it.
fn without_erased_text(mut line: &str) -> &str {
    for erase in ["\r\x1b[0K", "\r\x1b[K"] {
        if let Some((_, rest)) = line.rsplit_once(erase) {
            line = rest;
        }
    }
    line
}

/// Strips a stamp even if a test printed it, so this serves only to recognise a line.
pub fn without_stamp(line: &str) -> &str {
    &line[STAMP.find(line).map_or(0, |stamp| stamp.end())..]
}
