//! The `key: value` lines in which a report gives the details of a test or a problem.

use crate::text;

/// The keys of `match` whose fields hold a diff.
const DIFF_KEYS: [&str; 4] = ["left", "right", "text", "printed"];

pub struct Field {
    pub key: &'static str,
    /// It may have several lines.
    pub value: String,
}

impl Field {
    pub fn new(key: &'static str, value: impl Into<String>) -> Field {
        Field {
            key,
            value: value.into(),
        }
    }
}

/// Whether a field with this key holds a diff.
pub fn is_diff(key: &str) -> bool {
    DIFF_KEYS.contains(&key)
}

/// Fields as plain lines, then the test's output.
pub fn plain(fields: &[Field], output: &str) -> String {
    let mut lines = String::new();
    for Field { key, value } in fields {
        lines.extend([*key, ": ", value.trim_end(), "\n"]);
    }
    if !output.is_empty() {
        lines.extend(["\n", output]);
    }
    text::escape_lines(&lines).into_owned()
}
