//! What the user's configuration of nextest says of each test. nextest is asked which tests the
//! filter of an override selects.

use std::collections::HashSet;

use anyhow::Result;
use toml::Value;

use super::arguments::RunIgnored;
use super::engine::Engine;
use super::listing::{TestId, TestList};
use super::users_config::{Override, Termination, UsersConfig, lookup};
use crate::outcome::SuiteId;

const SLOW_TIMEOUT: &str = "slow-timeout";
const STORE_SUCCESS: &str = "junit.store-success-output";
const STORE_FAILURE: &str = "junit.store-failure-output";

pub struct TestSettings {
    pub config: UsersConfig,
    /// Those that can matter to us, in the order in which they win.
    overrides: Vec<AppliedOverride>,
}

/// An override, with the tests that it applies to.
struct AppliedOverride {
    table: Value,
    tests: HashSet<TestId>,
}

impl TestSettings {
    pub fn ask(engine: &Engine, everything: &TestList) -> Result<TestSettings> {
        let config = UsersConfig::read(&engine.arguments.args, engine.run.cargo.workspace.root())?;
        let relevant = relevant_overrides(&config);
        let has_inherited = relevant.iter().any(|found| found.is_inherited);
        let inherits = has_inherited && overrides_are_inherited(engine)?;
        let mut overrides = Vec::new();
        for Override {
            table,
            is_inherited,
        } in relevant
        {
            if inherits || !is_inherited {
                overrides.push(AppliedOverride {
                    tests: tests_of_override(table, engine, everything)?,
                    table: table.clone(),
                });
            }
        }
        Ok(TestSettings { config, overrides })
    }

    fn get(&self, test: &TestId, key: &str) -> Option<&Value> {
        self.overrides
            .iter()
            .filter(|applied| applied.tests.contains(test))
            .find_map(|applied| lookup(&applied.table, key))
            .or_else(|| self.config.get(key))
    }

    pub fn termination(&self, test: &TestId) -> Option<Termination> {
        Termination::of(self.get(test, SLOW_TIMEOUT)?)
    }

    /// Whether the user's JUnit report is to hold the output of this test when it passes.
    pub fn stores_success_output(&self, test: &TestId) -> bool {
        let setting = self.get(test, STORE_SUCCESS);
        setting.and_then(Value::as_bool).unwrap_or(false)
    }

    /// Whether the user's JUnit report is to hold the output of this test when it fails.
    pub fn stores_failure_output(&self, test: &TestId) -> bool {
        let setting = self.get(test, STORE_FAILURE);
        setting.and_then(Value::as_bool).unwrap_or(true)
    }
}

/// Those that set a key which we read. Each costs a call of nextest.
fn relevant_overrides(config: &UsersConfig) -> Vec<Override<'_>> {
    let mut keys = vec![SLOW_TIMEOUT];
    if config.junit_path().is_some() {
        keys.extend([STORE_SUCCESS, STORE_FAILURE]);
    }
    config
        .overrides()
        .filter(|found| keys.iter().any(|key| lookup(found.table, key).is_some()))
        .collect()
}

fn tests_of_override(
    table: &Value,
    engine: &Engine,
    everything: &TestList,
) -> Result<HashSet<TestId>> {
    let suites = suites_on_platform(table, engine, everything)?;
    let filter = text_at(table, "filter").unwrap_or("all()");
    let mut args = engine.arguments.without_selection();
    args.push("--ignore-default-filter", None);
    args.push("--filterset", Some(filter));
    let listing = engine.list(&args, RunIgnored::All)?;
    let tests = listing.selected().map(|test| test.id);
    Ok(tests.filter(|id| suites.contains(&id.suite)).collect())
}

/// The suites that meet the `platform` of an override.
fn suites_on_platform<'a>(
    table: &Value,
    engine: &Engine,
    everything: &'a TestList,
) -> Result<HashSet<&'a SuiteId>> {
    let host = text_at(table, "platform.host");
    let target = text_at(table, "platform.target").or(text_at(table, "platform"));
    let mut suites = HashSet::new();
    for (id, binary) in &everything.suites {
        if is_platform(engine, everything.host(), host)?
            && is_platform(engine, everything.triple(binary), target)?
        {
            suites.insert(id);
        }
    }
    Ok(suites)
}

fn is_platform(engine: &Engine, triple: &str, platform: Option<&str>) -> Result<bool> {
    match platform {
        Some(platform) => engine.run.cargo.config.is_platform(triple, platform),
        None => Ok(true),
    }
}

fn text_at<'a>(table: &'a Value, key: &str) -> Option<&'a str> {
    lookup(table, key)?.as_str()
}

/// Releases of nextest differ in whether a profile inherits overrides,
/// so the installed one is tried.
fn overrides_are_inherited(engine: &Engine) -> Result<bool> {
    let probe = tempfile::NamedTempFile::with_suffix(".toml")?;
    let text = "profile.child.inherits = 'parent'\n\
        [[profile.parent.overrides]]\nplatform = 'cfg(all())'\ndefault-filter = 'none()'";
    std::fs::write(&probe, text)?;
    let replaced = ["--config-file", "--tool-config-file", "--profile"];
    let mut args = engine
        .arguments
        .without_selection()
        .without(|name, _| replaced.contains(&name));
    args.push("--config-file", Some(&probe.path().to_string_lossy()));
    args.push("--profile", Some("child"));
    Ok(engine
        .list(&args, RunIgnored::All)?
        .selected()
        .next()
        .is_none())
}
