//! `--nextest`: cargo-nextest lists and runs the tests, and its JUnit report gives the results.

mod arguments;
mod listing;
mod tool_config;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::cargo::{Cargo, CargoArgs, Workspace, build, config};
use super::options::{self, SuiteOptions};
use super::sampling::{self, EnvChanges, Samples, Sampling};
use super::{OutputOrigin, TestRun};
use crate::exit::usage_error;
use crate::input::junit;
use crate::judge::JudgedTest;
use crate::outcome::{Outcome, Partition, Results, RunError, Suite, SuiteId, TestResult, name};
use crate::process::{self, Pipe};
use arguments::{Arguments, ONLY_FOR_RUN, excluding};
use listing::TestList;
use tool_config::ToolConfig;

/// A test, as nextest names it.
type Id = (SuiteId, String);

/// Which of the selected tests the manifest treats specially.
#[derive(Default)]
struct RunOverrides {
    never: Vec<Id>,
    always: Vec<Id>,
    timeouts: Vec<(Id, std::time::Duration)>,
}

impl TestRun<'_> {
    /// Runs the tests with cargo-nextest.
    pub fn nextest(&self) -> Result<Results> {
        let Arguments { args, partition, run_ignored, shows_output } =
            Arguments::parse(&self.cargo.args)?;
        if self.options.fail_fast {
            return Err(usage_error(
                "`--fail-fast` cannot work with `--nextest`, which would stop at an expected failure",
            ));
        }
        let installed = config::cargo()
            .args(["nextest", "--version"])
            .output()
            .is_ok_and(|output| output.status.success());
        if !installed {
            return Err(usage_error(
                "`--nextest` needs cargo-nextest, which is not installed; run `cargo install cargo-nextest --locked`",
            ));
        }
        let engine = Engine { run: self, args, partition, run_ignored, shows_output };
        self.collect(|results| engine.run(results))
    }
}

