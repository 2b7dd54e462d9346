//! Verdicts → text, one file a format. Nothing here touches a file or a stream of its own.

mod advice;
pub mod blessed;
mod blessed_notes;
pub mod changes;
mod detail;
pub mod diff;
mod facts;
mod field;
mod findings;
pub mod github;
pub mod group;
pub mod history;
pub mod html;
pub mod human;
pub mod invert;
mod json;
mod junit;
mod libtest;
mod line_diff;
pub mod lines;
pub mod list;
pub mod markdown;
mod mismatch;
mod options;
mod output;
mod particular;
mod problems;
pub mod review;
pub mod style;
mod suggestions;
mod summary;
mod table;
mod tap;
mod text_diff;
pub mod workflow_commands;

use std::io::{self, Write};

pub use options::{Format, ReportOptions, Verbosity, XfailAs};
pub use suggestions::SuggestedCommands;

use crate::judge::JudgedRun;
use crate::text;

/// Writes a whole report, without colour.
pub fn write(
    format: Format,
    judged: &JudgedRun,
    options: &ReportOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    match format {
        Format::Human | Format::Dot => {
            let options = &ReportOptions {
                is_on_terminal: false,
                ..options.clone()
            };
            let styled =
                lines::of_run(judged, format, options) + &human::final_report(judged, options);
            out.write_all(text::strip_ansi(&styled).as_bytes())
        }
        Format::Json => json::write(judged, out),
        Format::LibtestJson => libtest::write(judged, options, out),
        Format::Tap => tap::write(judged, options, out),
        Format::Junit => junit::write(judged, options, out),
        Format::Html => out.write_all(html::run(judged, options)?.as_bytes()),
        Format::Markdown => out.write_all(markdown::report(judged, options, usize::MAX).as_bytes()),
    }
}

#[cfg(test)]
mod tests;
