//! A recorded command → how to start that suite ourselves.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use cargo_metadata::Artifact;
use tempfile::TempPath;

use super::build::Build;
use super::command_parts::CommandParts;
use super::recorded_command::{self, RecordedCommand};
use super::tools::INERT_BOOTSTRAP;
use super::{CargoConfig, TestArgs, Workspace};
use crate::input::stream::HarnessKind;
use crate::manifest::Manifest;
use crate::outcome::{Channel, RunConditions, Suite};

/// Libraries whose tests start a cargo of their own.
const CARGO_STARTERS: [&str; 7] = [
    "cargo-test-support",
    "escargot",
    "macrotest",
    "trybuild",
    "trybuild2",
    "tryexpand",
    "ui_test",
];

/// A suite, and the command with which cargo would have started it.
pub struct SuiteCommand {
    /// Still without results.
    pub suite: Suite,
    /// The target's source file, for display.
    pub source: String,
    /// `None` for a harness that we do not know.
    pub kind: Option<HarnessKind>,
    /// The harness has no JSON that is like libtest's.
    pub is_text_only: bool,
    /// Its tests start a cargo, which would inherit the variable that unlocks JSON and rebuild
    /// because of it.
    pub is_known_to_start_cargo: bool,
    pub triple: String,
    pub args: TestArgs,
    /// The program and its arguments, up to those for the harness.
    words: Vec<OsString>,
    /// The arguments for the harness, exactly as cargo gave them.
    cargo_test_args: Vec<OsString>,
    folder: PathBuf,
    env: Vec<(OsString, OsString)>,
    /// A file that `words` name.
    _argument_file: Option<TempPath>,
}

/// Whether a harness gets arguments that must be unlocked, as those for JSON must.
#[derive(Clone, Copy, PartialEq)]
pub enum Stability {
    Stable,
    Unstable,
}

impl SuiteCommand {
    fn new(
        record: &RecordedCommand,
        parts: CommandParts,
        conditions: RunConditions,
        workspace: &Workspace,
    ) -> SuiteCommand {
        SuiteCommand {
            args: parts.parse_test_args(),
            is_known_to_start_cargo: !parts.id.is_doc()
                && workspace.depends_on(&record.package(), &CARGO_STARTERS),
            suite: Suite {
                features: parts.features,
                has_own_harness: parts.harness.is_own(),
                ..Suite::new(parts.id, Arc::new(conditions))
            },
            source: parts.source,
            kind: parts.harness.kind(),
            is_text_only: parts.harness.is_text_only(),
            triple: parts.triple,
            words: parts.words,
            cargo_test_args: parts.test_args,
            folder: record.folder.clone().into(),
            env: record.env.clone(),
            _argument_file: parts.argument_file,
        }
    }

    /// Exactly what cargo would have run.
    pub fn original_command(&self) -> Command {
        let mut command = self.without_test_args();
        command.args(&self.cargo_test_args);
        command
    }

    /// With these arguments for the harness.
    pub fn with_test_args(&self, test_args: &[String], stability: Stability) -> Command {
        let mut command = self.without_test_args();
        for arg in test_args {
            if self.suite.id.is_doc() {
                command.arg("--test-args");
            }
            command.arg(arg);
        }
        if stability == Stability::Unstable && self.needs_variable_for_json() {
            command.env("RUSTC_BOOTSTRAP", INERT_BOOTSTRAP);
        }
        if self.env_asks_for_no_capture() {
            command.env_remove("RUST_TEST_NOCAPTURE");
        }
        command
    }

    pub fn needs_variable_for_json(&self) -> bool {
        let toolchain = self.suite.conditions.toolchain.as_ref();
        let is_nightly = toolchain.is_some_and(|rust| rust.channel == Channel::Nightly);
        !is_nightly && self.var("RUSTC_BOOTSTRAP").is_none()
    }

