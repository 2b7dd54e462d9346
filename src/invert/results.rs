//! The results of `invert`, and the exit code that they call for.

use std::collections::BTreeMap;

use super::verdict::InvertVerdict;
use crate::exit::Exit;
use crate::judge::Problem;
use crate::manifest::Severity;
use crate::outcome::{Outcome, Results, RunError, Suite, SuiteId};

/// The verdict of each inverted test, and what was left out.
pub struct InvertResults {
    pub verdicts: BTreeMap<(SuiteId, Box<str>), InvertVerdict>,
    pub errors: Vec<RunError>,
    /// How many tests are left out, for each reason.
    pub left_out: BTreeMap<&'static str, usize>,
    /// How a test counts that ran no assertion which could be reversed.
    unchecked: Severity,
}

impl InvertResults {
    /// Starts from the run without inversion.
    pub fn new(
        baseline: &Results,
        is_skipped: impl Fn(&SuiteId, &str) -> bool,
        unchecked: Severity,
    ) -> InvertResults {
        let mut inverted = InvertResults {
            verdicts: BTreeMap::new(),
            errors: baseline.errors.clone(),
            left_out: BTreeMap::from([("failing", 0), ("ignored", 0), ("skipped", 0)]),
            unchecked,
        };
        for suite in &baseline.suites {
            inverted.add_baseline(suite, &is_skipped);
        }
        inverted
    }

    fn add_baseline(&mut self, suite: &Suite, is_skipped: impl Fn(&SuiteId, &str) -> bool) {
        for error in &suite.errors {
            let cause = format!("{}: {error}", suite.id);
            self.errors.push(RunError::Incomplete(cause));
        }
        for test in &suite.tests {
            match test.outcome {
                _ if is_skipped(&suite.id, &test.name) => self.leave_out("skipped"),
                Outcome::Failed(_) => self.leave_out("failing"),
                Outcome::Ignored(_) => self.leave_out("ignored"),
                Outcome::Passed | Outcome::PassedWith(_) => {}
                Outcome::Lost => {
                    let key = (suite.id.clone(), test.name.clone());
                    self.verdicts.insert(key, InvertVerdict::Lost);
                }
            }
        }
    }

    fn leave_out(&mut self, reason: &'static str) {
        *self.left_out.entry(reason).or_default() += 1;
    }

    /// Whether the verdict fails the command.
    pub fn fails(&self, verdict: &InvertVerdict) -> bool {
        match verdict {
            InvertVerdict::Caught(_) => false,
            InvertVerdict::Unchecked(_) => self.unchecked == Severity::Deny,
            InvertVerdict::Survived { .. } | InvertVerdict::Lost => true,
        }
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem<'static>> {
        self.errors.iter().map(Problem::from_run_error)
    }

    pub fn exit(&self) -> Exit {
        let fails = self.verdicts.values().any(|verdict| self.fails(verdict));
        let verdicts = if fails {
            Exit::Unexpected
        } else {
            Exit::AsExpected
        };
        self.problems()
            .map(|problem| problem.code.exit())
            .fold(verdicts, Exit::max)
    }

    /// How many tests have the verdict of this name.
    pub fn count(&self, verdict: &str) -> usize {
        self.verdicts
            .values()
            .filter(|found| found.as_str() == verdict)
            .count()
    }
}
