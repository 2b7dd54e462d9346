//! Running `cargo test`, which builds as usual while the stand-in records what it would have run.

use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::{Artifact, Message};

use super::settings::Settings;
use super::stand_in::{ANY_TARGET, RealPrograms, RecordedCommand, StandIn};
use super::{Cargo, CargoArgs, tools};
use crate::exit::usage_error;
use crate::input::lines::Lines;
use crate::outcome::End;
use crate::outcome::Toolchain;
use crate::outcome::name::with_slashes;
use crate::process::{self, Pipe, Process};
use crate::run::RunObserver;
use crate::text;

/// What `cargo test` built, and the commands that it would have run.
#[derive(Default)]
pub struct Build {
    /// All that was built, but for build scripts.
    pub artifacts: Vec<Artifact>,
    pub records: Vec<RecordedCommand>,
    pub real_programs: RealPrograms,
}

/// A `cargo test` with the stand-in in place, whose output nobody has read yet. Dropping it ends it.
pub struct StartedBuild {
    process: Process,
    stand_in: StandIn,
    real_programs: RealPrograms,
}

impl StartedBuild {
    /// `display_flags` are the observer's [`RunObserver::cargo_flags`].
    pub fn start(
        args: &CargoArgs,
        settings: &Settings,
        toolchain: Option<&Toolchain>,
        real_programs: RealPrograms,
        display_flags: impl FnOnce(bool) -> Vec<String>,
    ) -> Result<StartedBuild> {
        if real_programs
            .runners
            .iter()
            .any(|(_, runner)| !runner.is_empty())
        {
            process::allow_prompts();
        }
        let mut stand_in = StandIn::new(&real_programs)?;
        let short = args
            .values("--message-format")
            .any(|format| format == "short");
        let args = args.without(|name, _| name == "--message-format");
        let args = stand_in.set_runners(&args, settings, toolchain)?;
        let mut command = tools::cargo();
        command.arg("test").envs(stand_in.vars.iter().cloned());
        command.args(["--message-format", "json-render-diagnostics"]);
        if short {
            command.arg("--message-format=json-diagnostic-short");
        }
        command.args(display_flags(
            settings.wants_progress() && !args.has("--quiet"),
        ));
        command.args(args.words());
        Ok(StartedBuild {
            process: spawn_cargo(
                command,
                "build the tests, and record how cargo would run them",
            )?,
            stand_in,
            real_programs,
        })
    }

