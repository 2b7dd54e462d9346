//! A filterset that selects exactly the given tests, however many they are.

use std::collections::BTreeMap;

use super::Id;
use crate::outcome::SuiteId;

/// nextest limits the size of one regex, and reads a long union by recursion.
const NAMES_IN_A_REGEX: usize = 500;

pub fn exactly<'a>(tests: impl IntoIterator<Item = &'a Id>) -> String {
    let mut by_suite: BTreeMap<&SuiteId, Vec<String>> = BTreeMap::new();
    for (suite, name) in tests {
        by_suite.entry(suite).or_default().push(escape(name));
    }
    let sets = by_suite.iter().map(|(suite, names)| {
        let regexes = names.chunks(NAMES_IN_A_REGEX);
        let regexes: Vec<_> = regexes
            .map(|names| format!("test(/^(?:{})$/)", names.join("|")))
            .collect();
        format!(
            "(binary_id(/^{}$/) & {})",
            escape(suite.as_str()),
            union(&regexes)
        )
    });
    union(&sets.collect::<Vec<_>>())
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
    let escape = |c: char| {
        let is_plain = c.is_ascii_alphanumeric() || "_:".contains(c);
        if is_plain {
            c.to_string()
        } else {
            format!("\\x{{{:x}}}", u32::from(c))
        }
    };
    text.chars().map(escape).collect()
}
