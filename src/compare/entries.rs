//! Growth by entries, `count` aside.
//!
//! It is not enough that each new entry has an old one as lenient. Only the most specific entry
//! decides a test, so taking away a strict entry or an `= false` hands its tests to whatever
//! pattern lies under it. A new rule therefore passes only if an old rule covers it, and every old
//! rule that outranked that one is either as lenient or still has a successor in its way.

use super::growth::Growth;
use super::leniency;
use super::names::ITEM_RANKS;
use super::rules::{BothSets, Precedence, Rule};
use crate::manifest::{Entry, NameMatcher, Rank};

/// What one rule of the new manifest excuses that the old manifest did not.
pub fn growth<'m>(rule: &Rule<'m>, sets: &BothSets<'_, 'm>) -> Vec<Growth<'m>> {
    let mut found = Vec::new();
    if !rule.entry.exception {
        for item_rank in ITEM_RANKS {
            let check = RuleCheck {
                rule,
                sets,
                item_rank,
            };
            found.extend(check.growth());
        }
    }
    found
}

/// Holds one new rule against the old rules, under one of [`ITEM_RANKS`].
struct RuleCheck<'a, 'r, 'm> {
    rule: &'a Rule<'m>,
    sets: &'a BothSets<'r, 'm>,
    item_rank: Rank,
}

impl<'m> RuleCheck<'_, '_, 'm> {
    fn growth(&self) -> Vec<Growth<'m>> {
        let Some(assured) = self.assured_precedence() else {
            return vec![self.explain_uncovered()];
        };
        let mut found = self.lost_stricter_rules(assured);
        found.extend(self.lost_alternatives(assured));
        found
    }

    fn precedence(&self, rule: &Rule) -> Precedence {
        rule.precedence(self.item_rank)
    }

    fn is_as_lenient(&self, old: &Rule) -> bool {
        leniency::gains(old, self.rule).is_empty()
    }

    /// The precedence of the best old rule that covers the new one and is as lenient, if any does.
    fn assured_precedence(&self) -> Option<Precedence> {
        if self.rule.is_unchanged {
            return Some(self.precedence(self.rule));
        }
        let near = self.sets.old.near(self.rule);
        near.filter(|old| old.covers(&[self.rule]) && self.is_as_lenient(old))
            .map(|old| self.precedence(old))
            .max()
    }

    /// Growth by the stricter old rules that outranked the assured one, and whose tests now fall to
    /// the new rule.
    fn lost_stricter_rules(&self, assured: Precedence) -> Vec<Growth<'m>> {
        let rule = self.rule;
        let rivals = if rule.is_unchanged {
            &self.sets.removed
        } else {
            &self.sets.old
        };
        let mut found = Vec::new();
        for old in rivals.near(rule) {
            if self.precedence(old) > assured
                && old.may_overlap(rule)
                && !self.is_as_lenient(old)
                && !self.sets.new.outranks(rule, old, self.item_rank)
                && !self.had_lenient_peer(old)
            {
                found.push(laxer(old, rule, leniency::gains(old, rule)));
            }
        }
        found
    }

    /// Whether an old rule of at least the strict one's precedence excused as much already.
    fn had_lenient_peer(&self, strict: &Rule) -> bool {
        self.sets.old.near(strict).any(|peer| {
            self.precedence(peer) >= self.precedence(strict)
                && peer.covers(&[strict, self.rule])
                && self.is_as_lenient(peer)
        })
    }

    /// Growth by the removed rules that decided together with the assured one, and said how the
    /// test runs.
    fn lost_alternatives(&self, assured: Precedence) -> Vec<Growth<'m>> {
        let rule = self.rule;
        let mut found = Vec::new();
        for old in self.sets.removed.near(rule) {
            if self.precedence(old) == assured
                && says_how_to_run(old.entry)
                && old.may_overlap(rule)
                && !self.has_successor(old)
            {
                let gains = leniency::gains_without_alternative(old.entry, rule.entry);
                if !gains.is_empty() {
                    found.push(laxer(old, rule, gains));
                }
            }
        }
        found
    }

    /// Whether a new rule takes over the tests that the old one shares with this rule, or still
    /// makes them run in the same way.
    fn has_successor(&self, old: &Rule) -> bool {
        self.sets.new.outranks(self.rule, old, self.item_rank)
            || self.sets.new.near(old).any(|new| {
                self.precedence(new) == self.precedence(self.rule)
                    && run_alike(new.entry, old.entry)
                    && new.covers(&[old, self.rule])
            })
    }

    /// Explains a rule that no old one covers, by the old one that comes closest.
    fn explain_uncovered(&self) -> Growth<'m> {
        let rule = self.rule;
        let naming = self
            .sets
            .old
            .near(rule)
            .filter(|old| old.names_all_of(rule));
        let closest = naming
            .map(|old| (old, gains_with_reach(old, rule)))
            .min_by_key(|(old, gains)| (!old.has_names_of(rule), gains.len()));
        match closest {
            Some((old, gains)) => laxer(old, rule, gains),
            None => newly_listed(rule),
        }
    }
}

fn says_how_to_run(entry: &Entry) -> bool {
    entry.run.is_some() || entry.timeout.is_some() || entry.isolates()
}

fn run_alike(one: &Entry, other: &Entry) -> bool {
    one.run == other.run && one.timeout == other.timeout && one.isolates() == other.isolates()
}

/// As [`leniency::gains`], after the ways in which the new rule applies more widely.
fn gains_with_reach(old: &Rule, new: &Rule) -> Vec<String> {
    let mut gains = Vec::new();
    if !old.entry.scope.covers(&[&new.entry.scope]) {
        gains.push("its scope takes in more".into());
    }
    if !old.condition.covers(&[&new.condition]) {
        gains.push("its `when` takes in more".into());
    }
    gains.extend(leniency::gains(old, new));
    gains
}

pub fn newly_listed<'m>(rule: &Rule<'m>) -> Growth<'m> {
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
    let was = &old.selector.written;
    let is = &new.selector.written;
    let gains = gains.join("; ");
    let message = if old.has_names_of(new) {
        format!("`{is}` excuses more: {gains}")
    } else {
        format!("`{is}` excuses more than `{was}` did: {gains}")
    };
    Growth {
        message,
        place: Some(new.place()),
        before: Some(old.place()),
    }
}
