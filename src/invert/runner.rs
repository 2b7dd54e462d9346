//! Running the tests as they are, and then with their assertions reversed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::verdict::{self, InvertVerdict, SurvivalCause};
use super::workspace_copy::WorkspaceCopy;
use super::{AssertionSite, InvertResults, MESSAGE_PREFIX, SourceIndex};
use crate::judge::Judge;
use crate::manifest::quote::quote;
use crate::manifest::{ForbidRule, Manifest};
use crate::outcome::{Outcome, Results, RunError, SuiteId, TargetKind};
use crate::run::TestRun;
use crate::run::cargo::{Cargo, Workspace, workspace};
use crate::run::options::RunOptions;
use crate::text;

/// Points cargo at a copy of its workspace. Cargo still starts in the user's folder, where
/// it finds their configuration and toolchain.
pub fn switch_to_copy(cargo: &mut Cargo, waiting: impl FnOnce()) -> Result<WorkspaceCopy> {
    let current = std::env::current_dir()?;
    let configured = cargo.workspace.metadata.target_directory.as_str();
    let target = current.join(cargo.args.last("--target-dir").unwrap_or(configured));
    let chosen = match cargo.args.last("--manifest-path") {
        Some(path) => current.join(path),
        None => current
            .ancestors()
            .map(|folder| folder.join("Cargo.toml"))
            .find(|path| path.exists())
            .context("there is no Cargo.toml here")?,
    };
    let build = cargo
        .workspace
        .metadata
        .build_directory
        .clone()
        .map(PathBuf::from);
    let copy = WorkspaceCopy::prepare(cargo.workspace.root(), &target, build.as_deref(), waiting)?;
    // In cargo's spelling of the path, which is what the copy mirrors.
    let is_chosen = |path: &PathBuf| path.canonicalize().ok() == chosen.canonicalize().ok();
    let packages = cargo.workspace.metadata.packages.iter();
    let mut manifests = packages.map(|package| PathBuf::from(&package.manifest_path));
    let manifest = copy.copy_of(
        &manifests
            .find(is_chosen)
            .unwrap_or(cargo.workspace.root().join("Cargo.toml")),
    );

    let mut args = cargo
        .args
        .without(|name, _| matches!(name, "--manifest-path" | "--target-dir"));
    args.push("--manifest-path", Some(&manifest.to_string_lossy()));
    cargo.workspace = Workspace::load(&args)?;
    args.push("--target-dir", Some(&copy.target.to_string_lossy()));
    // A cargo that has a build folder of its own may have been told of one in any way.
    if cargo.workspace.metadata.build_directory.is_some() {
        args.push(
            "--config",
            Some(&format!(
                "build.build-dir={}",
                quote(&copy.target.to_string_lossy())
            )),
        );
    }
    cargo.args = args;
    Ok(copy)
}

/// Inverts the tests of a job whose cargo has entered the copy.
pub struct InvertRunner<'a> {
    pub run: TestRun<'a>,
    pub copy: &'a WorkspaceCopy,
}

type Tests = HashSet<(SuiteId, Box<str>)>;

