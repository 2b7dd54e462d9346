//! `--nextest`: cargo-nextest lists and runs the tests, and its JUnit report gives the results.

mod arguments;
mod filterset;
mod ignored;
mod invocation;
mod listing;
mod retries;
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
use super::cargo::{Cargo, Workspace};
use super::options::{self, SuiteOptions};
use super::sampling::{self, EnvChanges, Samples, Sampling};
use crate::judge::JudgedTest;
use crate::outcome::{Outcome, Results, RunError, Suite, SuiteId, TestResult, name};
use arguments::Arguments;
use invocation::{Found, Invocation};
use listing::TestList;
use retries::add_rounds;
use test_settings::TestSettings;

/// A test, as nextest names it.
type Id = (SuiteId, String);

/// How the selected tests are to run.
struct Plan {
    settings: TestSettings,
    never: HashSet<Id>,
    /// Ignored tests that run all the same.
    always: Vec<Id>,
    /// Those that have an entry.
    listed: BTreeSet<Id>,
    timeouts: BTreeMap<Duration, Vec<Id>>,
    /// The target of each suite.
    triples: HashMap<SuiteId, String>,
}

impl TestRun<'_> {
    /// Runs the tests with cargo-nextest.
    pub fn nextest(&self) -> Result<Results> {
        let arguments = Arguments::parse(&self.cargo.args, self.options.fail_fast)?;
        let engine = Engine { run: self, arguments, has_started: Cell::new(false) };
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
        let Arguments { args, partition, run_ignored, max_fail, .. } = &self.arguments;
        let everything = self.list(args, "all")?;
        let mut suites = self.suites(&everything)?;
        let plan = self.plan(&everything, &suites)?;
        let (mut expected, mut found) = self.run_selected(&everything, &plan)?;
        let stopped_early = max_fail.is_some_and(|most| {
            let unlisted = found.results.iter().filter(|(id, _)| !plan.listed.contains(*id));
            unlisted.flat_map(|(_, runs)| runs).filter(|run| run.failure().is_some()).count()
                >= most
        });
        let mut unrun = BTreeMap::new();
        // Ignored tests belong to no partition, so the first shard answers for them.
        if partition.as_ref().is_none_or(|partition| partition.index == 1) {
            if *run_ignored == "default" {
                let ignored = everything.selected().filter(|(_, ignored)| *ignored);
                unrun.extend(ignored.map(|(id, _)| (id, Outcome::Ignored(None))));
                for id in &plan.always {
                    unrun.remove(id);
                }
                let more =
                    self.run_exactly(&plan.always, self.run.options.rounds, &plan, &Vec::new())?;
                found.results.extend(more.results);
                found.errors.extend(more.errors);
                expected.extend_from_slice(&plan.always);
            }
            unrun.extend(plan.never.iter().map(|id| (id.clone(), options::skipped("").outcome)));
        }
        self.retry_listed(&mut found, &suites, &plan)?;
        results.errors.append(&mut found.errors);
        let mut tests: HashMap<&SuiteId, Vec<&Id>> = HashMap::new();
        for id in expected.iter().chain(unrun.keys()) {
            tests.entry(&id.0).or_default().push(id);
        }
        // Only nextest knows which tests failed in a recorded run.
        let may_leave_out = stopped_early || args.has("--rerun");
        let mut cut_short = 0;
        for suite in &mut suites {
            let own = tests.remove(&suite.id).unwrap_or_default();
            let result = |id: &&Id| {
                let without_run =
                    unrun.get(*id).cloned().or((!may_leave_out).then_some(Outcome::Lost));
                let runs = found.results.remove(*id).unwrap_or_default();
                self.joined(runs, may_leave_out)
                    .or(without_run
                        .map(|outcome| TestResult::new(name::without_kind(&id.1), outcome)))
            };
            suite.tests = own.iter().filter_map(result).collect();
            cut_short += usize::from(suite.tests.len() < own.len());
            suite.is_complete &= suite.tests.len() == own.len() && super::ran_to_its_end(suite);
            suite.sort();
            self.announce(suite);
        }
        anyhow::ensure!(tests.is_empty(), "nextest listed other suites the second time");
        if stopped_early && cut_short > 0 {
            results.errors.push(RunError::StoppedEarly(cut_short));
        }
        if let Some(sampling) = self.run.options.sampling {
            self.note_ignored(&everything, &mut suites)?;
            self.sample(sampling, &mut suites, &expected, &plan)?;
        }
        results.suites = suites;
        Ok(())
    }

    /// The run that the user asked for, less the tests that are never to run.
    fn run_selected(&self, everything: &TestList, plan: &Plan) -> Result<(Vec<Id>, Found)> {
        let Arguments { args, partition, run_ignored, max_fail, .. } = &self.arguments;
        let mut args = args.clone();
        let mut tests: Vec<Id> = if let Some(partition) = partition {
            args.push("--partition", Some(&partition.to_string()));
            self.list(&args, run_ignored)?.selected().map(|(id, _)| id).collect()
        } else {
            let runs = |ignored: bool| *run_ignored == "all" || ignored == (*run_ignored == "only");
            everything.selected().filter(|(_, ignored)| runs(*ignored)).map(|(id, _)| id).collect()
        };
        let selected = tests.len();
        tests.retain(|id| !plan.never.contains(id));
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

        let env = &Vec::new();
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
    fn run_exactly(
        &self,
        tests: &[Id],
        rounds: usize,
        plan: &Plan,
        env: &EnvChanges,
    ) -> Result<Found> {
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
            retries: self.run.options.retries.map(|_| 0),
            env,
        })
    }

    /// Runs the new failures again for `bless`.
    fn sample(
        &self,
        sampling: &Sampling,
        suites: &mut [Suite],
        ran: &[Id],
        plan: &Plan,
    ) -> Result<()> {
        let our_name = |(suite, name): &Id| (suite.clone(), name::without_kind(name).to_owned());
        let listed_as: HashMap<Id, &Id> = ran.iter().map(|id| (our_name(id), id)).collect();
        let mut samples = Samples::new();
        for suite in &*suites {
            let wanted = sampling.wanted(&SuiteOptions::new(self.run.options, suite), suite);
            samples
                .extend(wanted.into_iter().map(|(name, first)| ((suite.id.clone(), name), first)));
        }
        let backtrace = self.run.cargo.config.settings.var("RUST_BACKTRACE");
        sampling.repeat(
            &mut samples,
            backtrace.as_deref(),
            self.run.observer,
            |tests, env, _| {
                let ids: Vec<_> = tests.iter().map(|test| listed_as[test].clone()).collect();
                let found = self.run_exactly(&ids, 1, plan, env)?.results;
                Ok(found
                    .iter()
                    .filter_map(|(id, runs)| {
                        Some((our_name(id), runs.first()?.last_outcome().failure()?.clone()))
                    })
                    .collect())
            },
        )?;
        for suite in suites {
            let own = samples.extract_if(.., |(id, _), _| *id == suite.id);
            let own = own.map(|((_, name), first)| (name, first)).collect();
            sampling::store(suite, own);
        }
        Ok(())
    }

    fn suites(&self, listing: &TestList) -> Result<Vec<Suite>> {
        let TestRun { cargo: Cargo { args, workspace, config, .. }, options, .. } = self.run;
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
                let mut conditions = config
                    .conditions(triple, assertions, manifest, |name| config.settings.var(name))?;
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
            always: Vec::new(),
            listed: BTreeSet::new(),
            timeouts: BTreeMap::new(),
            triples: suites
                .iter()
                .map(|it| (it.id.clone(), it.conditions.target.clone()))
                .collect(),
        };
        for (id, ignored) in listing.selected() {
            let options = options.get(&id.0).context("nextest listed a test without its suite")?;
            let name = name::without_kind(&id.1);
            // A limit for all tests must not give one more time than nextest would.
            let is_stricter = |ours: &Duration| {
                plan.settings.termination(&id).is_none_or(|theirs| *ours < theirs.after)
            };
            if let Some(limit) =
                options.own_timeout(name).or(self.run.options.timeout.filter(is_stricter))
            {
                plan.timeouts.entry(limit).or_default().push(id.clone());
            }
            if options.is_listed(name) {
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
