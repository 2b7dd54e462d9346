//! Running the tests as they are, and then with their assertions reversed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::finding::{self, Cause, Finding};
use super::scratch::Scratch;
use super::{Inversion, MARK, Program, Site};
use crate::judge::Judge;
use crate::manifest::quote::quote;
use crate::manifest::{Forbid, Manifest};
use crate::outcome::{Gap, Outcome, Results, SuiteId, TargetKind};
use crate::run::Job;
use crate::run::cargo::{Cargo, Workspace, workspace};
use crate::run::plan::{Doubt, Plan};
use crate::text;

/// Points cargo at a copy of its workspace. Cargo still starts in the user's folder, where
/// it finds their configuration and toolchain.
pub fn enter_copy(cargo: &mut Cargo, waiting: impl FnOnce()) -> Result<Scratch> {
    let current = std::env::current_dir()?;
    let target = cargo
        .args
        .last("--target-dir")
        .map_or(cargo.workspace.metadata.target_directory.clone().into(), |path| {
            current.join(path)
        });
    let chosen = match cargo.args.last("--manifest-path") {
        Some(path) => current.join(path),
        None => current
            .ancestors()
            .map(|folder| folder.join("Cargo.toml"))
            .find(|path| path.exists())
            .context("there is no Cargo.toml here")?,
    };
    let scratch = Scratch::prepare(cargo.workspace.root(), &target, waiting)?;
    // In cargo's spelling of the path, which is what the copy mirrors.
    let is_chosen = |path: &PathBuf| path.canonicalize().ok() == chosen.canonicalize().ok();
    let mut manifests = cargo
        .workspace
        .metadata
        .packages
        .iter()
        .map(|package| PathBuf::from(&package.manifest_path));
    let manifest = scratch
        .copy_of(&manifests.find(is_chosen).unwrap_or(cargo.workspace.root().join("Cargo.toml")));

    let mut args = cargo.args.without(|name, _| matches!(name, "--manifest-path" | "--target-dir"));
    args.push("--manifest-path", Some(&manifest.to_string_lossy()));
    cargo.workspace = Workspace::load(&args)?;
    args.push("--target-dir", Some(&scratch.target.to_string_lossy()));
    if cargo.setup.has_build_dir {
        args.push(
            "--config",
            Some(&format!("build.build-dir={}", quote(&scratch.target.to_string_lossy()))),
        );
    }
    cargo.args = args;
    Ok(scratch)
}

/// Inverts the tests of a job whose cargo has entered the copy.
pub struct Runner<'a> {
    pub job: Job<'a>,
    pub scratch: &'a Scratch,
}

type Tests = HashSet<(SuiteId, Box<str>)>;

impl Runner<'_> {
    pub fn invert(&self, deny_unchecked: bool) -> Result<Inversion> {
        let manifest = self.job.plan.judge.manifest;
        let is_skipped = |_: &SuiteId, name: &str| {
            manifest.settings.invert_skip.iter().any(|pattern| pattern.matches(name))
        };
        self.job.watcher.status("Testing", "a copy of the workspace as it is");
        let plan = Plan { leave_out: Some(&is_skipped), ..self.job.plan };
        let baseline = Job { plan, ..self.job }.cargo_test(|suite| !suite.is_doc())?;
        let mut inversion = Inversion::new(&baseline, is_skipped, deny_unchecked);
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
        let patience = Duration::from_secs(5) + Duration::from_secs_f32(slowest * 3.0);
        let program = self.program(&wanted);
        let mut failing = Vec::new();
        // The second round is for tests that hold an assertion which fails already.
        for is_last in [false, true] {
            if wanted.is_empty() || !inversion.gaps.is_empty() {
                break;
            }
            let results = self.run_reversed(&program, &wanted, &failing, patience)?;
            inversion.gaps.extend(results.gaps.into_iter().map(|gap| match gap {
                Gap::Incomplete(cause) => {
                    Gap::Incomplete(format!("with the assertions reversed: {cause}"))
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
                let finding = finding::of(&program, suite, test);
                if let (Finding::Survived { assertions, cause: Cause::FailsAlready }, false) =
                    (&finding, is_last)
                {
                    failing.extend(assertions.iter().cloned());
                    again.insert(key.clone());
                }
                if !is_last || matches!(finding, Finding::Caught(_) | Finding::Lost) {
                    inversion.findings.insert(key, finding);
                }
            }
            if inversion.gaps.is_empty() {
                inversion.findings.extend(wanted.into_iter().map(|key| (key, Finding::Lost)));
            }
            wanted = again;
        }
        Ok(inversion)
    }

    /// The sources of the packages that have tests to invert.
    fn program(&self, wanted: &Tests) -> Program {
        let packages: HashSet<_> = wanted.iter().map(|(suite, _)| suite.package()).collect();
        let mut targets: Vec<_> = self.job.cargo.workspace.targets().collect();
        targets.retain(|(package, ..)| packages.contains(package.name.as_str()));
        targets.sort_by_key(|(_, target, _)| workspace::kind(target) == TargetKind::Test);
        let mut program = Program::new(
            &self.scratch.root,
            matches!(self.job.cargo.args.profile(), "test" | "dev"),
        );
        for (_, target, suite) in targets {
            let read = |path: &Path| self.scratch.read(path);
            program.add(
                suite,
                target.src_path.as_std_path(),
                workspace::kind(target) == TargetKind::Test,
                &read,
            );
        }
        program
    }

    fn run_reversed(
        &self,
        program: &Program,
        wanted: &Tests,
        failing: &[Site],
        patience: Duration,
    ) -> Result<Results> {
        self.job.watcher.status(
            "Reversing",
            &format!("the assertions of {}", text::count(wanted.len(), "test", "tests")),
        );
        program.reversed(failing).try_for_each(|(path, text)| self.scratch.write(path, &text))?;
        let Plan { judge, timeout, .. } = self.job.plan;
        let mut manifest = Manifest::parse(judge.manifest.sources.clone())?;
        let (selectors, scope, description) = Default::default();
        manifest.forbids =
            vec![Forbid { output: text::regex(finding::SWALLOWED), selectors, scope, description }];
        let suites: HashSet<_> = wanted.iter().map(|(suite, _)| suite).collect();
        let is_unwanted =
            |suite: &SuiteId, name: &str| !wanted.contains(&(suite.clone(), name.into()));
        let plan = Plan {
            judge: &Judge::new(&manifest, None, judge.today, judge.commands),
            timeout: timeout.or(Some(patience)),
            doubt: Doubt::Cause(MARK),
            leave_out: Some(&is_unwanted),
            ..self.job.plan
        };
        Job { plan, ..self.job }.cargo_test(|suite| suites.contains(suite))
    }
}
