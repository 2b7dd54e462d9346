//! Our own JSON report, read back so that its tests can be judged anew.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::InputDefaults;
use crate::manifest::ForbidRules;
use crate::outcome::{
    Evidence, Failure, FailureKind, IgnoreReason, Outcome, Results, Run, RunConditions, RunError,
    Suite, SuiteId, TestResult, Verdict, extract,
};
use crate::saved;

pub fn read(json: &[u8], defaults: &InputDefaults) -> Result<Results> {
    let report = saved::parse(json)?;
    let mut results = match report.suites {
        Some(suites) => Results {
            suites: suites
                .into_iter()
                .map(|suite| restore(suite, &report.runs))
                .collect::<Result<_>>()?,
            runs: report.runs,
            known: report.workspace,
            roots: report.roots,
            errors: report.errors,
            completeness: report.completeness,
            ..Results::default()
        },
        // Only the tests were kept, so the problems are all that tells of the run itself.
        None => {
            let of_the_run =
                |problem: &saved::Problem| !matches!(&*problem.code, "stale" | "count" | "expired");
            let problems = report.problems.into_iter().filter(of_the_run);
            let errors = problems.map(|problem| RunError::Incomplete(problem.message));
            Results {
                errors: errors.collect(),
                ..defaults.results(Vec::new())
            }
        }
    };
    let mut positions: HashMap<_, _> = results
        .suites
        .iter()
        .enumerate()
        .map(|(at, suite)| (suite.id.to_string(), at))
        .collect();
    for test in report.tests {
        let known = test
            .suite_index
            .map(|suite_index| suite_index as usize)
            .or_else(|| positions.get(&*test.suite).copied());
        let position = known.unwrap_or_else(|| {
            add_suite(&mut results, defaults, &test.suite);
            *positions
                .entry(test.suite.to_string())
                .or_insert(results.suites.len() - 1)
        });
        let suite = results
            .suites
            .get_mut(position)
            .with_context(|| format!("`{}` refers to a suite that is not there", test.name))?;
        let result = restore_test(test, &suite.id, defaults);
        suite.tests.push(result);
    }
    // The output of a test that passed is not saved, so a newer rule cannot be held against it.
    for rule in defaults
        .manifest
        .forbids
        .iter()
        .filter(|rule| !report.forbids.contains(&rule.signature()))
    {
        let has_passes = |suite: &Suite| {
            suite
                .tests
                .iter()
                .flat_map(TestResult::runs)
                .any(|run| *run.outcome == Outcome::Passed)
        };
        if results
            .suites
            .iter()
            .any(|suite| rule.applies(&suite.id) && has_passes(suite))
        {
            let cause = format!(
                "the `[[forbid]]` rule at {} was not in force when the tests ran; run them again",
                rule.description
            );
            results.errors.push(RunError::Incomplete(cause));
        }
    }
    Ok(results)
}

fn restore(suite: saved::Suite, runs: &[Arc<RunConditions>]) -> Result<Suite> {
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

fn restore_test(test: saved::Test, suite: &SuiteId, defaults: &InputDefaults) -> TestResult {
    let saved::Test {
        name,
        verdict,
        failure,
        reason,
        seconds,
        history,
        ..
    } = test;
    let outcome = |verdict, mut failure: Option<Box<Failure>>| {
        if let Some(failure) = failure
            .as_mut()
            .filter(|it| it.evidence == Evidence::default())
        {
            failure.evidence = extract::evidence_from_output(&name, failure);
        }
        match (verdict, failure) {
            (Verdict::Pass | Verdict::Xpass | Verdict::Flaky, _) => Outcome::Passed,
            (Verdict::Ignored, _) => Outcome::Ignored(reason.as_deref().map(IgnoreReason::new)),
            (Verdict::Lost, _) => Outcome::Lost,
            (_, Some(failure)) if failure.kind == FailureKind::Forbidden => {
                apply_rules_again(&name, failure, suite, defaults)
            }
            (_, Some(failure)) => Outcome::Failed(failure),
            (_, None) => Failure::new(FailureKind::Unknown, "", "").into(),
        }
    };
    let mut runs = history.unwrap_or_default().into_iter().map(|run| Run {
        outcome: outcome(run.outcome, run.failure),
        is_retry: run.retry,
        times: run.times.get(),
    });
    let first = runs
        .next()
        .map_or_else(|| outcome(verdict, failure), |first| first.outcome);
    let mut result = TestResult {
        seconds,
        ..TestResult::new(&name, first)
    };
    for run in runs {
        result.add_run(run);
    }
    result
}

fn add_suite(results: &mut Results, defaults: &InputDefaults, id: &str) {
    let suite = defaults.suite(SuiteId::parse(id));
    if !results.runs.contains(&suite.conditions) {
        results.runs.push(suite.conditions.clone());
    }
    results.suites.push(suite);
}

/// The rules may have changed since. What matched may also have been in the part that was cut.
fn apply_rules_again(
    name: &str,
    failure: Box<Failure>,
    suite: &SuiteId,
    defaults: &InputDefaults,
) -> Outcome {
    let forbids = ForbidRules::of(defaults.manifest, suite);
    match forbids.check_pass(name, &failure.output) {
        Outcome::Passed
            if !forbids.is_empty() && failure.output.len() >= 2 * crate::limits::OUTPUT_END =>
        {
            Outcome::Failed(failure)
        }
        outcome => outcome,
    }
}
