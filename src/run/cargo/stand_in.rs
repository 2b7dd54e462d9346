//! The stand-in: this executable, acting as cargo's target runner and as rustdoc.
//!
//! libtest writes JSON only if `RUSTC_BOOTSTRAP` is set, and setting that on cargo would rebuild
//! dependencies on each switch from `cargo test`. So cargo builds as usual, and then starts the
//! stand-in in place of each suite. The stand-in runs no test. It records the command, folder and
//! environment that it was given, and we start the suite ourselves, as often as crashes require.
//! The record travels over cargo's standard output and never through a file, because environments
//! hold secrets.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::settings::{self, Settings, Value};
use super::{CargoArgs, rustdoc_args};
use crate::manifest::quote::{list, quote};
use crate::outcome::Toolchain;
use crate::process::platform;

/// The first argument of the stand-in runner. The target's triple follows.
pub const RUNNER: &str = "__stand-in";
/// In place of a triple, while the host's is not known yet.
pub const ANY_TARGET: &str = "cfg(all())";
/// Holds a [`Handover`]. sccache takes every variable that starts with `CARGO_` for input of the
/// compiler, so this one must not.
const HANDOVER_VAR: &str = "XFAIL_STAND_IN";
const RECORD_MARK: &[u8] = b"cargo-xfail-record ";

/// The programs that are stood in for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RealPrograms {
    /// `None` for the toolchain's own.
    pub rustdoc: Option<OsString>,
    /// For each triple, the user's runner with its arguments, or nothing.
    pub runners: Vec<(String, Vec<OsString>)>,
}

impl RealPrograms {
    pub fn runner(&self, triple: &str) -> &[OsString] {
        self.runners
            .iter()
            .find(|(target, _)| target == triple)
            .map_or(&[], |(_, runner)| runner)
    }
}

/// What the stand-in is told.
#[derive(Serialize, Deserialize)]
struct Handover {
    real: RealPrograms,
    /// [`build_variables`] in the process that started cargo.
    outside_the_build: [Option<OsString>; 2],
}

/// Cargo sets these for build scripts and the compiler, and not for tests.
fn build_variables() -> [Option<OsString>; 2] {
    ["CARGO_MAKEFLAGS", "CARGO_CFG_TARGET_OS"].map(env::var_os)
}

/// A command that cargo would have run.
#[derive(Serialize, Deserialize)]
pub struct RecordedCommand {
    /// The triple for a test executable, which is then the first argument. `None` for rustdoc.
    pub runner_for: Option<String>,
    pub args: Vec<OsString>,
    pub folder: OsString,
    pub env: Vec<(OsString, OsString)>,
}

impl RecordedCommand {
    pub fn parse(line: &[u8]) -> Option<serde_json::Result<RecordedCommand>> {
        line.strip_prefix(RECORD_MARK).map(serde_json::from_slice)
    }

    pub fn var(&self, name: &str) -> Option<&OsStr> {
        self.env
            .iter()
            .find(|(key, _)| platform::is_same_variable(key, name.as_ref()))
            .map(|(_, value)| &**value)
    }
}

/// Acts as the stand-in, if that is how this process was started.
pub fn run_if_requested(args: &[OsString]) -> Option<Result<ExitCode>> {
    let handover = env::var(HANDOVER_VAR)
        .ok()
        .and_then(|json| serde_json::from_str(&json).ok());
    match (args.first().and_then(|first| first.to_str()), handover) {
        (Some(RUNNER), None) => Some(Err(anyhow!(
            "cargo xfail was started as a runner, but `{HANDOVER_VAR}` was taken from its environment"
        ))),
        (Some("xfail"), _) | (_, None) => None,
        (_, Some(handover)) => Some(stand_in(&handover, args)),
    }
}

fn stand_in(
    Handover {
        real,
        outside_the_build,
    }: &Handover,
    args: &[OsString],
) -> Result<ExitCode> {
    // Build scripts and proc macros inherit the stand-in, and whatever they start must really run.
    let is_in_build = build_variables() != *outside_the_build;
    if let [first, triple, args @ ..] = args
        && first == RUNNER
    {
        let triple = triple.to_string_lossy();
        return match is_in_build {
            true => run_real_program(&[real.runner(&triple), args].concat()),
            false => report(Some(triple.into_owned()), args),
        };
    }
    let mut args = rustdoc_args::expand_files(args)?;
    rustdoc_args::restore_runtool(&mut args, real)?;
    if !is_in_build && args.iter().any(|arg| arg == "--test") {
        return report(None, &args);
    }
    let _file = rustdoc_args::shorten(&mut args)?;
    run_real_program(&[vec![real.rustdoc.clone().unwrap_or("rustdoc".into())], args].concat())
}

fn run_real_program(words: &[OsString]) -> Result<ExitCode> {
    let (program, args) = words
        .split_first()
        .context("the stand-in was given no program")?;
    let status = Command::new(program)
        .args(args)
        .status()
        .with_context(|| format!("cannot start {}", program.display()))?;
    Ok(ExitCode::from(
        status
            .code()
            .and_then(|code| u8::try_from(code).ok())
            .unwrap_or(101),
    ))
}