    /// Whether the user asked for no capture, by flag or by variable.
    pub fn shows_all_output(&self) -> bool {
        self.args.no_capture || self.env_asks_for_no_capture()
    }

    /// Whether the user asked to see what passing tests print, in any way.
    pub fn shows_output(&self) -> bool {
        self.shows_all_output() || self.args.show_output
    }

    /// How many tests its harness runs at once.
    pub fn threads(&self) -> usize {
        self.thread_limit()
            .or_else(|| Some(std::thread::available_parallelism().ok()?.get()))
            .unwrap_or(1)
    }

    /// The number of threads, if the user chose it.
    pub fn thread_limit(&self) -> Option<usize> {
        let given = self
            .args
            .threads
            .as_deref()
            .or_else(|| self.var("RUST_TEST_THREADS")?.to_str());
        given?.parse().ok().filter(|threads| *threads > 0)
    }

    fn env_asks_for_no_capture(&self) -> bool {
        self.var("RUST_TEST_NOCAPTURE")
            .is_some_and(|value| value != "0")
    }

    /// A variable of the environment that cargo gave the suite.
    pub fn var(&self, name: &str) -> Option<&OsStr> {
        recorded_command::find_variable(&self.env, name)
    }

    /// Whether there are arguments, and all are flags such as `--test-threads` that are meant for
    /// the other suites.
    pub fn has_only_libtest_flags(&self) -> bool {
        !self.cargo_test_args.is_empty() && self.args.rest.is_empty()
    }

    /// Without arguments for the harness.
    pub fn without_test_args(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command
            .args(&self.words[1..])
            .current_dir(&self.folder)
            .env_clear()
            .envs(self.env.iter().cloned());
        command
    }
}

/// One command for each suite that the stand-in recorded.
pub fn suite_commands(
    build: Build,
    config: &CargoConfig,
    workspace: &Workspace,
    manifest: &Manifest,
) -> Result<Vec<SuiteCommand>> {
    let mut unrecorded = UnrecordedExecutables::of(&build);
    let mut commands = Vec::new();
    for record in &build.records {
        let parts = match &record.runner_for {
            Some(triple) => {
                let artifact = unrecorded.take(record)?;
                let programs = &build.real_programs;
                CommandParts::of_executable(record, triple, artifact, programs, workspace)?
            }
            None => CommandParts::of_rustdoc(record, &build, &config.host)?,
        };
        let conditions = config.conditions(&parts.triple, parts.assertions, manifest, |name| {
            record.var(name).map(OsStr::to_owned)
        })?;
        commands.push(SuiteCommand::new(record, parts, conditions, workspace));
    }
    unrecorded.ensure_none_is_left()?;
    Ok(commands)
}

/// The test executables that cargo built, and for which no record has been seen yet.
struct UnrecordedExecutables<'a>(HashMap<&'a OsStr, &'a Artifact>);

impl<'a> UnrecordedExecutables<'a> {
    fn of(build: &'a Build) -> UnrecordedExecutables<'a> {
        let mut by_path = HashMap::new();
        for artifact in &build.artifacts {
            if artifact.profile.test
                && let Some(path) = &artifact.executable
            {
                by_path.insert(path.as_os_str(), artifact);
            }
        }
        UnrecordedExecutables(by_path)
    }

    fn take(&mut self, record: &RecordedCommand) -> Result<&'a Artifact> {
        let executable = record
            .args
            .first()
            .context("cargo gave the runner no executable")?;
        self.0
            .remove(executable.as_os_str())
            .with_context(|| format!("cargo did not say what {} is", executable.display()))
    }

    fn ensure_none_is_left(&self) -> Result<()> {
        if let Some(path) = self.0.keys().min() {
            bail!(
                "cargo built {} but did not hand it to cargo xfail, so its tests have no result; \
                 check for a runner or a target that is set in an unusual way",
                path.display()
            );
        }
        Ok(())
    }
}
