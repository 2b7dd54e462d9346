//! Growth by `[[cases]]` rules. No regex can be shown to be stricter than another, so any change
//! counts.

use super::growth::Growth;
use super::names;
use crate::manifest::{CaseRule, Manifest, NameKey};

pub(super) fn growth<'m>(old: &'m Manifest, new: &'m Manifest) -> Vec<Growth<'m>> {
    let mut found = Vec::new();
    for rule in &new.case_rules {
        if !is_in(rule, old) {
            found.push(added_or_changed(rule, old, new));
        }
    }
    for rule in &old.case_rules {
        if namesake(rule, new).is_none() && is_listed_whole(rule, new) {
            found.push(removed(rule, old));
        }
    }
    found
}

fn added_or_changed<'m>(rule: &CaseRule, old: &'m Manifest, new: &'m Manifest) -> Growth<'m> {
    let test = &rule.selectors[0].written;
    let before = namesake(rule, old);
    let how = match before {
        Some(_) => "was changed",
        None => "is new",
    };
    Growth {
        message: format!("the `[[cases]]` rule for `{test}` {how}"),
        place: Some(new.place_of_cases(rule)),
        before: before.map(|rule| old.place_of_cases(rule)),
    }
}

fn removed<'m>(rule: &CaseRule, old: &'m Manifest) -> Growth<'m> {
    let test = &rule.selectors[0].written;
    Growth {
        message: format!(
            "the `[[cases]]` rule for `{test}` was removed, \
             so the test's entry excuses all its cases"
        ),
        place: None,
        before: Some(old.place_of_cases(rule)),
    }
}

fn is_in(rule: &CaseRule, manifest: &Manifest) -> bool {
    manifest.case_rules.iter().any(|other| {
        other.signature() == rule.signature()
            && other.scope == rule.scope
            && tests(other) == tests(rule)
    })
}

/// The manifest's rule for the same tests.
fn namesake<'m>(rule: &CaseRule, manifest: &'m Manifest) -> Option<&'m CaseRule> {
    manifest
        .case_rules
        .iter()
        .find(|other| tests(other) == tests(rule))
}

fn tests(rule: &CaseRule) -> Vec<NameKey<'_>> {
    let mut tests: Vec<_> = rule
        .selectors
        .iter()
        .map(|selector| selector.names.key())
        .collect();
    tests.sort_unstable();
    tests
}

/// Whether an entry may name the rule's test itself, rather than cases of it.
fn is_listed_whole(rule: &CaseRule, manifest: &Manifest) -> bool {
    let entries = manifest.entries.iter().filter(|entry| !entry.exception);
    let entries = entries.filter(|entry| entry.scope.may_overlap(&rule.scope));
    entries.flat_map(|entry| &entry.selectors).any(|listed| {
        rule.selectors
            .iter()
            .any(|test| names::may_overlap(&test.names, &listed.names))
    })
}
