//! What the manifest, our flags and nextest's configuration mean for each selected test.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::time::Duration;

use anyhow::{Context, Result};

use super::engine::Engine;
use super::listing::{SelectedTest, TestId, TestList};
use super::test_settings::TestSettings;
use crate::outcome::{Spellings, Suite, SuiteId};
use crate::run::options::SuiteOptions;

/// How the selected tests are to run.
pub struct Plan {
    pub settings: TestSettings,
    /// They are reported as skipped.
    pub never: HashSet<TestId>,
    /// By `--bug` or `--listed`. They are not reported.
    pub left_out: HashSet<TestId>,
    /// Ignored tests that run all the same.
    pub always: Vec<TestId>,
    /// Those that have an entry or a `[[cases]]` rule.
    pub listed: BTreeSet<TestId>,
    pub timeouts: BTreeMap<Duration, Vec<TestId>>,
    /// The target of each suite.
    pub triples: HashMap<SuiteId, String>,
    spellings: HashMap<SuiteId, Spellings>,
}

impl Plan {
    pub fn new(engine: &Engine, listing: &TestList, suites: &[Suite]) -> Result<Plan> {
        let options: HashMap<_, _> = suites
            .iter()
            .map(|suite| (&suite.id, SuiteOptions::new(engine.run.options, suite)))
            .collect();
        let mut plan = Plan::without_tests(TestSettings::ask(engine, listing)?, suites);
        for test in listing.selected() {
            let options = options
                .get(&test.id.suite)
                .context("nextest listed a test without its suite")?;
            plan.add(test, options, engine.run.options.timeout);
        }
        Ok(plan)
    }

    fn without_tests(settings: TestSettings, suites: &[Suite]) -> Plan {
        Plan {
            settings,
            never: HashSet::new(),
            left_out: HashSet::new(),
            always: Vec::new(),
            listed: BTreeSet::new(),
            timeouts: BTreeMap::new(),
            triples: suites
                .iter()
                .map(|suite| (suite.id.clone(), suite.conditions.target.clone()))
                .collect(),
            spellings: suites
                .iter()
                .map(|suite| (suite.id.clone(), suite.spellings.clone()))
                .collect(),
        }
    }

    fn add(&mut self, test: SelectedTest, options: &SuiteOptions, limit_for_all: Option<Duration>) {
        let SelectedTest { id, is_ignored } = test;
        let name = self.name_of(&id);
        if options.leaves_out(name) {
            self.left_out.insert(id);
            return;
        }
        let limit_for_all = limit_for_all.filter(|limit| self.is_stricter(*limit, &id));
        if let Some(limit) = options.own_timeout(name).or(limit_for_all) {
            self.timeouts.entry(limit).or_default().push(id.clone());
        }
        if options.may_fail(name) {
            self.listed.insert(id.clone());
        }
        if options.skips(name) {
            self.never.insert(id);
        } else if is_ignored && options.runs_even_if_ignored(name) {
            self.always.push(id);
        }
    }

    /// A limit for all tests must not give one more time than nextest would.
    fn is_stricter(&self, limit: Duration, test: &TestId) -> bool {
        let theirs = self.settings.termination(test);
        theirs.is_none_or(|theirs| limit < theirs.after)
    }

    /// Our name for a test.
    pub fn name_of<'a>(&self, test: &'a TestId) -> &'a str {
        match self.spellings.get(&test.suite) {
            Some(spellings) => spellings.name(&test.name),
            None => &test.name,
        }
    }
}
