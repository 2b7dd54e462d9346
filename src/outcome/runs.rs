//! A test that ran more than once, under `--retries` or `--repeat`.

use std::{fmt, iter};

use super::{Evidence, Outcome, TestResult};

/// The runs of a test after its first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LaterRuns(Vec<Run<Outcome>>);

impl LaterRuns {
    /// Where an earlier round stands that ended as this one did, if neither has a retry.
    fn position_of_like(&self, round: &TestResult) -> Option<usize> {
        if round.later.is_some() {
            return None;
        }
        (0..self.0.len())
            .find(|at| self.is_whole_round(*at) && is_alike(&self.0[*at].outcome, &round.outcome))
    }

    /// Whether the run is no retry, and was not retried.
    fn is_whole_round(&self, at: usize) -> bool {
        !self.0[at].is_retry && self.0.get(at + 1).is_none_or(|next| !next.is_retry)
    }
}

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
        iter::once(first_of_round(&self.outcome)).chain(later)
    }

    pub fn outcomes_mut(&mut self) -> impl Iterator<Item = &mut Outcome> {
        let later = self.later.iter_mut().flat_map(|later| &mut later.0);
        iter::once(&mut self.outcome).chain(later.map(|run| &mut run.outcome))
    }

    pub fn last_outcome(&self) -> &Outcome {
        self.runs().last().map_or(&self.outcome, |run| run.outcome)
    }

    /// Of the runs that gave a pass or a failure.
    pub fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        for Run { outcome, times, .. } in self.runs().filter(|run| run.outcome.has_run()) {
            tally.runs = tally.runs.saturating_add(times);
            if outcome.failure().is_some() {
                tally.failed = tally.failed.saturating_add(times);
            }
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
        if is_ignored(self) && is_ignored(&round) {
            return;
        }
        let later = self.later.get_or_insert_default();
        if let Some(at) = later.position_of_like(&round) {
            later.0[at].times += 1;
            return;
        }
        later.0.push(first_of_round(round.outcome));
        if let Some(retries) = round.later {
            later.0.extend(retries.0);
        }
    }

    /// Makes each retry a round of its own, so that it excuses no other run.
    pub fn separate_retries(&mut self) {
        for run in self.later.iter_mut().flat_map(|later| &mut later.0) {
            run.is_retry = false;
        }
    }
}

fn first_of_round<O>(outcome: O) -> Run<O> {
    Run {
        outcome,
        is_retry: false,
        times: 1,
    }
}

fn is_ignored(test: &TestResult) -> bool {
    matches!(test.outcome, Outcome::Ignored(_))
}

/// The outputs are not compared, since two of one failure differ in their threads' ids. The
/// evidence holds all else that they say.
fn is_alike(a: &Outcome, b: &Outcome) -> bool {
    let (Outcome::Failed(a), Outcome::Failed(b)) = (a, b) else {
        return a == b;
    };
    a.kind == b.kind
        && a.message == b.message
        && a.file == b.file
        && a.line == b.line
        && is_evidence_alike(&a.evidence, &b.evidence)
}

fn is_evidence_alike(a: &Evidence, b: &Evidence) -> bool {
    a.text == b.text
        && a.spacing == b.spacing
        && a.printed == b.printed
        && a.stdout == b.stdout
        && a.panics == b.panics
}
