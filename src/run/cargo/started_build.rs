//! Starting `cargo test` with the stand-in in place.

use std::process::Command;

use anyhow::Result;

use super::handover::{ANY_TARGET, RealPrograms};
use super::settings::Settings;
use super::stand_in_setup::StandInSetup;
use super::{CargoArgs, tools, watch};
use crate::outcome::Toolchain;
use crate::process::{self, Process};
use crate::run::CargoProgress;

/// A `cargo test` whose output nobody has read yet. Dropping this ends the process.
pub struct StartedBuild {
    pub(super) process: Process,
    pub(super) stand_in: StandInSetup,
    pub(super) real_programs: RealPrograms,
}

impl StartedBuild {
    /// `display_flags` is the observer's [`cargo_flags`](crate::run::RunObserver::cargo_flags).
    pub fn start(
        args: &CargoArgs,
        settings: &Settings,
        toolchain: Option<&Toolchain>,
        real_programs: RealPrograms,
        display_flags: impl FnOnce(CargoProgress) -> Vec<String>,
    ) -> Result<StartedBuild> {
        if real_programs.has_runner() {
            process::allow_prompts();
        }
        let mut stand_in = StandInSetup::new(&real_programs)?;
        let mut command_args = args.without(|name, _| name == "--message-format");
        command_args = stand_in.set_runners(&command_args, settings, toolchain)?;
        let mut command = tools::cargo();
        command.arg("test").envs(stand_in.vars.iter().cloned());
        add_message_format(&mut command, args);
        let progress = if settings.wants_progress() && !args.has("--quiet") {
            CargoProgress::Shown
        } else {
            CargoProgress::Hidden
        };
        command.args(display_flags(progress));
        command.args(command_args.words());
        let why = "build the tests, and record how cargo would run them";
        Ok(StartedBuild {
            process: watch::spawn_cargo(command, why)?,
            stand_in,
            real_programs,
        })
    }

    /// Starts the build before cargo and rustc have been asked anything, if no answer could change
    /// how it starts. With no configuration, target or runner, the tests are the host's and run as
    /// they are.
    pub fn start_early(
        args: &CargoArgs,
        display_flags: impl FnOnce(CargoProgress) -> Vec<String>,
    ) -> Option<StartedBuild> {
        let mut variables =
            std::env::vars_os().map(|(name, _)| name.to_string_lossy().to_uppercase());
        if args.has("--target") || variables.any(|name| is_about_targets(&name)) {
            return None;
        }
        let settings = Settings::without_asking(args)?;
        let real_programs = RealPrograms {
            rustdoc: settings.rustdoc().ok()?,
            runners: vec![(ANY_TARGET.to_owned(), Vec::new())],
        };
        // An error here will come again, when the build starts in its turn.
        StartedBuild::start(args, &settings, None, real_programs, display_flags).ok()
    }
}

/// We need cargo's JSON. Of the user's own `--message-format`, only `short` can go with it.
fn add_message_format(command: &mut Command, args: &CargoArgs) {
    command.args(["--message-format", "json-render-diagnostics"]);
    if args
        .values("--message-format")
        .any(|format| format == "short")
    {
        command.arg("--message-format=json-diagnostic-short");
    }
}

/// Whether a variable of this name could choose a target or a runner.
fn is_about_targets(name: &str) -> bool {
    name == "CARGO_BUILD_TARGET"
        || name.starts_with("CARGO_UNSTABLE_")
        || (name.starts_with("CARGO_TARGET_")
            && name != "CARGO_TARGET_DIR"
            && name != "CARGO_TARGET_TMPDIR")
}
