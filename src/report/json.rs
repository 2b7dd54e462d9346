//! `--format json`: the whole run, in a form that `report` can judge again.

use std::io::{self, Write};
use std::num::NonZero;

use super::{detail, summary};
use crate::judge::{JudgedRun, JudgedTest, Problem};
use crate::manifest::{ForbidRule, ManifestLine};
use crate::outcome::{Expectation, Failure, Outcome, Run, Suite, Verdict};
use crate::saved::{self, Streamed};

pub fn write<'a>(judged: &JudgedRun<'a>, out: &mut dyn Write) -> io::Result<()> {
    let results = judged.results;
    let groups = summary::groups_by(judged, |suite| suite.id.to_string());
    let test = |test: JudgedTest<'a>, suite_index| saved::Test {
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
        runs: test.result.later.as_ref().map(|_| test.result.tally().runs),
        failed: test
            .result
            .later
            .as_ref()
            .map(|_| test.result.tally().failed),
        history: test
            .result
            .later
            .as_ref()
            .map(|_| test.result.runs().map(run).collect()),
    };
    let tests = || {
        groups.iter().flat_map(|group| {
            group.sorted().map(|(suite_index, judged)| {
                test(judged, group.is_merged().then_some(suite_index as u32))
            })
        })
    };
    let runs = results.runs.clone();
    let suite = |suite: &Suite| saved::Suite {
        id: suite.id.clone(),
        run: runs
            .iter()
            .position(|run| *run == suite.conditions)
            .unwrap_or(runs.len()),
        features: suite.features.clone(),
        is_complete: suite.is_complete && results.subset.is_none(),
        unselected: suite.unselected.clone(),
        spellings: suite.spellings.clone(),
        cut: suite.cut.clone(),
        errors: suite.errors.clone(),
        suspects: suite.suspects.clone(),
        filtered_out: NonZero::new(suite.filtered_out),
    };
    let report = saved::Report {
        version: saved::VERSION,
        status: judged.exit().into(),
        counts: Some(judged.counts),
        tests: Streamed(tests),
        problems: judged.problems.iter().map(problem).collect(),
        warnings: judged.warnings.iter().map(problem).collect(),
        unchecked_entries: judged.unchecked,
        suites: Some(results.suites.iter().map(suite).collect()),
        runs,
        workspace: results.known.clone(),
        roots: results.roots.clone(),
        forbids: judged
            .manifest()
            .forbids
            .iter()
            .map(ForbidRule::signature)
            .collect(),
        completeness: results.completeness,
        errors: results.errors.clone(),
    };
    saved::write(&report, out)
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
