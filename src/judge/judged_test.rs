//! One test with its verdict.

use std::collections::HashMap;

use super::{Judge, Judgement};
use crate::manifest::{Entry, SelectorId};
use crate::outcome::name::{self, DocOrdinal};
use crate::outcome::{Failure, Outcome, Suite, Tally, TestResult, Verdict};

/// A `flaky` entry is outdated once its test has passed this often without a failure.
const RUNS_TO_CLEAR_A_FLAKE: usize = 20;

/// A test with its verdict, and the entry that decided it.
#[derive(Clone, Copy)]
pub struct JudgedTest<'a> {
    pub suite: &'a Suite,
    pub result: &'a TestResult,
    /// The outcome of the run that shows why the test has its verdict.
    pub outcome: &'a Outcome,
    pub verdict: Verdict,
    pub id: Option<SelectorId>,
    pub entry: Option<&'a Entry>,
    /// It is `flaky` by a retry, and no entry says that it may be.
    pub needed_retry: bool,
    pub fails_the_run: bool,
}

impl<'a> JudgedTest<'a> {
    pub fn new(
        judge: &Judge<'a>,
        suite: &'a Suite,
        result: &'a TestResult,
        judgement: Judgement,
    ) -> Self {
        let Judgement {
            verdict,
            id,
            run,
            needed_retry,
            fails_the_run,
        } = judgement;
        let outcome = result
            .runs()
            .nth(run as usize)
            .map_or(&result.outcome, |run| run.outcome);
        let entry = id.map(|id| judge.entry(id));

        JudgedTest {
            suite,
            result,
            outcome,
            verdict,
            id,
            entry,
            needed_retry,
            fails_the_run,
        }
    }

    pub fn name(&self) -> &'a str {
        &self.result.name
    }

    /// For a case, its name without that of its test.
    pub fn case_name(&self) -> Option<&'a str> {
        let test = self.suite.test_of_case(self.name())?;
        self.name()[test.len()..].strip_prefix(name::CASE_SEPARATOR)
    }

    pub fn label(&self) -> Option<&'a str> {
        self.entry?.about.label.as_deref()
    }

    /// Its label or, failing that, the id of its bug.
    pub fn bug_name(&self) -> Option<&'a str> {
        self.entry?.bug_name()
    }

    pub fn failure(&self) -> Option<&'a Failure> {
        self.outcome.failure()
    }

    /// Whether the manifest did not foresee what it did, so that reports give the details.
    pub fn is_unexpected(&self) -> bool {
        self.verdict.is_unexpected() || self.needed_retry
    }

    /// How often it failed, unless it ran once or was as expected in the same way each time.
    pub fn tally(&self) -> Option<Tally> {
        let is_steady = matches!(self.verdict, Verdict::Pass | Verdict::Xfail);
        let tally = self.result.tally();
        (tally.runs > 1 && !is_steady).then_some(tally)
    }

    /// Whether the test passed often enough to show that its entry is no longer needed.
    pub fn is_fixed(&self) -> bool {
        let tally = self.result.tally();
        tally.failed == 0
            && (self.verdict == Verdict::Xpass
                || (self.verdict == Verdict::Flaky && tally.runs >= RUNS_TO_CLEAR_A_FLAKE))
    }
}

/// The ordinals of a suite's doctests, by position.
pub fn ordinals(suite: &Suite) -> HashMap<usize, DocOrdinal> {
    let unselected = suite.unselected.iter().map(String::as_str);
    name::ordinals(suite.tests.iter().map(|test| &*test.name).chain(unselected))
}

/// Every test of one suite, with its verdict.
pub fn judged_tests<'a>(judge: &'a Judge<'a>, suite: &'a Suite) -> Vec<JudgedTest<'a>> {
    let suite_judge = judge.suite(suite);
    let ordinals = ordinals(suite);
    let tests = suite.tests.iter().enumerate().map(|(position, test)| {
        let matches = suite_judge.matches(&test.name, ordinals.get(&position).copied());
        JudgedTest::new(judge, suite, test, suite_judge.test(test, &matches))
    });
    tests.collect()
}
