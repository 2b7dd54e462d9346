//! nextest's JUnit report → the results of the tests that it was asked to run.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::engine::Engine;
use super::listing::TestId;
use super::plan::Plan;
use crate::input::junit;
use crate::outcome::{Outcome, RunError, SuiteId, TestResult};
use crate::process::{self, Pipe};
use crate::run::OutputOrigin;

/// What one call of nextest gave.
#[derive(Default)]
pub struct Found {
    /// A stress run has several results for a test.
    pub results: HashMap<TestId, Vec<TestResult>>,
    pub errors: Vec<RunError>,
}

impl Found {
    /// It is an error if the report has a test that is not among `tests`.
    pub fn read(xml: &[u8], tests: &[TestId], engine: &Engine, plan: &Plan) -> Result<Found> {
        let report = match parse(xml, engine, plan) {
            Err(_) if process::interrupted() => return Ok(Found::default()),
            report => report.context("cannot use nextest's report")?,
        };
        let wanted: HashMap<_, _> = tests
            .iter()
            .map(|id| ((&id.suite, id.name.as_str()), id))
            .collect();
        let mut found = Found {
            errors: report.errors,
            ..Found::default()
        };
        for parsed in report.suites {
            let suite = &parsed.id;
            for mut test in parsed.tests.into_iter().filter(has_run) {
                recognize_aborts(&mut test, suite, engine, plan)?;
                let Some(&id) = wanted.get(&(suite, &*test.name)) else {
                    let name = test.name;
                    bail!("nextest ran `{name}` of {suite}, which it had not listed")
                };
                test.name = plan.name_of(id).into();
                found.results.entry(id.clone()).or_default().push(test);
            }
        }
        Ok(found)
    }

    pub fn all_results(&self) -> impl Iterator<Item = &TestResult> {
        self.results.values().flatten()
    }
}

fn parse(xml: &[u8], engine: &Engine, plan: &Plan) -> Result<junit::ParsedReport> {
    let with_our_timeout: HashSet<&TestId> = plan.timeouts.values().flatten().collect();
    junit::parse(
        xml,
        engine.run.options.judge.manifest,
        |name, output| show_output(engine, name, output),
        |suite, name| passes_after(&TestId::new(suite, name), plan, &with_our_timeout),
    )
}

fn show_output(engine: &Engine, name: &str, output: &str) {
    if engine.arguments.shows_output && !output.trim().is_empty() {
        let text = format!("---- {name} ----\n{}\n", output.trim_end());
        let origin = OutputOrigin::Requested(Pipe::Stdout);
        engine.run.observer.test_output(origin, text.as_bytes());
    }
}

/// The time after which nextest ends the test and calls that a pass.
fn passes_after(
    test: &TestId,
    plan: &Plan,
    with_our_timeout: &HashSet<&TestId>,
) -> Option<Duration> {
    let theirs = plan.settings.termination(test)?;
    (theirs.passes && !with_our_timeout.contains(test)).then_some(theirs.after)
}

fn has_run(test: &TestResult) -> bool {
    // With `report-skipped`, the report names tests that this run left out.
    if matches!(test.outcome, Outcome::Ignored(_)) {
        return false;
    }
    // Ctrl-C kills the tests in flight, which is no crash of theirs.
    let was_killed = process::interrupted()
        && test
            .failure()
            .is_some_and(|failure| !failure.kind.is_ordinary());
    !was_killed
}

fn recognize_aborts(
    test: &mut TestResult,
    suite: &SuiteId,
    engine: &Engine,
    plan: &Plan,
) -> Result<()> {
    if let Some(triple) = plan.triples.get(suite) {
        for outcome in test.outcomes_mut() {
            engine.run.cargo.config.recognize_abort(triple, outcome)?;
        }
    }
    Ok(())
}
