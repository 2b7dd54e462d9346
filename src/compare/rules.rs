//! A manifest taken apart into rules: one selector of one entry, under one condition.

use std::fmt;

use foldhash::{HashMap, HashSet};

use super::by_start::ByStart;
use super::conditions::Condition;
use super::names;
use crate::manifest::{
    BugKeys, Entry, Manifest, ManifestLine, NameKey, NameMatcher, Rank, Selector,
};

/// One selector of one entry, under one of the alternatives of its `when`.
#[derive(Clone)]
pub struct Rule<'m> {
    pub manifest: &'m Manifest,
    pub entry_index: usize,
    pub entry: &'m Entry,
    pub selector: &'m Selector,
    pub condition: Condition,
    /// The other manifest has a rule that means the same.
    pub is_unchanged: bool,
}

/// Of two rules for a test, the greater decides. Equal ones both do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precedence {
    rank: Rank,
    /// At one rank, an entry wins over an `= false`.
    expects_failure: bool,
}

impl<'m> Rule<'m> {
    pub fn place(&self) -> ManifestLine<'m> {
        ManifestLine {
            source: &self.manifest.sources[self.entry.source],
            line: self.selector.line,
        }
    }

    /// `item_rank` is one of [`names::ITEM_RANKS`].
    pub fn precedence(&self, item_rank: Rank) -> Precedence {
        Precedence {
            rank: names::rank(&self.selector.names, item_rank),
            expects_failure: !self.entry.exception,
        }
    }

    /// Whether its selector is a name, and so neither a pattern nor a regex.
    pub fn is_for_a_name(&self) -> bool {
        self.selector.names.is_exact()
    }

    /// Whether both have the same name, pattern or regex.
    pub fn has_names_of(&self, other: &Rule) -> bool {
        self.selector.names.key() == other.selector.names.key()
    }

    /// Whether it applies to every test that all of `inner` apply to.
    pub fn covers(&self, inner: &[&Rule]) -> bool {
        let scopes: Vec<_> = inner.iter().map(|rule| &rule.entry.scope).collect();
        let conditions: Vec<_> = inner.iter().map(|rule| &rule.condition).collect();
        inner.iter().any(|rule| self.names_all_of(rule))
            && self.entry.scope.covers(&scopes)
            && self.condition.covers(&conditions)
    }

    /// Whether its selector names every test that the other's does. A program's entry answers for
    /// all the tests that the program displays, which no pattern does.
    pub fn names_all_of(&self, other: &Rule) -> bool {
        let is_for_program = other.selector.names_a_program() && !other.entry.exception;
        names::covers(&self.selector.names, &other.selector.names)
            && (!is_for_program || self.selector.names_a_program())
    }

    /// Whether both could apply to one test in one run.
    pub fn may_overlap(&self, other: &Rule) -> bool {
        names::may_overlap(&self.selector.names, &other.selector.names)
            && self.entry.scope.may_overlap(&other.entry.scope)
            && self.condition.may_overlap(&other.condition)
    }
}

/// The rules of two manifests, with those marked that both have.
pub struct BothRules<'m> {
    pub old: Vec<Rule<'m>>,
    pub new: Vec<Rule<'m>>,
}

/// Equal for two rules that mean the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Identity<'m> {
    /// Stands for the entry's [`meaning`], which is long.
    meaning_number: usize,
    names: NameKey<'m>,
    names_a_program: bool,
}

impl<'m> BothRules<'m> {
    pub fn of(old: &'m Manifest, new: &'m Manifest) -> BothRules<'m> {
        let mut meaning_numbers = HashMap::default();
        let old = rules_of(old, &mut meaning_numbers);
        let new = rules_of(new, &mut meaning_numbers);
        let in_old = old.iter().map(|(identity, _)| *identity).collect();
        let in_new = new.iter().map(|(identity, _)| *identity).collect();
        BothRules {
            old: mark_unchanged(old, &in_new),
            new: mark_unchanged(new, &in_old),
        }
    }
}