fn report(runner_for: Option<String>, args: &[OsString]) -> Result<ExitCode> {
    let record = RecordedCommand {
        runner_for,
        args: args.to_vec(),
        folder: env::current_dir()?.into(),
        env: env::vars_os().collect(),
    };
    io::stdout().write_all(
        &[
            &b"\n"[..],
            RECORD_MARK,
            &serde_json::to_vec(&record)?,
            b"\n",
        ]
        .concat(),
    )?;
    Ok(ExitCode::SUCCESS)
}

/// The environment that puts the stand-in in place.
pub struct StandIn {
    pub vars: Vec<(OsString, OsString)>,
    /// Each key that sets a runner, with the stand-in's words for it.
    runners: Vec<(String, [String; 3])>,
    _link_folder: Option<TempDir>,
}

impl StandIn {
    pub fn new(real_programs: &RealPrograms) -> Result<StandIn> {
        let executable =
            env::current_exe().context("cannot find the path of cargo-xfail itself")?;
        let (runner, link_folder) = without_spaces(&executable)?;
        let handover = Handover {
            real: real_programs.clone(),
            outside_the_build: build_variables(),
        };
        let mut runners = Vec::new();
        let vars = vec![
            ("RUSTDOC".into(), executable.into()),
            (
                HANDOVER_VAR.into(),
                serde_json::to_string(&handover)?.into(),
            ),
        ];
        for (triple, _) in &real_programs.runners {
            let words = [runner.display().to_string(), RUNNER.into(), triple.clone()];
            let table = if triple == ANY_TARGET {
                format!("'{triple}'")
            } else {
                triple.clone()
            };
            runners.push((format!("target.{table}.runner"), words));
        }
        Ok(StandIn {
            vars,
            runners,
            _link_folder: link_folder,
        })
    }

    /// The arguments, with a `--config` that puts the stand-in above every runner of the user's.
    /// A variable would do that too, but a compiler wrapper would see it.
    pub fn set_runners(
        &mut self,
        args: &CargoArgs,
        settings: &Settings,
        toolchain: Option<&Toolchain>,
    ) -> Result<CargoArgs> {
        let mut args = args.clone();
        for (key, words) in &self.runners {
            // Cargo refuses to merge a list with a string.
            let value = match settings.configured(key).map(|setting| &setting.value) {
                Some(Value::List(_)) if needs_variable(key, settings, toolchain)? => {
                    self.vars
                        .push((settings::variable_name(key).into(), words.join(" ").into()));
                    continue;
                }
                Some(Value::List(_)) => list(words.iter().map(|word| quote(word)).collect()),
                _ => quote(&words.join(" ")),
            };
            // An older cargo would join the two lists.
            let sets_it = |value: &str| {
                value
                    .split_once('=')
                    .is_some_and(|(own, _)| own.replace([' ', '"', '\''], "") == *key)
            };
            args = args.without(|name, value| name == "--config" && value.is_some_and(sets_it));
            args.push("--config", Some(&format!("{key}={value}")));
        }
        Ok(args)
    }

    /// Puts the user's own values back in a recorded environment.
    pub fn restore_environment(&self, recorded: &mut Vec<(OsString, OsString)>) {
        for ours in &self.vars {
            if let Some(position) = recorded.iter().position(|(name, value)| {
                platform::is_same_variable(name, &ours.0) && *value == ours.1
            }) {
                recorded.remove(position);
                recorded.extend(env::var_os(&ours.0).map(|value| (ours.0.clone(), value)));
            }
        }
    }
}

/// Whether no flag can replace a runner that a file gives as a list. An older cargo would join the
/// two lists, and any can panic where a file, a flag and a variable all give the runner.
fn needs_variable(key: &str, settings: &Settings, toolchain: Option<&Toolchain>) -> Result<bool> {
    const FIRST_TO_REPLACE_LISTS: u64 = 86;
    let replaces_lists = toolchain.is_some_and(|it| it.version.minor >= FIRST_TO_REPLACE_LISTS);
    let has_variable = env::var_os(settings::variable_name(key)).is_some();
    Ok((has_variable || !replaces_lists) && settings.given_by_flag(key)?.is_none())
}

/// Cargo splits a runner's text at spaces, so such a path is reached through a link.
fn without_spaces(executable: &Path) -> Result<(PathBuf, Option<TempDir>)> {
    let is_plain = |path: &Path| {
        path.to_str()
            .is_some_and(|path| !path.contains(char::is_whitespace))
    };
    if is_plain(executable) {
        return Ok((executable.to_owned(), None));
    }
    let cannot = || {
        format!(
            "cargo cannot use {} as a runner, because of the space in its path, and no link to it could be made; \
             set TMPDIR to a writable folder without spaces",
            executable.display()
        )
    };
    let temp = Some(env::temp_dir())
        .filter(|temp| is_plain(temp))
        .unwrap_or(platform::PLAIN_TEMP.into());
    let folder = TempDir::with_prefix_in("cargo-xfail", temp).with_context(cannot)?;
    let link = folder
        .path()
        .join(format!("stand-in{}", env::consts::EXE_SUFFIX));
    ensure!(
        platform::symlink(executable, &link).is_ok() || std::fs::copy(executable, &link).is_ok(),
        cannot()
    );
    Ok((link, Some(folder)))
}
