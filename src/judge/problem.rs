//! What fails a run without belonging to one test.

use crate::exit::Exit;
use crate::manifest::{ManifestLine, SelectorId};
use crate::outcome::{RunError, SuiteId};
use crate::text;

/// The kinds of problem, as reports name them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProblemCode {
    Stale,
    Count,
    Expired,
    /// Of `check --no-growth`.
    Growth,
    /// Only ever a notice: growth that `--allow` lets pass.
    Allowed,
    /// Of `check`: a side file has the markers of a merge conflict.
    Conflict,
    /// Of `check --closed`.
    Closed,
    Suite,
    Shard,
    Incomplete,
    Interrupted,
    /// Only ever a warning.
    Input,
    /// Only ever a warning: an entry's test may be in a suite that was not built.
    Unchecked,
}

impl ProblemCode {
    pub fn as_str(self) -> &'static str {
        match self {
            ProblemCode::Stale => "stale",
            ProblemCode::Count => "count",
            ProblemCode::Expired => "expired",
            ProblemCode::Growth => "growth",
            ProblemCode::Allowed => "allowed",
            ProblemCode::Conflict => "conflict",
            ProblemCode::Closed => "closed",
            ProblemCode::Suite => "suite",
            ProblemCode::Shard => "shard",
            ProblemCode::Incomplete => "incomplete",
            ProblemCode::Interrupted => "interrupted",
            ProblemCode::Input => "input",
            ProblemCode::Unchecked => "unchecked",
        }
    }

    pub fn exit(self) -> Exit {
        match self {
            ProblemCode::Incomplete => Exit::Incomplete,
            ProblemCode::Interrupted => Exit::Interrupted,
            _ => Exit::Unexpected,
        }
    }
}

/// Something wrong with the run or the manifest, rather than with one test.
#[derive(Debug)]
pub struct Problem<'a> {
    pub code: ProblemCode,
    pub message: String,
    pub help: Option<String>,
    /// The name or pattern at fault, or the first of the entry that is.
    pub selector: Option<SelectorId>,
    /// The line at fault.
    pub place: Option<ManifestLine<'a>>,
    pub suite: Option<&'a SuiteId>,
}

impl<'a> Problem<'a> {
    pub fn new(code: ProblemCode, message: impl Into<String>) -> Problem<'a> {
        Problem {
            code,
            message: message.into(),
            help: None,
            selector: None,
            place: None,
            suite: None,
        }
    }

    pub fn from_run_error(error: &RunError) -> Problem<'a> {
        match error {
            RunError::Incomplete(cause) => Problem::new(ProblemCode::Incomplete, cause),
            RunError::Interrupted => {
                Problem::new(ProblemCode::Interrupted, "the run was interrupted")
            }
            RunError::Repeated(file) => Problem::new(
                ProblemCode::Shard,
                format!("{file} repeats an earlier input"),
            )
            .help("give each file once"),
            RunError::StoppedEarly(left) => Problem::new(
                ProblemCode::Incomplete,
                format!(
                    "`--fail-fast` left the tests of {} unstarted",
                    text::pluralize(*left, "suite", "suites")
                ),
            ),
        }
    }

    /// The index of the entry at fault.
    pub fn entry(&self) -> Option<usize> {
        self.selector.map(SelectorId::entry)
    }

    pub fn help(self, help: impl Into<String>) -> Problem<'a> {
        Problem {
            help: Some(help.into()),
            ..self
        }
    }
}
