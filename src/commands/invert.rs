//! `cargo xfail invert`, which reverses the tests' assertions to find those that cannot fail.

use anyhow::Result;

use crate::cli::{Invert, InvertFormat};
use crate::exit::{Exit, usage_error};
use crate::invert::{self, InvertRunner};
use crate::manifest::Severity;
use crate::project::Project;
use crate::publish::github;
use crate::report::invert as report;
use crate::run::TestRun;
use crate::run::cargo::{CargoArgs, TestTool};
use crate::session::Session;
use crate::session::judging::judge;
use crate::terminal::Terminal;
use crate::terminal::live::LiveDisplay;

pub fn invert(options: &Invert, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if args.has("--doc") {
        return Err(usage_error(
            "`invert` leaves doctests out, so `--doc` would select nothing",
        ));
    }
    let mut session = Session::open(
        &options.common,
        args,
        TestTool::CargoTest,
        Project::manifest,
    )?;
    // `[[cases]]` is set aside: an assertion can be traced to a test, but not to one of its cases.
    session.manifest.case_rules.clear();
    let copy = invert::switch_to_copy(&mut session.cargo, || {
        terminal.err("Waiting for another `cargo xfail invert` to finish\n");
    })?;
    let judge = judge(&session.manifest);
    let run = TestRun {
        cargo: &session.cargo,
        options: session.run_options(&judge, &options.limits),
        observer: &LiveDisplay::new(terminal, None, session.verbosity),
    };
    let inverted = InvertRunner { run, copy: &copy }.invert(severity_of_unchecked(options))?;
    match options.format {
        InvertFormat::Human => {
            let text = report::human(&inverted, session.verbosity, terminal.width());
            github::print_with_annotations(terminal, &text, |checkout| {
                report::annotations(&inverted, &session.project.root, checkout)
            });
        }
        InvertFormat::Json => terminal.write_json(|out| report::json(&inverted, out))?,
    }
    Ok(inverted.exit())
}

fn severity_of_unchecked(options: &Invert) -> Severity {
    if options.deny_unchecked {
        Severity::Deny
    } else {
        Severity::Warn
    }
}
