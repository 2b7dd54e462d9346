//! What a `harness = false` program that we do not know says of its tests.

use super::display::line::{self, Line};
use super::display::{Display, DisplayedSuite, Writer};
use super::event::Status;
use super::stream::HarnessKind;
use crate::manifest::ForbidRules;
use crate::outcome::name::MAIN;
use crate::outcome::{End, Failure, FailureKind, Outcome, TestResult, extract};
use crate::text;

/// A program that has run.
pub struct ProgramOutput<'a> {
    pub end: &'a End,
    pub stdout: &'a str,
    pub stderr: &'a str,
}

pub struct DisplayedTests {
    /// With the names that the display has, kinds and all.
    pub results: Vec<TestResult>,
    /// Its standard output, without the display.
    pub other_output: String,
}

/// `None` unless it prints libtest's display, and that adds up and agrees with the exit status.
pub fn displayed_tests(output: &ProgramOutput, forbids: &ForbidRules) -> Option<DisplayedTests> {
    let writer = Writer {
        kind: HarnessKind::Mixed,
        forbids,
        listed: None,
        is_captured: true,
    };
    let display = Display::read(output.stdout, writer);
    let last = display.suites.last()?;
    let mut totals = display.suites.iter().filter_map(|suite| suite.totals);
    let has_failed = totals.any(|totals| totals.failed > 0);
    let other_output = display.other_output();
    // A program that goes on after its last suite may fail for reasons of its own.
    let goes_on = display
        .outside
        .last()
        .is_some_and(|(line, _)| *line > last.first_line);
    let is_whole = display.suites.iter().all(DisplayedSuite::adds_up)
        && output.end.is_own_exit()
        && output.end.is_success() != has_failed
        && !(goes_on && has_failed)
        // No test could be named for breaking the rule.
        && !forbids.may_match(&other_output)
        && !forbids.may_match(output.stderr);
    let results = display
        .suites
        .into_iter()
        .flat_map(|suite| suite.results)
        .collect();
    is_whole.then_some(DisplayedTests {
        results,
        other_output,
    })
}

/// The outcome of the program as one test.
pub fn outcome(output: &ProgramOutput, forbids: &ForbidRules) -> Outcome {
    let ProgramOutput {
        end,
        stdout,
        stderr,
    } = *output;
    if !end.is_own_exit() {
        return extract::from_early_end(end, stdout, stderr).into();
    }
    if !end.is_success() {
        return extract::from_program(end, stdout, stderr).into();
    }
    match contradiction(stdout).or_else(|| contradiction(stderr)) {
        Some(contradiction) => contradiction.failure(output).into(),
        None => forbids.check_streams(MAIN, stdout, stderr),
    }
}

/// What a program's text says against its exit status of 0.
#[derive(Debug, PartialEq)]
enum Contradiction {
    /// The code under test may have called `exit`.
    Unfinished { announced: usize, finished: usize },
    /// With the line that shows it.
    Failure(String),
}

impl Contradiction {
    fn failure(&self, output: &ProgramOutput) -> Failure {
        let ProgramOutput {
            end,
            stdout,
            stderr,
        } = *output;
        match self {
            Contradiction::Unfinished {
                announced,
                finished,
            } => {
                let tests = text::pluralize(*announced, "test", "tests");
                let message = format!("{end}\nit announced {tests}, and ended after {finished}");
                Failure {
                    message,
                    ..extract::crash(end, stdout, stderr)
                }
            }
            Contradiction::Failure(line) => {
                let failure =
                    Failure::of_process(FailureKind::Error, &end.to_string(), stdout, stderr);
                Failure {
                    message: format!("{end}\nbut it shows a failure: {line}"),
                    ..failure
                }
            }
        }
    }
}

fn contradiction(text: &str) -> Option<Contradiction> {
    let (mut announced, mut finished, mut failure) = (0, 0, None);
    let mut awaits_status = false;
    for line in text.lines().map(Line::new) {
        if let Some(planned) = line.planned() {
            (announced, finished) = (planned, 0);
            continue;
        }
        if let Some(result) = line.plain.strip_prefix("test result: ") {
            finished = announced;
            if result.starts_with("FAILED") {
                failure.get_or_insert_with(|| line.plain.to_string());
            }
            continue;
        }
        // What a test prints comes between its name and its status.
        let test = line.test(None);
        let rest = test
            .as_ref()
            .map(|test| test.after)
            .or(awaits_status.then_some(&*line.plain));
        let ending = rest.and_then(line::ending);
        awaits_status = rest.is_some() && ending.is_none();
        finished += usize::from(ending.is_some());
        if ending.is_some_and(|ending| ending.status == Status::Failed) {
            failure.get_or_insert_with(|| line.plain.to_string());
        }
    }
    if finished < announced {
        return Some(Contradiction::Unfinished {
            announced,
            finished,
        });
    }
    failure.map(Contradiction::Failure)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_that_has_every_announced_test_pass_agrees_with_success() {
        for text in [
            "all 3 checks passed",
            "running 0 tests",
            "running 2 tests\ntest a ... ok\ntest b ... noise\nok\n",
            "running 2 tests\n..\ntest result: ok",
        ] {
            assert_eq!(contradiction(text), None, "{text}");
        }
    }

    #[test]
    fn a_missing_result_or_a_failure_contradicts_success() {
        let unfinished = Contradiction::Unfinished {
            announced: 2,
            finished: 1,
        };
        assert_eq!(
            contradiction("running 2 tests\ntest a ... ok\ntest b ... "),
            Some(unfinished)
        );
        for line in ["test a ... FAILED", "test result: FAILED. 1 failed"] {
            assert_eq!(
                contradiction(line),
                Some(Contradiction::Failure(line.into()))
            );
        }
    }
}
