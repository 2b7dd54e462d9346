//! What is asked of one process of a harness.

use super::arguments::IgnoredFlag;
use super::watch::Visibility;
use crate::run::job::{Capture, EnvChanges, Job, Why};

/// How one process is to run.
#[derive(Clone, Copy)]
pub struct Launch<'a> {
    pub capture: Capture,
    pub ignored: IgnoredFlag,
    /// Replaces the user's number of threads.
    pub threads: Option<usize>,
    pub visibility: Visibility,
    pub env: &'a EnvChanges,
    pub why: Why,
}

impl Launch<'_> {
    pub fn of(job: &Job) -> Launch<'_> {
        let visibility = if job.why == Why::FirstRun {
            Visibility::Live
        } else {
            Visibility::Hidden
        };
        Launch {
            capture: job.capture,
            ignored: IgnoredFlag::AsGiven,
            threads: None,
            visibility,
            env: &job.env,
            why: job.why,
        }
    }

    pub fn with_capture(self, capture: Capture) -> Self {
        Launch { capture, ..self }
    }

    pub fn with_ignored(self, ignored: IgnoredFlag) -> Self {
        Launch { ignored, ..self }
    }

    pub fn with_visibility(self, visibility: Visibility) -> Self {
        Launch { visibility, ..self }
    }

    /// Why the process is started, for the debug log.
    pub fn purpose(&self) -> &'static str {
        match (self.why, self.capture) {
            (Why::FirstRun, Capture::Off) => "run an isolated test",
            (why, _) => why.as_str(),
        }
    }
}

/// The tests for one process.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Those that the user's arguments choose.
    Chosen,
    /// The process gets as many of these as its command line can take, and at least the first.
    Named(&'a [&'a str]),
}
