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
    text::regex(
        r"^(?:[^\t]*\t[^\t]*\t)?\u{feff}?[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+Z(?: [0-9a-f]{2}[OE](?<joins>\+)| [0-9a-f]{2}[OE](?: |$)| |$)(?:##\[(?:error|warning)\])?",
    )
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

/// Takes an escape character that is spelt out, as `^[`, for itself. A test may print one so, and
/// it counts only if that hides a line of cargo's or of libtest's.
fn with_colours(log: &str) -> Cow<'_, str> {
    let hides_a_line = |line: &str| {
        let Cow::Owned(coloured) = with_escapes(without_stamp(line)) else {
            return false;
        };
        let line = Line::new(&coloured);
        line.totals().is_some() || CargoLine::parse(0, &line.plain).is_some()
    };
    if log.lines().any(hides_a_line) {
        with_escapes(log)
    } else {
        log.into()
    }
}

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
    let is_stamped = log.lines().any(|line| {
        let rest = STAMP
            .find(line)
            .map(|stamp| Line::new(&line[stamp.end()..]));
        rest.is_some_and(|rest| rest.planned().is_some())
    });
    let mut plain = String::with_capacity(log.len());
    for line in log.lines().map(|line| line.trim_end_matches('\r')) {
        let stamp = STAMP.captures(line).filter(|_| is_stamped);
        if stamp
            .as_ref()
            .is_some_and(|stamp| stamp.name("joins").is_some())
        {
            plain.pop();
        }
        let line = &line[stamp.map_or(0, |stamp| stamp[0].len())..];
        // A progress bar, or GitLab's mark of a section, is erased in this way.
        plain.push_str(
            line.rsplit("\r\x1b[0K")
                .next()
                .unwrap_or(line)
                .rsplit("\r\x1b[K")
                .next()
                .unwrap_or(line),
        );
        plain.push('\n');
    }
    plain
}

/// One line without its stamp, where nothing depends on a test's own words.
pub fn without_stamp(line: &str) -> &str {
    &line[STAMP.find(line).map_or(0, |stamp| stamp.end())..]
}
