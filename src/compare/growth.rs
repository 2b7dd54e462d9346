//! The ratchet: all that the new manifest may excuse and the old one did not.
//!
//! It is not enough that each new entry has an old one as lenient. Only the most specific entry
//! decides a test, so taking away a strict entry or an `= false` hands its tests to whatever
//! pattern lies under it. A new rule therefore passes only if an old rule covers it, and every old
//! rule that outranked that one is either as lenient or still has a successor in its way.

use foldhash::HashSet;

use super::allowed::{self, Allowance};
use super::names::ITEM_RANKS;
use super::rules::{self, Rule, RuleSet};
use super::{case_rules, counts, leniency, settings};
use crate::manifest::{Manifest, ManifestLine, NameMatcher, Rank};

/// One edit that excuses more.
#[derive(Debug)]
pub struct Growth<'m> {
    pub message: String,
    /// The line of the new manifest that excuses more, unless the edit only took something away.
    pub place: Option<ManifestLine<'m>>,
    /// The line of the old manifest that was stricter.
    pub before: Option<ManifestLine<'m>>,
}

/// All the growth, parted by whether `--allow` lets it pass.
pub struct Grown<'m> {
    pub refused: Vec<Growth<'m>>,
    pub allowed: Vec<(Growth<'m>, Allowance)>,
}

/// The rules of both manifests.
pub(super) struct Both<'r, 'm> {
    pub old: RuleSet<'r, 'm>,
    pub new: RuleSet<'r, 'm>,
    /// The old rules that the new manifest lacks.
    pub removed: RuleSet<'r, 'm>,
    /// The new rules that the old manifest lacks.
    pub added: RuleSet<'r, 'm>,
}

pub fn growth<'m>(old: &'m Manifest, new: &'m Manifest, allowances: &[Allowance]) -> Grown<'m> {
    let [mut old_rules, mut new_rules] = rules::of_both(old, new);
    let allowed = match allowances {
        [] => Vec::new(),
        _ => allow(&mut old_rules, &mut new_rules, allowances),
    };
    let both = Both::new(&old_rules, &new_rules);
    let mut refused = settings::growth(old, new);
    refused.extend(case_rules::growth(old, new));
    refused.extend(new_rules.iter().flat_map(|rule| both.all_growth_of(rule)));
    refused.extend(counts::growth(&old_rules, &both));
    Grown {
        refused: without_repeats(refused, |it| it),
        allowed: without_repeats(allowed, |it| &it.0),
    }
}

/// Makes it as if the old manifest had had the allowed rules, so that all else still shows.
fn allow<'m>(
    old: &mut Vec<Rule<'m>>,
    new: &mut [Rule<'m>],
    allowances: &[Allowance],
) -> Vec<(Growth<'m>, Allowance)> {
    let both = Both::new(old, new);
    let changed: Vec<_> = (0..new.len())
        .filter(|at| !new[*at].is_unchanged && !new[*at].entry.exception)
        .collect();
    let found = allowed::find(old, new, &changed, allowances);
    let mut notices = Vec::new();
    for (at, allowance) in &found.new {
        let mut growth = both.all_growth_of(&new[*at]);
        if growth.is_empty()
            && both
                .old
                .overlapping(&new[*at])
                .any(|it| it.entry.count.is_some())
        {
            growth.push(newly_listed(&new[*at]));
        }
        notices.extend(growth.into_iter().map(|growth| (growth, *allowance)));
    }
    let renamed: HashSet<_> = found.renamed.into_iter().collect();
    let mut positions = 0..;
    old.retain(|_| positions.next().is_some_and(|at| !renamed.contains(&at)));
    for (at, _) in found.new {
        new[at].is_unchanged = true;
        old.push(new[at].clone());
    }
    notices
}

/// The conditions of one entry are rules of their own, and would each say the same.
fn without_repeats<'m, T>(mut found: Vec<T>, growth: fn(&T) -> &Growth<'m>) -> Vec<T> {
    let mut said = HashSet::default();
    found.retain(|it| {
        said.insert((
            growth(it).message.clone(),
            growth(it).place.map(|it| it.to_string()),
        ))
    });
    found
}

