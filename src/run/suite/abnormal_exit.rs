//! A process that did not end as its results say it should.

use super::attempt::Attempt;
use crate::input::event::Totals;
use crate::outcome::{End, TestResult, extract};
use crate::run::job::{Streams, Suspects, Unexplained};
use crate::text;

/// How much of a crash's message an error shows.
const MAX_SHOWN: usize = 500;

/// An end of a process that no test has repeated alone so far.
pub struct AbnormalExit {
    pub end: End,
    pub unexplained: Unexplained,
}

impl AbnormalExit {
    /// `counted` sums up the attempt's results. `suspects` are the tests that were still running.
    pub fn new(attempt: &Attempt, counted: Totals, suspects: Vec<String>) -> AbnormalExit {
        let Streams { stdout, stderr } = &attempt.streams;
        let mut failure = extract::from_early_end(&attempt.end, stdout, stderr);
        if suspects.len() > 1 {
            failure.message +=
                &format!("\nany of these may have caused it: {}", suspects.join(", "));
        }
        let unexplained = Unexplained {
            description: describe(attempt, counted),
            suspects: Some(Suspects {
                names: suspects,
                failure,
            }),
        };
        AbnormalExit {
            end: attempt.end.clone(),
            unexplained,
        }
    }
}

/// Whether a test that ran alone ended its process in this way too.
pub fn is_repeated_by(end: &End, alone: &TestResult) -> bool {
    alone.failure().is_some_and(|failure| failure.ended_as(end))
}

/// What went wrong with an attempt that no test is to blame for.
pub fn describe(attempt: &Attempt, counted: Totals) -> String {
    let end = describe_end(attempt);
    match attempt.totals {
        _ if !attempt.has_started => format!("before its first test, the process {end}"),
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

/// Completes "the process".
fn describe_end(attempt: &Attempt) -> String {
    if let End::TimedOut(limit) = &attempt.end {
        return format!("hung for {limit:?}");
    }
    let crash = extract::crash(&attempt.end, "", &attempt.streams.stderr);
    let message = crash.message.replace('\n', "; ");
    format!("ended with {}", text::truncate_end(&message, MAX_SHOWN))
}