    /// Starts it before cargo and rustc have been asked anything, if no answer could change how it
    /// starts: with no configuration, target or runner, the tests are the host's and run as they are.
    pub fn start_early(
        args: &CargoArgs,
        display_flags: impl FnOnce(bool) -> Vec<String>,
    ) -> Option<StartedBuild> {
        let is_about_targets = |name: &str| {
            name == "CARGO_BUILD_TARGET"
                || name.starts_with("CARGO_UNSTABLE_")
                || (name.starts_with("CARGO_TARGET_")
                    && name != "CARGO_TARGET_DIR"
                    && name != "CARGO_TARGET_TMPDIR")
        };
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

/// Waits for `cargo test` to end, and collects what the stand-in recorded.
pub fn build(cargo: &Cargo, observer: &dyn RunObserver) -> Result<Build> {
    let Cargo { args, config, .. } = cargo;
    let StartedBuild {
        process,
        stand_in,
        real_programs,
    } = match cargo.take_early_build() {
        Some(started) => started,
        None => StartedBuild::start(
            args,
            &config.settings,
            config.toolchain.as_ref(),
            config.real_programs()?,
            |progress| observer.cargo_flags(progress),
        )?,
    };

    let mut build = Build {
        real_programs,
        ..Build::default()
    };
    let (mut unreadable, mut is_built, mut ran_unseen, mut announced) = (None, false, false, 0);
    let (mut finished, mut in_error, mut first_error) = (false, false, None);
    let is_early = |line: &str| {
        if let Some(place) = line.strip_prefix("--> ").filter(|_| in_error) {
            first_error.get_or_insert(format!(", the first at {}", with_slashes(place.trim_end())));
        }
        in_error = line.starts_with("error");
        // Cargo announces every suite at once. We announce each when it really runs.
        let early = finished && (line.starts_with("Running ") || line.starts_with("Doc-tests "));
        // With `-v`, a `Doc-tests` line is followed by its command.
        announced += usize::from(early && !line.starts_with("Running `"));
        finished |= line.starts_with("Finished ");
        early
    };
    let status = watch_cargo(
        process,
        observer,
        is_early,
        |line| match RecordedCommand::parse(line) {
            Some(Ok(record)) => build.records.push(record),
            Some(Err(error)) => unreadable = Some(error),
            None => match serde_json::from_slice(line) {
                Ok(Message::CompilerArtifact(artifact)) if !artifact.target.is_custom_build() => {
                    build.artifacts.push(artifact)
                }
                Ok(Message::BuildFinished(finished)) => is_built = finished.success,
                Err(_) if !line.trim_ascii().is_empty() && !line.starts_with(b"{\"reason\"") => {
                    ran_unseen |= is_built;
                    observer.cargo_output(&[line, b"\n"].concat())
                }
                _ => {}
            },
        },
    )?;
    match status {
        _ if process::interrupted() => return Ok(Build::default()),
        Some(0) => {}
        // Cargo's own failures are 101.
        Some(1) => {
            return Err(usage_error(
                "cargo refused the arguments; `cargo xfail --help` lists ours",
            ));
        }
        _ if is_built && !ran_unseen => bail!(
            "cargo built the tests, and then failed to hand them to cargo xfail; its errors are above"
        ),
        _ if is_built => {}
        _ => bail!(
            "cargo could not build the tests; its errors are above{}",
            first_error.unwrap_or_default()
        ),
    }
    if let Some(error) = unreadable {
        return Err(error).context("other output got mixed into the record of a suite");
    }
    // Whatever the cause, the stand-in prints nothing but records, and one for each suite.
    ensure!(
        !ran_unseen && announced <= build.records.len(),
        "cargo started a suite without handing it to cargo xfail, so its results are unknown; check for a runner, a rustdoc or a target that is set in an unusual way"
    );
    for record in &mut build.records {
        stand_in.restore_environment(&mut record.env);
        if let Some(triple) = record
            .runner_for
            .as_mut()
            .filter(|triple| *triple == ANY_TARGET)
        {
            triple.clone_from(&config.host);
        }
    }
    Ok(build)
}

pub fn spawn_cargo(command: Command, why: &str) -> Result<Process> {
    Process::spawn(command, why).context("cannot run cargo; is Rust installed?")
}

/// Passes on cargo's standard error, but for the lines that `hide` picks, and gives its exit code.
pub fn watch_cargo(
    process: Process,
    observer: &dyn RunObserver,
    mut hide: impl FnMut(&str) -> bool,
    mut stdout_line: impl FnMut(&[u8]),
) -> Result<Option<i32>> {
    let (mut lines, mut printed, mut overlong) = (Lines::default(), Vec::new(), Ok(()));

    let end = process.finish(None, |pipe, chunk| match pipe {
        Pipe::Stdout if overlong.is_ok() => overlong = lines.push(chunk, &mut stdout_line),
        Pipe::Stdout => {}
        // The progress bar's lines end in a carriage return.
        Pipe::Stderr => {
            for piece in chunk.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
                printed.extend_from_slice(piece);
                if piece.ends_with(b"\n") || piece.ends_with(b"\r") {
                    if !hide(text::strip_ansi(&String::from_utf8_lossy(&printed)).trim_start()) {
                        observer.cargo_output(&printed);
                    }
                    printed.clear();
                }
            }
        }
    })?;
    observer.cargo_output(&printed);
    overlong.context("cannot read cargo's output")?;
    if let Some(line) = lines.finish() {
        stdout_line(&line);
    }
    Ok(if let End::Exited(code) = end {
        Some(code)
    } else {
        None
    })
}
