//! Following a suite's display, the text that its harness prints, while it runs. That serves only
//! the timeouts and the progress bar: the results are read when the process has ended.

use std::collections::HashSet;

use crate::input::display::line::{Line, StatusFinder};
use crate::input::display::{DisplayedRun, HarnessSetup};
use crate::text::TruncatedBuffer;

/// What a piece of the display seems to say.
pub enum DisplayUpdate<'a> {
    /// A suite of this many tests starts.
    Planned(usize),
    /// On one thread the test starts now. On several it has ended.
    Named(&'a str),
    /// No test is running.
    Idle,
    /// Text that the harness did not print.
    Output(&'a str),
}

pub struct DisplayReader<'a> {
    setup: HarnessSetup<'a>,
    text: TruncatedBuffer,
    /// The listed tests that no line has named yet.
    unnamed: Option<HashSet<&'a str>>,
    /// The tests' lines are being written, and not what follows them.
    is_in_suite: bool,
    /// The test of the unfinished line has been announced.
    is_announced: bool,
    status: StatusFinder,
}

pub struct FinishedDisplay {
    pub display: DisplayedRun,
    /// The text that the display was read from.
    pub text: String,
}

impl<'a> DisplayReader<'a> {
    pub fn new(setup: HarnessSetup<'a>) -> DisplayReader<'a> {
        let unnamed = setup
            .listed
            .map(|listing| listing.names().iter().map(String::as_str).collect());
        let text = TruncatedBuffer::for_evidence();
        DisplayReader {
            setup,
            text,
            unnamed,
            is_in_suite: false,
            is_announced: false,
            status: StatusFinder::default(),
        }
    }

    /// `test NAME ... ` stays unfinished for as long as that test runs.
    pub fn unfinished_line(&mut self, bytes: &[u8], mut tell: impl FnMut(DisplayUpdate)) {
        const MAX_LINE: usize = 64 * 1024;
        if self.is_in_suite && !self.is_announced && (1..MAX_LINE).contains(&bytes.len()) {
            self.is_announced =
                self.announce(&Line::new(&String::from_utf8_lossy(bytes)), &mut tell);
        }
    }

    pub fn line(&mut self, bytes: &[u8], mut tell: impl FnMut(DisplayUpdate)) {
        self.text.push(bytes);
        self.text.push(b"\n");
        let raw = String::from_utf8_lossy(bytes);
        let line = Line::new(&raw);
        let are_all_named = self.unnamed.as_ref().is_none_or(HashSet::is_empty);
        if !self.is_in_suite
            && let Some(planned) = line.planned()
        {
            self.is_in_suite = self.setup.listed.is_none() || !are_all_named;
            tell(DisplayUpdate::Planned(planned));
        } else if (line.is_heading() || line.totals().is_some()) && are_all_named {
            self.is_in_suite = false;
            tell(DisplayUpdate::Idle);
        } else if self.is_in_suite {
            self.line_in_suite(&line, &mut tell);
        }
    }

    /// Tells of the test that the line names, and of what is left without that name and a status.
    fn line_in_suite(&mut self, line: &Line, tell: &mut impl FnMut(DisplayUpdate)) {
        let names_a_test = std::mem::take(&mut self.is_announced) || self.announce(line, tell);
        let after_name = if names_a_test && let Some(test) = line.test(None) {
            test.after
        } else {
            &*line.plain
        };
        let ending = if names_a_test {
            self.status.after_name(after_name)
        } else {
            self.status.on_later_line(after_name)
        };
        let printed = match ending {
            Some(ending) => ending.before,
            None if names_a_test => after_name,
            None => line.raw,
        };
        if !printed.trim().is_empty() {
            tell(DisplayUpdate::Output(printed));
        }
    }

    /// Tells of the test that the line names for the first time. Returns whether there is one.
    fn announce(&mut self, line: &Line, tell: &mut impl FnMut(DisplayUpdate)) -> bool {
        let Some(test) = line.test(self.setup.listed) else {
            return false;
        };
        if let Some(unnamed) = &mut self.unnamed
            && !unnamed.remove(&*test.name)
        {
            return false;
        }
        if !test.before.is_empty() {
            tell(DisplayUpdate::Output(test.before));
        }
        tell(DisplayUpdate::Named(&test.name));
        true
    }

    pub fn finish(self) -> FinishedDisplay {
        let text = self.text.text();
        let display = DisplayedRun::read(&text, self.setup);
        FinishedDisplay { display, text }
    }
}
