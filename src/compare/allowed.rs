//! `--allow`: the kinds of growth that a team lets pass without a reviewer's override.

use std::fmt;

use foldhash::HashMap;

use super::leniency;
use super::rules::{self, Rule, RuleSet};
use crate::manifest::{Entry, NameMatcher, RunMode};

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
    pub new: Vec<(usize, Allowance)>,
    /// The old rules whose tests have new names.
    pub renamed: Vec<usize>,
}

/// `changed` are the positions of the new rules that the old manifest lacks.
pub(super) fn find(old: &[Rule], new: &[Rule], changed: &[usize], kinds: &[Allowance]) -> Allowed {
    let old_set: RuleSet = old.iter().collect();
    let mut gone = gone_names(old, &new.iter().collect());
    let mut allowed = Allowed::default();
    for &at in changed {
        let rule = &new[at];
        let is_new_name = is_name(rule) && !has_namesake(rule, &old_set);
        let may_be_renamed = is_new_name && kinds.contains(&Allowance::Renamed);
        let old_name = gone
            .get_mut(&all_but_the_name(rule))
            .filter(|_| may_be_renamed);
        let kind = if let Some(old_name) = old_name.and_then(Vec::pop) {
            allowed.renamed.push(old_name);
            Allowance::Renamed
        } else if kinds.contains(&Allowance::Filed) && is_new_name && is_filed(rule.entry) {
            Allowance::Filed
        } else if kinds.contains(&Allowance::Repinned) && is_repinned(rule, &old_set) {
            Allowance::Repinned
        } else {
            continue;
        };
        allowed.new.push((at, kind));
    }
    allowed
}

fn is_name(rule: &Rule) -> bool {
    matches!(rule.selector.names, NameMatcher::Exact(_))
}

/// Whether one of these lists the same name, and could apply where the rule does.
fn has_namesake(rule: &Rule, rules: &RuleSet) -> bool {
    rules.overlapping(rule).any(|other| {
        !other.entry.exception && other.selector.names.key() == rule.selector.names.key()
    })
}

fn gone_names(old: &[Rule], new: &RuleSet) -> HashMap<String, Vec<usize>> {
    let mut gone: HashMap<_, Vec<_>> = HashMap::default();
    for (at, rule) in old
        .iter()
        .enumerate()
        .filter(|(_, rule)| !rule.is_unchanged)
    {
        if is_name(rule) && !has_namesake(rule, new) {
            gone.entry(all_but_the_name(rule)).or_default().push(at);
        }
    }
    gone
}

fn all_but_the_name(rule: &Rule) -> String {
    let Rule {
        manifest,
        entry,
        condition,
        ..
    } = rule;
    format!(
        "{:?}",
        (
            rules::terms(manifest, entry),
            &entry.about,
            entry.count,
            condition
        )
    )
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
    let is_same_listing =
        |old: &Rule| is_name(rule) || old.selector.names.key() == rule.selector.names.key();
    let has_only_another_pin = |old: &Rule| leniency::gains_beside_the_pin(old, rule).is_empty();
    // A test that an exception took out of a pattern was not listed.
    let was_excepted = is_name(rule)
        && !has_namesake(rule, old)
        && old.overlapping(rule).any(|old| old.entry.exception);
    has_pin(rule.entry)
        && !was_excepted
        && old
            .near(rule)
            .any(|old| old.covers(&[rule]) && is_same_listing(old) && has_only_another_pin(old))
}