fn rules_of<'m>(
    manifest: &'m Manifest,
    meaning_numbers: &mut HashMap<String, usize>,
) -> Vec<(Identity<'m>, Rule<'m>)> {
    let mut rules = Vec::new();
    for (entry_index, entry) in manifest.entries.iter().enumerate() {
        let next = meaning_numbers.len();
        let meaning_number = *meaning_numbers
            .entry(meaning(manifest, entry))
            .or_insert(next);
        let conditions = Condition::alternatives(entry.when.as_deref());
        for selector in &entry.selectors {
            let identity = Identity {
                meaning_number,
                names: selector.names.key(),
                names_a_program: selector.names_a_program(),
            };
            for condition in &conditions {
                let rule = Rule {
                    manifest,
                    entry_index,
                    entry,
                    selector,
                    condition: condition.clone(),
                    is_unchanged: false,
                };
                rules.push((identity, rule));
            }
        }
    }
    rules
}

fn mark_unchanged<'m>(
    rules: Vec<(Identity<'m>, Rule<'m>)>,
    in_other: &HashSet<Identity<'m>>,
) -> Vec<Rule<'m>> {
    rules
        .into_iter()
        .map(|(identity, rule)| Rule {
            is_unchanged: in_other.contains(&identity),
            ..rule
        })
        .collect()
}

/// All that an entry says of each of its tests, and nothing that only describes it.
fn meaning(manifest: &Manifest, entry: &Entry) -> String {
    // A count is shared, so it means something else when the entry's other tests change.
    let counted = entry.count.map(|count| {
        let mut keys: Vec<_> = entry
            .selectors
            .iter()
            .map(|selector| selector.names.key())
            .collect();
        keys.sort_unstable();
        (count, keys)
    });
    format!("{}{:?}", terms(manifest, entry), (&entry.when, counted))
}

/// What an entry says of a test, but for `when` and `count`.
pub fn terms(manifest: &Manifest, entry: &Entry) -> String {
    let Entry {
        source: _,
        form: _,
        bug: _,
        about,
        selectors: _,
        scope,
        exception,
        matcher,
        flaky,
        run,
        isolate,
        timeout,
        count: _,
        when: _,
    } = entry;
    let folder = manifest.command_folder(entry);
    let limits = (deadlines(about), timeout);
    let terms = (
        scope, exception, matcher, folder, flaky, run, isolate, limits,
    );
    format!("{terms:?}")
}

/// Those of a bug's keys that can turn a run red. The others only describe the bug.
fn deadlines(keys: &BugKeys) -> impl fmt::Debug {
    let BugKeys {
        label: _,
        issue: _,
        owner: _,
        since: _,
        expires,
        fix_by,
    } = keys;
    (expires, fix_by)
}

/// The rules of both manifests, as sets.
pub struct BothSets<'r, 'm> {
    pub old: RuleSet<'r, 'm>,
    pub new: RuleSet<'r, 'm>,
    /// The old rules that the new manifest lacks.
    pub removed: RuleSet<'r, 'm>,
    /// The new rules that the old manifest lacks.
    pub added: RuleSet<'r, 'm>,
}

impl<'r, 'm> BothSets<'r, 'm> {
    pub fn of(rules: &'r BothRules<'m>) -> BothSets<'r, 'm> {
        BothSets {
            old: rules.old.iter().collect(),
            new: rules.new.iter().collect(),
            removed: rules.old.iter().filter(|rule| !rule.is_unchanged).collect(),
            added: rules.new.iter().filter(|rule| !rule.is_unchanged).collect(),
        }
    }
}

/// Rules, arranged so that those for one name are found without a look at all the others.
#[derive(Default)]
pub struct RuleSet<'r, 'm> {
    all: Vec<&'r Rule<'m>>,
    /// These three hold positions in `all`.
    names_by_item: HashMap<&'m str, Vec<usize>>,
    names_by_start: ByStart<'m>,
    patterns_by_start: ByStart<'m>,
}

