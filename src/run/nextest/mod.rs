//! `--nextest`: cargo-nextest lists and runs the tests, and its JUnit report gives the results.

mod arguments;
mod executor;
mod filterset;
mod ignored;
mod invocation;
mod listing;
mod run_config;
mod test_settings;
mod users_config;
mod users_report;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::TestRun;
use super::cargo::{Cargo, CargoArgs, Workspace};
use super::job::{EnvChanges, Job, Why};
use super::observe::SuiteRun;
use super::options::{self, SuiteOptions};
use super::rounds::{self, Absence};
use crate::judge;
use crate::outcome::{Outcome, Results, RunError, Spellings, Suite, SuiteId, TestResult};
use arguments::Arguments;
use executor::NextestExecutor;
use invocation::{Found, Invocation};
use listing::TestList;
use test_settings::TestSettings;

/// A test, as nextest names it.
type Id = (SuiteId, String);

/// How the selected tests are to run.
struct Plan {
    settings: TestSettings,
    never: HashSet<Id>,
    /// By `--bug` or `--listed`.
    left_out: HashSet<Id>,
    /// Ignored tests that run all the same.
    always: Vec<Id>,
    /// Those that have an entry or a `[[cases]]` rule.
    listed: BTreeSet<Id>,
    timeouts: BTreeMap<Duration, Vec<Id>>,
    /// The target of each suite.
    triples: HashMap<SuiteId, String>,
    spellings: HashMap<SuiteId, Spellings>,
}

impl Plan {
    /// Our name for a test.
    fn name_of<'a>(&self, (suite, listed): &'a Id) -> &'a str {
        self.spellings
            .get(suite)
            .map_or(listed, |spellings| spellings.name(listed))
    }
}

/// A test's result in each round. There is none where nextest was free to leave the test out.
type Rounds = Vec<TestResult>;

/// The run that the user asked for.
struct FirstRun {
    suites: HashMap<SuiteId, Vec<Rounds>>,
    errors: Vec<RunError>,
    has_stopped_early: bool,
}

impl TestRun<'_> {
    /// Runs the tests with cargo-nextest.
    pub fn nextest(&self) -> Result<Results> {
        let arguments = Arguments::parse(&self.cargo.args, self.options.fail_fast)?;
        let engine = Engine {
            run: self,
            arguments,
            has_started: Cell::new(false),
        };
        self.collect(|results| engine.run(results))
    }
}

struct Engine<'a> {
    run: &'a TestRun<'a>,
    arguments: Arguments<'a>,
    /// Whether nextest has been called.
    has_started: Cell<bool>,
}

