//! A recorded command → how to start that suite ourselves.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use cargo_metadata::Artifact;
use tempfile::TempPath;

use super::build::Build;
use super::config::{Assertions, CargoConfig, triple_of};
use super::rustdoc_args;
use super::stand_in::{RealPrograms, RecordedCommand};
use super::test_args::TestArgs;
use super::tools::{self, INERT_BOOTSTRAP};
use super::workspace::{self, Workspace};
use crate::input::stream::HarnessKind;
use crate::manifest::Manifest;
use crate::outcome::name::with_slashes;
use crate::outcome::{Channel, Suite, SuiteId, TargetKind};
use crate::process::platform;

const JSON_HARNESSES: [&str; 3] = ["libtest-mimic", "datatest-stable", "tester"];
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
    /// That cargo would inherit the variable that unlocks JSON, and rebuild because of it.
    pub is_known_to_start_cargo: bool,
    pub triple: String,
    pub args: TestArgs,
    /// The program and its arguments, up to those for the harness.
    words: Vec<OsString>,
    cargo_test_args: Vec<OsString>,
    folder: PathBuf,
    env: Vec<(OsString, OsString)>,
    /// A file that `words` name.
    _argument_file: Option<TempPath>,
}

impl SuiteCommand {
    /// Exactly what cargo would have run.
    pub fn original_command(&self) -> Command {
        let mut command = self.without_test_args();
        command.args(&self.cargo_test_args);
        command
    }

