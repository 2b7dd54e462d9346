//! `cargo xfail invert`.

use anyhow::Result;

use super::common::live::Live;
use super::common::{Session, Terminal, publish};
use super::judge;
use crate::cli::{Invert, InvertFormat};
use crate::exit::{Exit, usage};
use crate::invert::{self, Runner};
use crate::report::invert as report;
use crate::run::Job;
use crate::run::cargo::CargoArgs;
use crate::run::plan::Doubt;

pub fn invert(options: &Invert, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if args.has("--doc") {
        return Err(usage("`invert` leaves doctests out, so `--doc` would select nothing"));
    }
    let mut session = Session::open(&options.common, args, false)?;
    let waiting = || terminal.err("Waiting for another `cargo xfail invert` to finish\n");
    let scratch = invert::enter_copy(&mut session.cargo, waiting)?;
    let judge = judge(&session.manifest, None);
    let plan = session.plan(&judge, &options.running, Doubt::Verdict);
    let job =
        Job { cargo: &session.cargo, plan, watcher: &Live::new(terminal, None, session.verbosity) };
    let inversion = Runner { job, scratch: &scratch }.invert(options.deny_unchecked)?;
    match options.format {
        InvertFormat::Human => {
            let annotations =
                || report::annotations(&inversion, &session.project.root, &publish::checkout());
            publish::show(
                terminal,
                &report::human(&inversion, session.verbosity, terminal.width()),
                annotations,
            );
        }
        InvertFormat::Json => terminal.data(|out| report::json(&inversion, out))?,
    }
    Ok(inversion.exit())
}
