//! What a `harness = false` program that we do not know says of its tests.
//!
//! Its results are read by [`DisplayedRun`], as any display is. Where that gives none, the program
//! is one test, and [`contradiction`] goes through the same [`Line`]s for another purpose. A result
//! needs a whole display that adds up, but any one line is enough to make us doubt a success.

use super::display::line::{Line, StatusFinder};
use super::display::{DisplayedRun, DisplayedSuite, HarnessSetup};
use super::event::Status;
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
    /// The program's standard output, without the display.
    pub other_output: String,
}

/// `None` unless the program prints libtest's display, and that adds up and agrees with the exit
/// status.
pub fn displayed_tests(output: &ProgramOutput, forbids: &ForbidRules) -> Option<DisplayedTests> {
    let display = DisplayedRun::read(output.stdout, HarnessSetup::unknown(forbids));
    if !accounts_for_end(&display, output.end) {
        return None;
    }
    let other_output = display.other_output();
    // No test could be named for breaking the rule.
    if forbids.may_match(&other_output) || forbids.may_match(output.stderr) {
        return None;
    }
    let results = display.suites.into_iter().flat_map(|suite| suite.results);
    Some(DisplayedTests {
        results: results.collect(),
        other_output,
    })
}

/// Whether the display has suites that add up, and that explain how the program ended.
fn accounts_for_end(display: &DisplayedRun, end: &End) -> bool {
    let Some(last) = display.suites.last() else {
        return false;
    };
    let mut totals = display.suites.iter().filter_map(|suite| suite.totals);
    let has_failed = totals.any(|totals| totals.failed > 0);
    // A program that goes on after its last suite may fail for reasons of its own.
    let goes_on = display
        .outside
        .last()
        .is_some_and(|(line, _)| *line > last.first_line);
    display.suites.iter().all(DisplayedSuite::adds_up)
        && end.is_own_exit()
        && end.is_success() != has_failed
        && !(goes_on && has_failed)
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
    let mut progress = Progress::default();
    for line in text.lines().map(Line::new) {
        progress.follow(&line);
    }
    if progress.finished < progress.announced {
        return Some(Contradiction::Unfinished {
            announced: progress.announced,
            finished: progress.finished,
        });
    }
    progress.first_failure.map(Contradiction::Failure)
}

/// How far the last suite of a text has come, and whether any has failed.
#[derive(Default)]
struct Progress {
    announced: usize,
    finished: usize,
    /// The first line to show a failure.
    first_failure: Option<String>,
    status: StatusFinder,
}

impl Progress {
    fn follow(&mut self, line: &Line) {
        if let Some(planned) = line.planned() {
            self.announced = planned;
            self.finished = 0;
        } else if line.summary().is_some() {
            self.finished = self.announced;
            if line.is_failed_summary() {
                self.note_failure(line);
            }
        } else if let Some(status) = self.status_on(line) {
            self.finished += 1;
            if status == Status::Failed {
                self.note_failure(line);
            }
        }
    }

    fn status_on(&mut self, line: &Line) -> Option<Status> {
        let ending = match line.test(None) {
            Some(test) => self.status.after_name(test.after),
            None => self.status.on_later_line(&line.plain),
        };
        ending.map(|ending| ending.status)
    }

    fn note_failure(&mut self, line: &Line) {
        if self.first_failure.is_none() {
            self.first_failure = Some(line.plain.to_string());
        }
    }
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
