//! Growth by `[[cases]]` rules. No regex can be shown to be stricter than another, so any change
//! counts.

use super::growth::Growth;
use super::names;
use crate::manifest::{CaseRule, Manifest, NameKey};

pub(super) fn growth<'m>(old: &'m Manifest, new: &'m Manifest) -> Vec<Growth<'m>> {
    let mut gone: Vec<_> = lacking_in(new, old).collect();
    let mut found = Vec::new();
    for rule in lacking_in(old, new) {
        // Several rules may name one test, so a changed rule accounts for only one that is gone.
        let position = gone.iter().position(|other| tests(other) == tests(rule));
        let before = position.map(|position| gone.remove(position));
        found.push(added_or_changed(rule, before, old, new));
    }
    gone.retain(|rule| is_listed_whole(rule, new));
    found.extend(gone.into_iter().map(|rule| removed(rule, old)));
    found
}

/// The rules of `other` that the manifest does not have.
fn lacking_in<'m>(manifest: &Manifest, other: &'m Manifest) -> impl Iterator<Item = &'m CaseRule> {
    other
        .case_rules
        .iter()
        .filter(|rule| !is_in(rule, manifest))
}

fn added_or_changed<'m>(
    rule: &CaseRule,
    before: Option<&CaseRule>,
    old: &'m Manifest,
    new: &'m Manifest,
) -> Growth<'m> {
    let test = &rule.selectors[0].written;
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
