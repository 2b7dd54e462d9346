//! The part of a suite's display that has a line for each test.

use std::borrow::Cow;
use std::collections::HashMap;

use super::line::{self, Line, TestLine};
use super::sections;
use super::writer::Writer;
use crate::input::event::Status;
use crate::outcome::spellings;

/// A test, as its line shows it.
#[derive(Default)]
pub struct ShownTest<'a> {
    pub name: Cow<'a, str>,
    pub should_panic: bool,
    pub status: Option<Status>,
    pub reason: Option<&'a str>,
}

impl ShownTest<'_> {
    /// As the closing part of a display names it.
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
    /// On one thread, that part of it which each test printed.
    pub own_output: HashMap<String, String>,
    /// The position of the first line after them.
    pub end: usize,
}

/// What is known of the suite before its lines are read.
#[derive(Clone, Copy)]
pub struct Expected {
    pub planned: usize,
    pub has_failures: bool,
}

pub fn read<'a>(lines: &'a [Line<'a>], expected: Expected, writer: Writer<'a>) -> TestLines<'a> {
    let end_without_capture = end_without_capture(lines, expected);
    let mut reader = Reader::default();
    let mut end = lines.len();
    for (at, line) in lines.iter().enumerate() {
        let is_end = match writer.is_captured {
            true => line.is_heading() && reader.has_seen(expected.planned),
            false => Some(at) == end_without_capture,
        };
        if is_end {
            end = at;
            break;
        }
        reader.read(line, lines.get(at + 1), writer);
    }
    let mut read = reader.finish();
    read.is_terse = read.tests.is_empty() && expected.planned > 0 && writer.listed.is_none();
    if read.is_terse && end == lines.len() {
        // Output that was not captured has spoilt the count of the marks.
        end = lines.iter().position(Line::is_heading).unwrap_or(end);
    }
    TestLines { end, ..read }
}

/// Without capture a test's output can hold a heading, and the real one is the last.
fn end_without_capture(lines: &[Line], expected: Expected) -> Option<usize> {
    let failures = lines
        .iter()
        .rposition(Line::is_heading)
        .filter(|_| expected.has_failures);
    start_of_bare_successes(&lines[..failures.unwrap_or(lines.len())]).or(failures)
}

/// Where the part of the passed tests starts, if `lines` end in one that holds no output. Without
/// capture, that is what `--show-output` prints.
fn start_of_bare_successes(lines: &[Line]) -> Option<usize> {
    let names = sections::closing_names(lines, "successes:")?;
    let start = lines[..names.heading]
        .iter()
        .rposition(|line| !line.plain.is_empty())?;
    (lines[start].plain == "successes:").then_some(start)
}

#[derive(Default)]
struct Reader<'a> {
    read: TestLines<'a>,
    /// The results that `-q` has shown.
    marks: usize,
    /// The last test has no status yet.
    awaits_status: bool,
    /// What has been printed since the last test was named.
    printed: String,
}

impl<'a> Reader<'a> {
    fn has_seen(&self, planned: usize) -> bool {
        self.read.tests.len().max(self.marks) >= planned && !self.awaits_status
    }

    fn read(&mut self, line: &'a Line<'a>, next: Option<&Line>, writer: Writer<'a>) {
        if let Some(test) = line.test(writer.listed) {
            let after = test.after;
            self.start(test);
            if !self.end_with(after) {
                self.printed.extend([after, "\n"]);
            }
            return;
        }
        if line.is_notice() {
            return;
        }
        if self.read.tests.is_empty() {
            self.marks += line.marks().unwrap_or(0);
        }
        // A status is the last thing before the next test's line, or before the blank one.
        let may_be_status = line.plain.len() <= "FAILED".len()
            || next.is_none_or(|next| next.plain.is_empty() || next.test(None).is_some());
        if !(self.awaits_status && may_be_status && self.end_with(&line.plain)) {
            self.printed.extend([line.raw, "\n"]);
        }
    }

    fn start(&mut self, line: TestLine<'a>) {
        self.printed.push_str(line.before);
        self.read
            .other_output
            .push_str(&std::mem::take(&mut self.printed));
        let TestLine {
            name, should_panic, ..
        } = line;
        self.read.tests.push(ShownTest {
            name,
            should_panic,
            ..ShownTest::default()
        });
        self.awaits_status = true;
    }

    /// Returns whether the text ends in a status, which is then the last test's.
    fn end_with(&mut self, text: &'a str) -> bool {
        let (Some(test), Some(ending)) = (self.read.tests.last_mut(), line::ending(text)) else {
            return false;
        };
        test.status = Some(ending.status);
        test.reason = ending.reason;
        self.awaits_status = false;
        self.printed.push_str(ending.before);
        if !self.printed.is_empty() {
            self.read
                .own_output
                .insert(test.name.to_string(), self.printed.clone());
        }
        true
    }

    fn finish(mut self) -> TestLines<'a> {
        let output = &mut self.read.other_output;
        output.push_str(&self.printed);
        output.truncate(output.trim_end_matches('\n').len());
        if !output.is_empty() {
            output.push('\n');
        }
        self.read
    }
}
