//! Finding the failures that are steady beside the other tests, and steady in another way alone.
//!
//! One pin for both would leave open the very value in which they differ. Where one run is unlike
//! all the others, a second run in the same company shows whether that was the cause.

use anyhow::Result;

use super::sampler::Sampler;
use crate::outcome::{Failure, Repeats, Sample};
use crate::pin;
use crate::run::job::{Company, EnvChanges};

/// A failing test, with its first failure and its repeats.
pub struct Candidate<'a> {
    pub name: &'a str,
    pub first: &'a Failure,
    pub repeats: &'a mut Repeats,
}

/// Where a test fails in another way alone, moves those failures to [`Repeats::alone`].
/// `lone_position` is that of the repeat that was taken alone.
pub fn separate_lone_failures(
    sampler: &Sampler,
    candidates: Vec<Candidate>,
    lone_position: usize,
) -> Result<()> {
    let steady = candidates
        .into_iter()
        .filter(Candidate::always_fails_in_one_place);
    let (differing_alone, mut differing_at_first): (Vec<_>, Vec<_>) =
        steady.partition(|candidate| candidate.differs_alone(lone_position));
    differing_at_first.retain(Candidate::differs_at_first);

    let mut again = sampler.take(
        &names(&differing_alone),
        Company::Alone,
        &EnvChanges::default(),
    )?;
    for candidate in differing_alone {
        if let Some(Sample::Failed(again)) = again.remove(candidate.name) {
            candidate.add_second_run_alone(lone_position, *again);
        }
    }
    let mut again = sampler.take_among_all(&names(&differing_at_first))?;
    for candidate in differing_at_first {
        if let Some(Sample::Failed(again)) = again.remove(candidate.name) {
            candidate.add_second_run_among_all(*again);
        }
    }
    Ok(())
}

fn names(candidates: &[Candidate]) -> Vec<String> {
    candidates
        .iter()
        .map(|candidate| candidate.name.to_owned())
        .collect()
}

impl Candidate<'_> {
    fn repeated(&self) -> Vec<&Failure> {
        self.repeats.failures().collect()
    }

    fn always_fails_in_one_place(&self) -> bool {
        let alike = self
            .repeats
            .failures()
            .filter(|it| pin::is_same_failure(self.first, it));
        self.repeats.samples.len() > 1 && alike.count() == self.repeats.samples.len()
    }

    /// Whether the repeat at this position is unlike all the runs beside other tests.
    fn differs_alone(&self, position: usize) -> bool {
        let mut together = self.repeated();
        if position >= together.len() {
            return false;
        }
        let alone = std::mem::replace(&mut together[position], self.first);
        pin::has_other_words(&together, alone)
    }

    /// Whether the first run is unlike all the repeats. Only that run had the passing tests in it.
    fn differs_at_first(&self) -> bool {
        pin::has_other_words(&self.repeated(), self.first)
    }

    fn add_second_run_alone(self, position: usize, again: Failure) {
        let is_steady = pin::has_other_words(&[self.repeated()[position], &again], self.first);
        if is_steady && let Sample::Failed(first) = self.repeats.samples.remove(position) {
            self.repeats.alone = vec![*first, again];
        } else {
            self.repeats.samples.push(Sample::Failed(Box::new(again)));
        }
    }

    fn add_second_run_among_all(self, again: Failure) {
        if pin::has_other_words(&[self.first, &again], self.repeated()[0]) {
            self.repeats.alone = self.repeats.failures().cloned().collect();
            self.repeats.samples.clear();
        }
        self.repeats.samples.push(Sample::Failed(Box::new(again)));
    }
}
