//! `cargo xfail invert`.

use anyhow::Result;

use super::common::live::LiveDisplay;
use super::common::{Project, Session, Terminal, publish};
use super::judge;
use crate::cli::{Invert, InvertFormat};
use crate::exit::{Exit, usage_error};
use crate::invert::{self, InvertRunner};
use crate::report::invert as report;
use crate::report::workflow_commands::Syntax;
use crate::run::TestRun;
use crate::run::cargo::CargoArgs;

pub fn invert(options: &Invert, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if args.has("--doc") {
        return Err(usage_error(
            "`invert` leaves doctests out, so `--doc` would select nothing",
        ));
    }
    let mut session = Session::open(&options.common, args, false, Project::manifest)?;
    // An assertion belongs to a whole test.
    session.manifest.case_rules.clear();
    let waiting = || terminal.err("Waiting for another `cargo xfail invert` to finish\n");
    let copy = invert::switch_to_copy(&mut session.cargo, waiting)?;
    let judge = judge(&session.manifest, None);
    let run_options = session.run_options(&judge, &options.limits);
    let observer = &LiveDisplay::new(terminal, None, session.verbosity);
    let run = TestRun {
        cargo: &session.cargo,
        options: run_options,
        observer,
    };
    let inverted = InvertRunner { run, copy: &copy }.invert(options.deny_unchecked)?;
    match options.format {
        InvertFormat::Human => {
            let annotations = || {
                report::annotations(
                    &inverted,
                    &session.project.root,
                    &publish::github_workspace(),
                )
            };
            let report = report::human(&inverted, session.verbosity, terminal.width());
            publish::show(terminal, &report, annotations);
        }
        InvertFormat::Json => {
            terminal.write_data(Syntax::Json, |out| report::json(&inverted, out))?
        }
    }
    Ok(inverted.exit())
}
