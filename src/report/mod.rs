//! Verdicts → text, one file a format. Nothing here touches a file or a stream of its own.

mod advice;
mod detail;
pub mod diff;
pub mod github;
pub mod human;
pub mod invert;
mod json;
mod junit;
mod libtest;
pub mod list;
pub mod markdown;
pub mod style;
mod summary;
mod tap;

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;

pub use advice::Advice;

use crate::judge::Judged;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    Human,
    Dot,
    Json,
    LibtestJson,
    Tap,
    Junit,
    Markdown,
}

impl Format {
    /// Whether it is for a person, and so appears as the tests run.
    pub fn is_live(self) -> bool {
        matches!(self, Format::Human | Format::Dot)
    }
}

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
pub struct Presentation {
    pub verbosity: Verbosity,
    pub show_xfail: bool,
    /// `None` leaves each format its own default.
    pub xfail_as: Option<XfailAs>,
    pub width: u16,
    pub advice: Advice,
    /// What the paths in failures are relative to.
    pub root: PathBuf,
}

/// Writes a whole report, without colour.
pub fn write(
    format: Format,
    judged: &Judged,
    presentation: &Presentation,
    out: &mut dyn Write,
) -> io::Result<()> {
    match format {
        Format::Human | Format::Dot => {
            let styled = human::results(judged, format, presentation.verbosity)
                + &human::ending(judged, presentation);
            out.write_all(text::plain(&styled).as_bytes())
        }
        Format::Json => json::write(judged, out),
        Format::LibtestJson => libtest::write(judged, presentation, out),
        Format::Tap => tap::write(judged, presentation, out),
        Format::Junit => junit::write(judged, presentation, out),
        Format::Markdown => {
            out.write_all(markdown::report(judged, presentation, usize::MAX).as_bytes())
        }
    }
}
