//! A test that ran more than once, under `--retries` or `--repeat`.

use std::fmt;

use super::{Evidence, Failure, Outcome, TestResult};

/// The runs of a test after its first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LaterRuns(Vec<Run<Outcome>>);

/// One run of a test, or several that ended alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run<O> {
    pub outcome: O,
    /// It was started because the run before it was unexpected. Any other starts a new round.
    pub is_retry: bool,
    pub times: usize,
}

/// How often a test failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tally {
    pub failed: usize,
    pub runs: usize,
}

impl Tally {
    /// Whether the test both passed and failed.
    pub fn varies(self) -> bool {
        (1..self.runs).contains(&self.failed)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "failed {} of {}", self.failed, self.runs)
    }
}

impl TestResult {
    /// All its runs, from the first.
    pub fn runs(&self) -> impl Iterator<Item = Run<&Outcome>> {
        let later = self.later.iter().flat_map(|later| &later.0);
        let later = later.map(|run| Run {
            outcome: &run.outcome,
            is_retry: run.is_retry,
            times: run.times,
        });
        [Run {
            outcome: &self.outcome,
            is_retry: false,
            times: 1,
        }]
        .into_iter()
        .chain(later)
    }

    pub fn outcomes_mut(&mut self) -> impl Iterator<Item = &mut Outcome> {
        let later = self.later.iter_mut().flat_map(|later| &mut later.0);
        [&mut self.outcome]
            .into_iter()
            .chain(later.map(|run| &mut run.outcome))
    }

    pub fn last_outcome(&self) -> &Outcome {
        self.runs().last().map_or(&self.outcome, |run| run.outcome)
    }

    /// Of the runs that gave a pass or a failure.
    pub fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        for Run { outcome, times, .. } in self.runs().filter(|run| run.outcome.has_run()) {
            tally.runs = tally.runs.saturating_add(times);
            tally.failed = tally
                .failed
                .saturating_add(outcome.failure().map_or(0, |_| times));
        }
        tally
    }

    pub fn add_run(&mut self, run: Run<Outcome>) {
        self.later.get_or_insert_default().0.push(run);
    }

    pub fn add_retry(&mut self, outcome: Outcome) {
        self.add_run(Run {
            outcome,
            is_retry: true,
            times: 1,
        });
    }

    /// Adds the runs of another round. Rounds that ended alike are only counted.
    pub fn add_round(&mut self, round: TestResult) {
        let is_ignored = |test: &TestResult| matches!(test.outcome, Outcome::Ignored(_));
        if is_ignored(self) && is_ignored(&round) {
            return;
        }
        let runs = &mut self.later.get_or_insert_default().0;
        let is_same_round = |at: &usize| {
            round.later.is_none()
                && !runs[*at..].iter().take(2).any(|run| run.is_retry)
                && is_alike(&runs[*at].outcome, &round.outcome)
        };
        match (0..runs.len()).find(is_same_round) {
            Some(at) => runs[at].times += 1,
            None => {
                runs.push(Run {
                    outcome: round.outcome,
                    is_retry: false,
                    times: 1,
                });
                runs.extend(round.later.into_iter().flat_map(|later| later.0));
            }
        }
    }

    /// Makes each retry a round of its own, so that it excuses no other run.
    pub fn separate_retries(&mut self) {
        for run in self.later.iter_mut().flat_map(|later| &mut later.0) {
            run.is_retry = false;
        }
    }
}

/// The outputs themselves differ in their threads' ids. The evidence holds all the rest of them.
fn is_alike(a: &Outcome, b: &Outcome) -> bool {
    fn key(failure: &Failure) -> impl PartialEq {
        let Failure {
            kind,
            message,
            file,
            line,
            evidence,
            ..
        } = failure;
        let Evidence {
            text,
            spacing,
            printed,
            stdout,
            panics,
            ..
        } = evidence;
        (
            kind, message, file, line, text, spacing, printed, stdout, panics,
        )
    }
    a.failure()
        .zip(b.failure())
        .map_or(a == b, |(a, b)| key(a) == key(b))
}
