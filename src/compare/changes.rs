//! The bugs that were fixed, found and changed between two manifests.
//!
//! Release notes must not call a bug fixed because its label was reworded. So an old bug lives on
//! in each new one that has its issue or its label or, failing those, one of its tests.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::{self, Rule, RuleSet};
use super::{names, renames};
use crate::manifest::bugs::{self, Bug};
use crate::manifest::{Entry, Manifest, NameMatcher, Rank, RunMode};
use crate::outcome::Subset;

pub struct Changes<'m> {
    pub old: &'m Manifest,
    pub new: &'m Manifest,
    /// Bugs of the old manifest.
    pub fixed: Vec<Bug<'m>>,
    pub found: Vec<Bug<'m>>,
    pub changed: Vec<ChangedBug<'m>>,
}

pub struct ChangedBug<'m> {
    /// As it is now.
    pub bug: Bug<'m>,
    /// Each a phrase, such as `owner: none → storage`.
    pub differences: Vec<String>,
}

/// One manifest's bugs, with the rules of each.
struct Side<'r, 'm> {
    bugs: Vec<Bug<'m>>,
    rules_of_bug: Vec<Vec<&'r Rule<'m>>>,
    /// By the entry's index. An `= false` belongs to no bug.
    bug_of_entry: BTreeMap<usize, usize>,
    rules: RuleSet<'r, 'm>,
    /// Its `= false` rules that the other manifest lacks.
    own_exceptions: RuleSet<'r, 'm>,
}

