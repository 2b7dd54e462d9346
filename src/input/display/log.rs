//! A saved log of `cargo test`. Nothing can be run again, so whatever is in doubt is refused.

use super::line::Line;
use super::log_suites::{self, Announcement};
use super::{Display, DisplayedSuite, Writer, log_lines};
use crate::input::stream::{self, HarnessKind};
use crate::input::{InputDefaults, event};
use crate::manifest::{Entry, ForbidRules, NameForms, WhenContext};
use crate::outcome::name::DocName;
use crate::outcome::{FailureKind, Outcome, Results, Suite, SuiteId, TestResult, extract};
use crate::text;

pub use log_lines::without_stamp;

const REMEDY: &str = "save results with `cargo xfail --output json=FILE`";

/// `None` if the log shows no suite.
pub fn read(log: &str, defaults: &InputDefaults) -> Option<Results> {
    let log = log_lines::without_stamps(log);
    // Rules depend on the suite, which is known only afterwards.
    let writer = Writer {
        kind: HarnessKind::Mixed,
        forbids: &ForbidRules::default(),
        listed: None,
        is_captured: true,
    };
    let Display { suites, outside } = Display::read(&log, writer);
    suites.first()?;
    let mut results = defaults.results(Vec::new());
    let mut cargo = CargoLines::default();
    for (number, line) in &outside {
        cargo.read(*number, &Line::new(line), &mut results);
    }
    if outside.last().is_some_and(|(_, line)| Announcement::is_cut(&Line::new(line).plain)) {
        results.add_incomplete("it stops while cargo announces a suite, so it is cut short");
    }
    // Cargo's stream may have overtaken the tests'.
    for suite in &suites {
        for line in suite.other_output.lines().filter(|line| {
            line.contains("error: ") || line.contains("Running") || line.contains("Doc-tests")
        }) {
            cargo.read(suite.first_line + 1, &Line::new(line), &mut results);
        }
    }
    cargo.announced.sort_by_key(Announcement::line);
    let ids = log_suites::identify(&cargo.announced, defaults.targets);
    let pairs = if cargo.announced.is_empty() {
        Ok(Vec::new())
    } else {
        log_suites::pair(&suites, &cargo.announced)
    };
    let pairs = pairs.unwrap_or_else(|cause| {
        results.add_incomplete(cause);
        Vec::new()
    });
    let failing =
        suites.iter().filter(|suite| suite.totals.is_none_or(|totals| totals.failed > 0)).count();
    cargo.check(failing, &mut results);
    let (mut unnamed_tests, mut shows_passing_output) = (0, false);
    for (position, mut displayed) in suites.into_iter().enumerate() {
        let continues =
            position > 0 && pairs.get(position).is_some_and(|own| *own == pairs[position - 1]);
        if !continues {
            let id = pairs.get(position).and_then(|announcement| ids[*announcement].clone());
            results
                .suites
                .push(defaults.suite(id.unwrap_or(SuiteId::unnamed(results.suites.len() + 1))));
        }
        let mut suite = results.suites.pop()?;
        suite.filtered_out = suite.filtered_out.saturating_add(displayed.filtered_out);
        let forbids = ForbidRules::of(defaults.manifest, &suite.id);
        for (test, output) in displayed
            .results
            .iter_mut()
            .zip(&displayed.outputs)
            .filter(|(test, _)| test.outcome == Outcome::Passed)
        {
            shows_passing_output |= !output.is_empty();
            test.outcome = forbids.check_pass(&test.name, output);
        }
        let mut causes = Vec::from_iter(objection(&displayed, &suite.id));
        causes.extend(attribute_output(&mut displayed, &suite, defaults));
        if forbids.may_match(&displayed.other_output) {
            causes.push(format!(
                "it does not show which test of {} printed what `[[forbid]]` matches",
                suite.id
            ));
        }
        for cause in causes {
            results.add_incomplete(cause);
        }
        unnamed_tests += if displayed.is_terse {
            displayed.planned.saturating_sub(displayed.results.len())
        } else {
            0
        };
        let lost = displayed.doubts.into_iter().map(|doubt| doubt.name).chain(displayed.running);
        suite.tests.extend(
            displayed
                .results
                .into_iter()
                .chain(lost.map(|name| TestResult::new(&name, Outcome::Lost))),
        );
        results.suites.push(suite);
    }
    results.suites.iter_mut().for_each(Suite::shorten_names);
    if unnamed_tests > 0 {
        refuse_unseen_entries(unnamed_tests, &mut results, defaults);
    }
    if !defaults.manifest.forbids.is_empty() && !shows_passing_output {
        results.warnings.push(stream::NO_PASSING_OUTPUT.into());
    }
    Some(results)
}

