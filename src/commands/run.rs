//! `cargo xfail [run]`.

use anyhow::{Context, Result};

use super::{cfg_lines, report_options};
use crate::cli::Run;
use crate::exit::{Exit, usage_error};
use crate::judge::JudgedRun;
use crate::project::Project;
use crate::publish::{TestLines, outputs, publish};
use crate::run::cargo::{CargoArgs, TestTool, tools};
use crate::run::options::RunOptions;
use crate::session::judging::judge_under;
use crate::session::{Session, arguments};
use crate::terminal::Terminal;

pub fn run(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    let Run {
        reporting, common, ..
    } = options;
    outputs::clear(&reporting.output, common.xfail_file.as_slice())?;
    if arguments::no_run_flag(&args).is_some() {
        return run_plain_cargo(options, arguments::with_verbosity(args, common), terminal);
    }
    let suggestions = common
        .suggestions_for_run(&args, options.engine.tool())
        .within(options.choice.subset().as_ref());
    let session = open_session(options, args, terminal)?;
    let judge = judge_under(&session.manifest, reporting.runxfail());
    let run_options = RunOptions {
        fail_fast: options.fail_fast,
        shows_xfail_output: reporting.show_xfail || common.verbose > 0,
        ..session.engine_options(&judge, &options.engine, options.repeat)
    };
    let mut results = session.run(run_options, terminal, Some(reporting.format))?;
    results.ignores_unbuilt = options.complete;

    let judged = JudgedRun::new(&judge, &results);
    let look = report_options(
        Some(reporting),
        common,
        suggestions,
        &session.project,
        terminal,
    );
    publish(&judged, reporting, &look, terminal, TestLines::Shown)
}

/// The build can start early only if it is `cargo test` with the user's own arguments.
fn open_session(options: &Run, args: CargoArgs, terminal: &Terminal) -> Result<Session> {
    let subset = options.choice.subset();
    let tool = options.engine.tool();
    let mut session = if tool == TestTool::Nextest || subset.is_some() {
        Session::open(&options.common, args, tool, Project::manifest)?
    } else {
        Session::open_and_build(&options.common, args, terminal)?
    };
    session.choose(subset)?;
    session.cargo.config.cfg_lines = cfg_lines(&options.reporting, &session.manifest);
    Ok(session)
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
    if options.engine.nextest {
        cargo.args(["nextest", "run"]);
    } else {
        cargo.arg("test");
    }
    cargo
        .arg(terminal.stderr_color.cargo_flag())
        .args(args.words());
    crate::process::log_start(&cargo, "do it all, since no test is to run");
    let status = cargo
        .status()
        .context("cannot run cargo; is Rust installed?")?;
    Ok(match status.code() {
        Some(0) => Exit::AsExpected,
        Some(1 | 2) => Exit::Usage,
        _ => Exit::Incomplete,
    })
}
