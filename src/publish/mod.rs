//! Delivering the reports: to standard output, to files and to GitHub.

pub mod github;
pub mod outputs;

use anyhow::Result;

use crate::cli::Reporting;
use crate::exit::Exit;
use crate::judge::JudgedRun;
use crate::report::{self, Format, ReportOptions, human, markdown};
use crate::terminal::{Terminal, debug_log};

/// Whether a format for people has printed each test's line while the tests ran.
#[derive(Clone, Copy, PartialEq)]
pub enum TestLines {
    Shown,
    NotShown,
}

/// Every report is tried, even if one cannot be written.
pub fn publish(
    judged: &JudgedRun,
    reporting: &Reporting,
    options: &ReportOptions,
    terminal: &Terminal,
    lines: TestLines,
) -> Result<Exit> {
    debug_log::verdicts(judged);
    let mut outcomes = Vec::new();
    for output in &reporting.output {
        outcomes.push(outputs::write(output, judged, options, terminal));
    }
    if reporting.format.is_live() {
        print_for_person(judged, reporting.format, options, terminal, lines);
    } else {
        outcomes.push(print_for_program(
            judged,
            reporting.format,
            options,
            terminal,
        ));
    }
    outcomes.push(github::append_summary(terminal, |room| {
        markdown::report(judged, options, room)
    }));
    outcomes.into_iter().collect::<Result<()>>()?;
    Ok(judged.exit())
}

fn print_for_person(
    judged: &JudgedRun,
    format: Format,
    options: &ReportOptions,
    terminal: &Terminal,
    lines: TestLines,
) {
    let mut text = match lines {
        TestLines::Shown => String::new(),
        TestLines::NotShown => report::lines::of_run(judged, format, options),
    };
    text += &human::final_report(judged, options);
    github::print_with_annotations(terminal, &text, |checkout| {
        report::github::annotations(judged, options, checkout)
    });
}

fn print_for_program(
    judged: &JudgedRun,
    format: Format,
    options: &ReportOptions,
    terminal: &Terminal,
) -> Result<()> {
    let written = terminal.write_data(format.syntax(), |out| {
        report::write(format, judged, options, out)
    });
    // With the report going to a program, a person still learns why the run is red.
    terminal.err(&human::short_summary(judged, options));
    written
}