impl InvertRunner<'_> {
    /// Runs the tests as they are, and then those that passed with their assertions reversed.
    pub fn invert(&self, deny_unchecked: bool) -> Result<InvertResults> {
        let manifest = self.run.options.judge.manifest;
        let is_skipped = |_: &SuiteId, name: &str| {
            manifest
                .settings
                .invert_skip
                .iter()
                .any(|pattern| pattern.matches(name))
        };
        self.run
            .observer
            .status("Testing", "a copy of the workspace as it is");
        let options = RunOptions {
            skip: Some(&is_skipped),
            ..self.run.options
        };
        let baseline = TestRun {
            options,
            ..self.run
        }
        .cargo_test(|suite| !suite.is_doc())?;
        let mut inverted = InvertResults::new(&baseline, is_skipped, deny_unchecked);
        let tests = baseline
            .suites
            .iter()
            .flat_map(|suite| suite.tests.iter().map(|test| (&suite.id, test)));
        let (mut wanted, mut slowest) = (Tests::new(), 0.0f32);
        for (suite, test) in tests.filter(|(_, test)| test.outcome == Outcome::Passed) {
            wanted.insert((suite.clone(), test.name.clone()));
            slowest = slowest.max(test.seconds.unwrap_or_default());
        }
        // A reversed assertion on one thread can leave another waiting for ever.
        let hang_timeout = Duration::from_secs(5) + Duration::from_secs_f32(slowest * 3.0);
        let sources = self.sources(&wanted);
        let mut failing = Vec::new();
        // The second round is for tests that hold an assertion which fails already.
        for is_last in [false, true] {
            if wanted.is_empty() || !inverted.errors.is_empty() {
                break;
            }
            let results = self.run_reversed(&sources, &wanted, &failing, hang_timeout)?;
            inverted
                .errors
                .extend(results.errors.into_iter().map(|error| match error {
                    RunError::Incomplete(cause) => {
                        RunError::Incomplete(format!("with the assertions reversed: {cause}"))
                    }
                    other => other,
                }));
            let mut again = Tests::new();
            for (suite, test) in results
                .suites
                .iter()
                .flat_map(|suite| suite.tests.iter().map(|test| (&suite.id, test)))
            {
                let key = (suite.clone(), test.name.clone());
                if !wanted.remove(&key) {
                    continue;
                }
                let verdict = verdict::of(&sources, suite, test);
                if let (
                    InvertVerdict::Survived {
                        assertions,
                        cause: SurvivalCause::FailsAlready,
                    },
                    false,
                ) = (&verdict, is_last)
                {
                    failing.extend(assertions.iter().cloned());
                    again.insert(key.clone());
                }
                if !is_last || matches!(verdict, InvertVerdict::Caught(_) | InvertVerdict::Lost) {
                    inverted.verdicts.insert(key, verdict);
                }
            }
            if inverted.errors.is_empty() {
                inverted
                    .verdicts
                    .extend(wanted.into_iter().map(|key| (key, InvertVerdict::Lost)));
            }
            wanted = again;
        }
        Ok(inverted)
    }

    /// The sources of the packages that have tests to invert.
    fn sources(&self, wanted: &Tests) -> SourceIndex {
        let packages: HashSet<_> = wanted.iter().map(|(suite, _)| suite.package()).collect();
        let mut targets: Vec<_> = self.run.cargo.workspace.targets().collect();
        targets.retain(|(package, ..)| packages.contains(package.name.as_str()));
        targets.sort_by_key(|(_, target, _)| workspace::kind(target) == TargetKind::Test);
        let mut sources = SourceIndex::new(
            &self.copy.root,
            matches!(self.run.cargo.args.profile(), "test" | "dev"),
        );
        for (_, target, suite) in targets {
            let read = |path: &Path| self.copy.read(path);
            let is_test = workspace::kind(target) == TargetKind::Test;
            sources.add(suite, target.src_path.as_std_path(), is_test, &read);
        }
        sources
    }

    fn run_reversed(
        &self,
        sources: &SourceIndex,
        wanted: &Tests,
        failing: &[AssertionSite],
        hang_timeout: Duration,
    ) -> Result<Results> {
        self.run.observer.status(
            "Reversing",
            &format!(
                "the assertions of {}",
                text::pluralize(wanted.len(), "test", "tests")
            ),
        );
        sources
            .reversed(failing)
            .try_for_each(|(path, text)| self.copy.write(path, &text))?;
        let RunOptions { judge, timeout, .. } = self.run.options;
        let mut manifest = Manifest::parse(judge.manifest.sources.clone(), &|folder, path| {
            judge.manifest.load_again(folder, path)
        })?;
        let (selectors, scope, description) = Default::default();
        let output = text::regex(verdict::PANIC_HEADER);
        manifest.case_rules.clear();
        manifest.forbids = vec![ForbidRule {
            source: 0,
            line: 0,
            output,
            selectors,
            scope,
            description,
        }];
        let suites: HashSet<_> = wanted.iter().map(|(suite, _)| suite).collect();
        let is_unwanted =
            |suite: &SuiteId, name: &str| !wanted.contains(&(suite.clone(), name.into()));
        let options = RunOptions {
            judge: &Judge::new(&manifest, None, judge.today, judge.commands),
            timeout: timeout.or(Some(hang_timeout)),
            rerun_unless_output_has: Some(MESSAGE_PREFIX),
            skip: Some(&is_unwanted),
            ..self.run.options
        };
        TestRun {
            options,
            ..self.run
        }
        .cargo_test(|suite| suites.contains(suite))
    }
}
