//! The change to a manifest, as a unified diff.

use std::time::Duration;

use similar::TextDiff;

use super::style::{BAD, GOOD, NOTE, paint};
use crate::manifest::ManifestFile;
use crate::text;

pub fn unified(old: &ManifestFile, new: &ManifestFile) -> String {
    // Past the time limit the diff is still right, only longer.
    let diff =
        TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(&old.text, &new.text);
    let unified = diff.unified_diff().context_radius(2).header(&old.name, &new.name).to_string();
    let painted =
        unified.lines().map(|line| match (line.bytes().next(), text::escape_lines(line)) {
            (Some(b'+'), line) => paint(GOOD.effects(Default::default()), &line) + "\n",
            (Some(b'-'), line) => paint(BAD.effects(Default::default()), &line) + "\n",
            (Some(b'@'), line) => paint(NOTE, &line) + "\n",
            (_, line) => format!("{line}\n"),
        });
    painted.collect()
}
