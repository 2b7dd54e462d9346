//! Verdicts → text, one file a format. Nothing here touches a file or a stream of its own.

pub mod blessed;
pub mod changes;
mod detail;
pub mod diff;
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
mod output;
mod particular;
pub mod review;
pub mod style;
mod suggestions;
mod summary;
mod tap;
mod text_diff;
pub mod workflow_commands;

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;

pub use suggestions::SuggestedCommands;

use crate::judge::JudgedRun;
use crate::text;
use workflow_commands::Syntax;

/// The values of `--format` and `--output`.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    Human,
    Dot,
    Json,
    LibtestJson,
    Tap,
    Junit,
    Markdown,
    Html,
}

impl Format {
    /// Whether it is for a person, and so appears as the tests run.
    pub fn is_live(self) -> bool {
        matches!(self, Format::Human | Format::Dot)
    }

    pub fn syntax(self) -> Syntax {
        match self {
            Format::Human | Format::Dot | Format::Markdown => Syntax::Plain,
            Format::Json | Format::LibtestJson => Syntax::Json,
            Format::Tap => Syntax::Yaml,
            Format::Junit | Format::Html => Syntax::Markup,
        }
    }
}

/// How an expected failure looks in a format that has no such verdict.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum XfailAs {
    Pass,
    Todo,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// How the reports are to look.
#[derive(Clone)]
pub struct ReportOptions {
    pub verbosity: Verbosity,
    pub show_xfail: bool,
    /// `None` leaves each format its own default.
    pub xfail_as: Option<XfailAs>,
    pub width: u16,
    /// Whether a person reads it on a screen.
    pub is_on_terminal: bool,
    pub suggestions: SuggestedCommands,
    /// What the paths in failures are relative to.
    pub root: PathBuf,
}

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
