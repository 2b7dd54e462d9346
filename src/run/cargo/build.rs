//! Running `cargo test`, which builds as usual while the stand-in records what it would have run.

use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::{Artifact, Message};

use super::stand_in::{RealPrograms, RecordedCommand, StandIn};
use super::{CargoArgs, CargoConfig, tools};
use crate::exit::usage_error;
use crate::input::lines::Lines;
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

/// Runs `cargo test` with the stand-in in place.
pub fn build(args: &CargoArgs, config: &CargoConfig, observer: &dyn RunObserver) -> Result<Build> {
    let real_programs = config.real_programs()?;
    if real_programs.runners.iter().any(|(_, runner)| !runner.is_empty()) {
        process::allow_prompts();
    }
    let mut stand_in = StandIn::new(&real_programs)?;
    let short = args.values("--message-format").any(|format| format == "short");
    let args = stand_in
        .overrule_config(&args.without(|name, _| name == "--message-format"), &config.settings)?;
    let mut command = tools::cargo();
    command.arg("test").envs(stand_in.vars.iter().cloned());
    command.args(["--message-format", "json-render-diagnostics"]);
    if short {
        command.arg("--message-format=json-diagnostic-short");
    }
    command.args(observer.cargo_flags(config.wants_progress() && !args.has("--quiet")));
    command.args(args.words());

    let mut build = Build { real_programs, ..Build::default() };
    let (mut unreadable, mut is_built, mut ran_unseen, mut announced) = (None, false, false, 0);
    let (mut finished, mut in_error, mut first_error) = (false, false, None);
    let is_early = |line: &str| {
        if let Some(place) = line.strip_prefix("--> ").filter(|_| in_error) {
            first_error.get_or_insert(format!(", the first at {}", place.trim_end()));
        }
        in_error = line.starts_with("error");
        // Cargo announces every suite at once. We announce each when it really runs.
        let early = finished && (line.starts_with("Running ") || line.starts_with("Doc-tests "));
        // With `-v`, a `Doc-tests` line is followed by its command.
        announced += usize::from(early && !line.starts_with("Running `"));
        finished |= line.starts_with("Finished ");
        early
    };
    let status =
        run_cargo(command, observer, is_early, |line| match RecordedCommand::parse(line) {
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
        })?;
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
    }
    Ok(build)
}

/// Runs cargo, passing on its standard error but for the lines that `hide` picks, and gives its
/// exit code.
pub fn run_cargo(
    command: Command,
    observer: &dyn RunObserver,
    mut hide: impl FnMut(&str) -> bool,
    mut stdout_line: impl FnMut(&[u8]),
) -> Result<Option<i32>> {
    let (mut lines, mut printed, mut overlong) = (Lines::default(), Vec::new(), Ok(()));
    let process = Process::spawn(command).context("cannot run cargo; is Rust installed?")?;
    let status = process.finish(None, |pipe, chunk| match pipe {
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
    Ok(status.and_then(|status| status.code()))
}
