//! What libtest's `--list --format json` says of the ignored tests.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;

use crate::outcome::IgnoredTest;
use crate::text;

pub const ARGUMENTS: [&str; 3] = ["-Zunstable-options", "--list", "--format=json"];

/// A regex reads the listing, since libtest leaves quotes and line breaks in a reason unescaped,
/// which makes it no JSON.
pub fn ignored_tests(listing: &str) -> HashMap<String, IgnoredTest> {
    static TEST: LazyLock<Regex> = LazyLock::new(|| {
        text::regex(concat!(
            r#"(?s)"name": "([^"]*)", "ignore": true, "ignore_message": "(.*?)", "#,
            r#""source_path": "(.*?)", "start_line": ([0-9]+)"#,
        ))
    });
    let mut tests = HashMap::new();
    for found in TEST.captures_iter(listing) {
        let (_, [name, reason, file, line]) = found.extract();
        let test = IgnoredTest {
            reason: (!reason.is_empty()).then(|| reason.to_owned()),
            place: Some(format!("{}:{line}", file.replace(r"\\", r"\"))),
        };
        tests.insert(name.to_owned(), test);
    }
    tests
}
