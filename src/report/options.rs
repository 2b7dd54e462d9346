//! What the command line says about a report.

use std::path::PathBuf;

use clap::ValueEnum;

use super::SuggestedCommands;
use super::workflow_commands::Syntax;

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
