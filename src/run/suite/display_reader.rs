//! Following a suite's display while it runs. That serves only the timeouts and the progress bar:
//! the results are read when the process has ended.

use std::collections::HashSet;

use crate::input::display::line::{self, Line};
use crate::input::display::{Display, Writer};
use crate::text::TruncatedBuffer;

/// What a piece of the display seems to say.
pub enum DisplayEvent<'a> {
    Planned(usize),
    /// On one thread the test starts now. On several it has ended.
    Named(&'a str),
    /// No test is running.
    Idle,
    /// It is none of the harness's.
    Output(&'a str),
}

pub struct DisplayReader<'a> {
    writer: Writer<'a>,
    text: TruncatedBuffer,
    /// The listed tests that no line has named yet.
    unnamed: Option<HashSet<&'a str>>,
    /// The tests' lines are being written, and not what follows them.
    is_in_suite: bool,
    /// The test of the unfinished line has been announced.
    is_announced: bool,
    awaits_status: bool,
}

impl<'a> DisplayReader<'a> {
    pub fn new(writer: Writer<'a>) -> DisplayReader<'a> {
        let unnamed = writer
            .listed
            .map(|listing| listing.names().iter().map(String::as_str).collect());
        let text = TruncatedBuffer::for_evidence();
        DisplayReader {
            writer,
            text,
            unnamed,
            is_in_suite: false,
            is_announced: false,
            awaits_status: false,
        }
    }

    /// `test NAME ... ` stays unfinished for as long as that test runs.
    pub fn unfinished_line(&mut self, bytes: &[u8], mut tell: impl FnMut(DisplayEvent)) {
        const MAX_LINE: usize = 64 * 1024;
        if self.is_in_suite && !self.is_announced && (1..MAX_LINE).contains(&bytes.len()) {
            self.is_announced =
                self.announce(&Line::new(&String::from_utf8_lossy(bytes)), &mut tell);
        }
    }

    pub fn line(&mut self, bytes: &[u8], mut tell: impl FnMut(DisplayEvent)) {
        self.text.push(bytes);
        self.text.push(b"\n");
        let raw = String::from_utf8_lossy(bytes);
        let line = Line::new(&raw);
        let is_last = self.unnamed.as_ref().is_none_or(HashSet::is_empty);
        if let Some(planned) = line.planned().filter(|_| !self.is_in_suite) {
            self.is_in_suite = self.writer.listed.is_none() || !is_last;
            tell(DisplayEvent::Planned(planned));
        } else if (line.is_heading() || line.totals().is_some()) && is_last {
            self.is_in_suite = false;
            tell(DisplayEvent::Idle);
        } else if self.is_in_suite {
            let is_named =
                std::mem::take(&mut self.is_announced) || self.announce(&line, &mut tell);
            let text = line
                .test(None)
                .filter(|_| is_named)
                .map_or(&*line.plain, |test| test.after);
            let ending = line::ending(text).filter(|_| is_named || self.awaits_status);
            self.awaits_status = (is_named || self.awaits_status) && ending.is_none();
            let printed = ending.map_or(if is_named { text } else { line.raw }, |ending| {
                ending.before
            });
            if !printed.trim().is_empty() {
                tell(DisplayEvent::Output(printed));
            }
        }
    }

    fn announce(&mut self, line: &Line, tell: &mut impl FnMut(DisplayEvent)) -> bool {
        let Some(test) = line.test(self.writer.listed) else {
            return false;
        };
        if self
            .unnamed
            .as_mut()
            .is_some_and(|unnamed| !unnamed.remove(&*test.name))
        {
            return false;
        }
        if !test.before.is_empty() {
            tell(DisplayEvent::Output(test.before));
        }
        tell(DisplayEvent::Named(&test.name));
        true
    }

    /// The display, and the text that it was read from.
    pub fn finish(self) -> (Display, String) {
        let text = self.text.text();
        (Display::read(&text, self.writer), text)
    }
}
