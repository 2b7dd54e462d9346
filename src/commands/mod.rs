//! The commands, each of which only wires the other modules together.

mod check;
mod invert;
mod list;
mod report;
mod run;
mod update;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;

use crate::cli::{self, Cli, Command, Common, Reporting};
use crate::exit::{Exit, UsageError, usage_error};
use crate::manifest::{Manifest, ManifestErrors};
use crate::project::Project;
use crate::report::style::{BAD, paint};
use crate::report::{Format, ReportOptions, SuggestedCommands};
use crate::run::cargo::{CargoArgs, CfgLines, stand_in};
use crate::terminal::{Terminal, debug_log};
use crate::{process, text};

/// Acts as the watchdog or the stand-in if it was started as that, and otherwise runs the user's
/// command.
pub fn main(args: &[OsString]) -> ExitCode {
    if process::watchdog::run_if_requested(args) {
        return ExitCode::SUCCESS;
    }
    let exit = match stand_in::run_if_requested(args) {
        Some(Ok(code)) => return code,
        Some(Err(error)) => fail(&Terminal::new(None), &error),
        None => as_command(args),
    };
    exit.code().into()
}

fn as_command(args: &[OsString]) -> Exit {
    let words: Result<Vec<_>, _> = args.iter().cloned().map(OsString::into_string).collect();
    let (command, cargo_args) = match words.map(|words| cli::parse(&words)) {
        Ok(Ok(parsed)) => parsed,
        Ok(Err(message)) => {
            let _ = message.print();
            return if message.use_stderr() {
                Exit::Usage
            } else {
                Exit::AsExpected
            };
        }
        Err(word) => {
            return fail(
                &Terminal::new(None),
                &usage_error(format!("the argument {word:?} is not UTF-8")),
            );
        }
    };
    let terminal = Terminal::new(command.common().and_then(|common| common.color));
    let exit = debug_log::start()
        .and_then(|()| dispatch(&command, cargo_args, &terminal))
        .and_then(|exit| terminal.check().map(|()| exit));
    exit.unwrap_or_else(|error| fail(&terminal, &error))
}

fn dispatch(command: &Command, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    match command {
        Command::Run(options) => run::run(options, args, terminal),
        Command::Report(options) => report::report(options, &args, terminal),
        Command::List(options) => list::list(options, &args, terminal),
        Command::Check(options) => check::check(options, &args, terminal),
        Command::Bless(options) => update::bless(options, args, terminal),
        Command::Prune(options) => update::prune(options, args, terminal),
        Command::Invert(options) => invert::invert(options, args, terminal),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "cargo-xfail", &mut script);
            terminal.out_verbatim(&String::from_utf8_lossy(&script));
            Ok(Exit::AsExpected)
        }
    }
}

fn fail(terminal: &Terminal, error: &anyhow::Error) -> Exit {
    match error.downcast_ref::<ManifestErrors>() {
        Some(errors) => terminal.err(&format!("{errors}\n")),
        None => terminal.err(&format!(
            "{}: {}\n",
            paint(BAD, "error"),
            text::escape_lines(&format!("{error:#}"))
        )),
    }
    if process::interrupted() {
        Exit::Interrupted
    } else if error.is::<ManifestErrors>() || error.is::<UsageError>() {
        Exit::Usage
    } else {
        Exit::Incomplete
    }
}

/// Only a JSON report and a `when.platform` read the target's `cfg`.
fn cfg_lines(reporting: &Reporting, manifest: &Manifest) -> CfgLines {
    let mut formats = reporting
        .output
        .iter()
        .map(|output| output.format)
        .chain([reporting.format]);
    let mut conditions = manifest.conditions();
    let is_read = formats.any(|format| format == Format::Json)
        || conditions.any(|when| !when.platforms.is_empty());
    if is_read {
        CfgLines::Needed
    } else {
        CfgLines::Omitted
    }
}

fn report_options(
    reporting: Option<&Reporting>,
    common: &Common,
    suggestions: SuggestedCommands,
    project: &Project,
    terminal: &Terminal,
) -> ReportOptions {
    ReportOptions {
        verbosity: common.verbosity(),
        show_xfail: reporting.is_some_and(|reporting| reporting.show_xfail),
        xfail_as: reporting.and_then(|reporting| reporting.xfail_as),
        width: terminal.width(),
        is_on_terminal: terminal.is_watched(),
        suggestions,
        root: project.root.clone(),
    }
}
