//! A filterset that selects exactly the given tests, however many they are.

use std::collections::BTreeMap;

use super::listing::TestId;
use crate::outcome::SuiteId;

/// nextest limits the size of one regex, and reads a long union by recursion.
const NAMES_IN_A_REGEX: usize = 500;

pub fn exactly<'a>(tests: impl IntoIterator<Item = &'a TestId>) -> String {
    let mut by_suite: BTreeMap<&SuiteId, Vec<String>> = BTreeMap::new();
    for TestId { suite, name } in tests {
        by_suite.entry(suite).or_default().push(escape(name));
    }
    let sets: Vec<_> = by_suite
        .iter()
        .map(|(suite, names)| tests_of_suite(suite, names))
        .collect();
    union(&sets)
}

fn tests_of_suite(suite: &SuiteId, escaped_names: &[String]) -> String {
    let regexes: Vec<_> = escaped_names
        .chunks(NAMES_IN_A_REGEX)
        .map(|names| format!("test(/^(?:{})$/)", names.join("|")))
        .collect();
    let suite = escape(suite.as_str());
    format!("(binary_id(/^{suite}$/) & {})", union(&regexes))
}

/// Balanced, so that its depth stays small.
fn union(sets: &[String]) -> String {
    match sets {
        [] => "none()".to_owned(),
        [set] => set.clone(),
        _ => {
            let (first, second) = sets.split_at(sets.len() / 2);
            format!("({} | {})", union(first), union(second))
        }
    }
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if c.is_ascii_alphanumeric() || "_:".contains(c) {
            escaped.push(c);
        } else {
            escaped.push_str(&format!("\\x{{{:x}}}", u32::from(c)));
        }
    }
    escaped
}