impl<'r, 'm> Both<'r, 'm> {
    fn new(old: &'r [Rule<'m>], new: &'r [Rule<'m>]) -> Both<'r, 'm> {
        Both {
            old: old.iter().collect(),
            new: new.iter().collect(),
            removed: old.iter().filter(|rule| !rule.is_unchanged).collect(),
            added: new.iter().filter(|rule| !rule.is_unchanged).collect(),
        }
    }

    fn all_growth_of(&self, rule: &'r Rule<'m>) -> Vec<Growth<'m>> {
        let ranks = ITEM_RANKS.into_iter().filter(|_| !rule.entry.exception);
        ranks
            .flat_map(|item_rank| self.growth_of(rule, item_rank))
            .collect()
    }

    fn growth_of(&self, rule: &'r Rule<'m>, item_rank: Rank) -> Vec<Growth<'m>> {
        let is_as_lenient = |old: &Rule| leniency::gains(old, rule).is_empty();
        let precedence = |rule: &Rule| rule.precedence(item_rank);
        let (assured, rivals) = if rule.is_unchanged {
            (precedence(rule), &self.removed)
        } else {
            let covering = self.old.near(rule).filter(|old| old.covers(&[rule]));
            match covering
                .filter(|old| is_as_lenient(old))
                .map(precedence)
                .max()
            {
                Some(assured) => (assured, &self.old),
                None => return vec![self.uncovered(rule)],
            }
        };
        let had_lenient_peer = |strict: &Rule| {
            self.old.near(strict).any(|peer| {
                precedence(peer) >= precedence(strict)
                    && peer.covers(&[strict, rule])
                    && is_as_lenient(peer)
            })
        };
        let stricter = rivals.near(rule).filter(|old| {
            precedence(old) > assured
                && old.may_overlap(rule)
                && !is_as_lenient(old)
                && !self.new.outranks(rule, old, item_rank)
                && !had_lenient_peer(old)
        });
        let mut found: Vec<_> = stricter
            .map(|old| laxer(old, rule, leniency::gains(old, rule)))
            .collect();

        let has_successor = |old: &Rule| {
            let runs_alike = |new: &Rule| {
                (new.entry.run, new.entry.timeout, new.entry.isolates())
                    == (old.entry.run, old.entry.timeout, old.entry.isolates())
            };
            self.new.outranks(rule, old, item_rank)
                || self.new.near(old).any(|new| {
                    precedence(new) == precedence(rule)
                        && runs_alike(new)
                        && new.covers(&[old, rule])
                })
        };
        let lost_alternatives = self.removed.near(rule).filter(|old| {
            precedence(old) == assured
                && (old.entry.run.is_some() || old.entry.timeout.is_some() || old.entry.isolates())
                && old.may_overlap(rule)
                && !has_successor(old)
        });
        for old in lost_alternatives {
            let gains = leniency::gains_without_alternative(old.entry, rule.entry);
            if !gains.is_empty() {
                found.push(laxer(old, rule, gains));
            }
        }
        found
    }

    /// Explains a rule that no old one covers, by the old one that comes closest.
    fn uncovered(&self, rule: &Rule<'m>) -> Growth<'m> {
        let naming = (self.old.near(rule)).filter(|old| old.names_all_of(rule));
        let compared = naming.map(|old| {
            let wider = [
                (!old.entry.scope.covers(&[&rule.entry.scope]), "its scope"),
                (!old.condition.covers(&[&rule.condition]), "its `when`"),
            ];
            let wider = wider.into_iter().filter(|(is_wider, _)| *is_wider);
            let mut gains: Vec<_> = wider
                .map(|(_, what)| format!("{what} takes in more"))
                .collect();
            gains.extend(leniency::gains(old, rule));
            (old, gains)
        });
        let closest = compared.min_by_key(|(old, gains)| {
            (
                old.selector.names.key() != rule.selector.names.key(),
                gains.len(),
            )
        });
        match closest {
            Some((old, gains)) => laxer(old, rule, gains),
            None => newly_listed(rule),
        }
    }
}

fn newly_listed<'m>(rule: &Rule<'m>) -> Growth<'m> {
    let written = &rule.selector.written;
    let message = match rule.selector.names {
        NameMatcher::Exact(_) => format!("`{written}` is newly listed"),
        _ => format!("`{written}` may name tests that were not listed"),
    };
    Growth {
        message,
        place: Some(rule.place()),
        before: None,
    }
}

fn laxer<'m>(old: &Rule<'m>, new: &Rule<'m>, gains: Vec<String>) -> Growth<'m> {
    let (was, is, gains) = (
        &old.selector.written,
        &new.selector.written,
        gains.join("; "),
    );
    let message = match old.selector.names.key() == new.selector.names.key() {
        true => format!("`{is}` excuses more: {gains}"),
        false => format!("`{is}` excuses more than `{was}` did: {gains}"),
    };
    Growth {
        message,
        place: Some(new.place()),
        before: Some(old.place()),
    }
}
