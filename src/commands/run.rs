//! `cargo xfail [run]`.

use anyhow::{Context, Result};
use clap::CommandFactory;

use super::common::session::{self, Session};
use super::common::{Terminal, publish};
use super::{judge, presentation};
use crate::cli::{Cli, Run};
use crate::exit::Exit;
use crate::judge::Judged;
use crate::report::Format;
use crate::run::cargo::{CargoArgs, toolchain};
use crate::run::plan::{Doubt, Plan};
use crate::text;

pub fn run(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let Run { reporting, common, .. } = options;
    publish::clear(&reporting.output, common.xfail_file.as_slice())?;
    if session::runs_nothing(&args).is_some() {
        return hand_over(options, session::with_verbosity(args, common), terminal);
    }
    let advice = common.advice_for_run(&args, options.engine.nextest);
    let mut session = Session::open(common, args, options.engine.nextest)?;
    let mut formats = reporting.output.iter().map(|output| output.format).chain([reporting.format]);
    session.cargo.setup.omits_cfg = !formats.any(|format| format == Format::Json)
        && session.manifest.entries.iter().all(|entry| entry.when.is_none());
    let judge = judge(&session.manifest, reporting.runxfail.as_deref());
    let plan = Plan {
        fail_fast: options.fail_fast,
        ..session.plan(&judge, &options.engine.running, Doubt::Verdict)
    };
    let mut results = session.run(plan, terminal, Some(reporting.format))?;
    if results.gaps.is_empty() && results.suites.iter().all(|suite| suite.tests.is_empty()) {
        results.warnings.extend(session.cargo.args.values("").map(unmatched_filter));
    }
    let presentation = presentation(Some(reporting), common, advice, &session.project, terminal);
    publish::publish(&Judged::new(&judge, &results), reporting, &presentation, terminal, true)
}

/// As under cargo this is no failure, but it may be a misspelt command.
fn unmatched_filter(filter: &str) -> String {
    let cli = Cli::command();
    let command = text::nearest(filter, cli.get_subcommands().map(clap::Command::get_name));
    let hint = command.map(|command| format!("; did you mean `cargo xfail {command}`?"));
    format!("the filter `{filter}` selects no test{}", hint.unwrap_or_default())
}

/// With `--no-run` or `--list` there is nothing to judge, and cargo does it all.
fn hand_over(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let mut cargo = toolchain::cargo();
    cargo.args(if options.engine.nextest { &["nextest", "run"][..] } else { &["test"] });
    cargo.arg(if terminal.stderr_color { "--color=always" } else { "--color=never" });
    let status =
        cargo.args(args.words()).status().context("cannot run cargo; is Rust installed?")?;
    Ok(match status.code() {
        Some(0) => Exit::AsExpected,
        Some(1 | 2) => Exit::Usage,
        _ => Exit::Incomplete,
    })
}