/// What cargo's own lines tell, where they were saved too.
#[derive(Default)]
struct CargoLines {
    announced: Vec<Announcement>,
    failed_targets: usize,
    /// `--no-fail-fast` ends with a count of the failed targets.
    has_count: bool,
}

impl CargoLines {
    fn read(&mut self, number: usize, line: &Line, results: &mut Results) {
        let plain = &*line.plain;
        self.announced.extend(Announcement::parse(number, plain));
        if plain.starts_with("error: could not compile") {
            results.add_incomplete("it shows a failed build");
        } else if plain.starts_with("error: test failed, to rerun")
            || plain.starts_with("error: doctest failed, to rerun")
        {
            (self.failed_targets, self.has_count) = (self.failed_targets + 1, false);
        } else if plain.starts_with("error: ")
            && (plain.ends_with("target failed:") || plain.ends_with("targets failed:"))
        {
            self.has_count = true;
        } else if plain.starts_with("  process didn't exit successfully")
            && !plain.ends_with(": 101)")
            && !plain.ends_with(": 1)")
        {
            let status = plain.rsplit_once("` ").map_or("", |(_, status)| status);
            results.add_incomplete(format!(
                "a suite's process died {status} on line {}; {REMEDY}",
                number + 1
            ));
        } else if line.totals().is_some()
            || plain.starts_with("test result: ")
            || plain.ends_with(" ... FAILED")
        {
            results.add_incomplete(format!(
                "line {} belongs to no suite, so lines are missing",
                number + 1
            ));
        } else if event::parse(plain.as_bytes())
            .is_some_and(|(_, event)| matches!(event, event::Event::SuiteStarted { .. }))
        {
            results.add_incomplete(format!(
                "line {} starts a suite in JSON, among others in text; {REMEDY}",
                number + 1
            ));
        }
    }

    /// `failing` suites show a failure or stop early.
    fn check(&self, failing: usize, results: &mut Results) {
        if self.failed_targets > failing {
            results.add_incomplete(
                "cargo reports a failed target whose failure the log does not show",
            );
        } else if self.failed_targets > 0 && !self.has_count {
            results.add_incomplete("cargo stopped at the first failing target, or the log is cut short; run it with `--no-fail-fast`");
        } else if failing > 0 && self.failed_targets == 0 && !self.announced.is_empty() {
            results
                .add_incomplete("it stops before cargo's closing lines, so suites may be missing");
        }
    }
}

fn objection(suite: &DisplayedSuite, id: &SuiteId) -> Option<String> {
    let place = format!("{id}, from line {},", suite.first_line + 1);
    let Some(totals) = suite.totals else {
        let running =
            suite.running.as_ref().map(|name| format!(" at `{name}`")).unwrap_or_default();
        return Some(format!(
            "{place} stops{running} before its totals: its process died, or the log is cut short; {REMEDY}"
        ));
    };
    let is_settled =
        if suite.is_terse { suite.results.len() == totals.failed } else { suite.adds_up() };
    (!is_settled)
        .then(|| format!("the lines of {place} disagree with its totals ({totals}); {REMEDY}"))
}

fn entries_for<'m>(name: &str, suite: &Suite, defaults: &InputDefaults<'m>) -> Vec<&'m Entry> {
    let (forms, now) =
        (NameForms::of(name, None), WhenContext::new(&suite.conditions, Some(&suite.features)));
    let names_it = |entry: &&Entry| {
        entry.selectors.iter().any(|selector| selector.names.rank(&forms).is_some())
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
            && entries_for(&test.name, suite, defaults).iter().any(is_unanswered)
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
    let Some(suite) = results.suites.first() else { return };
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
    let mut selectors =
        defaults.manifest.entries.iter().filter(must_fail).flat_map(|entry| &entry.selectors);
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
