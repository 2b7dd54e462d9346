//! A manifest taken apart into rules: one selector of one entry, under one condition.

use foldhash::{HashMap, HashSet};

use super::by_start::ByStart;
use super::conditions::Condition;
use super::names;
use crate::manifest::{BugKeys, Entry, Manifest, ManifestLine, NameMatcher, Rank, Selector};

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

impl<'m> Rule<'m> {
    pub fn place(&self) -> ManifestLine<'m> {
        ManifestLine {
            source: &self.manifest.sources[self.entry.source],
            line: self.selector.line,
        }
    }

    /// Of two rules for a test, the greater decides. Equal ones both do.
    pub fn precedence(&self, item_rank: Rank) -> (Rank, bool) {
        (
            names::rank(&self.selector.names, item_rank),
            !self.entry.exception,
        )
    }

    /// Whether it applies to every test that all of `inner` apply to.
    pub fn covers(&self, inner: &[&Rule]) -> bool {
        let scopes: Vec<_> = inner.iter().map(|rule| &rule.entry.scope).collect();
        let conditions: Vec<_> = inner.iter().map(|rule| &rule.condition).collect();
        inner.iter().any(|rule| self.names_all_of(rule))
            && self.entry.scope.covers(&scopes)
            && self.condition.covers(&conditions)
    }

    /// A program's entry answers for all the tests that it displays, which no pattern does.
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
pub fn of_both<'m>(old: &'m Manifest, new: &'m Manifest) -> [Vec<Rule<'m>>; 2] {
    let mut meanings = HashMap::default();
    let [old, new] = [old, new].map(|manifest| {
        let mut rules = Vec::new();
        for (entry_index, entry) in manifest.entries.iter().enumerate() {
            let next = meanings.len();
            let meaning = *meanings.entry(meaning(manifest, entry)).or_insert(next);
            let conditions = Condition::alternatives(entry.when.as_deref());
            for selector in &entry.selectors {
                rules.extend(conditions.iter().cloned().map(|condition| {
                    let is_unchanged = false;
                    let rule = Rule {
                        manifest,
                        entry_index,
                        entry,
                        selector,
                        condition,
                        is_unchanged,
                    };
                    (
                        (meaning, selector.names.key(), selector.names_a_program()),
                        rule,
                    )
                }));
            }
        }
        rules
    });
    let keys = |rules: &[(_, Rule)]| rules.iter().map(|(key, _)| *key).collect::<HashSet<_>>();
    let (old_keys, new_keys) = (keys(&old), keys(&new));
    [(old, new_keys), (new, old_keys)].map(|(rules, others)| {
        let mark = |(key, rule)| Rule {
            is_unchanged: others.contains(&key),
            ..rule
        };
        rules.into_iter().map(mark).collect()
    })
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
        about:
            BugKeys {
                label: _,
                issue: _,
                owner: _,
                since: _,
                expires,
                fix_by,
            },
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
    let terms = (
        matcher,
        manifest.command_folder(entry),
        expires,
        fix_by,
        flaky,
        run,
        isolate,
    );
    format!("{:?}", (scope, exception, terms, timeout))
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
                    positions.extend(
                        self.names_by_item
                            .get(names::item(name))
                            .into_iter()
                            .flatten(),
                    );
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
        let is_exact = matches!(rule.selector.names, NameMatcher::Exact(_));
        self.near(if is_exact { rule } else { other })
            .any(|winner| {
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
            let [rules, _] = of_both(&manifest, &manifest);
            let (ours, theirs) = (&rules[0].selector.names, &rules[1].selector.names);
            let are_related = names::may_overlap(ours, theirs)
                || names::covers(ours, theirs)
                || names::covers(theirs, ours);
            let set: RuleSet = rules[1..].iter().collect();
            prop_assert!(!are_related || set.near(&rules[0]).count() == 1);
        }
    }
}
