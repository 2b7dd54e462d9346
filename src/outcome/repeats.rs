//! What a failing test did when `bless` ran it again.

use super::{Failure, Outcome, Tally};

#[derive(Clone, Debug, Default)]
pub struct Repeats {
    pub samples: Vec<Sample>,
    /// It passes alone, and fails beside the other tests.
    pub needs_neighbours: bool,
    /// Its failures alone, if those are steady and yet unlike the ones beside the other tests.
    pub alone: Vec<Failure>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Sample {
    Failed(Box<Failure>),
    Passed,
    /// This says nothing of the test, as when its runner could not start it.
    NoResult,
}

impl Repeats {
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.samples.iter().filter_map(|sample| match sample {
            Sample::Failed(failure) => Some(&**failure),
            Sample::Passed | Sample::NoResult => None,
        })
    }

    pub fn without_result(&self) -> usize {
        self.samples
            .iter()
            .filter(|sample| **sample == Sample::NoResult)
            .count()
    }

    /// Of the samples that have a result.
    pub fn tally(&self) -> Tally {
        Tally {
            failed: self.failures().count(),
            runs: self.samples.len() - self.without_result(),
        }
    }
}

impl From<Outcome> for Sample {
    fn from(outcome: Outcome) -> Sample {
        match outcome {
            Outcome::Failed(failure) => Sample::Failed(failure),
            Outcome::Passed | Outcome::PassedWith(_) => Sample::Passed,
            Outcome::Ignored(_) | Outcome::Lost => Sample::NoResult,
        }
    }
}