impl Engine<'_> {
    fn run(&self, results: &mut Results) -> Result<()> {
        let everything = self.list(&self.arguments.args, "all")?;
        let suites = self.suites(&everything)?;
        let plan = self.plan(&everything, &suites)?;
        let mut first = self.first_run(&everything, &plan)?;
        results.errors.append(&mut first.errors);
        let mut cut_short = 0;
        for mut suite in suites {
            let tests = first.suites.remove(&suite.id).unwrap_or_default();
            let has_all = tests.iter().all(|rounds| !rounds.is_empty());
            cut_short += usize::from(!has_all);
            self.complete_rounds(tests, &everything, &plan, &mut suite)?;
            suite.is_complete &= has_all && super::ran_to_its_end(&suite);
            suite.use_slashes();
            suite.sort();
            for test in judge::judged_tests(self.run.options.judge, &suite) {
                self.run.observer.result(&test);
            }
            results.suites.push(suite);
        }
        anyhow::ensure!(
            first.suites.is_empty(),
            "nextest listed other suites the second time"
        );
        if first.has_stopped_early && cut_short > 0 {
            results.errors.push(RunError::StoppedEarly(cut_short));
        }
        Ok(())
    }

    fn first_run(&self, everything: &TestList, plan: &Plan) -> Result<FirstRun> {
        let Arguments {
            args,
            partition,
            run_ignored,
            ..
        } = &self.arguments;
        let (mut expected, mut found) = self.run_selected(everything, plan)?;
        let has_stopped_early = self.has_reached_max_fail(&found, plan);
        let mut unrun = BTreeMap::new();
        // Ignored tests belong to no partition, so the first shard answers for them.
        if partition
            .as_ref()
            .is_none_or(|partition| partition.index == 1)
        {
            unrun = self.unrun_tests(everything, plan);
            if *run_ignored == "default" {
                let more = self.run_exactly(&plan.always, plan, &Job::first_run())?;
                found.results.extend(more.results);
                found.errors.extend(more.errors);
                expected.extend_from_slice(&plan.always);
            }
        }
        // Only nextest knows which tests failed in a recorded run.
        let may_leave_out = has_stopped_early || args.has("--rerun");
        let mut suites: HashMap<SuiteId, Vec<Rounds>> = HashMap::new();
        for id in expected {
            let mut rounds = found.results.remove(&id).unwrap_or_default();
            if !may_leave_out && rounds.len() < self.run.options.rounds {
                rounds.push(TestResult::new(plan.name_of(&id), Outcome::Lost));
            }
            suites.entry(id.0).or_default().push(rounds);
        }
        for (id, outcome) in unrun {
            let result = TestResult::new(plan.name_of(&id), outcome);
            suites.entry(id.0).or_default().push(vec![result]);
        }
        Ok(FirstRun {
            suites,
            errors: found.errors,
            has_stopped_early,
        })
    }

    fn has_reached_max_fail(&self, found: &Found, plan: &Plan) -> bool {
        let unlisted = found
            .results
            .iter()
            .filter(|(id, _)| !plan.listed.contains(*id));
        let failed = unlisted
            .flat_map(|(_, runs)| runs)
            .filter(|run| run.failure().is_some());
        self.arguments
            .max_fail
            .is_some_and(|most| failed.count() >= most)
    }

    fn unrun_tests(&self, everything: &TestList, plan: &Plan) -> BTreeMap<Id, Outcome> {
        let mut unrun = BTreeMap::new();
        if self.arguments.run_ignored == "default" {
            let ignored = everything.selected().filter(|(_, is_ignored)| *is_ignored);
            unrun.extend(ignored.map(|(id, _)| (id, Outcome::Ignored(None))));
            for id in &plan.always {
                unrun.remove(id);
            }
        }
        unrun.extend(
            plan.never
                .iter()
                .map(|id| (id.clone(), options::skipped("").outcome)),
        );
        unrun
    }

    /// Takes each round of the user's run the way of any other, with its samples and retries.
    fn complete_rounds(
        &self,
        tests: Vec<Rounds>,
        listing: &TestList,
        plan: &Plan,
        suite: &mut Suite,
    ) -> Result<()> {
        let without_results = suite.clone();
        let options = SuiteOptions::new(self.run.options, &without_results);
        let mut tests: Vec<_> = tests.into_iter().map(Vec::into_iter).collect();
        loop {
            let round: Vec<_> = tests.iter_mut().filter_map(Iterator::next).collect();
            if round.is_empty() {
                return Ok(());
            }
            let executor = NextestExecutor {
                engine: self,
                plan,
                listing,
                suite: &without_results,
                round: &round,
            };
            let run = SuiteRun {
                executor: &executor,
                options: &options,
                observer: self.run.observer,
            };
            if suite.tests.is_empty() {
                rounds::run_round(&run, suite)?;
            } else {
                let mut next = without_results.clone();
                rounds::run_round(&run, &mut next)?;
                rounds::add_round(suite, next, Absence::IsIntended);
            }
        }
    }

    /// The run that the user asked for, less the tests that are never to run.
    fn run_selected(&self, everything: &TestList, plan: &Plan) -> Result<(Vec<Id>, Found)> {
        let Arguments {
            args,
            partition,
            run_ignored,
            max_fail,
            ..
        } = &self.arguments;
        let mut args = args.clone();
        let mut tests: Vec<Id> = if let Some(partition) = partition {
            args.push("--partition", Some(&partition.to_string()));
            self.list(&args, run_ignored)?
                .selected()
                .map(|(id, _)| id)
                .collect()
        } else {
            let runs = |ignored: bool| *run_ignored == "all" || ignored == (*run_ignored == "only");
            everything
                .selected()
                .filter(|(_, ignored)| runs(*ignored))
                .map(|(id, _)| id)
                .collect()
        };
        let selected = tests.len();
        tests.retain(|id| !plan.never.contains(id) && !plan.left_out.contains(id));
        let needs_filter = tests.len() < selected;
        if needs_filter {
            args = self.arguments.without_selection();
        }
        if tests.is_empty() && (needs_filter || !plan.always.is_empty()) {
            args = args.without(|name, _| name == "--no-tests");
            args.push("--no-tests", Some("pass"));
        }
        add_rounds(&mut args, self.run.options.rounds);
        if let Some(most) = max_fail {
            // nextest counts the expected failures too.
            let listed = tests.iter().filter(|id| plan.listed.contains(*id)).count();
            args.push(
                "--max-fail",
                Some(
                    &most
                        .saturating_add(listed.saturating_mul(self.run.options.rounds))
                        .to_string(),
                ),
            );
        }

        let env = &EnvChanges::default();
        let found = self.execute(Invocation {
            args,
            run_ignored,
            tests: &tests,
            needs_filter,
            is_main: true,
            plan,
            retries: self.run.options.retries,
            env,
        })?;
        Ok((tests, found))
    }

    /// A run of our own, of which the user's report knows nothing.
    fn run_exactly(&self, tests: &[Id], plan: &Plan, job: &Job) -> Result<Found> {
        // Each later job is one run of its tests, whatever nextest's configuration says of retries.
        let (rounds, retries) = match job.why {
            Why::FirstRun => (self.run.options.rounds, self.run.options.retries.map(|_| 0)),
            _ => (1, Some(0)),
        };
        let is_dropped = |name: &str, _: Option<&str>| {
            matches!(name, "--rerun" | "--stress-count" | "--stress-duration")
        };
        let mut args = self.arguments.without_selection().without(is_dropped);
        add_rounds(&mut args, rounds);

        self.execute(Invocation {
            args,
            run_ignored: "all",
            tests,
            needs_filter: true,
            is_main: false,
            plan,
            retries,
            env: &job.env,
        })
    }

    fn suites(&self, listing: &TestList) -> Result<Vec<Suite>> {
        let TestRun {
            cargo:
                Cargo {
                    args,
                    workspace,
                    config,
                    ..
                },
            options,
            ..
        } = self.run;
        let manifest = options.judge.manifest;
        let archived_profile = listing.profile().filter(|_| self.arguments.is_archived);
        let mut known = HashMap::new();
        let mut suites = Vec::new();
        for (id, binary) in &listing.suites {
            let (triple, built) = (listing.triple(binary), listing.built(binary));
            let key = (triple, built.map(|built| built.assertions));
            if let std::collections::hash_map::Entry::Vacant(slot) = known.entry(key) {
                let assertions = match built {
                    Some(built) => built.assertions,
                    None => config.planned_assertions(
                        archived_profile.unwrap_or(args.build_flags(true).profile()),
                        manifest,
                    )?,
                };
                let mut conditions = config.conditions(triple, assertions, manifest, |name| {
                    config.settings.var(name)
                })?;
                conditions.partition.clone_from(&self.arguments.partition);
                if let Some(profile) = archived_profile {
                    profile.clone_into(&mut conditions.profile);
                }
                slot.insert(Arc::new(conditions));
            }
            suites.push(Suite {
                features: built.map_or_else(
                    || Workspace::requested_features(Some(workspace), id.package(), args),
                    |built| built.features.clone(),
                ),
                spellings: Spellings::of(listing.names(id)),
                is_complete: binary.is_whole() && self.arguments.run_ignored != "only",
                ..Suite::new(id.clone(), known[&key].clone())
            });
        }
        Ok(suites)
    }

    fn plan(&self, listing: &TestList, suites: &[Suite]) -> Result<Plan> {
        let options: HashMap<_, _> = suites
            .iter()
            .map(|suite| (&suite.id, SuiteOptions::new(self.run.options, suite)))
            .collect();
        let mut plan = Plan {
            settings: TestSettings::ask(self, listing)?,
            never: HashSet::new(),
            left_out: HashSet::new(),
            always: Vec::new(),
            listed: BTreeSet::new(),
            timeouts: BTreeMap::new(),
            spellings: suites
                .iter()
                .map(|it| (it.id.clone(), it.spellings.clone()))
                .collect(),
            triples: suites
                .iter()
                .map(|it| (it.id.clone(), it.conditions.target.clone()))
                .collect(),
        };
        for (id, ignored) in listing.selected() {
            let options = options
                .get(&id.0)
                .context("nextest listed a test without its suite")?;
            let name = plan.name_of(&id);
            if options.leaves_out(name) {
                plan.left_out.insert(id);
                continue;
            }
            // A limit for all tests must not give one more time than nextest would.
            let is_stricter = |ours: &Duration| {
                plan.settings
                    .termination(&id)
                    .is_none_or(|theirs| *ours < theirs.after)
            };
            if let Some(limit) =
                options
                    .own_timeout(name)
                    .or(self.run.options.timeout.filter(is_stricter))
            {
                plan.timeouts.entry(limit).or_default().push(id.clone());
            }
            if options.may_fail(name) {
                plan.listed.insert(id.clone());
            }
            if options.skips(name) {
                plan.never.insert(id);
            } else if ignored && options.runs_even_if_ignored(name) {
                plan.always.push(id);
            }
        }
        Ok(plan)
    }
}

/// A stress run builds once, and reports every round.
fn add_rounds(args: &mut CargoArgs, rounds: usize) {
    if rounds > 1 {
        args.push("--stress-count", Some(&rounds.to_string()));
    }
}
