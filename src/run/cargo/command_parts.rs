//! Taking a recorded command apart: which suite it is for, and how that was built.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::{Context, Result};
use cargo_metadata::Artifact;
use tempfile::TempPath;

use super::build::Build;
use super::config::triple_of;
use super::detected_harness::DetectedHarness;
use super::handover::RealPrograms;
use super::recorded_command::RecordedCommand;
use super::workspace::{self, Workspace};
use super::{DebugAssertions, TestArgs, rustdoc_args, tools};
use crate::outcome::name::with_slashes;
use crate::outcome::{SuiteId, TargetKind};

/// All that is learned in one way for a test executable, and in another for rustdoc.
pub struct CommandParts {
    pub id: SuiteId,
    pub triple: String,
    pub assertions: DebugAssertions,
    pub source: String,
    pub features: Vec<String>,
    pub harness: DetectedHarness,
    /// The program and its arguments, up to those for the harness.
    pub words: Vec<OsString>,
    pub test_args: Vec<OsString>,
    /// A file that `words` name.
    pub argument_file: Option<TempPath>,
}

impl CommandParts {
    pub fn of_executable(
        record: &RecordedCommand,
        triple: &str,
        artifact: &Artifact,
        real_programs: &RealPrograms,
        workspace: &Workspace,
    ) -> Result<CommandParts> {
        let package = record.package();
        let target = &artifact.target;
        let (executable, test_args) = record.args.split_at(1);
        let path = Path::new(&executable[0]);
        let source = target.src_path.as_std_path();
        let source = source.strip_prefix(workspace.root()).unwrap_or(source);
        Ok(CommandParts {
            harness: DetectedHarness::of_executable(path, artifact, &package, workspace)?,
            id: SuiteId::new(&package, workspace::kind(target), &target.name),
            triple: triple.to_owned(),
            assertions: DebugAssertions::of(&artifact.profile),
            source: with_slashes(&source.to_string_lossy()),
            features: artifact.features.clone(),
            words: [real_programs.runner(triple), executable].concat(),
            test_args: test_args.to_vec(),
            argument_file: None,
        })
    }

    pub fn of_rustdoc(record: &RecordedCommand, build: &Build, host: &str) -> Result<CommandParts> {
        let mut args = record.args.clone();
        let test_args = rustdoc_args::take(&mut args, "--test-args");
        // These only follow from our own `--message-format`.
        for flag in ["--error-format", "--json"] {
            rustdoc_args::take(&mut args, flag);
        }
        let target = rustdoc_args::values(&args, "--target").pop();
        let name = rustdoc_args::values(&args, "--crate-name").pop();
        let name = name.unwrap_or_default();
        let features = features_in(&args);
        let library = documented_library(&name, &args, &build.artifacts)
            .with_context(|| format!("cargo did not say how it built the library `{name}`"))?;
        let argument_file = rustdoc_args::shorten(&mut args)?;
        Ok(CommandParts {
            id: SuiteId::new(&record.package(), TargetKind::Doc, &name),
            triple: target.as_deref().map_or(host, triple_of).to_owned(),
            assertions: DebugAssertions::of(&library.profile),
            source: "doctests".into(),
            features,
            harness: DetectedHarness::Rustdoc,
            words: [vec![real_rustdoc(record, &build.real_programs)], args].concat(),
            test_args,
            argument_file,
        })
    }

    /// rustdoc splits each of the arguments at spaces before its harness sees them.
    pub fn parse_test_args(&self) -> TestArgs {
        let mut words = Vec::new();
        for arg in &self.test_args {
            let arg = arg.to_string_lossy();
            if self.id.is_doc() {
                words.extend(arg.split_whitespace().map(str::to_owned));
            } else {
                words.push(arg.into_owned());
            }
        }
        TestArgs::parse(&words)
    }
}

fn features_in(args: &[OsString]) -> Vec<String> {
    rustdoc_args::values(args, "--cfg")
        .iter()
        .filter_map(|cfg| cfg.strip_prefix("feature=\"")?.strip_suffix('"'))
        .map(str::to_owned)
        .collect()
}

/// The library may be built for build scripts too, under another profile. rustdoc's arguments name
/// the one to link.
fn documented_library<'a>(
    name: &str,
    args: &[OsString],
    artifacts: &'a [Artifact],
) -> Option<&'a Artifact> {
    let externs = rustdoc_args::values(args, "--extern");
    let mut builds = artifacts
        .iter()
        .filter(|artifact| artifact.target.name.replace('-', "_") == name);
    let for_tests = builds.clone().find(|artifact| artifact.profile.test);
    for_tests
        .or_else(|| {
            builds
                .clone()
                .find(|artifact| is_linked(artifact, name, &externs))
        })
        .or_else(|| builds.next())
}

fn is_linked(library: &Artifact, name: &str, externs: &[String]) -> bool {
    let mut files = library.filenames.iter();
    files.any(|file| externs.contains(&format!("{name}={file}")))
}

fn real_rustdoc(record: &RecordedCommand, real_programs: &RealPrograms) -> OsString {
    match &real_programs.rustdoc {
        Some(configured) => configured.clone(),
        None => tools::tool("rustdoc", |name| record.var(name).map(OsStr::to_owned)),
    }
}
