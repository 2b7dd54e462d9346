//! A saved log of `cargo test`. Nothing can be run again, so whatever is in doubt is refused.

use std::collections::HashSet;

use super::cargo_runs::{self, Owner};
use super::line::Line;
use super::{
    DisplayedRun, DisplayedSuite, HarnessSetup, REMEDY, log_lines, log_uncaptured, nested,
};
use crate::input::defaults::InputDefaults;
use crate::input::stream;
use crate::manifest::{Entry, ForbidRules, Manifest, NameForms, RunMode, Selector, WhenContext};
use crate::outcome::{Outcome, Results, RunError, Suite, SuiteId, TestResult};
use crate::text;

pub use log_lines::{with_escapes, without_stamp};

/// `None` if the log shows no suite.
pub fn read(log: &str, defaults: &InputDefaults) -> Option<Results> {
    let log = log_lines::as_written(log);
    let mut lines: Vec<_> = log.lines().map(Line::new).collect();
    let foreign = nested::set_aside(&mut lines);
    // Rules depend on the suite, which is known only afterwards.
    let no_rules = ForbidRules::default();
    let display = DisplayedRun::of_lines(&lines, HarnessSetup::unknown(&no_rules));
    if display.suites.is_empty() {
        return None;
    }
    let mut results = defaults.results(Vec::new());
    let owners = cargo_runs::owners(&display, &foreign, defaults, &mut results);
    let unnamed_tests = display.suites.iter().map(unnamed_tests).sum();
    let shows_passing_output = display.suites.iter().any(shows_passing_output);
    add_suites(display.suites, owners, defaults, &mut results);
    if unnamed_tests > 0 {
        refuse_unseen_entries(unnamed_tests, &mut results, defaults.manifest);
    }
    if !defaults.manifest.forbids.is_empty() && !shows_passing_output {
        results.warnings.push(stream::NO_PASSING_OUTPUT.into());
    }
    Some(results)
}

fn unnamed_tests(suite: &DisplayedSuite) -> usize {
    if suite.is_terse {
        suite.planned.saturating_sub(suite.results.len())
    } else {
        0
    }
}

fn shows_passing_output(suite: &DisplayedSuite) -> bool {
    let mut tests = suite.results.iter().zip(&suite.outputs);
    tests.any(|(test, output)| test.outcome == Outcome::Passed && !output.is_empty())
}

/// Displays that follow each other and have one target become one suite.
fn add_suites(
    displays: Vec<DisplayedSuite>,
    owners: Vec<Owner>,
    defaults: &InputDefaults,
    results: &mut Results,
) {
    let mut last_target = None;
    for (displayed, Owner { target, id }) in displays.into_iter().zip(owners) {
        if last_target != Some(target) {
            let id = id.unwrap_or_else(|| SuiteId::unnamed(results.suites.len() + 1));
            results.suites.push(defaults.suite(id));
        }
        last_target = Some(target);
        let last = results.suites.len() - 1;
        for cause in add_display(displayed, &mut results.suites[last], defaults.manifest) {
            results.errors.push(RunError::Incomplete(cause));
        }
    }
    results.suites.iter_mut().for_each(Suite::shorten_names);
}

/// Adds the displayed tests to the suite, and returns what keeps them from being whole.
fn add_display(
    mut displayed: DisplayedSuite,
    suite: &mut Suite,
    manifest: &Manifest,
) -> Vec<String> {
    let forbids = manifest.forbids_in(&suite.id);
    check_passes(&mut displayed, &forbids);
    let mut causes = Vec::new();
    if let Some(cause) = objection(&displayed, &suite.id) {
        causes.push(cause);
    }
    causes.extend(log_uncaptured::find_failures(
        &mut displayed,
        suite,
        manifest,
    ));
    if forbids.may_match(&displayed.other_output) {
        causes.push(format!(
            "it does not show which test of {} printed what `[[forbid]]` matches",
            suite.id
        ));
    }
    add_tests(displayed, suite);
    causes
}

fn check_passes(displayed: &mut DisplayedSuite, forbids: &ForbidRules) {
    for (test, output) in displayed.results.iter_mut().zip(&displayed.outputs) {
        if test.outcome == Outcome::Passed {
            test.outcome = forbids.check_pass(&test.name, output);
        }
    }
}

/// A test that is in doubt or was still running is lost.
fn add_tests(displayed: DisplayedSuite, suite: &mut Suite) {
    suite.filtered_out = suite.filtered_out.saturating_add(displayed.filtered_out);
    suite.tests.extend(displayed.results);
    for doubt in displayed.doubts {
        suite
            .tests
            .push(TestResult::new(&doubt.name, Outcome::Lost));
    }
    if let Some(name) = displayed.running {
        suite.tests.push(TestResult::new(&name, Outcome::Lost));
    }
}

/// What is wrong with the suite's totals.
fn objection(suite: &DisplayedSuite, id: &SuiteId) -> Option<String> {
    let place = format!("{id}, from line {},", suite.first_line + 1);
    let Some(totals) = suite.totals else {
        let running = match &suite.running {
            Some(name) => format!(" at `{name}`"),
            None => String::new(),
        };
        return Some(format!(
            "{place} stops{running} before its totals: its process died, or the log is cut short; \
             {REMEDY}"
        ));
    };
    let agrees = if suite.is_terse {
        suite.results.len() == totals.failed
    } else {
        suite.adds_up()
    };
    if agrees {
        return None;
    }
    Some(format!(
        "the lines of {place} disagree with its totals ({totals}); {REMEDY}"
    ))
}

/// Under `-q`, a listed test that is not among the failures may have passed.
fn refuse_unseen_entries(unnamed_tests: usize, results: &mut Results, manifest: &Manifest) {
    let Some(first_suite) = results.suites.first() else {
        return;
    };
    let seen = name_forms(&results.suites);
    let count = text::pluralize(unnamed_tests, "test", "tests");
    match first_unseen(manifest, first_suite, &seen) {
        Some(selector) => results.add_incomplete(format!(
            "with `-q` it names only the failures, so it does not show whether `{}` passed; \
             run the tests without `-q`",
            selector.written
        )),
        None => results.warnings.push(format!(
            "with `-q` the log names only the failures, so {count} went uncounted"
        )),
    }
}

/// Every way in which an entry could name one of the tests.
fn name_forms(suites: &[Suite]) -> HashSet<String> {
    let mut all = HashSet::new();
    for test in suites.iter().flat_map(|suite| &suite.tests) {
        let forms = NameForms::of(&test.name, None);
        all.extend(forms.iter().map(|(form, _)| form.to_owned()));
    }
    all
}

/// The first selector of tests that must fail in the suite, and whose name is not among the seen.
fn first_unseen<'m>(
    manifest: &'m Manifest,
    suite: &Suite,
    seen: &HashSet<String>,
) -> Option<&'m Selector> {
    let context = WhenContext::new(&suite.conditions, Some(&suite.features));
    manifest
        .entries
        .iter()
        .filter(|entry| must_fail(entry) && entry.applies(&suite.id, &context))
        .flat_map(|entry| &entry.selectors)
        .find(|selector| !seen.contains(selector.names.key().as_str()))
}

fn must_fail(entry: &Entry) -> bool {
    !entry.exception && !entry.flaky && entry.run != Some(RunMode::Never)
}
