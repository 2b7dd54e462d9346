//! The run that the user asked for: one call of nextest for all suites and rounds, and one more for
//! the ignored tests that run all the same.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;

use super::arguments::RunIgnored;
use super::engine::Engine;
use super::found::Found;
use super::invocation::{self, Invocation};
use super::listing::{TestId, TestList};
use super::plan::Plan;
use crate::outcome::{Outcome, RunError, SuiteId, TestResult};
use crate::run::cargo::CargoArgs;
use crate::run::job::{EnvChanges, Job};
use crate::run::options;

/// A test's result in each round. There is none where nextest was free to leave the test out.
pub type ResultsByRound = Vec<TestResult>;

/// The results, before any sample or retry of ours.
pub struct FirstRun {
    pub suites: HashMap<SuiteId, Vec<ResultsByRound>>,
    pub errors: Vec<RunError>,
    pub has_stopped_early: bool,
}

impl FirstRun {
    pub fn run(engine: &Engine, everything: &TestList, plan: &Plan) -> Result<FirstRun> {
        let selection = UsersSelection::new(engine, everything, plan)?;
        let mut found = selection.run(engine, plan)?;
        let mut expected = selection.tests;
        let has_stopped_early = has_reached_max_fail(engine, &found, plan);
        // Ignored tests belong to no partition, so the first shard answers for them.
        let is_first_shard = engine.arguments.is_first_shard();
        if is_first_shard && engine.arguments.run_ignored == RunIgnored::Default {
            let more = invocation::run_exactly(engine, plan, &plan.always, &Job::first_run())?;
            found.results.extend(more.results);
            found.errors.extend(more.errors);
            expected.extend_from_slice(&plan.always);
        }
        let mut first = FirstRun {
            suites: HashMap::new(),
            errors: found.errors,
            has_stopped_early,
        };
        first.add_expected(expected, found.results, engine, plan);
        if is_first_shard {
            for (id, outcome) in tests_not_run(engine, everything, plan) {
                let result = TestResult::new(plan.name_of(&id), outcome);
                first.suites.entry(id.suite).or_default().push(vec![result]);
            }
        }
        Ok(first)
    }

    /// A test that lacks the result of a round is lost, unless nextest was free to leave it out.
    fn add_expected(
        &mut self,
        expected: Vec<TestId>,
        mut results: HashMap<TestId, ResultsByRound>,
        engine: &Engine,
        plan: &Plan,
    ) {
        // Under `--rerun`, nextest runs only the failures of an earlier run, which we do not know.
        let may_leave_out = self.has_stopped_early || engine.arguments.args.has("--rerun");
        for id in expected {
            let mut rounds = results.remove(&id).unwrap_or_default();
            if !may_leave_out && rounds.len() < engine.run.options.rounds {
                rounds.push(TestResult::new(plan.name_of(&id), Outcome::Lost));
            }
            self.suites.entry(id.suite).or_default().push(rounds);
        }
    }
}

fn has_reached_max_fail(engine: &Engine, found: &Found, plan: &Plan) -> bool {
    let Some(most) = engine.arguments.max_fail else {
        return false;
    };
    let unlisted = found
        .results
        .iter()
        .filter(|(id, _)| !plan.listed.contains(*id));
    let failed = unlisted
        .flat_map(|(_, runs)| runs)
        .filter(|run| run.failure().is_some());
    failed.count() >= most
}

/// The ignored and the skipped tests.
fn tests_not_run(engine: &Engine, everything: &TestList, plan: &Plan) -> BTreeMap<TestId, Outcome> {
    let mut not_run = BTreeMap::new();
    if engine.arguments.run_ignored == RunIgnored::Default {
        for test in everything.selected().filter(|test| test.is_ignored) {
            not_run.insert(test.id, Outcome::Ignored(None));
        }
        for id in &plan.always {
            not_run.remove(id);
        }
    }
    for id in &plan.never {
        not_run.insert(id.clone(), options::skipped("").outcome);
    }
    not_run
}

/// The tests that the user's arguments select, less those that are not to run.
struct UsersSelection {
    tests: Vec<TestId>,
    args: CargoArgs,
    /// Whether `args` select other tests than `tests`.
    needs_filter: bool,
}

impl UsersSelection {
    fn new(engine: &Engine, everything: &TestList, plan: &Plan) -> Result<UsersSelection> {
        let run_ignored = engine.arguments.run_ignored;
        let mut args = engine.arguments.args.clone();
        let mut tests: Vec<TestId> = if let Some(partition) = &engine.arguments.partition {
            args.push("--partition", Some(&partition.to_string()));
            let shard = engine.list(&args, run_ignored)?;
            shard.selected().map(|test| test.id).collect()
        } else {
            let running = everything.selected().filter(|test| run_ignored.runs(test));
            running.map(|test| test.id).collect()
        };
        let selected = tests.len();
        tests.retain(|id| !plan.never.contains(id) && !plan.left_out.contains(id));
        let needs_filter = tests.len() < selected;
        if needs_filter {
            args = engine.arguments.without_selection();
        }
        Ok(UsersSelection {
            tests,
            args,
            needs_filter,
        })
    }

    fn run(&self, engine: &Engine, plan: &Plan) -> Result<Found> {
        let invocation = Invocation {
            engine,
            plan,
            args: self.args_for_run(engine, plan),
            run_ignored: engine.arguments.run_ignored,
            tests: &self.tests,
            needs_filter: self.needs_filter,
            is_users_run: true,
            retries: engine.run.options.retries,
            env: &EnvChanges::default(),
        };
        invocation.execute()
    }

    fn args_for_run(&self, engine: &Engine, plan: &Plan) -> CargoArgs {
        let rounds = engine.run.options.rounds;
        let mut args = self.args.clone();
        if self.tests.is_empty() && (self.needs_filter || !plan.always.is_empty()) {
            args = args.without(|name, _| name == "--no-tests");
            args.push("--no-tests", Some("pass"));
        }
        invocation::add_rounds(&mut args, rounds);
        if let Some(most) = engine.arguments.max_fail {
            // nextest counts the expected failures too.
            let listed = self.tests.iter().filter(|id| plan.listed.contains(*id));
            let most = most.saturating_add(listed.count().saturating_mul(rounds));
            args.push("--max-fail", Some(&most.to_string()));
        }
        args
    }
}
