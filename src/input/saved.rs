//! Our own JSON report, read back so that its tests can be judged anew.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::Assumed;
use crate::manifest::Forbids;
use crate::outcome::{
    Conditions, Extent, Failure, Gap, Kind, KnownSuite, Outcome, Reason, Results, Suite, SuiteId,
    TestResult, Verdict,
};
use crate::report::JSON_VERSION;

/// A suite without its tests.
#[derive(Serialize, Deserialize)]
pub struct SavedSuite {
    id: SuiteId,
    /// Its index in `runs`.
    run: usize,
    features: Vec<String>,
    whole: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unselected: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    faults: Vec<String>,
}

impl SavedSuite {
    pub fn of(suite: &Suite, runs: &[Arc<Conditions>]) -> SavedSuite {
        SavedSuite {
            id: suite.id.clone(),
            run: runs.iter().position(|run| *run == suite.conditions).unwrap_or(runs.len()),
            features: suite.features.clone(),
            whole: suite.whole,
            unselected: suite.unselected.clone(),
            faults: suite.faults.clone(),
        }
    }

    fn restore(self, runs: &[Arc<Conditions>]) -> Result<Suite> {
        let SavedSuite { id, run, features, whole, unselected, faults } = self;
        let conditions = runs
            .get(run)
            .with_context(|| format!("the suite `{id}` refers to a run that is not there"))?;
        Ok(Suite { features, whole, unselected, faults, ..Suite::new(id, conditions.clone()) })
    }
}

#[derive(Deserialize)]
struct Header {
    version: u32,
}

#[derive(Deserialize)]
struct Report<'a> {
    version: u32,
    counts: Option<BTreeMap<String, usize>>,
    #[serde(borrow)]
    tests: Vec<Test<'a>>,
    #[serde(default)]
    problems: Vec<Problem>,
    #[serde(default)]
    runs: Vec<Arc<Conditions>>,
    suites: Option<Vec<SavedSuite>>,
    #[serde(default)]
    workspace: Vec<KnownSuite>,
    #[serde(default)]
    roots: Vec<String>,
    #[serde(default)]
    forbids: Vec<String>,
    #[serde(default)]
    extent: Extent,
    #[serde(default)]
    gaps: Vec<Gap>,
}

#[derive(Deserialize)]
struct Test<'a> {
    #[serde(borrow)]
    suite: std::borrow::Cow<'a, str>,
    name: Box<str>,
    verdict: Verdict,
    failure: Option<Box<Failure>>,
    reason: Option<Box<str>>,
    seconds: Option<f32>,
    part: Option<u32>,
}

#[derive(Deserialize)]
struct Problem {
    code: String,
    message: String,
}

/// Whether a report starts so. A tool such as `jq -S` may have put any of its keys first.
pub fn starts(head: &[u8]) -> bool {
    let keys = "version success exit_code counts tests problems runs suites extent forbids gaps";
    let key = head.strip_prefix(b"{").and_then(|rest| rest.trim_ascii_start().strip_prefix(b"\""));
    let key = key.and_then(|rest| rest.split(|byte| *byte == b'"').next());
    keys.split(' ').any(|known| Some(known.as_bytes()) == key)
}

pub fn read(json: &[u8], assumed: &Assumed) -> Result<Results> {
    let check = |version| {
        ensure!(
            version <= JSON_VERSION,
            "it is a report of version {version}; upgrade cargo-xfail"
        );
        Ok(())
    };
    let report: Report = match serde_json::from_slice(json) {
        Ok(report) => report,
        Err(error) => {
            serde_json::from_slice(json).map_or(Ok(()), |header: Header| check(header.version))?;
            let cause = if error.is_eof() {
                "it is truncated"
            } else {
                "it is not a JSON report of a cargo xfail run"
            };
            return Err(error).context(cause);
        }
    };
    check(report.version)?;
    let announced = report.counts.map(|counts| counts.into_values().fold(0, usize::saturating_add));
    let held = report.tests.len();
    ensure!(
        announced.is_none_or(|announced| announced == held),
        "its counts do not add up to its {held} tests"
    );

    let mut results = match report.suites {
        Some(suites) => Results {
            suites: suites
                .into_iter()
                .map(|suite| suite.restore(&report.runs))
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
                |problem: &Problem| !matches!(&*problem.code, "stale" | "count" | "expired");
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
        suite.tests.push(TestResult { name: test.name, outcome, seconds: test.seconds });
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
