//! The verdict of a test that ran more than once.
//!
//! A round is one run with its retries. If the last of them is as expected, it excuses those before
//! it, and the round is `flaky`. No round excuses another, so the test gets the gravest of theirs.

use super::{Judgement, SelectorMatch, SuiteJudge};
use crate::manifest::Severity;
use crate::outcome::{Outcome, Run, TestResult, Verdict};

/// A run, and what it would get if it were the only one.
type JudgedAttempt<'t> = (Run<&'t Outcome>, Judgement);

impl SuiteJudge<'_> {
    pub(super) fn rounds(&self, test: &TestResult, matches: &[SelectorMatch]) -> Judgement {
        let runs: Vec<_> = (test.runs().zip(0..))
            .map(|(run, number)| {
                (
                    run,
                    Judgement {
                        run: number,
                        ..self.outcome(&test.name, run.outcome, matches)
                    },
                )
            })
            .collect();
        let rounds = runs
            .chunk_by(|_, (next, _)| next.is_retry)
            .map(|round| self.round(round));
        let mut gravest = gravest(rounds);
        // A flake is shown with a failure, if it had one.
        if gravest.verdict == Verdict::Flaky
            && runs[gravest.run as usize].0.outcome.failure().is_none()
        {
            let failed = runs.iter().find(|(run, _)| run.outcome.failure().is_some());
            gravest.run = failed.map_or(gravest.run, |(_, judgement)| judgement.run);
        }
        gravest
    }

    fn round(&self, runs: &[JudgedAttempt]) -> Judgement {
        let (last, expected) = runs[runs.len() - 1];
        let unexpected = runs
            .iter()
            .map(|(_, it)| it)
            .find(|it| it.verdict.is_unexpected());
        let is_excused = last.outcome.has_run()
            && !expected.verdict.is_unexpected()
            && runs.iter().all(|(run, _)| run.outcome.has_run());
        let Some(first) = unexpected.filter(|_| is_excused) else {
            return gravest(runs.iter().map(|(_, judgement)| *judgement));
        };
        let is_marked = expected.id.is_some_and(|id| self.judge.entry(id).flaky);
        let is_denied = self.judge.manifest.settings.flaky == Some(Severity::Deny);
        Judgement {
            verdict: Verdict::Flaky,
            run: first.run,
            needed_retry: !is_marked,
            fails_the_run: is_denied && !is_marked,
            ..expected
        }
    }
}

/// The first of the gravest.
fn gravest(judgements: impl Iterator<Item = Judgement>) -> Judgement {
    use Verdict::*;
    let order = [Ignored, Pass, Xfail, Flaky, Xpass, Fail, Mismatch, Lost];
    let gravity = |it: &Judgement| {
        (
            it.fails_the_run,
            order.iter().position(|verdict| *verdict == it.verdict),
            it.needed_retry,
        )
    };
    judgements
        .min_by_key(|it| std::cmp::Reverse(gravity(it)))
        .expect("a test has a run")
}
