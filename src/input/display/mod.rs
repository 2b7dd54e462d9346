//! Reading libtest's display, the text that `cargo test` shows.
//!
//! Tests write to the same stream, so a line of the display can be cut in two by their output, and
//! their output can look like such a line. Only a suite's ending, with the names of the failed
//! tests and the totals, is printed after they have all ended. So results come from the ending,
//! and count only where the lines before it agree. Every other test is in doubt.

pub mod cargo_line;
mod cargo_runs;
mod ending;
pub mod line;
mod listing;
pub mod log;
mod log_lines;
mod log_suites;
mod nested;
mod sections;
mod suite;
mod test_lines;
#[cfg(test)]
mod tests;
pub mod wasm_bindgen;
mod writer;

use std::collections::HashMap;

use line::Line;

pub use listing::Listing;
pub use suite::{DisplayedSuite, Doubt};
pub use writer::Writer;

/// The suites of a display, and what was printed around them.
#[derive(Default)]
pub struct Display {
    pub suites: Vec<DisplayedSuite>,
    /// The lines that belong to no suite, each with its number, counted from 0.
    pub outside: Vec<(usize, String)>,
}

impl Display {
    pub fn read(text: &str, writer: Writer) -> Display {
        Display::of_lines(&text.lines().map(Line::new).collect::<Vec<_>>(), writer)
    }

    fn of_lines(lines: &[Line], writer: Writer) -> Display {
        let mut endings: HashMap<usize, Vec<usize>> = HashMap::new();
        for (at, line) in lines.iter().enumerate() {
            if let Some(totals) = line.totals() {
                endings.entry(totals.sum()).or_default().push(at);
            }
        }
        let (mut display, mut at) = (Display::default(), 0);
        while let Some(line) = lines.get(at) {
            let is_awaited = writer.listed.is_none() || display.suites.is_empty();
            let Some(planned) = line.planned().filter(|_| is_awaited) else {
                display
                    .outside
                    .extend((!line.plain.is_empty()).then(|| (at, line.raw.to_owned())));
                at += 1;
                continue;
            };
            let endings = endings.get(&planned).map_or(&[][..], Vec::as_slice);
            let endings = &endings[endings.partition_point(|ending| *ending < at)..];
            let next_start = |from: usize| {
                (from + 1..lines.len())
                    .find(|at| lines[*at].planned().is_some())
                    .unwrap_or(lines.len())
            };
            // A failure's output may quote a whole suite, ending and all.
            let ending = match writer.listed {
                Some(_) => endings.last(),
                None => endings.first().and_then(|first| {
                    let next = next_start(*first);
                    endings.iter().take_while(|ending| **ending < next).last()
                }),
            };
            let end = match (ending, writer.listed) {
                (Some(ending), _) => ending + 1,
                (None, Some(_)) => lines.len(),
                (None, None) => next_start(at),
            };
            let body = &lines[at + 1..end];
            display.suites.push(DisplayedSuite::read(
                body,
                planned,
                ending.is_some(),
                at,
                writer,
            ));
            at = end;
        }
        display
    }

    /// All that the harness did not print itself.
    pub fn other_output(&self) -> String {
        let outside = self
            .outside
            .iter()
            .map(|(at, line)| (*at, format!("{line}\n")));
        let inside = self
            .suites
            .iter()
            .map(|suite| (suite.first_line, suite.other_output.clone()));
        let mut parts: Vec<_> = outside.chain(inside).collect();
        parts.sort();
        parts.into_iter().map(|(_, text)| text).collect()
    }
}