struct Engine<'a> {
    run: &'a TestRun<'a>,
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
        let run_overrides = self.run_overrides(&everything, &suites);
        let mut args = excluding(&self.args, &run_overrides.never);
        if let Some(partition) = self.partition.as_ref() {
            args.push("--partition", Some(&partition.to_string()));
        }
        let is_plain = self.partition.is_none() && run_overrides.never.is_empty();
        let runs = |ignored: bool| {
            self.run_ignored == "all" || ignored == self.run_ignored.contains("only")
        };
        let mut expected: Vec<Id> = if is_plain {
            everything.selected().filter(|(_, ignored)| runs(*ignored)).map(|(id, _)| id).collect()
        } else {
            self.list(&args, self.run_ignored)?.selected().map(|(id, _)| id).collect()
        };

        let config = ToolConfig::write(self.run, &run_overrides.timeouts)?;
        let mut found =
            self.execute(&args, self.run_ignored, &expected, &config, &Vec::new(), results)?;
        let mut unrun = BTreeMap::new();
        if is_first {
            if self.run_ignored == "default" {
                unrun.extend(
                    everything
                        .selected()
                        .filter(|(_, ignored)| *ignored)
                        .map(|(id, _)| (id, Outcome::Ignored(None))),
                );
                for id in &run_overrides.always {
                    unrun.remove(id);
                }
                let mut only = self.args.without(|name, _| name == "--filterset");
                only.push("--filterset", Some(&tool_config::filterset(&run_overrides.always)));
                found.extend(self.execute(
                    &only,
                    "only",
                    &run_overrides.always,
                    &config,
                    &Vec::new(),
                    results,
                )?);
                expected.extend(run_overrides.always);
            }
            unrun.extend(
                run_overrides.never.into_iter().map(|id| (id, options::skipped("").outcome)),
            );
        }
        let listed_as: HashMap<Id, Id> = expected
            .iter()
            .map(|id| ((id.0.clone(), name::without_kind(&id.1).to_owned()), id.clone()))
            .collect();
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
            suite.is_complete &= super::ran_to_its_end(suite);
            suite.sort();
            self.announce(suite);
        }
        if let Some(sampling) = self.run.options.sampling {
            self.sample(sampling, &mut suites, &listed_as, &config)?;
        }
        results.suites = suites;
        Ok(())
    }

    /// Runs the new failures again for `bless`. `listed_as` gives nextest's name for each test.
    fn sample(
        &self,
        sampling: &Sampling,
        suites: &mut [Suite],
        listed_as: &HashMap<Id, Id>,
        config: &ToolConfig,
    ) -> Result<()> {
        let mut samples = Samples::new();
        for suite in &*suites {
            let wanted = sampling.wanted(&SuiteOptions::new(self.run.options, suite), suite);
            samples
                .extend(wanted.into_iter().map(|(name, first)| ((suite.id.clone(), name), first)));
        }
        let backtrace = std::env::var_os("RUST_BACKTRACE");
        sampling.repeat(&mut samples, backtrace.as_deref(), self.run.observer, |tests, env| {
            let ids: Vec<_> = tests.iter().map(|test| listed_as[test].clone()).collect();
            let mut only = self.args.without(|name, _| name == "--filterset");
            only.push("--filterset", Some(&tool_config::filterset(&ids)));
            let found = self.execute(&only, "all", &ids, config, env, &mut Results::default())?;
            Ok(found
                .into_iter()
                .filter_map(|(id, test)| Some((id, test.failure()?.clone())))
                .collect())
        })?;
        for suite in suites {
            let own = samples.extract_if(.., |(id, _), _| *id == suite.id);
            let own = own.map(|((_, name), first)| (name, first)).collect();
            sampling::store(suite, own);
        }
        Ok(())
    }

    fn suites(&self, listing: &TestList) -> Vec<Suite> {
        let TestRun { cargo: Cargo { args, workspace, config }, options, .. } = self.run;
        let mut conditions =
            config.conditions("", options.judge.manifest, |name| std::env::var_os(name));
        conditions.partition = self.partition.clone();
        if let Some(profile) = listing.profile().filter(|_| args.has("--archive-file")) {
            conditions.profile = (*profile).to_owned();
        }
        let conditions = Arc::new(conditions);
        let suites = listing.suites.iter().map(|(id, binary)| Suite {
            features: listing.features(binary).unwrap_or_else(|| {
                Workspace::requested_features(Some(workspace), id.package(), args)
            }),
            is_complete: binary.is_whole() && !self.run_ignored.contains("only"),
            ..Suite::new(id.clone(), conditions.clone())
        });
        suites.collect()
    }

    fn run_overrides(&self, listing: &TestList, suites: &[Suite]) -> RunOverrides {
        let plans: HashMap<_, _> = suites
            .iter()
            .map(|suite| (&suite.id, SuiteOptions::new(self.run.options, suite)))
            .collect();
        let mut run_overrides = RunOverrides::default();
        for (id, ignored) in listing.selected() {
            let (options, name) = (&plans[&id.0], name::without_kind(&id.1));
            run_overrides
                .timeouts
                .extend(options.own_timeout(name).map(|limit| (id.clone(), limit)));
            if options.skips(name) {
                run_overrides.never.push(id);
            } else if ignored && options.runs_even_if_ignored(name) {
                run_overrides.always.push(id);
            }
        }
        run_overrides
    }

    fn command(&self, verb: &str, run_ignored: &str) -> Command {
        let mut command = config::cargo();
        command
            .args(["nextest", verb, "--run-ignored", run_ignored])
            .args(self.run.observer.cargo_flags(false));
        command
    }

    fn list(&self, args: &CargoArgs, run_ignored: &str) -> Result<TestList> {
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
        match build::run_cargo(
            command,
            self.run.observer,
            |line| line.starts_with("Extract"),
            |line| lines.push(line),
        )? {
            Some(0) => lines.finish(),
            Some(2 | 94) => Err(usage_error("nextest refused the arguments; its message is above")),
            _ => bail!("nextest could not build or list the tests; its errors are above"),
        }
    }

    fn execute(
        &self,
        args: &CargoArgs,
        run_ignored: &str,
        expected: &[Id],
        config: &ToolConfig,
        env: &EnvChanges,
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
        sampling::set_env(&mut command, env);
        let _ = fs::remove_file(&config.junit);
        let observer = self.run.observer;
        observer.progress(0, expected.len());
        let mut started = false;
        let is_hidden = |line: &str| {
            // The build's warnings were shown when the tests were listed.
            started |= line.starts_with("Starting ")
                || (line.starts_with("error") && !line.starts_with("error: test run failed"));
            let is_summary = ["Summary ", "───", "error: test run failed"]
                .iter()
                .any(|start| line.starts_with(start));
            !started
                || is_summary
                || (line.starts_with("Starting ") && self.run.cargo.args.has("--quiet"))
        };
        let code = build::run_cargo(command, observer, is_hidden, |line| {
            observer.cargo_output(&[line, b"\n"].concat())
        })?;
        observer.progress(expected.len(), 0);
        if code == Some(2) {
            return Err(usage_error("nextest refused the arguments; its message is above"));
        }
        let show = |name: &str, output: &str| {
            if self.shows_output && !output.trim().is_empty() {
                observer.test_output(
                    OutputOrigin::Requested(Pipe::Stdout),
                    format!("---- {name} ----\n{}\n", output.trim_end()).as_bytes(),
                );
            }
        };
        let xml = fs::read(&config.junit)
            .with_context(|| format!("nextest left no report at {}", config.junit.display()));
        let report = match xml.and_then(|xml| {
            junit::parse(&xml, self.run.options.judge.manifest, show)
                .context("cannot use nextest's report")
        }) {
            Ok(report) => report,
            Err(_) if process::interrupted() => return Ok(HashMap::new()),
            Err(error) => return Err(error),
        };
        ensure!(
            !report.lacks_passing_output,
            "nextest stored no output of passing tests, so one that called `exit(0)` cannot be told from a pass; \
             remove `store-success-output = false` from its configuration"
        );
        results.errors.extend(report.errors);
        let tests = report.suites.into_iter().flat_map(|(suite, tests)| {
            tests.into_iter().map(move |test| ((suite.clone(), test.name.to_string()), test))
        });
        // Ctrl-C kills the tests in flight, which is no crash of theirs.
        let is_reliable = |test: &TestResult| {
            !process::interrupted()
                || test.failure().is_none_or(|failure| failure.kind.is_ordinary())
        };
        let found: HashMap<_, _> = tests.filter(|(_, test)| is_reliable(test)).collect();
        let has_failure =
            found.values().any(|test| test.failure().is_some() || test.outcome == Outcome::Lost);
        if !process::interrupted() && code != Some(0) && !(code == Some(100) && has_failure) {
            results.errors.push(RunError::Incomplete(
                "nextest failed for a reason that its report does not show; its errors are above"
                    .into(),
            ));
        }
        Ok(found)
    }

    fn announce(&self, suite: &Suite) {
        let judge = self.run.options.judge.suite(suite);
        for result in &suite.tests {
            let judgement = judge.test(result, &judge.matches(&result.name, None));
            self.run.observer.result(&JudgedTest::new(
                self.run.options.judge,
                suite,
                result,
                judgement,
            ));
        }
    }
}
