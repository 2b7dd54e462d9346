//! `--allow`: the kinds of growth that a team lets pass without a reviewer's override.

use std::fmt;

use foldhash::HashMap;

use super::leniency;
use super::rules::{self, BothRules, BothSets, Rule, RuleSet};
use crate::manifest::{Entry, RunMode};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Allowance {
    /// A new entry for names, not patterns, that has a pin and an issue
    Filed,
    /// A new name where an old one went, with all else the same
    Renamed,
    /// Another pin for a listed test, as long as it still has one
    Repinned,
}

impl Allowance {
    pub fn as_str(self) -> &'static str {
        match self {
            Allowance::Filed => "filed",
            Allowance::Renamed => "renamed",
            Allowance::Repinned => "repinned",
        }
    }
}

impl fmt::Display for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// What the allowances make of two manifests' rules, by their positions.
#[derive(Default)]
pub(super) struct Allowed {
    /// The new rules that pass, each with its reason.
    pub new: Vec<(usize, Allowance)>,
    /// The old rules whose tests have new names.
    pub renamed: Vec<usize>,
}

/// Finds the added rules that are of one of these kinds.
pub(super) fn find(rules: &BothRules, sets: &BothSets, kinds: &[Allowance]) -> Allowed {
    let mut gone = gone_names(&rules.old, &sets.new);
    let mut allowed = Allowed::default();
    for (at, rule) in rules.new.iter().enumerate() {
        if rule.is_unchanged || rule.entry.exception {
            continue;
        }
        let is_new_name = rule.is_for_a_name() && !has_namesake(rule, &sets.old);
        if kinds.contains(&Allowance::Renamed)
            && is_new_name
            && let Some(old_name) = gone.get_mut(&all_but_the_name(rule)).and_then(Vec::pop)
        {
            allowed.renamed.push(old_name);
            allowed.new.push((at, Allowance::Renamed));
        } else if kinds.contains(&Allowance::Filed) && is_new_name && is_filed(rule.entry) {
            allowed.new.push((at, Allowance::Filed));
        } else if kinds.contains(&Allowance::Repinned) && is_repinned(rule, &sets.old) {
            allowed.new.push((at, Allowance::Repinned));
        }
    }
    allowed
}

/// Whether one of these lists the same name, and could apply where the rule does.
fn has_namesake(rule: &Rule, rules: &RuleSet) -> bool {
    rules
        .overlapping(rule)
        .any(|other| !other.entry.exception && other.has_names_of(rule))
}

/// The positions of the old rules whose names are no longer listed, by [`all_but_the_name`].
fn gone_names(old: &[Rule], new: &RuleSet) -> HashMap<String, Vec<usize>> {
    let mut gone: HashMap<_, Vec<_>> = HashMap::default();
    for (at, rule) in old.iter().enumerate() {
        if !rule.is_unchanged && rule.is_for_a_name() && !has_namesake(rule, new) {
            gone.entry(all_but_the_name(rule)).or_default().push(at);
        }
    }
    gone
}

/// Equal for two rules that differ in nothing but their test.
fn all_but_the_name(rule: &Rule) -> String {
    let entry = rule.entry;
    let terms = rules::terms(rule.manifest, entry);
    format!("{:?}", (terms, &entry.about, entry.count, &rule.condition))
}

fn is_filed(entry: &Entry) -> bool {
    entry.about.issue.is_some() && has_pin(entry)
}

/// An entry that is never run holds its pin against nothing.
fn has_pin(entry: &Entry) -> bool {
    entry.run != Some(RunMode::Never)
        && entry.matcher.as_ref().is_some_and(|it| it.says_something())
}

fn is_repinned(rule: &Rule, old: &RuleSet) -> bool {
    has_pin(rule.entry)
        && !was_excepted(rule, old)
        && old.near(rule).any(|old| has_only_another_pin(old, rule))
}

/// A test that an exception took out of a pattern was not listed.
fn was_excepted(rule: &Rule, old: &RuleSet) -> bool {
    rule.is_for_a_name()
        && !has_namesake(rule, old)
        && old.overlapping(rule).any(|old| old.entry.exception)
}

fn has_only_another_pin(old: &Rule, new: &Rule) -> bool {
    old.covers(&[new])
        && (new.is_for_a_name() || old.has_names_of(new))
        && leniency::gains_beside_the_pin(old, new).is_empty()
}
