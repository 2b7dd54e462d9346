//! The change to a manifest, as a unified diff.

use std::time::Duration;

use similar::TextDiff;

use super::style::{BAD, GOOD, NOTE, paint};
use crate::text;

pub fn unified(name: &str, old: &str, new: &str) -> String {
    // Past the time limit the diff is still right, only longer.
    let diff = TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(old, new);
    let unified = diff.unified_diff().context_radius(2).header(name, name).to_string();
    let painted =
        unified.lines().map(|line| match (line.bytes().next(), text::escape_lines(line)) {
            (Some(b'+'), line) => paint(GOOD.effects(Default::default()), &line) + "\n",
            (Some(b'-'), line) => paint(BAD.effects(Default::default()), &line) + "\n",
            (Some(b'@'), line) => paint(NOTE, &line) + "\n",
            (_, line) => format!("{line}\n"),
        });
    painted.collect()
}

/// A side file is long, so a new or removed one is only named, and of a change only the ends show.
pub fn of_side_file(name: &str, old: Option<&String>, new: Option<&String>) -> String {
    const LINES: usize = 15;
    let size = |text: &str| text::pluralize(text.lines().count(), "line", "lines");
    match (old, new) {
        (Some(old), Some(new)) => {
            text::truncate_lines(&unified(name, &old.replace('\r', ""), new), LINES)
        }
        (None, Some(new)) => format!("new file {}, {}\n", text::escape_line(name), size(new)),
        (_, None) => format!("removed file {}\n", text::escape_line(name)),
    }
}
