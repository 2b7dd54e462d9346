//! How the tests that two selectors name relate to each other.

use crate::manifest::{NameMatcher, Rank};
use crate::outcome::name::DocName;

/// A doctest's item ranks as a name if it has one doctest, and lower if it has several.
pub const ITEM_RANKS: [Rank; 2] = [Rank::Exact, Rank::Item];

/// The item of `ITEM #2` or `ITEM (line 5)`. Any other name is its own item.
pub fn item(name: &str) -> &str {
    let numbered = name
        .rsplit_once(" #")
        .filter(|(item, number)| may_be_doctest(item) && number.parse::<usize>().is_ok());
    DocName::parse(name).map(|doc| doc.item).or(numbered.map(|(item, _)| item)).unwrap_or(name)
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
        NameMatcher::Exact(name) if is_item(name) => item_rank,
        names => names.usual_rank(),
    }
}

/// Whether `outer` names every test that `inner` names.
pub fn covers(outer: &NameMatcher, inner: &NameMatcher) -> bool {
    match (outer, inner) {
        (_, NameMatcher::Exact(name)) => outer.matches(name) || outer.matches(item(name)),
        (NameMatcher::Pattern(outer), NameMatcher::Pattern(inner)) => outer.covers(inner),
        (NameMatcher::Pattern(outer), NameMatcher::Regex(_)) => outer.literals().next().is_none(),
        _ => outer.key() == inner.key(),
    }
}

/// Whether one test could have both names.
pub fn may_overlap(one: &NameMatcher, other: &NameMatcher) -> bool {
    match (one, other) {
        (NameMatcher::Exact(one), NameMatcher::Exact(other)) => {
            let has_line = |name| DocName::parse(name).is_some();
            one == other
                || (item(one) == item(other)
                    && (is_item(one) || is_item(other) || has_line(one) != has_line(other)))
        }
        (NameMatcher::Exact(name), wild) | (wild, NameMatcher::Exact(name))
            if !may_be_doctest(name) =>
        {
            wild.matches(name)
        }
        (NameMatcher::Pattern(a), NameMatcher::Pattern(b))
            if !one.could_be_in(true) || !other.could_be_in(true) =>
        {
            a.overlaps(b)
        }
        // The spellings of a doctest end differently, so only their common start tells.
        _ => {
            let (ours, theirs) = (starts(one), starts(other));
            let agree = |a: &str, b: &str| a.starts_with(b) || b.starts_with(a);
            ours.iter().any(|a| theirs.iter().any(|b| agree(a, b)))
        }
    }
}

/// Texts such that every spelling of every test that is named starts with one of them.
fn starts(names: &NameMatcher) -> Vec<&str> {
    let shared = names.starts().into_iter().map(|start| {
        let end = [" #", " ("].iter().filter_map(|mark| start.find(mark)).min();
        start[..end.unwrap_or(start.len())].trim_end()
    });
    shared.collect()
}
