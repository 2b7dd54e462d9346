//! `cargo xfail [run]`.

use anyhow::{Context, Result};

use super::common::session::{self, Session};
use super::common::{Project, Terminal, publish};
use super::{judge, needs_cfg, report_options};
use crate::cli::Run;
use crate::exit::{Exit, usage_error};
use crate::judge::JudgedRun;

use crate::run::cargo::{CargoArgs, tools};
use crate::run::options::RunOptions;

pub fn run(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let Run {
        reporting, common, ..
    } = options;
    publish::clear(&reporting.output, common.xfail_file.as_slice())?;
    if session::no_run_flag(&args).is_some() {
        return run_plain_cargo(options, session::with_verbosity(args, common), terminal);
    }
    let (subset, nextest) = (options.choice.subset(), options.engine.nextest);
    let suggestions = common
        .suggestions_for_run(&args, nextest)
        .within(subset.as_ref());
    let mut session = match nextest || subset.is_some() {
        true => Session::open(common, args, nextest, Project::manifest)?,
        false => Session::open_and_build(common, args, terminal)?,
    };
    session.choose(subset)?;
    session.cargo.config.omits_cfg = !needs_cfg(reporting, &session.manifest);
    let judge = judge(&session.manifest, reporting.runxfail.as_deref());
    let run_options = RunOptions {
        fail_fast: options.fail_fast,
        shows_xfail_output: reporting.show_xfail || common.verbose > 0,
        ..session.engine_options(&judge, &options.engine, options.repeat)
    };
    let mut results = session.run(run_options, terminal, Some(reporting.format))?;
    results.ignores_unbuilt = options.complete;

    let display = report_options(
        Some(reporting),
        common,
        suggestions,
        &session.project,
        terminal,
    );
    publish::publish(
        &JudgedRun::new(&judge, &results),
        reporting,
        &display,
        terminal,
        true,
    )
}

/// With `--no-run` or `--list` there is nothing to judge, and cargo does it all.
fn run_plain_cargo(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if let Some(subset) = options.choice.subset() {
        return Err(usage_error(format!(
            "`{}` chooses among tests that run, so it cannot go with `--no-run` or `--list`; \
             `cargo xfail list -v` shows the tests of each bug",
            subset.words()[0]
        )));
    }
    let mut cargo = tools::cargo();
    cargo.args(if options.engine.nextest {
        &["nextest", "run"][..]
    } else {
        &["test"]
    });
    cargo.arg(if terminal.stderr_color {
        "--color=always"
    } else {
        "--color=never"
    });
    crate::process::log_start(
        cargo.args(args.words()),
        "do it all, since no test is to run",
    );
    let status = cargo
        .status()
        .context("cannot run cargo; is Rust installed?")?;
    Ok(match status.code() {
        Some(0) => Exit::AsExpected,
        Some(1 | 2) => Exit::Usage,
        _ => Exit::Incomplete,
    })
}
