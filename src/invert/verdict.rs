//! A reversed test's outcome → its verdict.

use super::{AssertionSite, MESSAGE_PREFIX, SourceIndex};
use crate::outcome::{Failure, FailureKind, Outcome, SuiteId, TestResult, panic};

/// A `[[forbid]]` rule for this shows the output of a test that passes although something panicked.
pub const PANIC_HEADER: &str = " panicked at ";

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
    Unreached,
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
    let body = sources.body(suite, &reversed.name);
    let panics = match &reversed.outcome {
        Outcome::Lost | Outcome::Ignored(_) => return InvertVerdict::Lost,
        _ if body.should_panic => return InvertVerdict::Unchecked("it is a `should_panic` test"),
        Outcome::Failed(failure) if failure.kind == FailureKind::ShouldPanic => {
            return InvertVerdict::Unchecked("it is a `should_panic` test");
        }
        Outcome::Failed(failure) if failure.kind != FailureKind::Forbidden => {
            return InvertVerdict::Caught(failure.clone());
        }
        Outcome::Failed(failure) => panic::find(&failure.output),
        Outcome::Passed | Outcome::PassedWith(_) => Vec::new(),
    };
    let sites = |reversed: bool| {
        let matching = panics
            .iter()
            .filter(|panic| panic.message.starts_with(MESSAGE_PREFIX) == reversed);
        let mut sites: Vec<_> = matching
            .filter_map(|panic| sources.assertion_at(panic.file, panic.line as usize))
            .collect();
        sites.dedup();
        sites
    };
    // A panic in a macro has the place of its call, where no assertion stands.
    let in_macro = panics
        .iter()
        .any(|panic| panic.message.starts_with(MESSAGE_PREFIX));
    let (swallowed, failing) = (sites(true), sites(false));
    let survived = |assertions, cause| InvertVerdict::Survived { assertions, cause };
    if !body.is_known
        && panics
            .last()
            .is_some_and(|panic| *panic.thread == *reversed.name)
    {
        InvertVerdict::Unchecked("its source was not found, and it may be a `should_panic` test")
    } else if !failing.is_empty() {
        survived(failing, SurvivalCause::FailsAlready)
    } else if !swallowed.is_empty() {
        survived(swallowed, SurvivalCause::Swallowed)
    } else if !body.is_known {
        InvertVerdict::Unchecked("it reached no assertion, and its source was not found")
    } else if body.assertions.is_empty() {
        InvertVerdict::Unchecked("it has no assertion to reverse")
    } else {
        survived(
            body.assertions,
            if in_macro {
                SurvivalCause::Swallowed
            } else {
                SurvivalCause::Unreached
            },
        )
    }
}
