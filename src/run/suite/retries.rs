//! Running tests again on request: those with an unexpected result for `--retries`, and all of them
//! for `--repeat`.

use std::collections::HashMap;

use anyhow::Result;

use super::Driver;
use super::alone::Purpose;
use crate::outcome::{Outcome, Suite, TestResult};
use crate::run::options::SuiteOptions;
use crate::{judge, process};

/// The positions of the tests that need a retry. The runs of namesakes could not be told apart.
pub fn due(suite: &Suite, options: &SuiteOptions) -> Vec<usize> {
    if options.run.retries.unwrap_or(0) == 0 || process::interrupted() {
        return Vec::new();
    }
    let ordinals = judge::ordinals(suite);
    let mut namesakes = HashMap::new();
    for test in &suite.tests {
        *namesakes.entry(&test.name).or_insert(0) += 1;
    }
    let is_due = |at: &usize| {
        let test = &suite.tests[*at];
        namesakes[&test.name] == 1 && options.needs_retry(test, ordinals.get(at).copied())
    };
    (0..suite.tests.len()).filter(is_due).collect()
}

/// What the user is told as a test is retried.
pub fn describe(test: &TestResult, options: &SuiteOptions) -> String {
    format!("{}, {} of {}", test.name, test.tally().runs, options.run.retries.unwrap_or(0))
}

impl Driver<'_, '_> {
    pub(super) fn retry_unexpected(&mut self) -> Result<()> {
        while let due @ [_, ..] = &due(self.suite, self.options)[..] {
            for &position in due.iter().take_while(|_| !process::interrupted()) {
                let test = &self.suite.tests[position];
                self.progress.observer.status("Retrying", &describe(test, self.options));
                let name = test.name.clone();
                // Only without capture are a crash's last words seen.
                let is_captured = !self.is_isolated(&name)
                    && test
                        .last_outcome()
                        .failure()
                        .is_none_or(|failure| failure.kind.is_ordinary());
                self.harness.ignored =
                    self.options.runs_even_if_ignored(&name).then_some("--include-ignored");
                let again = self.run_alone(&name, Purpose::Retry { is_captured })?;
                self.suite.tests[position].add_retry(again.outcome);
            }
        }
        Ok(())
    }
}

/// Adds a further round's results to those of the earlier ones. A test that some round lacks is lost.
pub fn add_round(suite: &mut Suite, mut round: Suite) {
    round.sort();
    let mut results: HashMap<_, Vec<_>> = HashMap::new();
    for test in round.tests.into_iter().rev() {
        results.entry(test.name.clone()).or_default().push(test);
    }
    suite.sort();
    for test in &mut suite.tests {
        let result = results.get_mut(&test.name).and_then(Vec::pop);
        test.add_round(result.unwrap_or_else(|| TestResult::new(&test.name, Outcome::Lost)));
    }
    for mut new in results.into_values().flatten() {
        new.add_round(TestResult::new(&new.name, Outcome::Lost));
        suite.tests.push(new);
    }
    for error in round.errors {
        if !suite.errors.contains(&error) {
            suite.errors.push(error);
        }
    }
}
