//! One suite of a display, from `running N tests` to its totals.

use std::collections::HashMap;
use std::mem;

use super::bounds::SuiteLines;
use super::ending::{self, Doubt, Reading, SuiteEnding};
use super::harness_setup::HarnessSetup;
use super::line::Line;
use super::listing::Listing;
use super::sections::{self, Content, Section};
use super::test_lines::{self, Expected, ShownTest, TestLines};
use super::wasm_bindgen;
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
    /// The display is that of `-q`, which names only the tests that failed.
    pub is_terse: bool,
    /// Some failure is in the words of wasm-bindgen-test-runner.
    pub is_of_wasm_bindgen: bool,
    /// What was printed past the capture.
    pub other_output: String,
    /// On one thread, the part of `other_output` that each test printed.
    pub own_output: HashMap<String, String>,
}

impl DisplayedSuite {
    pub(super) fn read(lines: &SuiteLines, setup: HarnessSetup) -> DisplayedSuite {
        let ending = SuiteEnding::of(lines);
        let expected = Expected {
            planned: lines.planned,
            has_failures: ending.as_ref().is_some_and(SuiteEnding::has_failures),
        };
        let body = ending.as_ref().map_or(lines.body, |ending| ending.lines);
        let mut shown = test_lines::read(body, expected, setup);
        let mut suite = DisplayedSuite {
            first_line: lines.first_line,
            planned: lines.planned,
            totals: ending.as_ref().map(|ending| ending.totals),
            filtered_out: lines.totals_line.and_then(Line::filtered_out).unwrap_or(0),
            is_terse: shown.is_terse,
            other_output: mem::take(&mut shown.other_output),
            own_output: mem::take(&mut shown.own_output),
            ..DisplayedSuite::default()
        };
        match ending {
            Some(ending) => suite.add_from_ending(shown, &ending, setup),
            None => suite.add_without_ending(&shown.tests, setup),
        }
        suite
    }

    /// Whether every test has a result, and the totals are theirs.
    pub fn adds_up(&self) -> bool {
        self.doubts.is_empty() && self.totals == Some(Totals::of(&self.results))
    }

    fn add_from_ending(&mut self, shown: TestLines, ending: &SuiteEnding, setup: HarnessSetup) {
        for reading in ending::read(shown, ending, setup) {
            match reading {
                Reading::Result {
                    test,
                    status,
                    section,
                } => self.add_result(&test, status, section, setup),
                Reading::Doubt(doubt) => self.doubts.push(doubt),
            }
        }
    }

    /// Of a suite that stops early, only the passes before the last line are certain, and only if
    /// the lines come in the listed order, as they do on one thread.
    fn add_without_ending(&mut self, mut tests: &[ShownTest], setup: HarnessSetup) {
        let ended = tests.iter().filter(|test| test.status.is_some());
        self.ended = ended.map(|test| test.name.to_string()).collect();
        if let Some(only) = setup.only_test() {
            self.running = Some(only.to_owned());
            return;
        }
        if let Some(listing) = setup.listed
            && !is_in_listed_order(tests, listing)
        {
            self.doubts.extend(tests.iter().map(doubt_about));
            return;
        }
        if let Some((last, earlier)) = tests.split_last()
            && !last.has(Status::Failed)
        {
            self.running = Some(last.name.to_string());
            tests = earlier;
        }
        for test in tests {
            match status_without_output(test, setup) {
                Some(status) => self.add_result(test, status, Section::default(), setup),
                None => self.doubts.push(doubt_about(test)),
            }
        }
    }

    fn add_result(
        &mut self,
        test: &ShownTest,
        status: Status,
        section: Section,
        setup: HarnessSetup,
    ) {
        let finished = as_event(test, status, &section);
        let outcome = match (status, section.content) {
            (Status::Failed, Content::WasmReport) => {
                self.is_of_wasm_bindgen = true;
                wasm_bindgen::failure(&test.name, &section.text).into()
            }
            (Status::Failed, Content::Message) if setup.kind != HarnessKind::Libtest => {
                let message = finished.output.trim_end();
                extract::from_mimic(&format!("Error: \"{message}\"\n")).into()
            }
            _ => stream::outcome(&finished, setup.kind, setup.forbids),
        };
        self.results.push(TestResult::new(&test.name, outcome));
        self.outputs.push(finished.output.into_owned());
    }
}

fn is_in_listed_order(tests: &[ShownTest], listing: &Listing) -> bool {
    let mut pairs = tests.iter().zip(listing.names());
    tests.len() <= listing.names().len() && pairs.all(|(test, listed)| test.name == *listed)
}

/// The test's status, if that is its whole result. The captured output went with the process, and
/// both a failure and a `[[forbid]]` rule need it.
fn status_without_output(test: &ShownTest, setup: HarnessSetup) -> Option<Status> {
    match test.status? {
        Status::Ignored => Some(Status::Ignored),
        Status::Ok if !setup.forbids.cover(&test.name) => Some(Status::Ok),
        Status::Ok | Status::Failed => None,
    }
}

fn doubt_about(test: &ShownTest) -> Doubt {
    Doubt {
        name: test.name.to_string(),
        has_failed: test.has(Status::Failed),
    }
}

/// The event that libtest's JSON would have had for the test.
fn as_event<'a>(test: &'a ShownTest, status: Status, section: &'a Section) -> Finished<'a> {
    let mut finished = Finished {
        name: test.name.as_ref().into(),
        status,
        output: section.text.as_str().into(),
        message: test.reason.map(Into::into),
        timed_out: false,
        seconds: None,
    };
    if status == Status::Failed {
        let text = sections::split_complaint(&section.text, test.should_panic);
        finished.output = text.output.into();
        finished.message = text.complaint.map(Into::into);
    }
    finished
}
