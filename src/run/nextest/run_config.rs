//! The configuration that nextest gets from us: the user's own, with our overrides in front. A
//! tool's configuration would lose against the user's.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;
use toml::{Table, Value, toml};

use super::filterset;
use super::listing::TestId;
use super::users_config::UsersConfig;

/// nextest cannot tell an expected failure from another, so it retries only the tests that have no
/// entry.
#[derive(Clone, Copy)]
pub struct Retries<'a> {
    pub count: usize,
    pub listed: &'a BTreeSet<TestId>,
}

/// A temporary file for nextest's `--config-file`.
pub struct RunConfig {
    folder: TempDir,
}

impl RunConfig {
    /// `only` takes the place of the default filter, since it may be too long for a command line.
    pub fn write(
        users: &UsersConfig,
        timeouts: &BTreeMap<Duration, Vec<TestId>>,
        only: Option<&[TestId]>,
        retries: Option<Retries>,
    ) -> Result<RunConfig> {
        let folder =
            TempDir::with_prefix("cargo-xfail").context("cannot create a temporary folder")?;
        let config = RunConfig { folder };
        let mut file = users.repository_file().clone();
        let profile = table_in(table_in(&mut file, "profile")?, users.profile_name())?;
        let ours = our_overrides(timeouts, only, retries);
        let mut overrides: Vec<_> = ours.into_iter().map(Value::Table).collect();
        if let Some(theirs) = profile.get("overrides").and_then(Value::as_array) {
            overrides.extend_from_slice(theirs);
        }
        profile.insert("overrides".into(), Value::Array(overrides));
        table_in(profile, "junit")?.insert(
            "path".into(),
            config.report().to_string_lossy().as_ref().into(),
        );
        fs::write(config.path(), toml::to_string(&file)?)
            .context("cannot write nextest's configuration")?;
        Ok(config)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("nextest.toml")
    }

    /// Where nextest will write its JUnit report.
    pub fn report(&self) -> PathBuf {
        self.folder.path().join("junit.xml")
    }
}

/// In the order in which they win.
fn our_overrides(
    timeouts: &BTreeMap<Duration, Vec<TestId>>,
    only: Option<&[TestId]>,
    retries: Option<Retries>,
) -> Vec<Table> {
    let mut overrides = vec![toml! {
        filter = "all()"
        junit = { store-success-output = true, store-failure-output = true }
    }];
    if let Some(tests) = only {
        let tests = filterset::exactly(tests);
        overrides.push(toml! {
            platform = "cfg(all())"
            default-filter = tests
        });
    }
    for (limit, tests) in timeouts {
        overrides.push(timeout_override(*limit, tests));
    }
    if let Some(Retries { count, listed }) = retries {
        let listed = filterset::exactly(listed);
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        overrides.push(toml! { filter = listed retries = 0 });
        overrides.push(toml! { filter = "all()" retries = count });
    }
    overrides
}

fn timeout_override(limit: Duration, tests: &[TestId]) -> Table {
    let tests = filterset::exactly(tests);
    let period = format!("{}ms", limit.as_millis().max(1));
    toml! {
        filter = tests
        slow-timeout = { period = period, terminate-after = 1, grace-period = "0s" }
    }
}

fn table_in<'a>(table: &'a mut Table, key: &str) -> Result<&'a mut Table> {
    let value = table.entry(key).or_insert(Table::new().into());
    value
        .as_table_mut()
        .with_context(|| format!("`{key}` in nextest's configuration is no table"))
}
