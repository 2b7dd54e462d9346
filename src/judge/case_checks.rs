//! The problems of `[[cases]]` rules, and what to say of a test that its rule does not explain.

use super::case_coverage::has_met_a_test;
use super::coverage::{Coverage, Seen};
use super::{Problem, ProblemCode};
use crate::manifest::quote::quote;
use crate::manifest::{Entry, Manifest, Selector};
use crate::outcome::{CaseGap, Failure, Results, Suite};
use crate::{limits, text};

/// The tests whose cases are not known.
pub fn gaps<'a>(manifest: &'a Manifest, suite: &'a Suite) -> Vec<Problem<'a>> {
    let rules = manifest.case_rules_in(&suite.id);
    let gaps = suite.cut.iter().filter_map(|(test, cut)| {
        let (cause, help) = explain(cut.gap?);
        let problem = Problem::new(
            ProblemCode::Incomplete,
            format!("the cases of `{test}` cannot be judged: {cause}"),
        );
        let place = rules
            .of_test(test)
            .0
            .first()
            .map(|rule| manifest.place_of_cases(rule));
        Some(Problem {
            place,
            suite: Some(&suite.id),
            ..problem.help(help)
        })
    });
    gaps.collect()
}

/// The cause, and what to do about it.
fn explain(gap: CaseGap) -> (String, &'static str) {
    match gap {
        CaseGap::NoOutput => (
            "its `[[cases]]` rule needs all that one run of it wrote, uncaptured".into(),
            "run `cargo xfail`, and save the results with `--output json=FILE`;\n\
             for a program that lists tests of its own, give the rule `test = \"main\"`",
        ),
        CaseGap::TooMuchOutput => (
            format!(
                "its output was cut, as beyond {}",
                limits::describe(limits::EVIDENCE)
            ),
            "have it print less, or split it into several tests",
        ),
        CaseGap::OtherRule => (
            "its `[[cases]]` rule was another when it ran".into(),
            "run the tests again, under this manifest",
        ),
    }
}

/// The names of rules that have no test.
pub fn stale_rules<'a>(
    manifest: &'a Manifest,
    results: &Results,
    coverage: &Coverage,
) -> Vec<Problem<'a>> {
    let mut problems = Vec::new();
    for rule in &manifest.case_rules {
        let in_its_scope = Entry {
            scope: rule.scope.clone(),
            ..Entry::default()
        };
        for selector in &rule.selectors {
            if has_met_a_test(rule, selector, results) {
                continue;
            }
            if coverage.scope_is_missing(&in_its_scope)
                || coverage.seen(&in_its_scope, &selector.names) == Seen::All
            {
                let place = Some(manifest.place_of_cases(rule));
                problems.push(Problem {
                    place,
                    ..stale(selector, results)
                });
            }
        }
    }
    problems
}

fn stale(selector: &Selector, results: &Results) -> Problem<'static> {
    const MAX_COMPARED: usize = 10_000;
    let names = results
        .suites
        .iter()
        .flat_map(|suite| &suite.tests)
        .map(|test| &*test.name);
    let nearest = text::closest_match(&selector.written, names.take(MAX_COMPARED));
    let nearest = nearest
        .map(|name| format!("; the nearest name is `{name}`"))
        .unwrap_or_default();
    let message = format!(
        "the `[[cases]]` rule for `{}` names no test{nearest}",
        selector.written
    );
    Problem::new(ProblemCode::Stale, message)
        .help("correct the rule's `test`, `package` or `suite`, or delete the rule")
}

/// What to change in a rule, if its test has a failure that none of its cases accounts for.
pub fn hint(manifest: &Manifest, suite: &Suite, test: &str, failure: &Failure) -> Option<String> {
    if suite.cut.get(test)?.gap.is_some() || !failure.kind.is_ordinary() {
        return None;
    }
    let rule = *manifest.case_rules_in(&suite.id).of_test(test).0.first()?;
    let place = manifest.place_of_cases(rule);
    let mut cases = suite
        .tests
        .iter()
        .filter(|it| suite.test_of_case(&it.name) == Some(test));
    if !cases.any(|case| case.tally().failed > 0) {
        return Some(format!(
            "`failed` in the rule at {place} matches nothing here; if a case did fail, give it a \
             regex\nfor the line that starts that case, with `(?<name>…)` around the name"
        ));
    }
    let line = failure.output.lines().next()?;
    Some(format!(
        "the rule at {place} leaves this text over; if it is a case, extend `failed` or `passed`,\n\
         and if it is only bookkeeping, add to `ignore`: {}",
        quote(&regex_for(line))
    ))
}

/// A regex that matches the line with any numbers in it.
fn regex_for(line: &str) -> String {
    const MAX_LENGTH: usize = 80;
    let start = &line[..line.floor_char_boundary(MAX_LENGTH)];
    let numbers = text::regex("[0-9]+");
    let literals: Vec<_> = numbers.split(start).map(regex::escape).collect();
    format!(
        "^{}{}",
        literals.join(r"\d+"),
        if start == line { "$" } else { "" }
    )
}
