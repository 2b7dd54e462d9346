//! The part of a suite's display that has a line for each test.

use std::borrow::Cow;
use std::collections::HashMap;

use super::harness_setup::HarnessSetup;
use super::line::{Line, SUCCESSES, ShouldPanic, StatusFinder, TestEnding, TestLine};
use super::sections;
use crate::input::event::Status;
use crate::outcome::spellings;

/// A test, as its line shows it.
#[derive(Default)]
pub struct ShownTest<'a> {
    pub name: Cow<'a, str>,
    pub should_panic: ShouldPanic,
    pub status: Option<Status>,
    pub reason: Option<&'a str>,
}

impl ShownTest<'_> {
    /// The name without its kind, as the closing part of a display has it.
    pub fn short_name(&self) -> &str {
        spellings::without_any_kind(&self.name)
    }

    pub fn has(&self, status: Status) -> bool {
        self.status == Some(status)
    }
}

#[derive(Default)]
pub struct TestLines<'a> {
    pub tests: Vec<ShownTest<'a>>,
    /// The display is that of `-q`, which has a mark for each test and names none.
    pub is_terse: bool,
    /// What was printed past the capture.
    pub other_output: String,
    /// On one thread, the part of `other_output` that each test printed.
    pub own_output: HashMap<String, String>,
    /// The position of the first line after this part.
    pub end: usize,
}

/// What is known of the suite before its lines are read.
#[derive(Clone, Copy)]
pub struct Expected {
    pub planned: usize,
    pub has_failures: bool,
}

pub fn read<'a>(
    lines: &'a [Line<'a>],
    expected: Expected,
    setup: HarnessSetup<'a>,
) -> TestLines<'a> {
    let end_without_capture = end_without_capture(lines, expected);
    let mut reader = Reader::default();
    let mut end = lines.len();
    for (at, line) in lines.iter().enumerate() {
        let is_end = if setup.is_captured {
            line.is_heading() && reader.has_seen(expected.planned)
        } else {
            Some(at) == end_without_capture
        };
        if is_end {
            end = at;
            break;
        }
        reader.read(line, lines.get(at + 1), setup);
    }
    let mut shown = reader.finish();
    shown.is_terse = shown.tests.is_empty() && expected.planned > 0 && setup.listed.is_none();
    if shown.is_terse && end == lines.len() {
        // Output that was not captured has spoilt the count of the marks.
        end = lines.iter().position(Line::is_heading).unwrap_or(end);
    }
    TestLines { end, ..shown }
}

/// Without capture a test's output can hold a heading, and the real one is the last.
fn end_without_capture(lines: &[Line], expected: Expected) -> Option<usize> {
    let failures = if expected.has_failures {
        lines.iter().rposition(Line::is_heading)
    } else {
        None
    };
    start_of_bare_successes(&lines[..failures.unwrap_or(lines.len())]).or(failures)
}

/// Where the part of the passed tests starts, if `lines` end in one that holds no output. Without
/// capture, that is what `--show-output` prints.
fn start_of_bare_successes(lines: &[Line]) -> Option<usize> {
    let names = sections::closing_names(lines, SUCCESSES)?;
    let start = lines[..names.heading]
        .iter()
        .rposition(|line| !line.plain.is_empty())?;
    (lines[start].plain == SUCCESSES).then_some(start)
}

#[derive(Default)]
struct Reader<'a> {
    shown: TestLines<'a>,
    /// How many results `-q` has shown.
    marks: usize,
    status: StatusFinder,
    /// What has been printed since the last test was named.
    printed: String,
}

impl<'a> Reader<'a> {
    fn has_seen(&self, planned: usize) -> bool {
        self.shown.tests.len().max(self.marks) >= planned && !self.status.is_waiting()
    }

    fn read(&mut self, line: &'a Line<'a>, next: Option<&Line>, setup: HarnessSetup<'a>) {
        if let Some(test) = line.test(setup.listed) {
            self.read_test_line(test);
        } else if !line.is_notice() {
            self.read_other_line(line, next);
        }
    }

    fn read_test_line(&mut self, line: TestLine<'a>) {
        self.printed.push_str(line.before);
        self.shown.other_output.push_str(&self.printed);
        self.printed.clear();
        self.shown.tests.push(ShownTest {
            name: line.name,
            should_panic: line.should_panic,
            ..ShownTest::default()
        });
        match self.status.after_name(line.after) {
            Some(ending) => self.end_last_test(ending),
            None => self.printed.extend([line.after, "\n"]),
        }
    }

    fn read_other_line(&mut self, line: &'a Line<'a>, next: Option<&Line>) {
        if self.shown.tests.is_empty() {
            self.marks += line.marks().unwrap_or(0);
        }
        if may_end_in_status(line, next)
            && let Some(ending) = self.status.on_later_line(&line.plain)
        {
            self.end_last_test(ending);
        } else {
            self.printed.extend([line.raw, "\n"]);
        }
    }

    fn end_last_test(&mut self, ending: TestEnding<'a>) {
        let Some(test) = self.shown.tests.last_mut() else {
            return;
        };
        test.status = Some(ending.status);
        test.reason = ending.reason;
        self.printed.push_str(ending.before);
        if !self.printed.is_empty() {
            let name = test.name.to_string();
            self.shown.own_output.insert(name, self.printed.clone());
        }
    }

    fn finish(mut self) -> TestLines<'a> {
        let output = &mut self.shown.other_output;
        output.push_str(&self.printed);
        output.truncate(output.trim_end_matches('\n').len());
        if !output.is_empty() {
            output.push('\n');
        }
        self.shown
    }
}

/// A status is alone on its line, or is the last thing before a test's line or a blank one.
fn may_end_in_status(line: &Line, next: Option<&Line>) -> bool {
    line.plain.len() <= "FAILED".len()
        || next.is_none_or(|next| next.plain.is_empty() || next.test(None).is_some())
}
