//! What the tests did, before the manifest has any say.

mod conditions;
mod cut_test;
mod end;
pub mod evidence;
pub mod extract;
mod failure;
pub mod name;
pub mod panic;
mod repeats;
mod runs;
pub mod spacing;
pub mod spellings;
mod subset;
mod suite;
mod triple;
mod verdict;

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

pub use conditions::{BuildKey, Channel, Partition, RunConditions, Toolchain};
pub use cut_test::{CaseGap, CutTest};
pub use end::End;
pub use evidence::{Evidence, Whitespace};
pub use failure::{Failure, FailureKind};
pub use repeats::{Repeats, Sample};
pub use runs::{Run, Tally};
pub use spellings::Spellings;
pub use subset::Subset;
pub use suite::{IgnoredTest, KnownSuite, Suite, SuiteId, TargetKind, TestNames};
pub use triple::cfg_of_triple;
pub use verdict::{Counts, Expectation, Verdict};

/// What a test did.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Passed,
    /// With all that it wrote. A test with a `[[cases]]` rule has this until it is cut.
    PassedWith(Box<Evidence>),
    Failed(Box<Failure>),
    Ignored(Option<Box<IgnoreReason>>),
    /// Selected, but without a result.
    Lost,
}

/// Why a test is ignored. Behind a thin pointer, since there may be millions of outcomes.
#[derive(Clone, Debug, PartialEq)]
pub struct IgnoreReason(pub String);

impl IgnoreReason {
    pub fn new(text: &str) -> Box<IgnoreReason> {
        Box::new(IgnoreReason(text.to_owned()))
    }
}

impl Outcome {
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Outcome::Failed(failure) => Some(failure),
            _ => None,
        }
    }

    /// Whether the test passed or failed.
    pub fn has_run(&self) -> bool {
        self.is_pass() || self.failure().is_some()
    }

    pub fn is_pass(&self) -> bool {
        matches!(self, Outcome::Passed | Outcome::PassedWith(_))
    }
}

impl From<Failure> for Outcome {
    fn from(failure: Failure) -> Outcome {
        Outcome::Failed(Box::new(failure))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct TestResult {
    pub name: Box<str>,
    /// The outcome of its first run.
    pub outcome: Outcome,
    pub seconds: Option<f32>,
    /// Its runs after the first, if it had any.
    pub later: Option<Box<runs::LaterRuns>>,
}

impl TestResult {
    pub fn new(name: &str, outcome: Outcome) -> TestResult {
        TestResult {
            name: name.into(),
            outcome,
            seconds: None,
            later: None,
        }
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.outcome.failure()
    }
}

/// Something that keeps a run from giving a complete answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RunError {
    /// A build failure or damaged input.
    Incomplete(String),
    Interrupted,
    /// `--fail-fast` left tests of this many suites unstarted.
    StoppedEarly(usize),
    /// The named input is a copy of an earlier one.
    Repeated(String),
}

/// How to know whether the results hold every test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Completeness {
    /// Each suite says whether it ran whole.
    #[default]
    #[serde(rename = "recorded")]
    PerSuite,
    /// Another tool wrote some of them.
    Unknown,
    /// The user says so, with `--complete`.
    #[serde(rename = "vouched")]
    DeclaredComplete,
}

/// The results of one run, or of several merged.
#[derive(Clone, Debug, Default)]
pub struct Results {
    pub suites: Vec<Suite>,
    /// One for each run and target, even if it has no suites.
    pub runs: Vec<std::sync::Arc<RunConditions>>,
    /// Every suite of the workspace, whether it ran or not. Empty if unknown.
    pub known: Vec<KnownSuite>,
    /// The workspace roots where the tests ran, so that paths in messages can be recognised.
    pub roots: Vec<String>,
    pub errors: Vec<RunError>,
    pub warnings: Vec<String>,
    pub completeness: Completeness,
    /// `--complete`: a suite that lacks its `required-features` holds no listed test.
    pub ignores_unbuilt: bool,
    /// A suite that some input shows to have been filtered, whatever `--complete` says.
    pub filtered: Option<SuiteId>,
    /// Only these tests were wanted, even of a suite that is complete.
    pub subset: Option<Subset>,
}

impl Results {
    /// Records why the run has no complete answer.
    pub fn add_incomplete(&mut self, cause: impl Into<String>) {
        self.errors.push(RunError::Incomplete(cause.into()));
    }

    /// Adds another run's results.
    pub fn merge(&mut self, other: Results) {
        if self.runs.is_empty() && self.suites.is_empty() {
            self.completeness = other.completeness;
        } else if self.completeness != other.completeness {
            // The user's word for one input is no word for another.
            self.completeness = Completeness::Unknown;
        }
        self.suites.extend(other.suites);
        self.runs.extend(other.runs);
        self.errors.extend(other.errors);
        self.warnings.extend(other.warnings);
        self.roots.extend(other.roots);
        self.roots.sort();
        self.roots.dedup();
        self.known.extend(other.known);
        self.known.sort_by(|a, b| a.id.cmp(&b.id));
        self.known.dedup_by(|a, b| a.id == b.id);
    }

    /// Whether some tests are known to have been left out, besides those of the subset.
    pub fn shows_a_filter(&self) -> bool {
        match self.completeness {
            Completeness::PerSuite => self.suites.iter().any(|suite| !suite.is_complete),
            _ => self.filtered.is_some(),
        }
    }

    /// A suite that the results show to lack some tests, even when the parts of it that several
    /// inputs hold are taken together.
    pub fn filtered_suite(&self) -> Option<&SuiteId> {
        let mut parts: BTreeMap<&SuiteId, Vec<&Suite>> = BTreeMap::new();
        for suite in &self.suites {
            parts.entry(&suite.id).or_default().push(suite);
        }
        parts
            .into_iter()
            .find(|(_, parts)| lack_tests(parts))
            .map(|(id, _)| id)
    }

    /// Puts everything in the order of the reports, which must not depend on timing.
    pub fn sort(&mut self) {
        self.suites.iter_mut().for_each(Suite::sort);
        self.suites
            .sort_by(|a, b| (&a.id, &a.conditions).cmp(&(&b.id, &b.conditions)));
    }
}

fn lack_tests(parts: &[&Suite]) -> bool {
    if parts.iter().all(|part| part.filtered_out == 0) {
        return false;
    }
    let names: HashSet<_> = parts
        .iter()
        .flat_map(|part| &part.tests)
        .map(|test| &test.name)
        .collect();
    parts
        .iter()
        .any(|part| names.len() < part.tests.len().saturating_add(part.filtered_out))
}
