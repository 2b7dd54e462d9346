//! `--format json`: the whole run, in a form that `report` can judge again.

use std::io::{self, Write};
use std::num::NonZero;

use super::detail;
use super::summary::{self, SuiteGroup};
use crate::judge::{JudgedRun, JudgedTest, Problem};
use crate::manifest::{ForbidRule, ManifestLine};
use crate::outcome::{Expectation, Failure, Outcome, Results, Run, Suite, Verdict};
use crate::saved::{self, Streamed};

pub fn write(judged: &JudgedRun, out: &mut dyn Write) -> io::Result<()> {
    let results = judged.results;
    let groups = summary::groups_by(judged, |suite| suite.id.to_string());
    let forbids = &judged.manifest().forbids;
    let report = saved::Report {
        version: saved::VERSION,
        status: judged.exit().into(),
        counts: Some(judged.counts),
        tests: Streamed(|| groups.iter().flat_map(|group| tests(judged, group))),
        problems: judged.problems.iter().map(problem).collect(),
        warnings: judged.warnings.iter().map(problem).collect(),
        unchecked_entries: judged.unchecked,
        suites: Some(results.suites.iter().map(|it| suite(it, results)).collect()),
        runs: results.runs.clone(),
        workspace: results.known.clone(),
        roots: results.roots.clone(),
        forbids: forbids.iter().map(ForbidRule::signature).collect(),
        completeness: results.completeness,
        errors: results.errors.clone(),
    };
    saved::write(&report, out)
}

fn tests<'a>(
    judged: &JudgedRun<'a>,
    group: &SuiteGroup<'_, 'a>,
) -> impl Iterator<Item = saved::Test<'a, &'a Failure>> {
    group.sorted().map(move |(suite_index, judged_test)| {
        let suite_index = group.is_merged().then_some(suite_index as u32);
        test(judged, judged_test, suite_index)
    })
}

fn test<'a>(
    judged: &JudgedRun<'a>,
    test: JudgedTest<'a>,
    suite_index: Option<u32>,
) -> saved::Test<'a, &'a Failure> {
    let ran_again = test.result.later.is_some();
    let tally = ran_again.then(|| test.result.tally());
    saved::Test {
        suite: test.suite.id.as_str().into(),
        name: test.name().into(),
        verdict: test.verdict,
        bug: test.entry.and_then(|entry| entry.bug_id()),
        label: test.label(),
        issue: test.entry.and_then(|entry| entry.about.issue.as_ref()),
        entry: judged.place(&test).map(line),
        failure: test.failure(),
        reason: detail::ignore_reason(&test).map(Box::from),
        seconds: test.result.seconds,
        suite_index,
        runs: tally.map(|tally| tally.runs),
        failed: tally.map(|tally| tally.failed),
        history: ran_again.then(|| test.result.runs().map(run).collect()),
    }
}

fn suite(suite: &Suite, results: &Results) -> saved::Suite {
    let run = results.runs.iter().position(|run| *run == suite.conditions);
    saved::Suite {
        id: suite.id.clone(),
        run: run.unwrap_or(results.runs.len()),
        features: suite.features.clone(),
        is_complete: suite.is_complete && results.subset.is_none(),
        unselected: suite.unselected.clone(),
        spellings: suite.spellings.clone(),
        cut: suite.cut.clone(),
        errors: suite.errors.clone(),
        suspects: suite.suspects.clone(),
        filtered_out: NonZero::new(suite.filtered_out),
    }
}

fn run(run: Run<&Outcome>) -> saved::Run<&Failure> {
    saved::Run {
        outcome: Verdict::of(run.outcome, Expectation::NoEntry),
        retry: run.is_retry,
        times: NonZero::new(run.times).unwrap_or(NonZero::<usize>::MIN),
        failure: run.outcome.failure(),
    }
}

pub fn problem<'a>(problem: &'a Problem) -> saved::Problem<'a> {
    saved::Problem {
        code: problem.code.as_str().into(),
        message: problem.message.clone(),
        help: problem.help.as_deref(),
        line: problem.place.map(line),
        suite: problem.suite,
    }
}

fn line(place: ManifestLine<'_>) -> saved::Line<'_> {
    saved::Line {
        file: &place.source.name,
        line: place.line,
    }
}
