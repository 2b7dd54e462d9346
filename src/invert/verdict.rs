//! A reversed test's outcome → its verdict.

use super::test_source::TestSource;
use super::{AssertionSite, MESSAGE_PREFIX, SourceIndex};
use crate::outcome::panic::{self, Panic};
use crate::outcome::{Failure, FailureKind, Outcome, SuiteId, TestResult};

/// A `[[forbid]]` rule for this shows the output of a test that passes although something panicked.
pub const PANIC_HEADER: &str = " panicked at ";

const SHOULD_PANIC: &str = "it is a `should_panic` test";

/// What reversing a test's assertions showed.
pub enum InvertVerdict {
    Caught(Box<Failure>),
    Survived {
        assertions: Vec<AssertionSite>,
        cause: SurvivalCause,
    },
    Unchecked(&'static str),
    Lost,
}

/// Why a test passes although its assertions are reversed.
#[derive(Clone, Copy, PartialEq)]
pub enum SurvivalCause {
    /// No assertion ran.
    Unreached,
    /// An assertion failed, and its panic did not fail the test.
    Swallowed,
    /// The assertion fails as it is written, and the test passes all the same.
    FailsAlready,
}

impl InvertVerdict {
    pub fn as_str(&self) -> &'static str {
        match self {
            InvertVerdict::Caught(_) => "caught",
            InvertVerdict::Survived { .. } => "survived",
            InvertVerdict::Unchecked(_) => "unchecked",
            InvertVerdict::Lost => "lost",
        }
    }
}

/// The verdict of a test, given its result with the assertions reversed.
pub fn of(sources: &SourceIndex, suite: &SuiteId, reversed: &TestResult) -> InvertVerdict {
    let source = TestSource::find(sources, suite, &reversed.name);
    let panics = match &reversed.outcome {
        Outcome::Lost | Outcome::Ignored(_) => return InvertVerdict::Lost,
        _ if source.should_panic => return InvertVerdict::Unchecked(SHOULD_PANIC),
        Outcome::Failed(failure) => match failure.kind {
            FailureKind::ShouldPanic => return InvertVerdict::Unchecked(SHOULD_PANIC),
            // The test has passed, and only our rule for `PANIC_HEADER` has failed it.
            FailureKind::Forbidden => panic::find(&failure.output),
            _ => return InvertVerdict::Caught(failure.clone()),
        },
        Outcome::Passed | Outcome::PassedWith(_) => Vec::new(),
    };
    let ends_in_own_panic = panics
        .last()
        .is_some_and(|panic| *panic.thread == *reversed.name);
    if !source.is_known && ends_in_own_panic {
        let reason = "its source was not found, and it may be a `should_panic` test";
        return InvertVerdict::Unchecked(reason);
    }
    of_passing_test(sources, source, &panics)
}

fn of_passing_test(sources: &SourceIndex, source: TestSource, panics: &[Panic]) -> InvertVerdict {
    let failing = sites(sources, panics.iter().filter(|panic| !is_reversed(panic)));
    let swallowed = sites(sources, panics.iter().filter(|panic| is_reversed(panic)));
    if !failing.is_empty() {
        survived(failing, SurvivalCause::FailsAlready)
    } else if !swallowed.is_empty() {
        survived(swallowed, SurvivalCause::Swallowed)
    } else if !source.is_known {
        InvertVerdict::Unchecked("it reached no assertion, and its source was not found")
    } else if source.assertions.is_empty() {
        InvertVerdict::Unchecked("it has no assertion to reverse")
    } else if panics.iter().any(is_reversed) {
        // A panic in a macro has the place of its call, where no assertion stands.
        survived(source.assertions, SurvivalCause::Swallowed)
    } else {
        survived(source.assertions, SurvivalCause::Unreached)
    }
}

fn survived(assertions: Vec<AssertionSite>, cause: SurvivalCause) -> InvertVerdict {
    InvertVerdict::Survived { assertions, cause }
}

fn is_reversed(panic: &Panic) -> bool {
    panic.message.starts_with(MESSAGE_PREFIX)
}

/// The assertions that these panics came from.
fn sites<'a>(
    sources: &SourceIndex,
    panics: impl Iterator<Item = &'a Panic<'a>>,
) -> Vec<AssertionSite> {
    let mut sites: Vec<_> = panics
        .filter_map(|panic| sources.assertion_at(panic.file, panic.line as usize))
        .collect();
    sites.dedup();
    sites
}
