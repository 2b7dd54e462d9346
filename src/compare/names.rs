//! How the tests that two selectors name relate to each other.

use crate::manifest::{NameMatcher, Rank};
use crate::outcome::name::{self, DocName};
use crate::outcome::spellings;

/// A doctest's item ranks as a name if it has one doctest, and lower if it has several. So does a
/// name without its kind.
pub const ITEM_RANKS: [Rank; 2] = [Rank::Exact, Rank::Item];

/// The item of `ITEM #2` or `ITEM (line 5)`, or the name in `[kind] name`. Any other name is its
/// own item.
pub fn item(name: &str) -> &str {
    let numbered = name
        .rsplit_once(" #")
        .filter(|(item, number)| may_be_doctest(item) && number.parse::<usize>().is_ok());
    let of_doctest = DocName::parse(name)
        .map(|doc| doc.item)
        .or(numbered.map(|(item, _)| item));
    of_doctest.unwrap_or(spellings::without_any_kind(name))
}

fn may_be_doctest(name: &str) -> bool {
    name.contains(" - ") || name.ends_with(" -")
}

/// Whether the name may stand for several doctests.
pub fn is_item(name: &str) -> bool {
    may_be_doctest(name) && item(name) == name
}

/// The rank of a selector for any test that it names, given one of [`ITEM_RANKS`].
pub fn rank(names: &NameMatcher, item_rank: Rank) -> Rank {
    match names {
        NameMatcher::Exact(name) if item(name) == name => item_rank,
        names => names.usual_rank(),
    }
}

/// Whether `outer` names every test that `inner` names.
pub fn covers(outer: &NameMatcher, inner: &NameMatcher) -> bool {
    match (outer, inner) {
        // Only a source file before it shows that `#2` is an ordinal, and no part of the name.
        (_, NameMatcher::Exact(name))
            if name::looks_like_doctest(name) && DocName::parse(name).is_none() =>
        {
            outer.matches(name) || outer.matches(item(name))
        }
        (_, NameMatcher::Exact(name)) => outer.names(name),
        (NameMatcher::Pattern(outer), NameMatcher::Pattern(inner)) => outer.covers(inner),
        (NameMatcher::Pattern(outer), NameMatcher::Regex(_)) => outer.literals().next().is_none(),
        _ => outer.key() == inner.key(),
    }
}

/// Whether one test could have both names.
pub fn may_overlap(one: &NameMatcher, other: &NameMatcher) -> bool {
    match (one, other) {
        (NameMatcher::Exact(one), NameMatcher::Exact(other)) => may_be_one_test(one, other),
        (NameMatcher::Exact(name), wild) | (wild, NameMatcher::Exact(name))
            if !may_be_doctest(name) =>
        {
            wild.names(name) || may_name_a_kind(wild)
        }
        (NameMatcher::Pattern(a), NameMatcher::Pattern(b))
            if !one.could_name_a_doctest() || !other.could_name_a_doctest() =>
        {
            a.overlaps(b) || may_name_a_kind(one) || may_name_a_kind(other)
        }
        // The spellings of a doctest end differently, so only their common start tells.
        _ => may_start_alike(one, other) || may_name_a_kind(one) || may_name_a_kind(other),
    }
}

/// Whether the two names may be spellings of one test.
fn may_be_one_test(one: &str, other: &str) -> bool {
    if one == other {
        return true;
    }
    item(one) == item(other)
        && (item(one) == one
            || item(other) == other
            || has_line(one) != has_line(other)
            || has_kind_more(one, other)
            || has_kind_more(other, one))
}

/// Whether it is a doctest's name with its `(line 5)`.
fn has_line(name: &str) -> bool {
    DocName::parse(name).is_some()
}

fn may_start_alike(one: &NameMatcher, other: &NameMatcher) -> bool {
    let theirs = starts(other);
    starts(one)
        .iter()
        .any(|a| theirs.iter().any(|b| a.starts_with(b) || b.starts_with(a)))
}

/// Whether the name is the other with a `[kind]` before it.
fn has_kind_more(name: &str, other: &str) -> bool {
    spellings::without_kind(name) == other
}

/// A harness may list any test as `[kind] name`, and both spellings count.
fn may_name_a_kind(names: &NameMatcher) -> bool {
    match names {
        NameMatcher::Exact(name) => spellings::has_kind(name),
        NameMatcher::Pattern(glob) => {
            glob.as_str().starts_with('[') || glob.as_str().contains("] ")
        }
        NameMatcher::Regex(_) => names.key().as_str().contains(r"\["),
    }
}

/// Two selectors can overlap only if one of these texts of either starts with one of the other's.
pub fn starts_to_compare(names: &NameMatcher) -> Vec<&str> {
    let starts = starts(names);
    let has_other_slashes = starts.iter().any(|start| start.contains('\\'));
    if starts.is_empty() || has_other_slashes || may_name_a_kind(names) {
        vec![""]
    } else {
        starts
    }
}

/// Texts such that every spelling of every test that is named starts with one of them.
fn starts(names: &NameMatcher) -> Vec<&str> {
    let shared = names.starts().into_iter().map(|start| {
        let end = [" #", " ("]
            .iter()
            .filter_map(|mark| start.find(mark))
            .min();
        start[..end.unwrap_or(start.len())].trim_end()
    });
    shared.collect()
}
