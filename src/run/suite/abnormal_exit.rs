//! A process that did not end as its results say it should.

use super::Driver;
use super::attempt::Attempt;
use crate::input::event::Totals;
use crate::outcome::{End, Failure, Run, TestResult, extract};
use crate::text;

/// How a process ended before its time.
#[derive(PartialEq)]
pub struct AbnormalExit(End);

impl AbnormalExit {
    pub fn of(attempt: &Attempt) -> AbnormalExit {
        AbnormalExit(match attempt.timed_out {
            Some(_) => End::TimedOut(Default::default()),
            None => attempt.status.clone(),
        })
    }

    pub fn is_repeated_by(&self, alone: &TestResult) -> bool {
        alone.failure().is_some_and(|failure| failure.ended_as(&self.0))
    }
}

/// An abnormal exit that no test has repeated alone.
pub struct Unexplained {
    pub exit: AbnormalExit,
    description: String,
    /// The tests that may have caused it, and how such a test failed.
    suspects: Vec<String>,
    failure: Failure,
}

impl Unexplained {
    pub fn new(attempt: &Attempt, counted: Totals, suspects: Vec<String>) -> Unexplained {
        let Attempt { status, stdout, stderr, .. } = attempt;
        let mut failure = match &attempt.timed_out {
            Some((limit, _)) => Failure::timeout(*limit, stdout, stderr),
            None => extract::crash(status, stdout, stderr),
        };
        if suspects.len() > 1 {
            failure.message +=
                &format!("\nany of these may have caused it: {}", suspects.join(", "));
        }
        Unexplained {
            exit: AbnormalExit::of(attempt),
            description: describe(attempt, counted),
            suspects,
            failure,
        }
    }
}

impl Driver<'_, '_> {
    /// The tests that were running when the process ended. The others' results must be recorded.
    pub(super) fn suspects(&self, attempt: &Attempt) -> Vec<String> {
        let has_ended = |name: &&String| attempt.ended.contains(*name);
        match &attempt.timed_out {
            Some((_, name)) => name.iter().cloned().collect(),
            None if attempt.totals.is_some() || !attempt.has_events => Vec::new(),
            None if !self.harness.hides_running_tests() || self.harness.one_thread => {
                attempt.running.clone()
            }
            // Tests start in the order of their names, as threads become free.
            None => self
                .pending
                .keys()
                .filter(|name| !has_ended(name))
                .take(self.cargo_command.threads())
                .cloned()
                .collect(),
        }
    }

    /// Makes it an error of the suite. But where the user looks for flakes, it is the first run of
    /// its suspects, who have since had a second.
    pub(super) fn settle(
        &mut self,
        Unexplained { description, suspects, failure, .. }: Unexplained,
    ) {
        let run = self.options.run;
        let has_retries = run.retries.is_some_and(|retries| retries > 0);
        let is_blamed = match suspects.len() {
            1 => has_retries || run.rounds > 1 || run.sampling.is_some(),
            // `bless` would excuse a crash in tests that never had one.
            _ => has_retries && run.sampling.is_none(),
        };
        let is_suspect = |test: &&mut TestResult| {
            test.outcome.has_run() && suspects.iter().any(|name| **name == *test.name)
        };
        let blamed: Vec<_> = self.suite.tests.iter_mut().filter(is_suspect).collect();
        if !is_blamed || blamed.is_empty() {
            return self.add_error(description);
        }
        for test in blamed {
            let outcome = std::mem::replace(&mut test.outcome, failure.clone().into());
            test.add_run(Run { outcome, is_retry: has_retries, times: 1 });
        }
    }
}

/// What went wrong with an attempt that no test is to blame for.
pub fn describe(attempt: &Attempt, counted: Totals) -> String {
    let end = match &attempt.timed_out {
        Some((limit, _)) => format!("hung for {limit:?}"),
        None => {
            let crash = extract::crash(&attempt.status, "", &attempt.stderr);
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
