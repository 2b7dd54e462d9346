//! A saved log of `cargo test`. Nothing can be run again, so whatever is in doubt is refused.

use super::cargo_runs::{self, Owner};
use super::line::Line;
use super::{Display, DisplayedSuite, Writer, log_lines, nested};
use crate::input::InputDefaults;
use crate::input::stream::{self, HarnessKind};
use crate::manifest::{Entry, ForbidRules, NameForms, WhenContext};
use crate::outcome::name::DocName;
use crate::outcome::{
    FailureKind, Outcome, Results, RunError, Suite, SuiteId, TestResult, extract,
};
use crate::text;

pub use log_lines::{with_escapes, without_stamp};

pub(super) const REMEDY: &str = "save results with `cargo xfail --output json=FILE`";

/// `None` if the log shows no suite.
pub fn read(log: &str, defaults: &InputDefaults) -> Option<Results> {
    let log = log_lines::as_written(log);
    let mut lines: Vec<_> = log.lines().map(Line::new).collect();
    let foreign = nested::set_aside(&mut lines);
    // Rules depend on the suite, which is known only afterwards.
    let writer = Writer {
        kind: HarnessKind::Mixed,
        forbids: &ForbidRules::default(),
        listed: None,
        is_captured: true,
    };
    let display = Display::of_lines(&lines, writer);
    display.suites.first()?;
    let mut results = defaults.results(Vec::new());
    let owners = cargo_runs::owners(&display, &foreign, defaults, &mut results);
    let unnamed_tests = display.suites.iter().map(unnamed_tests).sum();
    let shows_passing_output = display.suites.iter().any(shows_passing_output);
    add_suites(display.suites, owners, defaults, &mut results);
    if unnamed_tests > 0 {
        refuse_unseen_entries(unnamed_tests, &mut results, defaults);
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

fn add_suites(
    displays: Vec<DisplayedSuite>,
    owners: Vec<Owner>,
    defaults: &InputDefaults,
    results: &mut Results,
) {
    let mut last_target = None;
    for (displayed, Owner { target, id }) in displays.into_iter().zip(owners) {
        let continued = results.suites.pop_if(|_| last_target == Some(target));
        let unnamed = SuiteId::unnamed(results.suites.len() + 1);
        let mut suite = continued.unwrap_or_else(|| defaults.suite(id.unwrap_or(unnamed)));
        let causes = add_display(displayed, &mut suite, defaults);
        results
            .errors
            .extend(causes.into_iter().map(RunError::Incomplete));
        results.suites.push(suite);
        last_target = Some(target);
    }
    results.suites.iter_mut().for_each(Suite::shorten_names);
}

/// Returns what keeps it from being whole.
fn add_display(
    mut displayed: DisplayedSuite,
    suite: &mut Suite,
    defaults: &InputDefaults,
) -> Vec<String> {
    suite.filtered_out = suite.filtered_out.saturating_add(displayed.filtered_out);
    let forbids = ForbidRules::of(defaults.manifest, &suite.id);
    for (test, output) in displayed.results.iter_mut().zip(&displayed.outputs) {
        if test.outcome == Outcome::Passed {
            test.outcome = forbids.check_pass(&test.name, output);
        }
    }
    let mut causes = Vec::from_iter(objection(&displayed, &suite.id));
    causes.extend(attribute_output(&mut displayed, suite, defaults));
    if forbids.may_match(&displayed.other_output) {
        causes.push(format!(
            "it does not show which test of {} printed what `[[forbid]]` matches",
            suite.id
        ));
    }
    let lost = displayed
        .doubts
        .into_iter()
        .map(|doubt| doubt.name)
        .chain(displayed.running);
    suite.tests.extend(displayed.results);
    suite
        .tests
        .extend(lost.map(|name| TestResult::new(&name, Outcome::Lost)));
    causes
}

fn objection(suite: &DisplayedSuite, id: &SuiteId) -> Option<String> {
    let place = format!("{id}, from line {},", suite.first_line + 1);
    let Some(totals) = suite.totals else {
        let running = suite
            .running
            .as_ref()
            .map(|name| format!(" at `{name}`"))
            .unwrap_or_default();
        return Some(format!(
            "{place} stops{running} before its totals: its process died, or the log is cut short; {REMEDY}"
        ));
    };
    let is_settled = if suite.is_terse {
        suite.results.len() == totals.failed
    } else {
        suite.adds_up()
    };
    (!is_settled)
        .then(|| format!("the lines of {place} disagree with its totals ({totals}); {REMEDY}"))
}

fn entries_for<'m>(name: &str, suite: &Suite, defaults: &InputDefaults<'m>) -> Vec<&'m Entry> {
    let (forms, now) = (
        NameForms::of(name, None),
        WhenContext::new(&suite.conditions, Some(&suite.features)),
    );
    let names_it = |entry: &&Entry| {
        entry
            .selectors
            .iter()
            .any(|selector| selector.names.rank(&forms).is_some())
    };
    defaults
        .manifest
        .entries
        .iter()
        .filter(names_it)
        .filter(|entry| entry.applies(&suite.id, &now))
        .collect()
}

