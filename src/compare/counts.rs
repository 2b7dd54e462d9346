//! Whether more tests may now fail under a pattern than its `count` allowed.
//!
//! The count can be evaded without touching it: a new entry for one test under the pattern takes
//! that test out of the count. So all the new entries that share the pattern's tests are added up.

use std::collections::BTreeMap;

use super::growth::{Both, Growth};
use super::names::{self, ITEM_RANKS};
use super::rules::Rule;
use crate::manifest::{NameKey, NameMatcher};

/// A new entry with a count, or one name of a new entry without.
type Share<'m> = (usize, Option<NameKey<'m>>);

pub(super) fn growth<'m>(old_rules: &[Rule<'m>], both: &Both<'_, 'm>) -> Vec<Growth<'m>> {
    let entries = old_rules.chunk_by(|a, b| std::ptr::eq(a.entry, b.entry));
    entries.filter_map(|rules| growth_of(rules, both)).collect()
}

/// `counted` are the rules of one old entry.
fn growth_of<'m>(counted: &[Rule<'m>], both: &Both<'_, 'm>) -> Option<Growth<'m>> {
    let count = counted[0].entry.count?;
    let is_affected = |rule: &Rule| {
        both.added
            .overlapping(rule)
            .chain(both.removed.overlapping(rule))
            .next()
            .is_some()
    };
    if counted
        .iter()
        .all(|rule| rule.is_unchanged && !is_affected(rule))
    {
        return None;
    }
    // `None` stands for any number of tests.
    let mut shares: BTreeMap<Share, (Option<usize>, &Rule)> = BTreeMap::new();
    for old in counted {
        for new in heirs(old, both) {
            // A count on a name is about its namesakes, so there only one suite makes it one test.
            let is_in_one_suite = new
                .entry
                .scope
                .suite
                .as_ref()
                .is_some_and(|it| !it.as_str().contains('*'));
            let is_one_of_many = (is_in_one_suite
                || !matches!(old.selector.names, NameMatcher::Exact(_)))
                && matches!(&new.selector.names, NameMatcher::Exact(name) if !names::is_item(name));
            let share = (
                new.entry_index,
                new.entry.count.is_none().then(|| new.selector.names.key()),
            );
            let tests = new.entry.count.or(is_one_of_many.then_some(1));
            let known = shares.entry(share).or_insert((tests, new));
            known.0 = known.0.and(tests);
        }
    }
    let total = shares
        .values()
        .try_fold(0usize, |sum, (tests, _)| sum.checked_add((*tests)?));
    if total.is_some_and(|total| total <= count) {
        return None;
    }
    let (_, blamed) = shares
        .values()
        .max_by_key(|(tests, rule)| (tests.is_none(), !rule.is_unchanged))?;
    let message = format!(
        "`{}` had a `count` of {count}, and now {} of its tests may fail",
        counted[0].selector.written,
        total.map_or("any number".to_owned(), |total| total.to_string())
    );
    Some(Growth {
        message,
        place: Some(blamed.place()),
        before: Some(counted[0].place()),
    })
}

/// The new rules that may excuse a test which the old one counted.
fn heirs<'r, 'm>(old: &Rule, both: &Both<'r, 'm>) -> Vec<&'r Rule<'m>> {
    let overlapping: Vec<_> = both
        .new
        .overlapping(old)
        .filter(|new| !new.entry.exception)
        .collect();
    let successor = (overlapping.iter().copied())
        .filter(|new| new.selector.names.key() == old.selector.names.key() && new.covers(&[old]))
        .filter(|new| new.entry.count.is_some())
        .min_by_key(|new| new.entry.count);
    let may_decide = |new: &&Rule| {
        ITEM_RANKS.into_iter().any(|item_rank| {
            // An entry counts the tests that it shares with others of its rank, too.
            successor.is_none_or(|it| it.precedence(item_rank) < new.precedence(item_rank))
                && !both.old.outranks(old, new, item_rank)
                && !both.new.outranks(new, old, item_rank)
        })
    };
    overlapping
        .iter()
        .copied()
        .filter(may_decide)
        .chain(successor)
        .collect()
}
