//! Our own JSON report, read back so that its tests can be judged anew.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::defaults::InputDefaults;
use crate::manifest::Manifest;
use crate::outcome::{
    Evidence, Failure, FailureKind, IgnoreReason, Outcome, Results, Run, RunConditions, RunError,
    Suite, SuiteId, TestResult, Verdict, extract,
};
use crate::{limits, saved};

pub fn read(json: &[u8], defaults: &InputDefaults) -> Result<Results> {
    let mut report = saved::parse(json)?;
    let tests = mem::take(&mut report.tests);
    let rules_in_force = mem::take(&mut report.forbids);
    let mut results = restore_without_tests(report, defaults)?;
    add_tests(tests, &mut results, defaults)?;
    refuse_newer_rules(&rules_in_force, &mut results, defaults.manifest);
    Ok(results)
}

fn restore_without_tests(report: saved::ParsedReport, defaults: &InputDefaults) -> Result<Results> {
    let Some(suites) = report.suites else {
        // Only the tests were kept, so the problems are all that tells of the run itself.
        let problems = report.problems.into_iter().filter(is_about_the_run);
        let errors = problems.map(|problem| RunError::Incomplete(problem.message));
        return Ok(Results {
            errors: errors.collect(),
            ..defaults.results(Vec::new())
        });
    };
    let suites = suites
        .into_iter()
        .map(|suite| restore_suite(suite, &report.runs))
        .collect::<Result<_>>()?;
    Ok(Results {
        suites,
        runs: report.runs,
        known: report.workspace,
        roots: report.roots,
        errors: report.errors,
        completeness: report.completeness,
        ..Results::default()
    })
}

/// The other problems are about the manifest, which is judged anew.
fn is_about_the_run(problem: &saved::Problem) -> bool {
    !matches!(&*problem.code, "stale" | "count" | "expired")
}

fn restore_suite(suite: saved::Suite, runs: &[Arc<RunConditions>]) -> Result<Suite> {
    let conditions = runs
        .get(suite.run)
        .with_context(|| format!("the suite `{}` refers to a run that is not there", suite.id))?;
    Ok(Suite {
        features: suite.features,
        is_complete: suite.is_complete,
        unselected: suite.unselected,
        spellings: suite.spellings,
        cut: suite.cut,
        errors: suite.errors,
        suspects: suite.suspects,
        filtered_out: suite.filtered_out.map_or(0, usize::from),
        ..Suite::new(suite.id, conditions.clone())
    })
}

/// Puts each test into its suite, which is added if the report does not describe it.
fn add_tests(
    tests: Vec<saved::Test>,
    results: &mut Results,
    defaults: &InputDefaults,
) -> Result<()> {
    let mut positions = HashMap::new();
    for (position, suite) in results.suites.iter().enumerate() {
        positions.insert(suite.id.to_string(), position);
    }
    for test in tests {
        let position = if let Some(index) = test.suite_index {
            index as usize
        } else if let Some(position) = positions.get(&*test.suite) {
            *position
        } else {
            let position = add_suite(results, defaults, &test.suite);
            positions.insert(test.suite.to_string(), position);
            position
        };
        let suite = results
            .suites
            .get_mut(position)
            .with_context(|| format!("`{}` refers to a suite that is not there", test.name))?;
        let result = restore_test(test, &suite.id, defaults.manifest);
        suite.tests.push(result);
    }
    Ok(())
}

/// Returns the new suite's position.
fn add_suite(results: &mut Results, defaults: &InputDefaults, id: &str) -> usize {
    let suite = defaults.suite(SuiteId::parse(id));
    if !results.runs.contains(&suite.conditions) {
        results.runs.push(suite.conditions.clone());
    }
    results.suites.push(suite);
    results.suites.len() - 1
}

/// The output of a test that passed is not saved, so a newer rule cannot be held against it.
fn refuse_newer_rules(rules_in_force: &[String], results: &mut Results, manifest: &Manifest) {
    for rule in &manifest.forbids {
        if rules_in_force.contains(&rule.signature()) {
            continue;
        }
        let mut suites = results.suites.iter();
        if suites.any(|suite| rule.applies(&suite.id) && has_passes(suite)) {
            let cause = format!(
                "the `[[forbid]]` rule at {} was not in force when the tests ran; run them again",
                rule.description
            );
            results.errors.push(RunError::Incomplete(cause));
        }
    }
}

fn has_passes(suite: &Suite) -> bool {
    let mut runs = suite.tests.iter().flat_map(TestResult::runs);
    runs.any(|run| *run.outcome == Outcome::Passed)
}

fn restore_test(test: saved::Test, suite: &SuiteId, manifest: &Manifest) -> TestResult {
    let context = TestContext {
        name: &test.name,
        ignore_reason: test.reason.as_deref(),
        suite,
        manifest,
    };
    let mut history = test.history.unwrap_or_default().into_iter();
    let first = match history.next() {
        Some(run) => context.outcome(run.outcome, run.failure),
        None => context.outcome(test.verdict, test.failure),
    };
    let mut result = TestResult {
        seconds: test.seconds,
        ..TestResult::new(&test.name, first)
    };
    for run in history {
        result.add_run(Run {
            outcome: context.outcome(run.outcome, run.failure),
            is_retry: run.retry,
            times: run.times.get(),
        });
    }
    result
}

/// What the runs of one saved test share.
struct TestContext<'a> {
    name: &'a str,
    ignore_reason: Option<&'a str>,
    suite: &'a SuiteId,
    manifest: &'a Manifest,
}

impl TestContext<'_> {
    fn outcome(&self, verdict: Verdict, mut failure: Option<Box<Failure>>) -> Outcome {
        if let Some(failure) = &mut failure
            && failure.evidence == Evidence::default()
        {
            failure.evidence = extract::evidence_from_output(self.name, failure);
        }
        match (verdict, failure) {
            (Verdict::Pass | Verdict::Xpass | Verdict::Flaky, _) => Outcome::Passed,
            (Verdict::Ignored, _) => Outcome::Ignored(self.ignore_reason.map(IgnoreReason::new)),
            (Verdict::Lost, _) => Outcome::Lost,
            (_, Some(failure)) if failure.kind == FailureKind::Forbidden => {
                self.apply_rules_again(failure)
            }
            (_, Some(failure)) => Outcome::Failed(failure),
            (_, None) => Failure::new(FailureKind::Unknown, "", "").into(),
        }
    }

    /// The rules may have changed since. What matched may also have been in the part that was cut.
    fn apply_rules_again(&self, failure: Box<Failure>) -> Outcome {
        let forbids = self.manifest.forbids_in(self.suite);
        let may_be_cut = failure.output.len() >= 2 * limits::OUTPUT_END;
        match forbids.check_pass(self.name, &failure.output) {
            Outcome::Passed if !forbids.is_empty() && may_be_cut => Outcome::Failed(failure),
            outcome => outcome,
        }
    }
}
