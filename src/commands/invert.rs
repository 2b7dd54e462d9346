//! `cargo xfail invert`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::common::live::Live;
use super::common::{Session, Terminal, publish};
use super::today;
use crate::cli::{Invert, InvertFormat};
use crate::exit::{Exit, usage};
use crate::invert::finding::{self, Cause, Finding};
use crate::invert::scratch::Scratch;
use crate::invert::{MARK, Program, Site};
use crate::judge::Judge;
use crate::manifest::quote::quote;
use crate::manifest::{Forbid, Manifest};
use crate::outcome::{Gap, Outcome, Results, SuiteId, TargetKind};
use crate::report::Verbosity;
use crate::report::invert::{self as report, Inversion};
use crate::report::style::{GOOD, paint};
use crate::run::cargo::CargoArgs;
use crate::run::cargo::workspace::{self, Workspace};
use crate::run::plan::{Doubt, Picker, Plan};
use crate::text;

pub fn invert(options: &Invert, args: CargoArgs, terminal: &Terminal) -> Result<Exit> {
    if args.has("--doc") {
        return Err(usage("`invert` leaves doctests out, so `--doc` would select nothing"));
    }
    let mut session = Session::open(&options.common, args, false)?;
    let scratch = enter_copy(&mut session, terminal)?;
    let run = Runner { session: &session, options, terminal, scratch: &scratch };
    let inversion = run.invert()?;
    match options.format {
        InvertFormat::Human => {
            let annotations =
                || report::annotations(&inversion, &session.project.root, &publish::checkout());
            publish::show(
                terminal,
                &report::human(&inversion, session.verbosity, terminal.width()),
                annotations,
            );
        }
        InvertFormat::Json => terminal.data(|out| report::json(&inversion, out))?,
    }
    Ok(inversion.exit())
}

/// Points the session at a copy of its workspace. Cargo still starts in the user's folder, where
/// it finds their configuration and toolchain.
fn enter_copy(session: &mut Session, terminal: &Terminal) -> Result<Scratch> {
    let current = std::env::current_dir()?;
    let target = session
        .args
        .last("--target-dir")
        .map_or(session.workspace.metadata.target_directory.clone().into(), |path| {
            current.join(path)
        });
    let chosen = match session.args.last("--manifest-path") {
        Some(path) => current.join(path),
        None => current
            .ancestors()
            .map(|folder| folder.join("Cargo.toml"))
            .find(|path| path.exists())
            .context("there is no Cargo.toml here")?,
    };
    let waiting = || terminal.err("Waiting for another `cargo xfail invert` to finish\n");
    let scratch = Scratch::prepare(session.workspace.root(), &target, waiting)?;
    // In cargo's spelling of the path, which is what the copy mirrors.
    let is_chosen = |path: &PathBuf| path.canonicalize().ok() == chosen.canonicalize().ok();
    let mut manifests = session
        .workspace
        .metadata
        .packages
        .iter()
        .map(|package| PathBuf::from(&package.manifest_path));
    let manifest = scratch
        .copy_of(&manifests.find(is_chosen).unwrap_or(session.workspace.root().join("Cargo.toml")));

    let mut args =
        session.args.without(|name, _| matches!(name, "--manifest-path" | "--target-dir"));
    args.push("--manifest-path", Some(&manifest.to_string_lossy()));
    session.workspace = Workspace::load(&args)?;
    args.push("--target-dir", Some(&scratch.target.to_string_lossy()));
    if session.setup.has_build_dir {
        args.push(
            "--config",
            Some(&format!("build.build-dir={}", quote(&scratch.target.to_string_lossy()))),
        );
    }
    session.args = args;
    Ok(scratch)
}

struct Runner<'a> {
    session: &'a Session,
    options: &'a Invert,
    terminal: &'a Terminal,
    scratch: &'a Scratch,
}

type Tests = HashSet<(SuiteId, Box<str>)>;

impl Runner<'_> {
    fn invert(&self) -> Result<Inversion> {
        let manifest = &self.session.manifest;
        let is_skipped = |_: &SuiteId, name: &str| {
            manifest.settings.invert_skip.iter().any(|pattern| pattern.matches(name))
        };
        self.announce("Testing", "a copy of the workspace as it is");
        let baseline = self.run(manifest, &is_skipped, &|_| true, None)?;
        let mut inversion = Inversion::new(&baseline, is_skipped, self.options.deny_unchecked);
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

    fn announce(&self, verb: &str, what: &str) {
        if self.session.verbosity != Verbosity::Quiet {
            self.terminal.err(&format!("{} {what}\n", paint(GOOD, &format!("{verb:>12}"))));
        }
    }

    /// The sources of the packages that have tests to invert.
    fn program(&self, wanted: &Tests) -> Program {
        let packages: HashSet<_> = wanted.iter().map(|(suite, _)| suite.package()).collect();
        let mut targets: Vec<_> = self.session.workspace.targets().collect();
        targets.retain(|(package, ..)| packages.contains(package.name.as_str()));
        targets.sort_by_key(|(_, target, _)| workspace::kind(target) == TargetKind::Test);
        let mut program =
            Program::new(&self.scratch.root, matches!(self.session.args.profile(), "test" | "dev"));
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
        self.announce(
            "Reversing",
            &format!("the assertions of {}", text::count(wanted.len(), "test", "tests")),
        );
        program.reversed(failing).try_for_each(|(path, text)| self.scratch.write(path, &text))?;
        let mut manifest = Manifest::parse(self.session.manifest.sources.clone())?;
        let (selectors, scope, description) = Default::default();
        manifest.forbids =
            vec![Forbid { output: text::regex(finding::SWALLOWED), selectors, scope, description }];
        let suites: HashSet<_> = wanted.iter().map(|(suite, _)| suite).collect();
        let is_unwanted =
            |suite: &SuiteId, name: &str| !wanted.contains(&(suite.clone(), name.into()));
        self.run(&manifest, &is_unwanted, &|suite| suites.contains(suite), Some(patience))
    }

    /// `patience` is given for a reversed run.
    fn run(
        &self,
        manifest: &Manifest,
        leave_out: Picker,
        runs: &dyn Fn(&SuiteId) -> bool,
        patience: Option<Duration>,
    ) -> Result<Results> {
        let judge = Judge::new(manifest, None, today());
        let plan = self.session.plan(
            &judge,
            &self.options.running,
            if patience.is_some() { Doubt::Cause(MARK) } else { Doubt::Verdict },
        );
        let plan = Plan { leave_out: Some(leave_out), timeout: plan.timeout.or(patience), ..plan };
        let live = Live::new(self.terminal, None, self.session.verbosity);
        self.session.job(plan, &live).cargo_test(|suite| !suite.is_doc() && runs(suite))
    }
}
