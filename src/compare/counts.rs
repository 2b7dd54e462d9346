//! Whether more tests may now fail under a pattern than its `count` allowed.
//!
//! The count can be evaded without touching it: a new entry for one test under the pattern takes
//! that test out of the count. So all the new entries that share the pattern's tests are added up.

use std::collections::BTreeMap;

use super::growth::Growth;
use super::names::{self, ITEM_RANKS};
use super::rules::{BothSets, Rule};
use crate::manifest::{NameKey, NameMatcher};

/// A new entry with a count, or one name of a new entry without.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ShareKey<'m> {
    entry_index: usize,
    names: Option<NameKey<'m>>,
}

/// The part of an old count's tests that one [`ShareKey`] excuses.
struct Share<'r, 'm> {
    /// `None` stands for any number of tests.
    tests: Option<usize>,
    first_rule: &'r Rule<'m>,
}

pub(super) fn growth<'m>(old_rules: &[Rule<'m>], sets: &BothSets<'_, 'm>) -> Vec<Growth<'m>> {
    let entries = old_rules.chunk_by(|a, b| std::ptr::eq(a.entry, b.entry));
    entries.filter_map(|rules| growth_of(rules, sets)).collect()
}

/// `counted` are the rules of one old entry.
fn growth_of<'m>(counted: &[Rule<'m>], sets: &BothSets<'_, 'm>) -> Option<Growth<'m>> {
    let first = &counted[0];
    let count = first.entry.count?;
    if !counted.iter().any(|rule| is_affected(rule, sets)) {
        return None;
    }
    let shares = shares(counted, sets);
    let total = match total_of(&shares) {
        Some(total) if total <= count => return None,
        Some(total) => total.to_string(),
        None => "any number".to_owned(),
    };
    let blamed = shares
        .iter()
        .max_by_key(|share| (share.tests.is_none(), !share.first_rule.is_unchanged))?;
    Some(Growth {
        message: format!(
            "`{}` had a `count` of {count}, and now {total} of its tests may fail",
            first.selector.written
        ),
        place: Some(blamed.first_rule.place()),
        before: Some(first.place()),
    })
}

/// Whether the old rule has changed, or one that may share a test with it has.
fn is_affected(old: &Rule, sets: &BothSets) -> bool {
    !old.is_unchanged
        || sets.added.overlapping(old).next().is_some()
        || sets.removed.overlapping(old).next().is_some()
}

fn shares<'r, 'm>(counted: &[Rule], sets: &BothSets<'r, 'm>) -> Vec<Share<'r, 'm>> {
    let mut shares = BTreeMap::new();
    for old in counted {
        for new in heirs(old, sets) {
            let key = ShareKey {
                entry_index: new.entry_index,
                names: new.entry.count.is_none().then(|| new.selector.names.key()),
            };
            let tests = tests_excused(old, new);
            let share = shares.entry(key).or_insert(Share {
                tests,
                first_rule: new,
            });
            if tests.is_none() {
                share.tests = None;
            }
        }
    }
    shares.into_values().collect()
}

/// `None` stands for any number of tests.
fn total_of(shares: &[Share]) -> Option<usize> {
    let mut total: usize = 0;
    for share in shares {
        total = total.checked_add(share.tests?)?;
    }
    Some(total)
}

/// How many of the old rule's tests the new rule can excuse. `None` stands for any number.
fn tests_excused(old: &Rule, new: &Rule) -> Option<usize> {
    if new.entry.count.is_some() {
        return new.entry.count;
    }
    let is_one_name =
        matches!(&new.selector.names, NameMatcher::Exact(name) if !names::is_item(name));
    let suite = new.entry.scope.suite.as_ref();
    let is_in_one_suite = suite.is_some_and(|suite| !suite.as_str().contains('*'));
    // A `count` on a name counts that name in every suite. So where the old rule was for a name,
    // the new one is a single test only if it names a single suite.
    let is_one_test = is_one_name && (is_in_one_suite || !old.is_for_a_name());
    is_one_test.then_some(1)
}

/// The new rules that may excuse a test which the old one counted.
fn heirs<'r, 'm>(old: &Rule, sets: &BothSets<'r, 'm>) -> Vec<&'r Rule<'m>> {
    let mut heirs: Vec<_> = sets
        .new
        .overlapping(old)
        .filter(|new| !new.entry.exception)
        .collect();
    let successor = heirs
        .iter()
        .copied()
        .filter(|new| new.has_names_of(old) && new.covers(&[old]) && new.entry.count.is_some())
        .min_by_key(|new| new.entry.count);
    heirs.retain(|new| may_take_a_test(new, old, successor, sets));
    if let Some(successor) = successor {
        heirs.push(successor);
    }
    heirs
}

/// Whether the new rule may decide one of the old rule's tests, without the old rule's successor
/// counting that test.
fn may_take_a_test(new: &Rule, old: &Rule, successor: Option<&Rule>, sets: &BothSets) -> bool {
    ITEM_RANKS.into_iter().any(|item_rank| {
        // An entry counts the tests that it shares with others of its rank, too.
        successor.is_none_or(|it| it.precedence(item_rank) < new.precedence(item_rank))
            && !sets.old.outranks(old, new, item_rank)
            && !sets.new.outranks(new, old, item_rank)
    })
}
