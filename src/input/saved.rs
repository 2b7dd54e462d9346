//! Our own JSON report, read back so that its tests can be judged anew.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Assumed;
use crate::manifest::Forbids;
use crate::outcome::{
    Conditions, Failure, Gap, Kind, Outcome, Reason, Results, Suite, SuiteId, TestResult, Verdict,
};
use crate::saved;

pub fn read(json: &[u8], assumed: &Assumed) -> Result<Results> {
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
            gaps: report.gaps,
            extent: report.extent,
            warnings: Vec::new(),
        },
        // Only the tests were kept, so the problems are all that tells of the run itself.
        None => {
            let of_the_run =
                |problem: &saved::Problem| !matches!(&*problem.code, "stale" | "count" | "expired");
            let gaps = report
                .problems
                .into_iter()
                .filter(of_the_run)
                .map(|problem| Gap::Incomplete(problem.message));
            Results { gaps: gaps.collect(), ..assumed.results(Vec::new()) }
        }
    };
    let mut positions: HashMap<_, _> =
        results.suites.iter().enumerate().map(|(at, suite)| (suite.id.to_string(), at)).collect();
    for test in report.tests {
        let known =
            test.part.map(|part| part as usize).or_else(|| positions.get(&*test.suite).copied());
        let position = known.unwrap_or_else(|| {
            add_suite(&mut results, assumed, &test.suite);
            *positions.entry(test.suite.to_string()).or_insert(results.suites.len() - 1)
        });
        let suite = results
            .suites
            .get_mut(position)
            .with_context(|| format!("`{}` refers to a suite that is not there", test.name))?;
        let outcome = match (test.verdict, test.failure) {
            (Verdict::Pass | Verdict::Xpass | Verdict::Flaky, _) => Outcome::Passed,
            (Verdict::Ignored, _) => Outcome::Ignored(test.reason.as_deref().map(Reason::new)),
            (Verdict::Lost, _) => Outcome::Lost,
            (_, Some(failure)) if failure.kind == Kind::Forbidden => {
                screen_again(&test.name, failure, &suite.id, assumed)
            }
            (_, Some(failure)) => Outcome::Failed(failure),
            (_, None) => Failure::new(Kind::Unknown, "", "").into(),
        };
        suite.tests.push(TestResult { name: test.name.into(), outcome, seconds: test.seconds });
    }
    // The output of a test that passed is not saved, so a newer rule cannot be held against it.
    for rule in
        assumed.manifest.forbids.iter().filter(|rule| !report.forbids.contains(&rule.signature()))
    {
        let has_passes =
            |suite: &Suite| suite.tests.iter().any(|test| test.outcome == Outcome::Passed);
        if results.suites.iter().any(|suite| rule.applies(&suite.id) && has_passes(suite)) {
            let cause = format!(
                "the `[[forbid]]` rule at {} was not in force when the tests ran; run them again",
                rule.description
            );
            results.gaps.push(Gap::Incomplete(cause));
        }
    }
    Ok(results)
}

fn restore(suite: saved::Suite, runs: &[Arc<Conditions>]) -> Result<Suite> {
    let saved::Suite { id, run, features, whole, unselected, faults } = suite;
    let conditions = runs
        .get(run)
        .with_context(|| format!("the suite `{id}` refers to a run that is not there"))?;
    Ok(Suite { features, whole, unselected, faults, ..Suite::new(id, conditions.clone()) })
}

fn add_suite(results: &mut Results, assumed: &Assumed, id: &str) {
    let suite = assumed.suite(SuiteId::parse(id));
    results
        .runs
        .extend((!results.runs.contains(&suite.conditions)).then(|| suite.conditions.clone()));
    results.suites.push(suite);
}

/// The rules may have changed since. What matched may also have been in the part that was cut.
fn screen_again(name: &str, failure: Box<Failure>, suite: &SuiteId, assumed: &Assumed) -> Outcome {
    let forbids = Forbids::of(assumed.manifest, suite);
    match forbids.screen(name, &failure.output) {
        Outcome::Passed
            if !forbids.is_empty() && failure.output.len() >= 2 * crate::limits::OUTPUT_END =>
        {
            Outcome::Failed(failure)
        }
        outcome => outcome,
    }
}
