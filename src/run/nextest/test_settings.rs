//! What the user's configuration of nextest says of each test. nextest is asked which tests the
//! filter of an override selects.

use std::collections::HashSet;

use anyhow::Result;
use toml::Value;

use super::listing::TestList;
use super::users_config::{Termination, UsersConfig, lookup};
use super::{Engine, Id};

const SLOW_TIMEOUT: &str = "slow-timeout";
const STORE_SUCCESS: &str = "junit.store-success-output";
const STORE_FAILURE: &str = "junit.store-failure-output";

pub struct TestSettings {
    pub config: UsersConfig,
    /// Those that can matter to us, in the order in which they win.
    overrides: Vec<(Value, HashSet<Id>)>,
}

impl TestSettings {
    pub fn ask(engine: &Engine, everything: &TestList) -> Result<TestSettings> {
        let config = UsersConfig::read(&engine.arguments.args, engine.run.cargo.workspace.root())?;
        let has_report = config.junit_path().is_some();
        let matters = |(setting, _): &(&Value, bool)| {
            let has = |key| lookup(setting, key).is_some();
            has(SLOW_TIMEOUT) || (has_report && (has(STORE_SUCCESS) || has(STORE_FAILURE)))
        };
        let mut overrides = Vec::new();
        let has_inherited = config
            .overrides()
            .filter(matters)
            .any(|(_, is_inherited)| is_inherited);
        let inherits = has_inherited && overrides_are_inherited(engine)?;
        for (setting, is_inherited) in config.overrides().filter(matters) {
            if is_inherited && !inherits {
                continue;
            }
            let platform = |key| lookup(setting, key).and_then(Value::as_str);
            let (host, target) = (
                platform("platform.host"),
                platform("platform.target").or(platform("platform")),
            );
            let holds = |platform: Option<&str>, triple| {
                platform.map_or(Ok(true), |platform| {
                    engine.run.cargo.config.is_platform(triple, platform)
                })
            };
            let mut args = engine.arguments.without_selection();
            args.push("--ignore-default-filter", None);
            args.push(
                "--filterset",
                Some(
                    setting
                        .get("filter")
                        .and_then(Value::as_str)
                        .unwrap_or("all()"),
                ),
            );
            let mut suites = HashSet::new();
            for (id, binary) in &everything.suites {
                if holds(host, everything.host())? && holds(target, everything.triple(binary))? {
                    suites.insert(id);
                }
            }
            let selected = engine.list(&args, "all")?;
            let tests = selected
                .selected()
                .map(|(id, _)| id)
                .filter(|id| suites.contains(&id.0))
                .collect();
            overrides.push((setting.clone(), tests));
        }
        Ok(TestSettings { config, overrides })
    }

    fn get(&self, test: &Id, key: &str) -> Option<&Value> {
        let mut applying = self
            .overrides
            .iter()
            .filter(|(_, tests)| tests.contains(test));
        applying
            .find_map(|(setting, _)| lookup(setting, key))
            .or_else(|| self.config.get(key))
    }

    pub fn termination(&self, test: &Id) -> Option<Termination> {
        Termination::of(self.get(test, SLOW_TIMEOUT)?)
    }

    /// Whether the user's JUnit report is to hold the output of a run of this test.
    pub fn stores_output(&self, test: &Id, passed: bool) -> bool {
        let key = if passed { STORE_SUCCESS } else { STORE_FAILURE };
        self.get(test, key)
            .and_then(Value::as_bool)
            .unwrap_or(!passed)
    }
}

/// Releases of nextest differ in this, so the installed one is tried.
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
    Ok(engine.list(&args, "all")?.selected().next().is_none())
}
