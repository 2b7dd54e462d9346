//! Growth by `[[cases]]` rules. No regex can be shown to be stricter than another, so any change counts.

use super::growth::Growth;
use super::names;
use crate::manifest::{CaseRule, Manifest, NameKey};

pub(super) fn growth<'m>(old: &'m Manifest, new: &'m Manifest) -> Vec<Growth<'m>> {
    let added = new
        .case_rules
        .iter()
        .filter(|rule| !is_in(rule, old))
        .map(|rule| {
            let before = namesake(rule, old);
            let how = if before.is_some() {
                "was changed"
            } else {
                "is new"
            };
            Growth {
                message: format!(
                    "the `[[cases]]` rule for `{}` {how}",
                    rule.selectors[0].written
                ),
                place: Some(new.place_of_cases(rule)),
                before: before.map(|rule| old.place_of_cases(rule)),
            }
        });
    let removed = old
        .case_rules
        .iter()
        .filter(|rule| namesake(rule, new).is_none());
    let removed = removed.filter(|rule| is_listed_whole(rule, new)).map(|rule| Growth {
        message: format!(
            "the `[[cases]]` rule for `{}` was removed, so the test's entry excuses all its cases",
            rule.selectors[0].written
        ),
        place: None,
        before: Some(old.place_of_cases(rule)),
    });
    added.chain(removed).collect()
}

fn is_in(rule: &CaseRule, manifest: &Manifest) -> bool {
    manifest.case_rules.iter().any(|other| {
        other.signature() == rule.signature()
            && other.scope == rule.scope
            && tests(other) == tests(rule)
    })
}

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

fn is_listed_whole(rule: &CaseRule, manifest: &Manifest) -> bool {
    let entries = manifest.entries.iter().filter(|entry| !entry.exception);
    let entries = entries.filter(|entry| entry.scope.may_overlap(&rule.scope));
    entries.flat_map(|entry| &entry.selectors).any(|listed| {
        rule.selectors
            .iter()
            .any(|test| names::may_overlap(&test.names, &listed.names))
    })
}
