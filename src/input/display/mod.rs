//! Reading libtest's display, the text that `cargo test` shows.
//!
//! Tests write to the same stream, so a line of the display can be cut in two by their output, and
//! their output can look like such a line. Only a suite's ending, with the names of the failed
//! tests and the totals, is printed after they have all ended. So results come from the ending,
//! and count only where the lines before it agree. Every other test is in doubt.
//!
//! [`line`] says what one line is, and [`DisplayedRun`] turns lines into results, whether they come
//! from a suite that we ran, from another program or from a saved [`log`]. Three readers do not
//! go through `DisplayedRun`, since they ask something else of the text:
//!
//! - `run::suite::display_reader` drives the timeouts, so it cannot wait for the ending.
//! - `input::program` looks for any sign of failure in a text that gave no results.
//! - `input::plain_output` cuts the harness's words away from around the output of a single test.
//!
//! The first two use [`line`]. The third says why it does not.

pub mod announcement;
mod bounds;
pub mod cargo_line;
mod cargo_runs;
mod ending;
mod harness_setup;
pub mod line;
mod listing;
pub mod log;
mod log_lines;
mod log_suites;
mod log_uncaptured;
mod nested;
mod sections;
mod suite;
mod test_lines;
#[cfg(test)]
mod tests;
pub mod wasm_bindgen;

use bounds::SuiteFinder;
use line::Line;

pub use ending::Doubt;
pub use harness_setup::HarnessSetup;
pub use listing::Listing;
pub use suite::DisplayedSuite;

/// The advice that follows a complaint about a log that leaves something in doubt.
const REMEDY: &str = "save results with `cargo xfail --output json=FILE`";

/// The suites of a display, and what was printed around them.
#[derive(Default)]
pub struct DisplayedRun {
    pub suites: Vec<DisplayedSuite>,
    /// The lines that belong to no suite, each with its number, counted from 0.
    pub outside: Vec<(usize, String)>,
}

impl DisplayedRun {
    pub fn read(text: &str, setup: HarnessSetup) -> DisplayedRun {
        let lines: Vec<_> = text.lines().map(Line::new).collect();
        DisplayedRun::of_lines(&lines, setup)
    }

    fn of_lines(lines: &[Line], setup: HarnessSetup) -> DisplayedRun {
        let finder = SuiteFinder::new(lines);
        let mut run = DisplayedRun::default();
        let mut at = 0;
        while let Some(line) = lines.get(at) {
            let found = match setup.listed {
                None => finder.one_of_several(at),
                Some(_) if run.suites.is_empty() => finder.only_suite(at),
                Some(_) => None,
            };
            if let Some(suite) = found {
                run.suites.push(DisplayedSuite::read(&suite, setup));
                at = suite.end();
                continue;
            }
            if !line.plain.is_empty() {
                run.outside.push((at, line.raw.to_owned()));
            }
            at += 1;
        }
        run
    }

    /// All that the harness did not print itself.
    pub fn other_output(&self) -> String {
        let mut parts = Vec::new();
        for (number, line) in &self.outside {
            parts.push((*number, format!("{line}\n")));
        }
        for suite in &self.suites {
            parts.push((suite.first_line, suite.other_output.clone()));
        }
        parts.sort();
        parts.into_iter().map(|(_, text)| text).collect()
    }
}
