//! What a CI service adds to the lines of a log.

use std::sync::LazyLock;

use regex::Regex;

use crate::text;

/// GitHub's time stamp, after the job and the step if `gh run view` saved it, or GitLab's with its
/// stream. There, `+` continues the line before.
static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    text::regex(
        r"^(?:[^\t]*\t[^\t]*\t)?\u{feff}?[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+Z(?: [0-9a-f]{2}[OE](?<joins>\+)| [0-9a-f]{2}[OE](?: |$)| |$)(?:##\[(?:error|warning)\])?",
    )
});

/// The log as cargo wrote it. Tests log times too, so stamps count only if cargo's lines have them.
pub fn without_stamps(log: &str) -> String {
    let is_stamped = log.lines().any(|line| {
        let rest = STAMP.find(line).map(|stamp| super::line::Line::new(&line[stamp.end()..]));
        rest.is_some_and(|rest| rest.planned().is_some())
    });
    let mut plain = String::with_capacity(log.len());
    for line in log.lines().map(|line| line.trim_end_matches('\r')) {
        let stamp = STAMP.captures(line).filter(|_| is_stamped);
        if stamp.as_ref().is_some_and(|stamp| stamp.name("joins").is_some()) {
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
