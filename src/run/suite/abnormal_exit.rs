//! A process that did not end as its results say it should.

use super::attempt::Attempt;
use crate::input::event::Totals;
use crate::outcome::{FailureKind, TestResult, extract};
use crate::text;

/// How a process ended before its time.
#[derive(PartialEq)]
pub enum AbnormalExit {
    Hung,
    /// With this status, as a crash's message starts.
    Status(String),
}

impl AbnormalExit {
    pub fn of(attempt: &Attempt) -> AbnormalExit {
        match attempt.timed_out {
            Some(_) => AbnormalExit::Hung,
            None => {
                AbnormalExit::Status(extract::crash(&attempt.status.to_string(), "", "").message)
            }
        }
    }

    pub fn is_repeated_by(&self, alone: &TestResult) -> bool {
        alone.failure().map(|failure| failure.as_crash.as_deref().unwrap_or(failure)).is_some_and(
            |failure| match self {
                AbnormalExit::Hung => failure.kind == FailureKind::Timeout,
                AbnormalExit::Status(status) => {
                    failure.kind == FailureKind::Crash
                        && failure.message.lines().next() == Some(status)
                }
            },
        )
    }
}

/// What went wrong with an attempt that no test is to blame for.
pub fn describe(attempt: &Attempt, counted: Totals) -> String {
    let end = match &attempt.timed_out {
        Some((limit, _)) => format!("hung for {limit:?}"),
        None => {
            let crash = extract::crash(&attempt.status.to_string(), "", &attempt.stderr);
            format!("ended with {}", text::truncate_end(&crash.message.replace('\n', "; "), 500))
        }
    };
    match attempt.totals {
        _ if !attempt.has_events => format!("before its first test, the process {end}"),
        Some(totals) if totals != counted => {
            format!("its totals ({totals}) disagree with its results ({counted})")
        }
        Some(totals) => format!("after its last test ({totals}), the process {end}"),
        None if attempt.running.is_empty() => format!("between two tests, the process {end}"),
        None => format!(
            "no test repeats this alone: while running {}, the process {end}",
            attempt.running.join(", ")
        ),
    }
}
