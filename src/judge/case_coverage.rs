//! What a run saw of the tests that `[[cases]]` rules cut into cases.

use crate::manifest::case_rule::may_name_a_case;
use crate::manifest::{CaseRule, Entry, Manifest, NameMatcher, Selector};
use crate::outcome::Results;

/// Whether an entry's names may be those of cases of which this run says nothing.
pub fn are_unchecked(
    manifest: &Manifest,
    results: &Results,
    entry: &Entry,
    names: &NameMatcher,
) -> bool {
    if manifest.case_rules.is_empty() || entry.selectors.is_empty() {
        return false;
    }
    let suites = results
        .suites
        .iter()
        .filter(|suite| entry.scope.holds(&suite.id));
    let mut cut = suites.flat_map(|suite| &suite.cut);
    if cut.any(|(test, cut)| cut.leaves_cases_unchecked && may_name_a_case(names, test)) {
        return true;
    }
    // A rule's test may have been renamed, and its cases' entries must outlast that.
    let mut rules = manifest.case_rules.iter();
    rules.any(|rule| rule.has_cases_named(names) && !has_any_test(rule, results))
}

fn has_any_test(rule: &CaseRule, results: &Results) -> bool {
    let mut selectors = rule.selectors.iter();
    selectors.any(|selector| has_met_a_test(rule, selector, results))
}

/// Whether this selector of the rule names a test that was cut.
pub fn has_met_a_test(rule: &CaseRule, selector: &Selector, results: &Results) -> bool {
    let suites = results
        .suites
        .iter()
        .filter(|suite| rule.applies(&suite.id));
    suites
        .flat_map(|suite| suite.cut.keys())
        .any(|test| selector.names.names(test))
}
