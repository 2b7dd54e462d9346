//! Test names, and the ways to name a doctest without its line.

use std::collections::HashMap;

/// The one test of a `harness = false` target that gives no per-test results.
pub const MAIN: &str = "main";

/// Stands between the name of a test and that of one of its cases.
pub const CASE_SEPARATOR: &str = "/";

pub fn of_case(test: &str, case: &str) -> String {
    [test, CASE_SEPARATOR, case].concat()
}

/// The names of the tests of which this could be a case.
pub fn tests_that_may_hold(case: &str) -> impl Iterator<Item = &str> {
    case.match_indices(CASE_SEPARATOR)
        .map(|(end, _)| &case[..end])
}

/// Drops what `cargo test` prints after a name.
pub fn without_suffix(name: &str) -> &str {
    let suffixes = [" - should panic", " - compile fail", " - compile"];
    let stripped = suffixes.iter().find_map(|suffix| name.strip_suffix(suffix));
    // `src/lib.rs - compile` is the doctests of a function named `compile`.
    stripped
        .filter(|rest| !rest.ends_with(".rs"))
        .unwrap_or(name)
}

/// `FILE - ITEM (line N)` or `FILE - (line N)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DocName<'a> {
    pub file: &'a str,
    /// All before the line: `FILE - ITEM` or `FILE -`.
    pub item: &'a str,
    pub line: u32,
}

impl DocName<'_> {
    pub fn parse(name: &str) -> Option<DocName<'_>> {
        let (item, line) = name.strip_suffix(')')?.rsplit_once(" (line ")?;
        Some(DocName {
            file: file_of_doctest(item)?,
            item,
            line: line.parse().ok()?,
        })
    }
}

/// Whether a name or pattern starts as a doctest's does, with a source file.
pub fn looks_like_doctest(name: &str) -> bool {
    let file = file_of_doctest(name);
    file.is_some_and(|file| file.ends_with(".rs") || file.ends_with(".md") || file.contains('*'))
}

/// The `FILE` of `FILE - ITEM` or of `FILE -`.
fn file_of_doctest(name: &str) -> Option<&str> {
    match name.split_once(" - ") {
        Some((file, _)) => Some(file),
        None => name.strip_suffix(" -"),
    }
}

pub fn with_slashes(path: &str) -> String {
    path.replace('\\', "/")
}

/// A doctest's place among those of its item, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DocOrdinal {
    pub number: usize,
    pub of: usize,
}

/// The ordinals of the doctests among `names`, by position.
pub fn ordinals<'a>(names: impl IntoIterator<Item = &'a str>) -> HashMap<usize, DocOrdinal> {
    let mut items: HashMap<&str, Vec<(u32, usize)>> = HashMap::new();
    for (position, name) in names.into_iter().enumerate() {
        if let Some(doc) = DocName::parse(name) {
            items
                .entry(doc.item)
                .or_default()
                .push((doc.line, position));
        }
    }
    let mut ordinals = HashMap::new();
    for mut doctests in items.into_values() {
        doctests.sort_unstable();
        for (index, (_, position)) in doctests.iter().enumerate() {
            ordinals.insert(
                *position,
                DocOrdinal {
                    number: index + 1,
                    of: doctests.len(),
                },
            );
        }
    }
    ordinals
}

/// The name under which a test is still found after its code has moved.
pub fn stable_name(name: &str, ordinal: Option<DocOrdinal>) -> String {
    match (DocName::parse(name), ordinal) {
        (Some(doc), Some(DocOrdinal { of: 1, .. })) => with_slashes(doc.item),
        (Some(doc), Some(DocOrdinal { number, .. })) => {
            format!("{} #{number}", with_slashes(doc.item))
        }
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doctests_are_counted_by_line_and_not_by_spelling() {
        let names = [
            "a.rs - f (line 10)",
            "a.rs - f (line 9)",
            "a.rs - (line 1)",
            "unit",
        ];
        let ordinals = ordinals(names);
        let stable_name: Vec<_> = (0..4)
            .map(|i| stable_name(names[i], ordinals.get(&i).copied()))
            .collect();
        assert_eq!(
            stable_name,
            ["a.rs - f #2", "a.rs - f #1", "a.rs -", "unit"]
        );
    }

    #[test]
    fn a_function_named_compile_keeps_its_name() {
        assert_eq!(
            without_suffix("src/lib.rs - compile"),
            "src/lib.rs - compile"
        );
        assert_eq!(
            without_suffix("src/lib.rs - f (line 1) - compile fail"),
            "src/lib.rs - f (line 1)"
        );
        assert_eq!(without_suffix("a::b - should panic"), "a::b");
    }
}
