//! Checking the arguments of a run, and explaining those that select nothing.

use anyhow::Result;
use clap::CommandFactory;

use crate::cli::{Cli, Common};
use crate::exit::usage_error;
use crate::manifest::Manifest;
use crate::outcome::Subset;
use crate::outcome::name::CASE_SEPARATOR;
use crate::run::cargo::CargoArgs;
use crate::text;

/// The flag, if any, with which cargo runs no test.
pub fn no_run_flag(args: &CargoArgs) -> Option<&'static str> {
    let asks = args.test_args.runs_no_tests.then_some("--list");
    ["--no-run", "--unit-graph"]
        .into_iter()
        .find(|flag| args.has(flag))
        .or(asks)
}

/// Adds what our own `-q` and `-vv` mean for cargo.
pub fn with_verbosity(mut args: CargoArgs, common: &Common) -> CargoArgs {
    if common.quiet {
        args.push("--quiet", None);
    }
    for _ in 1..common.verbose {
        args.push("--verbose", None);
    }
    args
}

/// Cargo knows no cases, so such a filter must wait for the manifest to name the case's test.
pub(super) fn may_name_a_case(args: &CargoArgs) -> bool {
    let after_dashes = args.test_args.selection.iter().map(String::as_str);
    args.values("")
        .chain(after_dashes)
        .any(|filter| filter.contains(CASE_SEPARATOR))
}

/// As under cargo this is no failure, but it may be a misspelt command.
pub(super) fn unmatched_filter(filter: &str) -> String {
    let cli = Cli::command();
    let command = text::closest_match(filter, cli.get_subcommands().map(clap::Command::get_name));
    let hint = command.map(|command| format!("; did you mean `cargo xfail {command}`?"));
    format!(
        "the filter `{filter}` selects no test{}",
        hint.unwrap_or_default()
    )
}

pub(super) fn unmatched_subset(subset: &Subset) -> String {
    let hint = "; the tests may be in another package, or listed for another build";
    let hint = if *subset == Subset::Unlisted {
        ""
    } else {
        hint
    };
    format!("`{}` selects no test{hint}", subset.words().join(" "))
}

/// Each `--bug` must be in one of the manifests, of which the first is today's.
pub fn check_bugs(subset: Option<&Subset>, manifests: &[&Manifest]) -> Result<()> {
    let Some(Subset::OfBugs(names)) = subset else {
        return Ok(());
    };
    match names
        .iter()
        .find(|name| !manifests.iter().any(|manifest| manifest.has_bug(name)))
    {
        Some(name) => Err(usage_error(manifests[0].explain_missing_bug(name))),
        None => Ok(()),
    }
}

pub(super) fn check_arguments(args: &CargoArgs) -> Result<()> {
    if let Some(flag) = no_run_flag(args) {
        return Err(usage_error(format!(
            "`{flag}` runs no test, so there would be nothing to go by; leave it out"
        )));
    }
    if let Some(format) = args
        .values("--message-format")
        .find(|format| !matches!(*format, "human" | "short"))
    {
        return Err(usage_error(format!(
            "`--message-format {format}` cannot work with cargo xfail, which reads those \
             messages itself; use `--format`"
        )));
    }
    args.test_args
        .refusal
        .as_ref()
        .map_or(Ok(()), |refusal| Err(usage_error(refusal)))
}
