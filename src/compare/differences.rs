//! How a bug that both manifests have has changed, in phrases.

use std::collections::{BTreeMap, BTreeSet};

use super::bug_links::BugList;
use super::names;
use super::rules::Rule;
use crate::manifest::{Entry, Glob, NameKey, Rank, RunMode};

/// `was` are the bug's rules in the old manifest, and `is` those in the new one.
pub fn between(was: &[&Rule], is: &[&Rule], old: &BugList, new: &BugList) -> Vec<String> {
    let mut differences = Vec::new();
    let dropped = only_in(was, old, new);
    if !dropped.is_empty() {
        differences.push(format!("no longer listed: {}", some_of(dropped)));
    }
    let added = only_in(is, new, old);
    if !added.is_empty() {
        differences.push(format!("newly listed: {}", some_of(added)));
    }
    differences.extend(changed_keys(was, is));
    let repinned = repinned(was, is);
    if !repinned.is_empty() {
        differences.push(format!("another `match`: {}", some_of(repinned)));
    }
    differences
}

/// The tests of these rules that the other manifest does not list, or lists as `= false`.
fn only_in(rules: &[&Rule], own: &BugList, other: &BugList) -> BTreeSet<String> {
    let mut tests = BTreeSet::new();
    for rule in rules {
        if !is_listed_in(rule, other) {
            tests.insert(rule.selector.written.clone());
        }
        for exception in other.own_exceptions.overlapping(rule) {
            if takes_tests_from(exception, rule, own) {
                tests.insert(exception.selector.written.clone());
            }
        }
    }
    tests
}

fn is_listed_in(rule: &Rule, other: &BugList) -> bool {
    rule.is_unchanged
        || other
            .rules
            .near(rule)
            .any(|theirs| names::covers(&theirs.selector.names, &rule.selector.names))
}

/// Whether the other manifest's `= false` is for tests that the rule decides in its own.
fn takes_tests_from(exception: &Rule, rule: &Rule, own: &BugList) -> bool {
    exception.precedence(Rank::Item) > rule.precedence(Rank::Item)
        && names::covers(&rule.selector.names, &exception.selector.names)
        && !own.rules.outranks(rule, exception, Rank::Item)
}

/// The first few items, and how many more there are.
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

/// An entry's value for one key, as it is shown.
type ShowValue = fn(&Entry) -> Option<String>;

const KEYS: [(&str, ShowValue); 12] = [
    ("label", |entry| entry.about.label.clone()),
    ("issue", |entry| shown(entry.about.issue.as_ref())),
    ("owner", |entry| entry.about.owner.clone()),
    ("since", |entry| entry.about.since.clone()),
    ("deadline", Entry::deadline),
    ("when", |entry| shown(entry.when.as_ref())),
    ("package", |entry| shown(entry.scope.package_name())),
    ("suite", |entry| {
        shown(entry.scope.suite.as_ref().map(Glob::as_str))
    }),
    ("count", |entry| shown(entry.count)),
    ("flaky", |entry| entry.flaky.then(|| "true".into())),
    ("timeout", |entry| {
        shown(entry.timeout.map(humantime::format_duration))
    }),
    ("run", |entry| shown(entry.run.map(RunMode::as_str))),
];

fn shown(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

fn changed_keys(was: &[&Rule], is: &[&Rule]) -> Vec<String> {
    let mut differences = Vec::new();
    for (key, show) in KEYS {
        let old = values(was, show);
        let new = values(is, show);
        if old != new {
            differences.push(format!("{key}: {} → {}", some_of(old), some_of(new)));
        }
    }
    differences
}

fn values(rules: &[&Rule], show: ShowValue) -> BTreeSet<String> {
    rules.iter().filter_map(|rule| show(rule.entry)).collect()
}

/// The tests that both manifests list, but with other pins.
fn repinned(was: &[&Rule], is: &[&Rule]) -> BTreeSet<String> {
    let mut tests = BTreeSet::new();
    if was.iter().chain(is).all(|rule| rule.is_unchanged) {
        return tests;
    }
    let old = pins_by_test(was);
    for (test, new_pins) in pins_by_test(is) {
        if old.get(&test).is_some_and(|old_pins| *old_pins != new_pins) {
            tests.insert(test.as_str().to_owned());
        }
    }
    tests
}

fn pins_by_test<'m>(rules: &[&Rule<'m>]) -> BTreeMap<NameKey<'m>, BTreeSet<String>> {
    let mut pins: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for rule in rules {
        let pin = format!("{:?}", rule.entry.matcher);
        pins.entry(rule.selector.names.key())
            .or_default()
            .insert(pin);
    }
    pins
}
