//! The status lines of a cargo that a test starts.

use crate::manifest::pattern::{Line, TextPattern};

/// Replaces them. They tell of the build cache, which
/// is warm in every repeat and cold on a fresh machine. Returns whether there were any.
pub fn open(text: &mut TextPattern) -> bool {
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
    fn verb(line: &Line) -> Option<&str> {
        // Cargo aligns its verbs to the twelfth column.
        let start = line.pattern()?.literals()[0].get(..13)?.strip_suffix(' ')?;
        Some(start.trim_start()).filter(|verb| VERBS.contains(verb))
    }
    let has_built = text
        .0
        .iter()
        .any(|line| matches!(verb(line), Some("Finished" | "Compiling" | "Checking")));
    for line in text
        .0
        .iter_mut()
        .filter(|line| has_built && verb(line).is_some())
    {
        *line = Line::Any;
    }
    text.0.dedup_by(|a, b| *a == Line::Any && *b == Line::Any);
    has_built
}
