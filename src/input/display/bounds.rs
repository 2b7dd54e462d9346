//! Finding where each suite of a display ends.
//!
//! A failure's output may quote a whole suite, totals and all. So of the lines of totals that could
//! be a suite's own, the last one counts.

use std::collections::HashMap;

use super::line::Line;

/// The lines of one suite.
pub struct SuiteLines<'a> {
    /// The position of `running N tests`.
    pub first_line: usize,
    pub planned: usize,
    /// The lines between the first and the totals.
    pub body: &'a [Line<'a>],
    /// `None` if the display stops before the totals.
    pub totals_line: Option<&'a Line<'a>>,
}

impl SuiteLines<'_> {
    /// The position of the first line after the suite.
    pub fn end(&self) -> usize {
        self.first_line + 1 + self.body.len() + usize::from(self.totals_line.is_some())
    }
}

pub struct SuiteFinder<'a> {
    lines: &'a [Line<'a>],
    /// The positions of the lines of totals, by the number of tests that they count.
    totals_by_sum: HashMap<usize, Vec<usize>>,
}

impl<'a> SuiteFinder<'a> {
    pub fn new(lines: &'a [Line<'a>]) -> SuiteFinder<'a> {
        let mut totals_by_sum: HashMap<usize, Vec<usize>> = HashMap::new();
        for (at, line) in lines.iter().enumerate() {
            if let Some(totals) = line.totals() {
                totals_by_sum.entry(totals.sum()).or_default().push(at);
            }
        }
        SuiteFinder {
            lines,
            totals_by_sum,
        }
    }

    /// The suite that starts on this line, if one does, in a display that holds no other.
    pub fn only_suite(&self, start: usize) -> Option<SuiteLines<'a>> {
        let planned = self.lines[start].planned()?;
        let totals = self.totals_after(start, planned).last().copied();
        let body_end = totals.unwrap_or(self.lines.len());
        Some(SuiteLines {
            first_line: start,
            planned,
            body: &self.lines[start + 1..body_end],
            totals_line: totals.map(|at| &self.lines[at]),
        })
    }

    /// The suite that starts on this line, if one does, in a display where others may follow.
    pub fn one_of_several(&self, start: usize) -> Option<SuiteLines<'a>> {
        let planned = self.lines[start].planned()?;
        let totals = self.last_before_next_suite(self.totals_after(start, planned));
        let body_end = totals.unwrap_or_else(|| self.next_start(start));
        Some(SuiteLines {
            first_line: start,
            planned,
            body: &self.lines[start + 1..body_end],
            totals_line: totals.map(|at| &self.lines[at]),
        })
    }

    /// The positions of the later lines of totals that count as many tests as were planned.
    fn totals_after(&self, start: usize, planned: usize) -> &[usize] {
        match self.totals_by_sum.get(&planned) {
            Some(positions) => &positions[positions.partition_point(|at| *at < start)..],
            None => &[],
        }
    }

    /// The last of these totals that comes before the first `running N tests` after `totals[0]`.
    fn last_before_next_suite(&self, totals: &[usize]) -> Option<usize> {
        let next_start = self.next_start(*totals.first()?);
        let before_next = totals.iter().take_while(|at| **at < next_start);
        before_next.last().copied()
    }

    /// The position of the next `running N tests`, or else the end of the display.
    fn next_start(&self, after: usize) -> usize {
        (after + 1..self.lines.len())
            .find(|at| self.lines[*at].planned().is_some())
            .unwrap_or(self.lines.len())
    }
}
