//! The status lines of a cargo that a test starts.

use crate::manifest::pattern::{Line, TextPattern};

const VERBS: [&str; 10] = [
    "Adding",
    "Blocking",
    "Checking",
    "Compiling",
    "Downloaded",
    "Downloading",
    "Finished",
    "Fresh",
    "Locking",
    "Updating",
];

/// Cargo aligns its verbs to the right, in a column of this width.
const VERB_WIDTH: usize = 12;

/// Replaces the status lines of a build with `...`, and returns whether there were any. They depend
/// on the build cache, which is warm in every repeat and cold on a fresh machine.
pub fn open(text: &mut TextPattern) -> bool {
    let has_built = text
        .0
        .iter()
        .any(|line| matches!(verb(line), Some("Finished" | "Compiling" | "Checking")));
    for line in &mut text.0 {
        if has_built && verb(line).is_some() {
            *line = Line::Any;
        }
    }
    text.0.dedup_by(|a, b| *a == Line::Any && *b == Line::Any);
    has_built
}

/// `None` unless the line is a status line.
fn verb(line: &Line) -> Option<&str> {
    let start = &line.pattern()?.literals()[0];
    let verb = start.get(..=VERB_WIDTH)?.strip_suffix(' ')?.trim_start();
    VERBS.contains(&verb).then_some(verb)
}
