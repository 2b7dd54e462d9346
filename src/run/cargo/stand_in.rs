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

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::process::platform;

/// The first argument of the stand-in runner. The target's triple follows.
pub const RUNNER: &str = "__stand-in";
/// Holds the real programs, as a [`RealPrograms`].
const REAL_PROGRAMS_VAR: &str = "CARGO_XFAIL_STAND_IN";
const RECORD_MARK: &[u8] = b"cargo-xfail-record ";

/// The programs that are stood in for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RealPrograms {
    pub rustdoc: OsString,
    /// For each triple, the user's runner with its arguments, or nothing.
    pub runners: Vec<(String, Vec<OsString>)>,
}

impl RealPrograms {
    pub fn runner(&self, triple: &str) -> &[OsString] {
        self.runners.iter().find(|(target, _)| target == triple).map_or(&[], |(_, runner)| runner)
    }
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
        self.env.iter().find(|(key, _)| key == name).map(|(_, value)| &**value)
    }
}

/// Acts as the stand-in, if that is how this process was started.
pub fn run_if_requested(args: &[OsString]) -> Option<Result<ExitCode>> {
    let real_programs: RealPrograms =
        serde_json::from_str(&env::var(REAL_PROGRAMS_VAR).ok()?).ok()?;
    let (runner_for, args) = match args {
        [first, triple, rest @ ..] if first == RUNNER => {
            (Some(triple.to_string_lossy().into_owned()), rest)
        }
        _ => (None, args),
    };
    // Build scripts inherit the stand-in, and whatever they start must really run.
    let in_build_script =
        env::var_os("CARGO_CFG_TARGET_OS").is_some() && env::var_os("NUM_JOBS").is_some();
    if in_build_script || (runner_for.is_none() && !args.iter().any(|arg| arg == "--test")) {
        let prefix = runner_for.map_or(std::slice::from_ref(&real_programs.rustdoc), |triple| {
            real_programs.runner(&triple)
        });
        return Some(run_real_program(&[prefix, args].concat()));
    }
    Some(report(runner_for, args))
}

fn run_real_program(words: &[OsString]) -> Result<ExitCode> {
    let (program, args) = words.split_first().context("the stand-in was given no program")?;
    let status = Command::new(program)
        .args(args)
        .status()
        .with_context(|| format!("cannot start {}", program.display()))?;
    Ok(ExitCode::from(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(101)))
}

fn report(runner_for: Option<String>, args: &[OsString]) -> Result<ExitCode> {
    let record = RecordedCommand {
        runner_for,
        args: args.to_vec(),
        folder: env::current_dir()?.into(),
        env: env::vars_os().collect(),
    };
    io::stdout()
        .write_all(&[&b"\n"[..], RECORD_MARK, &serde_json::to_vec(&record)?, b"\n"].concat())?;
    Ok(ExitCode::SUCCESS)
}

/// The environment that puts the stand-in in place.
pub struct StandIn {
    pub vars: Vec<(OsString, OsString)>,
    _link_folder: Option<TempDir>,
}

impl StandIn {
    pub fn new(real_programs: &RealPrograms) -> Result<StandIn> {
        let executable =
            env::current_exe().context("cannot find the path of cargo-xfail itself")?;
        let (runner, link_folder) = without_spaces(&executable)?;
        let mut vars = vec![
            ("RUSTDOC".into(), executable.into()),
            (REAL_PROGRAMS_VAR.into(), serde_json::to_string(real_programs)?.into()),
        ];
        for (triple, _) in &real_programs.runners {
            let mut command = runner.clone().into_os_string();
            command.push(format!(" {RUNNER} {triple}"));
            vars.push((runner_var(triple).into(), command));
        }
        Ok(StandIn { vars, _link_folder: link_folder })
    }

    /// Puts the user's own values back in a recorded environment.
    pub fn restore_environment(&self, recorded: &mut Vec<(OsString, OsString)>) {
        for ours in &self.vars {
            if let Some(position) = recorded.iter().position(|var| var == ours) {
                recorded.remove(position);
                recorded.extend(env::var_os(&ours.0).map(|value| (ours.0.clone(), value)));
            }
        }
    }
}

fn runner_var(triple: &str) -> String {
    format!("CARGO_TARGET_{}_RUNNER", triple.to_uppercase().replace(['-', '.'], "_"))
}

/// Cargo splits the runner's variable at spaces, so such a path is reached through a link.
fn without_spaces(executable: &Path) -> Result<(PathBuf, Option<TempDir>)> {
    let is_plain =
        |path: &Path| path.to_str().is_some_and(|path| !path.contains(char::is_whitespace));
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
    let temp =
        Some(env::temp_dir()).filter(|temp| is_plain(temp)).unwrap_or(platform::PLAIN_TEMP.into());
    let folder = TempDir::with_prefix_in("cargo-xfail", temp).with_context(cannot)?;
    let link = folder.path().join(format!("stand-in{}", env::consts::EXE_SUFFIX));
    ensure!(
        platform::symlink(executable, &link).is_ok() || std::fs::copy(executable, &link).is_ok(),
        cannot()
    );
    Ok((link, Some(folder)))
}
