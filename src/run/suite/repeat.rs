//! Running a suite's new failures again for `bless`.
//!
//! They run together, captured, as they will later. But what a test writes past the capture cannot
//! be told from its neighbours' output. If any does that, each runs alone to find out which, and
//! those get all their samples from runs of their own, and `isolate` in their entries. In the last
//! repeat each runs alone, which shows the victims of another test, as of one that poisons a lock.

use anyhow::Result;

use super::Driver;
use super::attempt::Visibility;
use crate::input::stream::HarnessKind;
use crate::outcome::{Evidence, Failure, Outcome};
use crate::run::sampling::{self, Company, EnvChanges, Samples, Sampling};
use crate::{pin, process};

impl Driver<'_, '_> {
    pub(super) fn sample(&mut self, sampling: &Sampling) -> Result<()> {
        let mut samples = sampling.wanted(self.options, self.suite);
        // What goes wrong in a repeat only costs a sample.
        let tests = std::mem::take(&mut self.suite.tests);
        let errors = std::mem::take(&mut self.suite.errors);
        let visibility = std::mem::replace(&mut self.visibility, Visibility::Hidden);
        let sampled = self.take_samples(sampling, &mut samples, tests.len());
        (self.suite.tests, self.suite.errors) = (tests, errors);
        (self.visibility, self.env) = (visibility, EnvChanges::new());
        self.pending.clear();
        sampling::store(self.suite, samples);
        sampled
    }

    /// `selected` is the number of tests in the suite's first run.
    fn take_samples(
        &mut self,
        sampling: &Sampling,
        samples: &mut Samples<String>,
        selected: usize,
    ) -> Result<()> {
        self.choose_first_samples(samples)?;
        let has_neighbours = selected > 1 && self.harness.kind != HarnessKind::Rustdoc;
        let (backtrace, mut passed_alone) = (self.cargo_command.var("RUST_BACKTRACE"), Vec::new());
        sampling.repeat(samples, backtrace, self.progress.observer, |names, env, company| {
            if company == Company::Together || !has_neighbours {
                return self.run_again(names, env);
            }
            let failures = self.run_each_alone(names, env)?;
            passed_alone.extend(names.iter().filter(|name| !failures.contains_key(*name)).cloned());
            Ok(failures)
        })?;
        if passed_alone.is_empty() || process::interrupted() {
            return Ok(());
        }
        // That may have been luck. It was not if it fails again among all the others, and passes again alone.
        self.progress
            .observer
            .status("Repeating", "the suite, since a test that failed in it passes alone");
        (self.harness.ignored, self.env) = (None, EnvChanges::new());
        let among_all = self
            .attempt(
                &self.cargo_command.args.selection,
                None,
                "see whether a failure needs its neighbours",
            )?
            .results;
        passed_alone.retain(|name| {
            among_all.iter().any(|test| *test.name == **name && test.failure().is_some())
        });
        let failures = self.run_each_alone(&passed_alone, &EnvChanges::new())?;
        for (name, first) in samples.iter_mut() {
            first.needs_neighbours = passed_alone.contains(name) && !failures.contains_key(name);
        }
        Ok(())
    }

    fn run_each_alone(&mut self, names: &[String], env: &EnvChanges) -> Result<Samples<String>> {
        let mut failures = Samples::new();
        for name in names.chunks(1) {
            failures.append(&mut self.run_again(name, env)?);
        }
        Ok(failures)
    }

    /// Decides which tests run alone from now on, and makes each first sample one of that kind.
    fn choose_first_samples(&mut self, samples: &mut Samples<String>) -> Result<()> {
        if self.harness.kind == HarnessKind::Rustdoc {
            return Ok(());
        }
        let is_settled = |(name, first): &(&String, &Failure)| {
            !first.kind.is_ordinary() || first.as_crash.is_some() || self.options.isolates(name)
        };
        self.isolated = samples.iter().filter(is_settled).map(|(name, _)| name.clone()).collect();
        let is_open = |(name, first): &(&String, &Failure)| {
            !self.isolated.contains(*name) && !pin::is_plain_assertion(first)
        };
        let suspects: Vec<_> =
            samples.iter().filter(is_open).map(|(name, _)| name.clone()).collect();
        // A test may have run alone only because a neighbour crashed. Nothing was captured then, so
        // it is not known yet whether it writes past the capture.
        let ran_alone = |first: &Failure| first.evidence.stdout.is_some();
        if self.has_uncaptured_output || suspects.iter().any(|name| ran_alone(&samples[name])) {
            self.find_uncaptured(&suspects)?;
        }
        let is_unlike =
            |(name, first): &(&String, &Failure)| ran_alone(first) != self.isolated.contains(*name);
        let unlike: Vec<_> =
            samples.iter().filter(is_unlike).map(|(name, _)| name.clone()).collect();
        let mut again = self.run_again(&unlike, &EnvChanges::new())?;
        for name in unlike {
            match again.remove(&name).filter(|again| pin::is_same_failure(&samples[&name], again)) {
                Some(again) => _ = samples.insert(name, again),
                // It fails in this way only as it ran at first.
                None if self.isolated.remove(&name) => {}
                None => _ = self.isolated.insert(name),
            }
        }
        Ok(())
    }

    /// Adds those of the tests that write past the capture to `isolated`, by halving the list.
    fn find_uncaptured(&mut self, names: &[String]) -> Result<()> {
        if names.is_empty() || process::interrupted() {
            return Ok(());
        }
        self.has_uncaptured_output = false;
        self.run_again(names, &EnvChanges::new())?;
        match names {
            _ if !self.has_uncaptured_output => {}
            [only] => _ = self.isolated.insert(only.clone()),
            _ => {
                let (first, second) = names.split_at(names.len() / 2);
                self.find_uncaptured(first)?;
                self.find_uncaptured(second)?;
            }
        }
        Ok(())
    }

    /// Notes whether a process wrote something that a pin would hold, apart from its events.
    pub(super) fn note_uncaptured_output(&mut self, attempt: &super::Attempt) {
        if self.options.run.sampling.is_none() {
            return;
        }
        let evidence = Evidence::beside("", &attempt.stderr).with_stdout(&attempt.stdout);
        let mut lines = evidence.printed_lines().concat();
        // A harness that captures nothing prints each panic that its events report.
        if self.harness.kind == HarnessKind::Mimic {
            let failures = attempt.results.iter().filter_map(|result| result.failure());
            let reported: std::collections::HashSet<_> =
                failures.flat_map(|it| it.evidence.text.lines()).collect();
            lines.retain(|line| !reported.contains(line));
        }
        self.has_uncaptured_output |= !lines.is_empty();
    }

    fn run_again(&mut self, names: &[String], env: &EnvChanges) -> Result<Samples<String>> {
        self.env.clone_from(env);
        // rustdoc builds doctests differently when it is to run ignored ones.
        let (ignored, others): (Vec<_>, Vec<_>) =
            names.iter().cloned().partition(|name| self.options.runs_even_if_ignored(name));
        for (names, flag) in [(others, None), (ignored, Some("--include-ignored"))] {
            self.harness.ignored = flag;
            self.add_pending(names);
            self.run_pending()?;
        }
        let failures = self.suite.tests.drain(..).filter_map(|test| match test.outcome {
            Outcome::Failed(failure) => Some((test.name.into(), *failure)),
            _ => None,
        });
        Ok(failures.collect())
    }
}
