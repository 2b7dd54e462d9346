//! Our own JSON report, read back so that its tests can be judged anew.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::InputDefaults;
use crate::manifest::ForbidRules;
use crate::outcome::{
    Evidence, Failure, FailureKind, IgnoreReason, Outcome, Results, RunConditions, RunError, Suite,
    SuiteId, TestResult, Verdict, extract,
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
            Results { errors: errors.collect(), ..defaults.results(Vec::new()) }
        }
    };
    let mut positions: HashMap<_, _> =
        results.suites.iter().enumerate().map(|(at, suite)| (suite.id.to_string(), at)).collect();
    for mut test in report.tests {
        if let Some(failure) = test.failure.as_mut().filter(|it| it.evidence == Evidence::default())
        {
            failure.evidence = extract::evidence_from_output(&test.name, failure);
        }
        let known = test
            .suite_index
            .map(|suite_index| suite_index as usize)
            .or_else(|| positions.get(&*test.suite).copied());
        let position = known.unwrap_or_else(|| {
            add_suite(&mut results, defaults, &test.suite);
            *positions.entry(test.suite.to_string()).or_insert(results.suites.len() - 1)
        });
        let suite = results
            .suites
            .get_mut(position)
            .with_context(|| format!("`{}` refers to a suite that is not there", test.name))?;
        let outcome = match (test.verdict, test.failure) {
            (Verdict::Pass | Verdict::Xpass | Verdict::Flaky, _) => Outcome::Passed,
            (Verdict::Ignored, _) => {
                Outcome::Ignored(test.reason.as_deref().map(IgnoreReason::new))
            }
            (Verdict::Lost, _) => Outcome::Lost,
            (_, Some(failure)) if failure.kind == FailureKind::Forbidden => {
                apply_rules_again(&test.name, failure, &suite.id, defaults)
            }
            (_, Some(failure)) => Outcome::Failed(failure),
            (_, None) => Failure::new(FailureKind::Unknown, "", "").into(),
        };
        suite.tests.push(TestResult { name: test.name.into(), outcome, seconds: test.seconds });
    }
    // The output of a test that passed is not saved, so a newer rule cannot be held against it.
    for rule in
        defaults.manifest.forbids.iter().filter(|rule| !report.forbids.contains(&rule.signature()))
    {
        let has_passes =
            |suite: &Suite| suite.tests.iter().any(|test| test.outcome == Outcome::Passed);
        if results.suites.iter().any(|suite| rule.applies(&suite.id) && has_passes(suite)) {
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
    let saved::Suite { id, run, features, is_complete, unselected, errors } = suite;
    let conditions = runs
        .get(run)
        .with_context(|| format!("the suite `{id}` refers to a run that is not there"))?;
    Ok(Suite { features, is_complete, unselected, errors, ..Suite::new(id, conditions.clone()) })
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