impl<'r, 'm> Side<'r, 'm> {
    fn new(manifest: &'m Manifest, rules: &'r [Rule<'m>]) -> Side<'r, 'm> {
        let bugs = bugs::by_name(manifest);
        let indexes = bugs.iter().enumerate();
        let bug_of_entry: BTreeMap<_, _> = indexes
            .flat_map(|(at, bug)| bug.entries.iter().map(move |(entry, _)| (*entry, at)))
            .collect();
        let mut rules_of_bug = vec![Vec::new(); bugs.len()];
        let listed = || rules.iter().filter(|rule| !rule.entry.exception);
        for rule in listed() {
            rules_of_bug[bug_of_entry[&rule.entry_index]].push(rule);
        }
        let own = rules
            .iter()
            .filter(|rule| rule.entry.exception && !rule.is_unchanged);
        let (rules, own_exceptions) = (listed().collect(), own.collect());
        Side {
            bugs,
            rules_of_bug,
            bug_of_entry,
            rules,
            own_exceptions,
        }
    }

    /// For each bug, those of the other side that have its issue or, failing that, its label.
    fn namesakes(&self, other: &Side) -> Vec<Vec<usize>> {
        let (mut by_key, mut by_issue, mut by_label) = (
            BTreeMap::new(),
            BTreeMap::<_, Vec<_>>::new(),
            BTreeMap::<_, Vec<_>>::new(),
        );
        for (at, entry) in other.bugs.iter().map(Bug::first).enumerate() {
            by_key.insert((&entry.about.label, &entry.about.issue), at);
            by_issue.entry(&entry.about.issue).or_default().push(at);
            by_label.entry(&entry.about.label).or_default().push(at);
        }
        let own: BTreeSet<_> = self
            .bugs
            .iter()
            .map(Bug::first)
            .map(|entry| (&entry.about.label, &entry.about.issue))
            .collect();
        let of = |entry: &Entry| {
            if entry.about.label.is_none() && entry.about.issue.is_none() {
                return Vec::new();
            }
            if let Some(same) = by_key.get(&(&entry.about.label, &entry.about.issue)) {
                return vec![*same];
            }
            let by_issue = by_issue
                .get(&entry.about.issue)
                .filter(|_| entry.about.issue.is_some());
            let by_label = by_label
                .get(&entry.about.label)
                .filter(|_| entry.about.label.is_some());
            // Several bugs may share an issue, and one that is still there explains no other.
            let is_gone = |at: &usize| {
                let other = other.bugs[*at].first();
                !own.contains(&(&other.about.label, &other.about.issue))
            };
            let has_no_other_issue = |at: &usize| !has_other_issue(entry, other.bugs[*at].first());
            by_issue
                .or(by_label)
                .into_iter()
                .flatten()
                .copied()
                .filter(is_gone)
                .filter(has_no_other_issue)
                .collect()
        };
        self.bugs.iter().map(|bug| of(bug.first())).collect()
    }

    /// The bugs of the other side that list one of this bug's tests, for what may be the same cause.
    fn sharing_a_test(&self, bug: usize, other: &Side) -> BTreeSet<usize> {
        let sharing = self.rules_of_bug[bug].iter().flat_map(|rule| {
            other
                .rules
                .near(rule)
                .filter(move |theirs| is_same_listing(rule, theirs))
        });
        sharing
            .map(|rule| other.bug_of_entry[&rule.entry_index])
            .collect()
    }

    /// The bugs of the other side with a pattern under which one of this bug's tests is left.
    fn absorbing(&self, bug: usize, other: &Side) -> BTreeSet<usize> {
        let is_excepted = |rule: &Rule| other.own_exceptions.overlapping(rule).next().is_some();
        let left = self.rules_of_bug[bug]
            .iter()
            .filter(|rule| !is_excepted(rule));
        let patterns = left.flat_map(|rule| {
            other.rules.near(rule).filter(move |it| {
                it.selector.names.key() != rule.selector.names.key() && it.covers(&[rule])
            })
        });
        patterns
            .map(|rule| other.bug_of_entry[&rule.entry_index])
            .collect()
    }
}

fn has_other_issue(one: &Entry, other: &Entry) -> bool {
    one.about
        .issue
        .as_ref()
        .zip(other.about.issue.as_ref())
        .is_some_and(|(a, b)| a != b)
}

fn is_same_listing(one: &Rule, other: &Rule) -> bool {
    let (a, b) = (&one.selector.names, &other.selector.names);
    // A pattern that was there all along says nothing of an entry that came or went.
    if one.is_unchanged || other.is_unchanged {
        return one.is_unchanged
            && other.is_unchanged
            && a.key() == b.key()
            && one.may_overlap(other);
    }
    let is_unnamed = one.entry.about.label.is_none() || other.entry.about.label.is_none();
    let is_related = match (a, b) {
        (NameMatcher::Exact(a), NameMatcher::Exact(b)) if is_unnamed => {
            names::item(a) == names::item(b)
        }
        _ => names::covers(a, b) || names::covers(b, a) || (is_unnamed && names::may_overlap(a, b)),
    };
    is_related
        && !has_other_issue(one.entry, other.entry)
        && one.entry.scope.may_overlap(&other.entry.scope)
        && one.condition.may_overlap(&other.condition)
}

impl<'m> Changes<'m> {
    pub fn between(old_manifest: &'m Manifest, new_manifest: &'m Manifest) -> Changes<'m> {
        let [old_rules, new_rules] = rules::of_both(old_manifest, new_manifest);
        let (old, new) = (
            Side::new(old_manifest, &old_rules),
            Side::new(new_manifest, &new_rules),
        );
        let links = |from: &Side, to: &Side| {
            let namesakes = from.namesakes(to).into_iter().enumerate();
            let linked = namesakes.map(|(bug, namesakes)| match namesakes.is_empty() {
                true => from.sharing_a_test(bug, to),
                false => namesakes.into_iter().collect(),
            });
            linked.collect::<Vec<_>>()
        };
        let mut predecessors = links(&new, &old);
        for (bug, mut successors) in links(&old, &new).into_iter().enumerate() {
            if successors.is_empty() {
                successors = old.absorbing(bug, &new);
            }
            for successor in successors {
                predecessors[successor].insert(bug);
            }
        }
        for (was, is) in renames::between(&old.bugs, &new.bugs, &predecessors) {
            predecessors[is].insert(was);
        }
        let remaining: BTreeSet<_> = predecessors.iter().flatten().collect();
        let fixed = old
            .bugs
            .iter()
            .enumerate()
            .filter(|(at, _)| !remaining.contains(at));
        let fixed = bugs::by_cause(fixed.flat_map(|(_, bug)| bug.entries.clone()));

        let (mut found, mut changed) = (Vec::new(), Vec::new());
        for (at, bug) in new.bugs.iter().cloned().enumerate() {
            let was = predecessors[at]
                .iter()
                .flat_map(|bug| &old.rules_of_bug[*bug]);
            let (was, is) = (was.copied().collect::<Vec<_>>(), &new.rules_of_bug[at]);
            if was.is_empty() {
                found.extend(bug.entries);
                continue;
            }
            let tests = [
                ("no longer listed", only_in(&was, &old, &new)),
                ("newly listed", only_in(is, &new, &old)),
            ];
            let tests = tests.into_iter().filter(|(_, tests)| !tests.is_empty());
            let mut differences: Vec<_> = tests
                .map(|(how, tests)| format!("{how}: {}", some_of(tests)))
                .collect();
            differences.extend(key_differences(&was, is));
            if !differences.is_empty() {
                changed.push(ChangedBug { bug, differences });
            }
        }
        let found = bugs::by_cause(found.into_iter());
        Changes {
            old: old_manifest,
            new: new_manifest,
            fixed,
            found,
            changed,
        }
    }

