//! `--nextest`: cargo-nextest lists and runs the tests, and its JUnit report gives the results.

mod arguments;
mod config;
mod listing;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::cargo::{Cargo, CargoArgs, Workspace, build, toolchain};
use super::plan::{self, SuitePlan};
use super::{Job, Origin};
use crate::exit::usage;
use crate::input::junit;
use crate::judge::JudgedTest;
use crate::outcome::{Gap, Outcome, Partition, Results, Suite, SuiteId, TestResult, name};
use crate::process::{self, Pipe};
use arguments::{Arguments, ONLY_FOR_RUN, excluding};
use config::Config;
use listing::Listing;

/// A test, as nextest names it.
type Id = (SuiteId, String);

/// Which of the selected tests the manifest treats specially.
#[derive(Default)]
struct Directives {
    never: Vec<Id>,
    always: Vec<Id>,
    timeouts: Vec<(Id, std::time::Duration)>,
}

impl Job<'_> {
    pub fn nextest(&self) -> Result<Results> {
        let Arguments { args, partition, run_ignored, shows_output } =
            Arguments::sort(&self.cargo.args)?;
        if self.plan.fail_fast {
            return Err(usage(
                "`--fail-fast` cannot work with `--nextest`, which would stop at an expected failure",
            ));
        }
        let installed = toolchain::cargo()
            .args(["nextest", "--version"])
            .output()
            .is_ok_and(|output| output.status.success());
        if !installed {
            return Err(usage(
                "`--nextest` needs cargo-nextest, which is not installed; run `cargo install cargo-nextest --locked`",
            ));
        }
        let engine = Engine { job: self, args, partition, run_ignored, shows_output };
        self.collect(|results| engine.run(results))
    }
}

struct Engine<'a> {
    job: &'a Job<'a>,
    args: CargoArgs,
    partition: Option<Partition>,
    run_ignored: &'a str,
    shows_output: bool,
}

