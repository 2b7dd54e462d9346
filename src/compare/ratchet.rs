//! The ratchet: all that the new manifest may excuse and the old one did not.

use foldhash::HashSet;

use super::allowed::{self, Allowance, Allowed};
use super::growth::Growth;
use super::rules::{BothRules, BothSets, Rule};
use super::{case_rules, counts, entries, settings};
use crate::manifest::Manifest;

/// All the growth, parted by whether `--allow` lets it pass.
pub struct Grown<'m> {
    pub refused: Vec<Growth<'m>>,
    pub allowed: Vec<(Growth<'m>, Allowance)>,
}

pub fn growth<'m>(old: &'m Manifest, new: &'m Manifest, allowances: &[Allowance]) -> Grown<'m> {
    let mut rules = BothRules::of(old, new);
    let allowed = match allowances {
        [] => Vec::new(),
        _ => allow(&mut rules, allowances),
    };
    let sets = BothSets::of(&rules);
    let mut refused = settings::growth(old, new);
    refused.extend(case_rules::growth(old, new));
    for rule in &rules.new {
        refused.extend(entries::growth(rule, &sets));
    }
    refused.extend(counts::growth(&rules.old, &sets));
    Grown {
        refused: without_repeats(refused, |growth| growth),
        allowed: without_repeats(allowed, |(growth, _)| growth),
    }
}

/// Returns the growth that the allowances let pass, and takes it out of the comparison.
fn allow<'m>(rules: &mut BothRules<'m>, allowances: &[Allowance]) -> Vec<(Growth<'m>, Allowance)> {
    let sets = BothSets::of(rules);
    let allowed = allowed::find(rules, &sets, allowances);
    let mut notices = Vec::new();
    for &(at, allowance) in &allowed.new {
        for growth in growth_of_allowed(&rules.new[at], &sets) {
            notices.push((growth, allowance));
        }
    }
    add_to_old(allowed, rules);
    notices
}

/// A rule that is no growth by itself may still take its test out of an old `count`.
fn growth_of_allowed<'m>(rule: &Rule<'m>, sets: &BothSets<'_, 'm>) -> Vec<Growth<'m>> {
    let mut growth = entries::growth(rule, sets);
    if growth.is_empty()
        && sets
            .old
            .overlapping(rule)
            .any(|old| old.entry.count.is_some())
    {
        growth.push(entries::newly_listed(rule));
    }
    growth
}

/// Makes it as if the old manifest had had the allowed rules, so that all else still shows.
fn add_to_old(allowed: Allowed, rules: &mut BothRules) {
    let renamed: HashSet<_> = allowed.renamed.into_iter().collect();
    let mut position = 0;
    rules.old.retain(|_| {
        let is_kept = !renamed.contains(&position);
        position += 1;
        is_kept
    });
    for (at, _) in allowed.new {
        rules.new[at].is_unchanged = true;
        rules.old.push(rules.new[at].clone());
    }
}

/// The conditions of one entry are rules of their own, and would each say the same.
fn without_repeats<'m, T>(mut found: Vec<T>, growth_in: fn(&T) -> &Growth<'m>) -> Vec<T> {
    let mut said = HashSet::default();
    found.retain(|item| {
        let growth = growth_in(item);
        let place = growth.place.map(|place| place.to_string());
        said.insert((growth.message.clone(), place))
    });
    found
}
