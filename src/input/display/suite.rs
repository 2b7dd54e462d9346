//! One suite of a display, from `running N tests` to its totals.

use std::collections::HashMap;

use super::ending::{self, Ending, Reading};
use super::line::Line;
use super::sections::{self, Content, Section};
use super::test_lines::{self, Expected, ShownTest};
use super::wasm_bindgen;
use super::writer::Writer;
use crate::input::event::{Finished, Status, Totals};
use crate::input::stream::{self, HarnessKind};
use crate::outcome::{TestResult, extract};

#[derive(Default)]
pub struct DisplayedSuite {
    pub first_line: usize,
    pub planned: usize,
    /// `None` if the display stops before them.
    pub totals: Option<Totals>,
    pub filtered_out: usize,
    pub results: Vec<TestResult>,
    /// For each of the results, the captured output.
    pub outputs: Vec<String>,
    pub doubts: Vec<Doubt>,
    /// The last test to be named, where the display stops early.
    pub running: Option<String>,
    /// Where the display stops early, the tests whose lines have a status.
    pub ended: Vec<String>,
    /// It is that of `-q`, which names only the tests that failed.
    pub is_terse: bool,
    /// It has a failure in the words of wasm-bindgen-test-runner.
    pub is_of_wasm_bindgen: bool,
    /// What was printed past the capture.
    pub other_output: String,
    /// On one thread, that part of it which each test printed.
    pub own_output: HashMap<String, String>,
}

/// A test whose result the display does not settle.
#[derive(Debug)]
pub struct Doubt {
    pub name: String,
    /// It failed, and only its output is missing.
    pub has_failed: bool,
}

impl DisplayedSuite {
    /// `lines` follow `running N tests`. If it `has_ended`, the last of them has the totals.
    pub fn read(
        lines: &[Line],
        planned: usize,
        has_ended: bool,
        first_line: usize,
        writer: Writer,
    ) -> DisplayedSuite {
        let totals = lines.last().filter(|_| has_ended).and_then(Line::totals);
        let filtered_out = totals
            .and_then(|_| lines.last()?.filtered_out())
            .unwrap_or(0);
        let has_failures = totals.is_some_and(|totals| totals.failed > 0);
        let lines = &lines[..lines.len() - usize::from(has_ended)];
        let failed = sections::closing_names(lines, "failures:").filter(|_| has_failures);
        let lines = failed
            .as_ref()
            .map_or(lines, |failed| &lines[..failed.heading]);
        let mut shown = test_lines::read(
            lines,
            Expected {
                planned,
                has_failures,
            },
            writer,
        );
        let mut suite = DisplayedSuite {
            first_line,
            planned,
            totals,
            filtered_out,
            is_terse: shown.is_terse,
            other_output: std::mem::take(&mut shown.other_output),
            own_output: std::mem::take(&mut shown.own_output),
            ..DisplayedSuite::default()
        };
        let Some(totals) = totals else {
            suite.keep_what_is_certain(&shown.tests, writer);
            return suite;
        };
        let ending = Ending {
            totals,
            failed: failed.map(|failed| failed.names),
            lines,
        };
        for reading in ending::read(shown, &ending, writer) {
            match reading {
                Reading::Result {
                    test,
                    status,
                    section,
                } => {
                    suite.add_result(&test, status, section, writer);
                }
                Reading::Doubt { name, has_failed } => {
                    suite.doubts.push(Doubt { name, has_failed })
                }
            }
        }
        suite
    }

    /// Whether every test has a result, and the totals are theirs.
    pub fn adds_up(&self) -> bool {
        self.doubts.is_empty() && self.totals == Some(Totals::of(&self.results))
    }

    /// Of a suite that stops early, that is the passes before the last line, if the lines come in
    /// the listed order, as they do on one thread.
    fn keep_what_is_certain(&mut self, mut tests: &[ShownTest], writer: Writer) {
        let ended = tests.iter().filter(|test| test.status.is_some());
        self.ended = ended.map(|test| test.name.to_string()).collect();
        if let Some(only) = writer.only_test() {
            self.running = Some(only.to_owned());
            return;
        }
        let is_in_order = writer.listed.is_none_or(|listing| {
            let mut pairs = tests.iter().zip(listing.names());
            tests.len() <= listing.names().len() && pairs.all(|(test, listed)| test.name == *listed)
        });
        if let Some((last, earlier)) = tests.split_last()
            && is_in_order
            && !last.has(Status::Failed)
        {
            self.running = Some(last.name.to_string());
            tests = earlier;
        }
        for test in tests {
            match test.status.filter(|_| is_in_order) {
                Some(Status::Ignored) => {
                    self.add_result(test, Status::Ignored, Section::default(), writer);
                }
                // A rule needs the output, which went with the process.
                Some(Status::Ok) if !writer.forbids.cover(&test.name) => {
                    self.add_result(test, Status::Ok, Section::default(), writer);
                }
                _ => {
                    let has_failed = test.has(Status::Failed);
                    self.doubts.push(Doubt {
                        name: test.name.to_string(),
                        has_failed,
                    });
                }
            }
        }
    }

    fn add_result(&mut self, test: &ShownTest, status: Status, section: Section, writer: Writer) {
        let (output, message) = match status {
            Status::Failed => sections::split_complaint(&section.text, test.should_panic),
            _ => (&*section.text, test.reason),
        };
        let outcome = match (status, section.content) {
            (Status::Failed, Content::WasmReport) => {
                self.is_of_wasm_bindgen = true;
                wasm_bindgen::failure(&test.name, &section.text).into()
            }
            (Status::Failed, Content::Message) if writer.kind != HarnessKind::Libtest => {
                extract::from_mimic(&format!("Error: \"{}\"\n", output.trim_end())).into()
            }
            _ => {
                let finished = Finished {
                    name: test.name.clone(),
                    status,
                    output: output.into(),
                    message: message.map(Into::into),
                    timed_out: false,
                    seconds: None,
                };
                stream::outcome(&finished, writer.kind, writer.forbids)
            }
        };
        self.results.push(TestResult::new(&test.name, outcome));
        self.outputs.push(output.to_owned());
    }
}