impl Engine<'_> {
    fn run(&self, results: &mut Results) -> Result<()> {
        let everything = self.list(&self.args, "all")?;
        let mut suites = self.suites(&everything);
        // Ignored tests belong to no partition, so the first shard answers for them.
        let is_first = self.partition.as_ref().is_none_or(|partition| partition.index == 1);
        let directives = self.directives(&everything, &suites);
        let mut args = excluding(&self.args, &directives.never);
        self.partition
            .as_ref()
            .inspect(|partition| args.push("--partition", Some(&partition.to_string())));
        let is_plain = self.partition.is_none() && directives.never.is_empty();
        let runs = |ignored: bool| {
            self.run_ignored == "all" || ignored == self.run_ignored.contains("only")
        };
        let mut expected: Vec<Id> = if is_plain {
            everything.selected().filter(|(_, ignored)| runs(*ignored)).map(|(id, _)| id).collect()
        } else {
            self.list(&args, self.run_ignored)?.selected().map(|(id, _)| id).collect()
        };

        let config = Config::write(self.job, &directives.timeouts)?;
        let mut found = self.execute(&args, self.run_ignored, &expected, &config, results)?;
        let mut unrun = BTreeMap::new();
        if is_first {
            if self.run_ignored == "default" {
                unrun.extend(
                    everything
                        .selected()
                        .filter(|(_, ignored)| *ignored)
                        .map(|(id, _)| (id, Outcome::Ignored(None))),
                );
                directives.always.iter().for_each(|id| drop(unrun.remove(id)));
                let mut only = self.args.without(|name, _| name == "--filterset");
                only.push("--filterset", Some(&config::filterset(&directives.always)));
                found.extend(self.execute(&only, "only", &directives.always, &config, results)?);
                expected.extend(directives.always);
            }
            unrun.extend(directives.never.into_iter().map(|id| (id, plan::left_out("").outcome)));
        }
        let ran = expected.into_iter().map(|(suite, name)| {
            let name = name::without_kind(&name);
            let result = found.remove(&(suite.clone(), name.to_owned()));
            (suite, result.unwrap_or_else(|| TestResult::new(name, Outcome::Lost)))
        });
        let unrun = unrun.into_iter().map(|((suite, name), outcome)| {
            (suite, TestResult::new(name::without_kind(&name), outcome))
        });
        for (id, result) in ran.chain(unrun) {
            let position = suites.binary_search_by(|suite| suite.id.cmp(&id));
            suites[position.ok().context("nextest listed other suites the second time")?]
                .tests
                .push(result);
        }
        for suite in &mut suites {
            suite.whole &= super::ran_to_its_end(suite);
            suite.sort();
            self.announce(suite);
        }
        results.suites = suites;
        Ok(())
    }

    fn suites(&self, listing: &Listing) -> Vec<Suite> {
        let Job { cargo: Cargo { args, workspace, setup }, plan, .. } = self.job;
        let mut conditions =
            setup.conditions("", plan.judge.manifest, |name| std::env::var_os(name));
        conditions.partition = self.partition.clone();
        listing
            .profile()
            .filter(|_| args.has("--archive-file"))
            .inspect(|profile| conditions.profile = (*profile).to_owned());
        let conditions = Arc::new(conditions);
        let suites = listing.suites.iter().map(|(id, binary)| Suite {
            features: listing.features(binary).unwrap_or_else(|| {
                Workspace::requested_features(Some(workspace), id.package(), args)
            }),
            whole: binary.is_whole() && !self.run_ignored.contains("only"),
            ..Suite::new(id.clone(), conditions.clone())
        });
        suites.collect()
    }

    fn directives(&self, listing: &Listing, suites: &[Suite]) -> Directives {
        let plans: HashMap<_, _> =
            suites.iter().map(|suite| (&suite.id, SuitePlan::new(self.job.plan, suite))).collect();
        let mut directives = Directives::default();
        for (id, ignored) in listing.selected() {
            let (plan, name) = (&plans[&id.0], name::without_kind(&id.1));
            directives.timeouts.extend(plan.own_timeout(name).map(|limit| (id.clone(), limit)));
            if plan.leaves_out(name) {
                directives.never.push(id);
            } else if ignored && plan.runs_even_if_ignored(name) {
                directives.always.push(id);
            }
        }
        directives
    }

    fn command(&self, verb: &str, run_ignored: &str) -> Command {
        let mut command = toolchain::cargo();
        command
            .args(["nextest", verb, "--run-ignored", run_ignored])
            .args(self.job.watcher.cargo_flags(false));
        command
    }

    fn list(&self, args: &CargoArgs, run_ignored: &str) -> Result<Listing> {
        let mut command = self.command("list", run_ignored);
        command.arg("--message-format=json");
        if !args.has("--archive-file")
            && !args.has("--binaries-metadata")
            && !args.has("--cargo-message-format")
        {
            command.arg("--cargo-message-format=json-render-diagnostics");
        }
        command.args(args.without(|name, _| ONLY_FOR_RUN.contains(&name)).words());
        let mut lines = listing::Lines::default();
        match build::relay(
            command,
            self.job.watcher,
            |line| line.starts_with("Extract"),
            |line| lines.push(line),
        )? {
            Some(0) => lines.finish(),
            Some(2 | 94) => Err(usage("nextest refused the arguments; its message is above")),
            _ => bail!("nextest could not build or list the tests; its errors are above"),
        }
    }

    fn execute(
        &self,
        args: &CargoArgs,
        run_ignored: &str,
        expected: &[Id],
        config: &Config,
        results: &mut Results,
    ) -> Result<HashMap<Id, TestResult>> {
        if expected.is_empty() || process::interrupted() {
            return Ok(HashMap::new());
        }
        let mut command = self.command("run", run_ignored);
        command.arg("--no-fail-fast").arg("--tool-config-file").arg(config.argument());
        // nextest's own display would show expected failures as failures.
        let display = [
            ("--status-level", "none"),
            ("--final-status-level", "none"),
            ("--failure-output", "never"),
            ("--success-output", "never"),
        ];
        for (flag, value) in display.into_iter().filter(|(flag, _)| !args.has(flag)) {
            command.args([flag, value]);
        }
        command.args(args.words()).env("NEXTEST_HIDE_PROGRESS_BAR", "1");
        let _ = fs::remove_file(&config.junit);
        let watcher = self.job.watcher;
        watcher.progress(0, expected.len());
        let mut started = false;
        let is_noise = |line: &str| {
            // The build's warnings were shown when the tests were listed.
            started |= line.starts_with("Starting ")
                || (line.starts_with("error") && !line.starts_with("error: test run failed"));
            let is_summary = ["Summary ", "───", "error: test run failed"]
                .iter()
                .any(|start| line.starts_with(start));
            !started
                || is_summary
                || (line.starts_with("Starting ") && self.job.cargo.args.has("--quiet"))
        };
        let code = build::relay(command, watcher, is_noise, |line| {
            watcher.cargo_said(&[line, b"\n"].concat())
        })?;
        watcher.progress(expected.len(), 0);
        if code == Some(2) {
            return Err(usage("nextest refused the arguments; its message is above"));
        }
        let show = |name: &str, output: &str| {
            if self.shows_output && !output.trim().is_empty() {
                watcher.test_said(
                    Origin::Requested(Pipe::Stdout),
                    format!("---- {name} ----\n{}\n", output.trim_end()).as_bytes(),
                );
            }
        };
        let xml = fs::read(&config.junit)
            .with_context(|| format!("nextest left no report at {}", config.junit.display()));
        let report = match xml.and_then(|xml| {
            junit::parse(&xml, self.job.plan.judge.manifest, show)
                .context("cannot use nextest's report")
        }) {
            Ok(report) => report,
            Err(_) if process::interrupted() => return Ok(HashMap::new()),
            Err(error) => return Err(error),
        };
        ensure!(
            !report.has_silent_passes,
            "nextest stored no output of passing tests, so one that called `exit(0)` cannot be told from a pass; \
             remove `store-success-output = false` from its configuration"
        );
        results.gaps.extend(report.gaps);
        let tests = report.suites.into_iter().flat_map(|(suite, tests)| {
            tests.into_iter().map(move |test| ((suite.clone(), test.name.to_string()), test))
        });
        // Ctrl-C kills the tests in flight, which is no crash of theirs.
        let is_true = |test: &TestResult| {
            !process::interrupted()
                || test.failure().is_none_or(|failure| failure.kind.is_ordinary())
        };
        let found: HashMap<_, _> = tests.filter(|(_, test)| is_true(test)).collect();
        let has_failure =
            found.values().any(|test| test.failure().is_some() || test.outcome == Outcome::Lost);
        if !process::interrupted() && code != Some(0) && !(code == Some(100) && has_failure) {
            results.gaps.push(Gap::Incomplete(
                "nextest failed for a reason that its report does not show; its errors are above"
                    .into(),
            ));
        }
        Ok(found)
    }

    fn announce(&self, suite: &Suite) {
        let judge = self.job.plan.judge.suite(suite);
        for result in &suite.tests {
            let judgement = judge.test(result, &judge.hits(&result.name, None));
            self.job.watcher.result(&JudgedTest::new(
                self.job.plan.judge,
                suite,
                result,
                judgement,
            ));
        }
    }
}
