//! The tests of a harness that we do not know, where it prints libtest's display and that adds up.

use std::process::Command;

use anyhow::Result;

use super::single_test::{self, Ended};
use crate::input::display::{Display, DisplayedSuite, Writer};
use crate::input::stream::HarnessKind;
use crate::manifest::ForbidRules;
use crate::outcome::{Failure, Outcome, TestResult, extract};
use crate::process;
use crate::run::cargo::suite_command::SuiteCommand;
use crate::run::options::SuiteOptions;

/// `None` unless the display and the exit status agree.
pub fn displayed_tests(ended: &Ended, forbids: &ForbidRules) -> Option<(Vec<TestResult>, String)> {
    let writer = Writer { kind: HarnessKind::Mixed, forbids, listed: None, is_captured: true };
    let display = Display::read(&ended.stdout, writer);
    let last = display.suites.last()?;
    let has_failed =
        display.suites.iter().any(|suite| suite.totals.is_some_and(|totals| totals.failed > 0));
    let agrees = ended.status.is_success() != has_failed && ended.status.is_own_exit();
    let other_output = display.other_output();
    // A program that goes on after its last suite may fail for reasons of its own.
    let goes_on = display.outside.last().is_some_and(|(line, _)| *line > last.first_line);
    let is_whole = display.suites.iter().all(DisplayedSuite::adds_up)
        && agrees
        && !(goes_on && has_failed)
        // No test could be named for breaking the rule.
        && !forbids.may_match(&other_output)
        && !forbids.may_match(&ended.stderr);
    is_whole.then(|| {
        (display.suites.into_iter().flat_map(|suite| suite.results).collect(), other_output)
    })
}

/// Finds how the tests failed of which the harness says nothing: by their thread's name, or by
/// running them alone, or else in all that the process printed.
pub fn explain_silent_failures(
    tests: &mut [TestResult],
    [stdout, stderr]: [&str; 2],
    command: &SuiteCommand,
    options: &SuiteOptions,
    announce: impl Fn(&str),
) -> Result<()> {
    let panics = extract::panics_by_thread(stderr);
    let mut obeys_filter = tests.len() > 1;
    for test in tests.iter_mut().filter(|test| test.failure().is_some_and(Failure::is_silent)) {
        if let Some(own) = panics.get(&*test.name) {
            test.outcome = extract::from_libtest(&test.name, own, None).into();
            continue;
        }
        let mut failure = extract::from_streams(&test.name, stdout, stderr);
        if obeys_filter && !process::interrupted() && !options.accepts_any_failure(&test.name) {
            announce(&test.name);
            let ended = single_test::run_to_end(
                alone(command, &test.name),
                "see how one test fails",
                options.timeout(&test.name),
                |_, _| {},
            )?;
            match displayed_tests(&ended, &ForbidRules::default()) {
                Some((again, stdout)) if again.len() == 1 && again[0].name == test.name => {
                    if again[0].failure().is_some() {
                        failure = extract::from_streams(&test.name, &stdout, &ended.stderr);
                    }
                }
                _ => obeys_filter = false,
            }
        }
        test.outcome = Outcome::from(failure);
    }
    Ok(())
}

/// Asks for one test in libtest's way, which the harness may not heed.
pub fn alone(command: &SuiteCommand, name: &str) -> Command {
    let mut alone = command.without_test_args();
    alone.args(&command.args.ignored).args(["--exact", name]);
    alone
}