impl<'r, 'm> FromIterator<&'r Rule<'m>> for RuleSet<'r, 'm> {
    fn from_iter<I: IntoIterator<Item = &'r Rule<'m>>>(rules: I) -> Self {
        let mut set = RuleSet::default();
        for rule in rules {
            set.insert(rule);
        }
        set
    }
}

impl<'r, 'm> RuleSet<'r, 'm> {
    fn insert(&mut self, rule: &'r Rule<'m>) {
        let position = self.all.len();
        self.all.push(rule);
        let by_start = match &rule.selector.names {
            NameMatcher::Exact(name) => {
                self.names_by_item
                    .entry(names::item(name))
                    .or_default()
                    .push(position);
                &mut self.names_by_start
            }
            _ => &mut self.patterns_by_start,
        };
        for start in names::starts_to_compare(&rule.selector.names) {
            by_start.insert(start, position);
        }
    }

    /// At least those that could name one of the rule's tests, in the manifest's order.
    pub fn near(&self, rule: &Rule) -> impl Iterator<Item = &'r Rule<'m>> {
        let own = &rule.selector.names;
        let mut positions = Vec::new();
        for start in names::starts_to_compare(own) {
            positions.extend(self.patterns_by_start.agreeing_with(start));
            match own {
                NameMatcher::Exact(name) => {
                    if let Some(of_item) = self.names_by_item.get(names::item(name)) {
                        positions.extend(of_item);
                    }
                }
                _ => positions.extend(self.names_by_start.agreeing_with(start)),
            }
        }
        positions.sort_unstable();
        positions.dedup();
        positions.into_iter().map(|position| self.all[position])
    }

    /// Those that could apply to one of the rule's tests.
    pub fn overlapping(&self, rule: &Rule) -> impl Iterator<Item = &'r Rule<'m>> {
        self.near(rule).filter(move |other| other.may_overlap(rule))
    }

    /// Whether one of these takes from `rule` every test that it shares with `other`.
    pub fn outranks(&self, rule: &Rule, other: &Rule, item_rank: Rank) -> bool {
        let narrower = if rule.is_for_a_name() { rule } else { other };
        self.near(narrower).any(|winner| {
            winner.precedence(item_rank) > rule.precedence(item_rank)
                && winner.covers(&[rule, other])
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn selector() -> impl Strategy<Value = String> {
        let pieces = [
            "a",
            "b",
            "::",
            "*",
            "[k] ",
            "f.rs - ",
            "d/",
            "d\\",
            " #2",
            " (line 3)",
            "é",
        ];
        let text = prop::collection::vec(prop::sample::select(pieces.to_vec()), 1..5);
        let regex = prop::sample::select(vec!["a.*", "a|b::a", ".*a", r"\[k\] a", "f.rs - a.*"]);
        prop_oneof![
            4 => text.prop_map(|pieces| format!("'{}'", pieces.concat())),
            1 => regex.prop_map(|regex| format!("{{ regex = '{regex}' }}")),
        ]
    }

    proptest! {
        #![proptest_config(crate::seeded(3000))]

        #[test]
        fn no_rule_that_could_share_a_test_is_passed_over(one in selector(), other in selector()) {
            let text = format!("[[xfail]]\ntest = {one}\n[[xfail]]\ntest = {other}");
            let Ok(manifest) = Manifest::from_text(&text) else { return Ok(()) };
            let rules = BothRules::of(&manifest, &manifest).old;
            let ours = &rules[0].selector.names;
            let theirs = &rules[1].selector.names;
            let are_related = names::may_overlap(ours, theirs)
                || names::covers(ours, theirs)
                || names::covers(theirs, ours);
            let set: RuleSet = rules[1..].iter().collect();
            prop_assert!(!are_related || set.near(&rules[0]).count() == 1);
        }
    }
}