    /// With these arguments for the harness. For JSON, unstable ones are unlocked.
    pub fn with_test_args(&self, test_args: &[String], for_json: bool) -> Command {
        let mut command = self.without_test_args();
        for arg in test_args {
            if self.suite.id.is_doc() {
                command.arg("--test-args");
            }
            command.arg(arg);
        }
        if for_json && self.needs_variable_for_json() {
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
        self.env
            .iter()
            .find(|(key, _)| platform::is_same_variable(key, name.as_ref()))
            .map(|(_, value)| &**value)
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
    let mut tests: HashMap<&OsStr, &Artifact> = (build
        .artifacts
        .iter()
        .filter(|artifact| artifact.profile.test))
    .filter_map(|artifact| Some((artifact.executable.as_ref()?.as_os_str(), artifact)))
    .collect();
    let mut suite_commands = Vec::new();
    for record in &build.records {
        let var = |name: &str| record.var(name).map(OsStr::to_owned);
        let package = var("CARGO_PKG_NAME")
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let parts = match &record.runner_for {
            Some(triple) => {
                let executable = record
                    .args
                    .first()
                    .context("cargo gave the runner no executable")?;
                let artifact = tests.remove(&**executable);
                let artifact = artifact.with_context(|| {
                    format!("cargo did not say what {} is", executable.display())
                })?;
                executable_parts(
                    record,
                    &package,
                    triple,
                    artifact,
                    &build.real_programs,
                    workspace,
                )?
            }
            None => rustdoc_parts(record, &package, &build, &config.host)?,
        };
        let conditions =
            Arc::new(config.conditions(&parts.triple, parts.assertions, manifest, var)?);
        let mut args: Vec<_> = parts
            .test_args
            .iter()
            .map(|arg| arg.to_string_lossy().into_owned())
            .collect();
        if parts.id.is_doc() {
            args = args
                .iter()
                .flat_map(|arg| arg.split_whitespace())
                .map(str::to_owned)
                .collect();
        }
        suite_commands.push(SuiteCommand {
            is_known_to_start_cargo: !parts.id.is_doc()
                && depends_on(workspace, &package, &CARGO_STARTERS),
            suite: Suite {
                features: parts.features,
                ..Suite::new(parts.id, conditions)
            },
            source: parts.source,
            kind: parts.kind,
            is_text_only: parts.is_text_only,
            triple: parts.triple,
            args: TestArgs::parse(&args),
            words: parts.words,
            cargo_test_args: parts.test_args,
            folder: record.folder.clone().into(),
            env: record.env.clone(),
            _argument_file: parts.argument_file,
        });
    }
    let unrecorded = tests.keys().min().map(|path| path.display().to_string());
    ensure!(
        unrecorded.is_none(),
        "cargo built {} but did not hand it to cargo xfail, so its tests have no result; \
         check for a runner or a target that is set in an unusual way",
        unrecorded.unwrap_or_default()
    );
    Ok(suite_commands)
}

struct CommandParts {
    id: SuiteId,
    triple: String,
    assertions: Assertions,
    source: String,
    features: Vec<String>,
    kind: Option<HarnessKind>,
    is_text_only: bool,
    words: Vec<OsString>,
    test_args: Vec<OsString>,
    argument_file: Option<TempPath>,
}

fn executable_parts(
    record: &RecordedCommand,
    package: &str,
    triple: &str,
    artifact: &Artifact,
    real_programs: &RealPrograms,
    workspace: &Workspace,
) -> Result<CommandParts> {
    let (executable, test_args) = record.args.split_at(1);
    let (target_kind, source) = (
        workspace::kind(&artifact.target),
        artifact.target.src_path.as_std_path(),
    );
    let (kind, is_text_only) = if uses_libtest(
        artifact.manifest_path.as_std_path(),
        target_kind,
        &artifact.target.name,
    )? {
        (Some(HarnessKind::Libtest), false)
    } else {
        own_harness(workspace, package, Path::new(&executable[0]))
    };
    Ok(CommandParts {
        is_text_only,
        id: SuiteId::new(package, target_kind, &artifact.target.name),
        triple: triple.to_owned(),
        assertions: Assertions::of(&artifact.profile),
        source: with_slashes(
            &source
                .strip_prefix(workspace.root())
                .unwrap_or(source)
                .to_string_lossy(),
        ),
        features: artifact.features.clone(),
        kind,
        words: [real_programs.runner(triple), executable].concat(),
        test_args: test_args.to_vec(),
        argument_file: None,
    })
}

/// `cargo metadata` does not tell of `harness = false`.
fn uses_libtest(path: &Path, kind: TargetKind, name: &str) -> Result<bool> {
    // A single-file package cannot configure its target.
    if !path.ends_with("Cargo.toml") {
        return Ok(true);
    }
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    if !text.contains("harness") {
        return Ok(true);
    }
    let manifest: toml::Table = text
        .parse()
        .with_context(|| format!("cannot read {}", path.display()))?;
    let target = manifest
        .get(kind.as_str())
        .and_then(|section| match section.as_array() {
            Some(targets) => targets
                .iter()
                .find(|target| target.get("name").and_then(toml::Value::as_str) == Some(name)),
            None => Some(section),
        });
    Ok(target
        .and_then(|target| target.get("harness")?.as_bool())
        .unwrap_or(true))
}

/// The kind of a `harness = false` target, and whether it lacks libtest's JSON. The package's other
/// such targets may be hand-written, and must not run twice, so the executable itself has to hold
/// the text of the harness's events.
fn own_harness(
    workspace: &Workspace,
    package: &str,
    executable: &Path,
) -> (Option<HarnessKind>, bool) {
    let holds = |text: &str| file_holds(executable, text).unwrap_or(false);
    let has_json = depends_on(workspace, package, &JSON_HARNESSES) && holds("\"test_count\"");
    // libtest2 takes libtest-mimic's flags, and prints its display.
    let is_libtest2 = holds("libtest2-harness") && holds("test found that never started");
    (
        (has_json || is_libtest2).then_some(HarnessKind::Mimic),
        !has_json,
    )
}

/// An executable may be larger than memory, so it is searched piece by piece.
fn file_holds(path: &Path, text: &str) -> io::Result<bool> {
    const PIECE: u64 = 256 * 1024;
    let mut file = File::open(path)?;
    let mut window = Vec::new();
    while file.by_ref().take(PIECE).read_to_end(&mut window)? > 0 {
        if memchr::memmem::find(&window, text.as_bytes()).is_some() {
            return Ok(true);
        }
        window.drain(..window.len().saturating_sub(text.len()));
    }
    Ok(false)
}

fn depends_on(workspace: &Workspace, package: &str, any_of: &[&str]) -> bool {
    let mut dependencies = workspace
        .package(package)
        .into_iter()
        .flat_map(|it| &it.dependencies);
    dependencies.any(|dependency| any_of.contains(&&*dependency.name))
}

fn rustdoc_parts(
    record: &RecordedCommand,
    package: &str,
    build: &Build,
    host: &str,
) -> Result<CommandParts> {
    let mut args = record.args.clone();
    let test_args = rustdoc_args::take(&mut args, "--test-args");
    // These only follow from our own `--message-format`.
    for flag in ["--error-format", "--json"] {
        rustdoc_args::take(&mut args, flag);
    }
    let last = |flag| rustdoc_args::values(&args, flag).pop();
    let triple = last("--target").map_or(host.to_owned(), |target| triple_of(&target).to_owned());
    let name = last("--crate-name").unwrap_or_default();
    let feature = |cfg: &String| {
        Some(
            cfg.strip_prefix("feature=\"")?
                .strip_suffix('"')?
                .to_owned(),
        )
    };
    let features = rustdoc_args::values(&args, "--cfg")
        .iter()
        .filter_map(feature)
        .collect();
    // The library may be built for build scripts too, under another profile. rustdoc names the one to link.
    let linked = rustdoc_args::values(&args, "--extern");
    let own = || {
        build
            .artifacts
            .iter()
            .filter(|it| it.target.name.replace('-', "_") == name)
    };
    let is_linked = |it: &&Artifact| {
        it.filenames
            .iter()
            .any(|file| linked.contains(&format!("{name}={file}")))
    };
    let library = own()
        .find(|it| it.profile.test)
        .or_else(|| own().find(is_linked))
        .or_else(|| own().next());
    let library =
        library.with_context(|| format!("cargo did not say how it built the library `{name}`"))?;
    let argument_file = rustdoc_args::shorten(&mut args)?;
    let rustdoc =
        build.real_programs.rustdoc.clone().unwrap_or_else(|| {
            tools::tool("rustdoc", |name| record.var(name).map(OsStr::to_owned))
        });
    Ok(CommandParts {
        id: SuiteId::new(package, TargetKind::Doc, &name),
        triple,
        assertions: Assertions::of(&library.profile),
        source: "doctests".into(),
        features,
        kind: Some(HarnessKind::Rustdoc),
        is_text_only: false,
        words: [vec![rustdoc], args].concat(),
        test_args,
        argument_file,
    })
}
