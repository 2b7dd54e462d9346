//! What libtest's `--list --format json` says of the ignored tests.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;

use crate::outcome::IgnoredTest;
use crate::text;

pub const ARGUMENTS: [&str; 3] = ["-Zunstable-options", "--list", "--format=json"];

/// The listing is no JSON where a reason has quotes or line breaks, since libtest leaves them unescaped.
pub fn ignored_tests(listing: &str) -> HashMap<String, IgnoredTest> {
    static TEST: LazyLock<Regex> = LazyLock::new(|| {
        text::regex(
            r#"(?s)"name": "([^"]*)", "ignore": true, "ignore_message": "(.*?)", "source_path": "(.*?)", "start_line": ([0-9]+)"#,
        )
    });
    let tests = TEST.captures_iter(listing).map(|found| {
        let (_, [name, reason, file, line]) = found.extract();
        let place = Some(format!("{}:{line}", file.replace(r"\\", r"\")));
        (
            name.to_owned(),
            IgnoredTest {
                reason: Some(reason.to_owned()).filter(|reason| !reason.is_empty()),
                place,
            },
        )
    });
    tests.collect()
}