    /// Keeps the bugs that have such an entry, in their own manifest.
    pub fn retain(&mut self, subset: &Subset) {
        let is_chosen = |manifest: &Manifest, bug: &Bug| {
            bug.entries
                .iter()
                .any(|(_, entry)| manifest.selects(subset, entry))
        };
        self.fixed.retain(|bug| is_chosen(self.old, bug));
        self.found.retain(|bug| is_chosen(self.new, bug));
        self.changed
            .retain(|changed| is_chosen(self.new, &changed.bug));
    }

    pub fn is_empty(&self) -> bool {
        self.fixed.is_empty() && self.found.is_empty() && self.changed.is_empty()
    }
}

/// The tests of these rules that the other side does not list, or lists as `= false`.
fn only_in(rules: &[&Rule], own: &Side, other: &Side) -> BTreeSet<String> {
    let is_listed = |rule: &Rule| {
        let mut near = other.rules.near(rule);
        rule.is_unchanged
            || near.any(|theirs| names::covers(&theirs.selector.names, &rule.selector.names))
    };
    let unlisted = rules.iter().copied().filter(|rule| !is_listed(rule));
    let excepted = rules.iter().flat_map(|rule| {
        other.own_exceptions.overlapping(rule).filter(|exception| {
            exception.precedence(Rank::Item) > rule.precedence(Rank::Item)
                && names::covers(&rule.selector.names, &exception.selector.names)
                && !own.rules.outranks(rule, exception, Rank::Item)
        })
    });
    let unlisted = unlisted.map(|rule| rule.selector.written.clone());
    unlisted
        .chain(excepted.map(|rule| rule.selector.written.clone()))
        .collect()
}

fn some_of(items: BTreeSet<String>) -> String {
    const SHOWN: usize = 3;
    let shown = items
        .iter()
        .take(SHOWN)
        .cloned()
        .collect::<Vec<_>>()
        .join(", ");
    match items.len() {
        0 => "none".into(),
        1..=SHOWN => shown,
        all => format!("{shown} and {} more", all - SHOWN),
    }
}

type Value = fn(&Entry) -> Option<String>;

const KEYS: [(&str, Value); 12] = [
    ("label", |entry| entry.about.label.clone()),
    ("issue", |entry| {
        entry.about.issue.as_ref().map(ToString::to_string)
    }),
    ("owner", |entry| entry.about.owner.clone()),
    ("since", |entry| entry.about.since.clone()),
    ("deadline", Entry::deadline),
    ("when", |entry| entry.when.as_ref().map(ToString::to_string)),
    ("package", |entry| {
        entry.scope.package_name().map(str::to_owned)
    }),
    ("suite", |entry| {
        entry
            .scope
            .suite
            .as_ref()
            .map(|suite| suite.as_str().to_owned())
    }),
    ("count", |entry| entry.count.map(|count| count.to_string())),
    ("flaky", |entry| entry.flaky.then(|| "true".into())),
    ("timeout", |entry| {
        entry
            .timeout
            .map(|limit| humantime::format_duration(limit).to_string())
    }),
    ("run", |entry| {
        entry.run.map(|run| {
            if run == RunMode::Never {
                "never"
            } else {
                "always"
            }
            .to_owned()
        })
    }),
];

fn key_differences(was: &[&Rule], is: &[&Rule]) -> Vec<String> {
    let mut differences = Vec::new();
    for (key, value) in KEYS {
        let [old, new] = [was, is].map(|rules| {
            rules
                .iter()
                .filter_map(|rule| value(rule.entry))
                .collect::<BTreeSet<_>>()
        });
        if old != new {
            differences.push(format!("{key}: {} → {}", some_of(old), some_of(new)));
        }
    }
    if !was.iter().chain(is).all(|rule| rule.is_unchanged) {
        let [old, new] = [was, is].map(|rules| {
            let mut matchers = BTreeMap::<_, BTreeSet<_>>::new();
            for rule in rules {
                let matcher = format!("{:?}", rule.entry.matcher);
                matchers
                    .entry(rule.selector.names.key())
                    .or_default()
                    .insert(matcher);
            }
            matchers
        });
        let repinned = new
            .iter()
            .filter(|(test, new)| old.get(test).is_some_and(|old| old != *new));
        let repinned: BTreeSet<_> = repinned.map(|(test, _)| test.as_str().to_owned()).collect();
        if !repinned.is_empty() {
            differences.push(format!("another `match`: {}", some_of(repinned)));
        }
    }
    differences
}
