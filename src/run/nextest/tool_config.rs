//! The configuration that we give nextest as a tool, beneath the user's own.

use std::ffi::OsString;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::Id;
use crate::manifest::quote::quote;
use crate::run::TestRun;

/// A temporary file for nextest's `--tool-config-file`.
pub struct ToolConfig {
    folder: TempDir,
    /// Where nextest will write its report.
    pub junit: PathBuf,
}

impl ToolConfig {
    pub fn write(run: &TestRun, timeouts: &[(Id, Duration)]) -> Result<ToolConfig> {
        let folder =
            TempDir::with_prefix("cargo-xfail").context("cannot create a temporary folder")?;
        let own_report = folder.path().join("junit.xml");
        let mut text = format!(
            "[profile.default.junit]\npath = {}\nstore-success-output = true\n",
            quote(&own_report.to_string_lossy())
        );
        // As overrides, which win over the `slow-timeout` of any profile.
        let limits =
            timeouts.iter().map(|(id, limit)| (filterset(std::slice::from_ref(id)), *limit));
        for (filter, limit) in
            limits.chain(run.options.timeout.map(|limit| ("all()".to_owned(), limit)))
        {
            let timeout = format!(
                "{{ period = '{}ms', terminate-after = 1, grace-period = '0s' }}",
                limit.as_millis().max(1)
            );
            let _ = writeln!(
                text,
                "[[profile.default.overrides]]\nfilter = {}\nslow-timeout = {timeout}",
                quote(&filter)
            );
        }
        fs::write(folder.path().join("nextest.toml"), text)
            .context("cannot write nextest's configuration")?;
        Ok(ToolConfig { junit: users_report(run).unwrap_or(own_report), folder })
    }

    /// The value of `--tool-config-file`.
    pub fn argument(&self) -> OsString {
        let mut argument = OsString::from("cargo-xfail:");
        argument.push(self.folder.path().join("nextest.toml"));
        argument
    }
}

/// A JUnit path in the user's configuration wins over ours.
fn users_report(run: &TestRun) -> Option<PathBuf> {
    let root =
        run.cargo.args.last("--workspace-remap").map_or(run.cargo.workspace.root(), Path::new);
    let file = run
        .cargo
        .args
        .last("--config-file")
        .map_or(root.join(".config/nextest.toml"), PathBuf::from);
    let config: toml::Table = fs::read_to_string(file).ok()?.parse().ok()?;
    let chosen = run
        .cargo
        .args
        .last("--profile")
        .map(str::to_owned)
        .or(std::env::var("NEXTEST_PROFILE").ok());
    let chosen = chosen.as_deref().unwrap_or("default");
    let profile = |name: &str| config.get("profile")?.get(name);
    let lineage =
        std::iter::successors(Some(chosen), |name| profile(name)?.get("inherits")?.as_str());
    // nextest refuses a cycle; we only must not loop on one.
    let path = lineage
        .take(32)
        .chain(["default"])
        .find_map(|name| profile(name)?.get("junit")?.get("path")?.as_str())?;
    let store = config
        .get("store")
        .and_then(|store| store.get("dir")?.as_str())
        .unwrap_or("target/nextest");
    Some(root.join(store).join(chosen).join(path))
}

/// Selects exactly these tests.
pub fn filterset(tests: &[Id]) -> String {
    let escape = |text: &str| -> String {
        let is_safe = |c: char| c.is_alphanumeric() || "_-:.".contains(c);
        text.chars()
            .map(|c| if is_safe(c) { c.to_string() } else { c.escape_unicode().to_string() })
            .collect()
    };
    let sets = tests.iter().map(|(suite, name)| {
        format!("(binary_id(={}) & test(={}))", escape(suite.as_str()), escape(name))
    });
    sets.collect::<Vec<_>>().join(" | ")
}
