//! The verdict of a test that ran more than once.
//!
//! In each round a test has one run and its retries. If the last of them is as expected, it excuses
//! those before it, and the round is `flaky`. No round excuses another, so the test gets the
//! gravest verdict of any round.

use std::cmp::Reverse;

use super::{Judgement, SelectorMatch, SuiteJudge};
use crate::manifest::Severity;
use crate::outcome::{Outcome, TestResult, Verdict};

/// One run of a test, and the judgement that it would get if it were the only one.
struct Attempt<'t> {
    outcome: &'t Outcome,
    is_retry: bool,
    judgement: Judgement,
}

impl Attempt<'_> {
    fn has_failed(&self) -> bool {
        self.outcome.failure().is_some()
    }

    fn is_unexpected(&self) -> bool {
        self.judgement.verdict.is_unexpected()
    }
}

impl SuiteJudge<'_> {
    pub(super) fn rounds(&self, test: &TestResult, matches: &[SelectorMatch]) -> Judgement {
        let attempts = self.attempts(test, matches);
        let rounds = attempts.chunk_by(|_, next| next.is_retry);
        let mut gravest = gravest(rounds.map(|round| self.round(round)));
        // A flake is shown with a failure, if it had one.
        if gravest.verdict == Verdict::Flaky
            && !attempts[gravest.run as usize].has_failed()
            && let Some(failed) = attempts.iter().find(|attempt| attempt.has_failed())
        {
            gravest.run = failed.judgement.run;
        }
        gravest
    }

    fn attempts<'t>(&self, test: &'t TestResult, matches: &[SelectorMatch]) -> Vec<Attempt<'t>> {
        let attempts = test.runs().zip(0..).map(|(run, number)| Attempt {
            outcome: run.outcome,
            is_retry: run.is_retry,
            judgement: Judgement {
                run: number,
                ..self.outcome(&test.name, run.outcome, matches)
            },
        });
        attempts.collect()
    }

    fn round(&self, attempts: &[Attempt]) -> Judgement {
        let last = &attempts[attempts.len() - 1];
        let have_all_run = attempts.iter().all(|attempt| attempt.outcome.has_run());
        match attempts.iter().find(|attempt| attempt.is_unexpected()) {
            Some(unexpected) if have_all_run && !last.is_unexpected() => {
                self.excused(unexpected.judgement, last.judgement)
            }
            _ => gravest(attempts.iter().map(|attempt| attempt.judgement)),
        }
    }

    /// The judgement of a round in which a retry was as expected.
    fn excused(&self, unexpected: Judgement, retry: Judgement) -> Judgement {
        let is_marked = retry.id.is_some_and(|id| self.judge.entry(id).flaky);
        let is_denied = self.judge.manifest.settings.flaky == Some(Severity::Deny);
        Judgement {
            verdict: Verdict::Flaky,
            id: retry.id,
            run: unexpected.run,
            needed_retry: !is_marked,
            fails_the_run: is_denied && !is_marked,
        }
    }
}

/// The first of the gravest.
fn gravest(judgements: impl Iterator<Item = Judgement>) -> Judgement {
    judgements
        .min_by_key(|judgement| Reverse(gravity(*judgement)))
        .expect("a test has a run")
}

fn gravity(judgement: Judgement) -> impl Ord {
    use Verdict::*;
    let mildest_first = [Ignored, Pass, Xfail, Flaky, Xpass, Fail, Mismatch, Lost];
    let of_verdict = mildest_first
        .iter()
        .position(|verdict| *verdict == judgement.verdict);
    (judgement.fails_the_run, of_verdict, judgement.needed_retry)
}