/// Under `--nocapture`, finds each failure in the output of all. Gives what an entry asks in vain.
fn attribute_output(
    displayed: &mut DisplayedSuite,
    suite: &Suite,
    defaults: &InputDefaults,
) -> Vec<String> {
    let mut causes = Vec::new();
    let panics = extract::panics_by_thread(&displayed.other_output);
    for test in &mut displayed.results {
        let Some(failure) = test.failure().filter(|failure| failure.output.is_empty()) else {
            continue;
        };
        if DocName::parse(&test.name).is_some() && failure.kind == FailureKind::Compile {
            match displayed.own_output.get(&*test.name) {
                Some(own) => {
                    test.outcome = extract::from_uncaptured_doctest(&test.name, own).into()
                }
                None => causes.push(format!(
                    "it does not show how `{}` failed; run the tests without `--nocapture`",
                    test.name
                )),
            }
            continue;
        }
        if !failure.is_silent() {
            continue;
        }
        let own = displayed
            .own_output
            .get(&*test.name)
            .filter(|own| extract::final_failure(&test.name, own).is_some());
        let found = own.or(panics.get(&*test.name));
        let is_unanswered = |entry: &&Entry| {
            entry.matcher.as_ref().is_some_and(|it| {
                found.is_none() || (own.is_none() && (it.printed.is_some() || it.output.is_some()))
            })
        };
        if !displayed.other_output.is_empty()
            && entries_for(&test.name, suite, defaults)
                .iter()
                .any(is_unanswered)
        {
            causes.push(format!("it does not show what `{}` printed, which its entry needs; run the tests without `--nocapture`", test.name));
        }
        if let Some(output) = found {
            test.outcome = extract::from_libtest(&test.name, output, None).into();
        }
    }
    causes
}

/// Under `-q`, a listed test that is not among the failures may have passed.
fn refuse_unseen_entries(unnamed_tests: usize, results: &mut Results, defaults: &InputDefaults) {
    let Some(suite) = results.suites.first() else {
        return;
    };
    let now = WhenContext::new(&suite.conditions, Some(&suite.features));
    let tests = || results.suites.iter().flat_map(|suite| &suite.tests);
    let seen: std::collections::HashSet<_> = tests()
        .flat_map(|test| {
            NameForms::of(&test.name, None)
                .iter()
                .map(|(form, _)| form.to_owned())
                .collect::<Vec<_>>()
        })
        .collect();
    let must_fail = |entry: &&Entry| {
        !entry.exception && !entry.flaky && entry.run.is_none() && entry.applies(&suite.id, &now)
    };
    let mut selectors = defaults
        .manifest
        .entries
        .iter()
        .filter(must_fail)
        .flat_map(|entry| &entry.selectors);
    let unseen = selectors.find(|selector| !seen.contains(selector.names.key().1));
    let count = text::pluralize(unnamed_tests, "test", "tests");
    match unseen {
        Some(selector) => results.add_incomplete(format!(
            "with `-q` it names only the failures, so it does not show whether `{}` passed; run the tests without `-q`",
            selector.written
        )),
        None => results.warnings.push(format!("with `-q` the log names only the failures, so {count} went uncounted")),
    }
}
