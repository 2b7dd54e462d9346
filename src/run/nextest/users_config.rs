//! The user's configuration of nextest, which has no command that prints it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use toml::{Table, Value};

use crate::run::cargo::CargoArgs;

const DEFAULT_PROFILE: &str = "default";

/// Read after nextest has accepted it.
pub struct UsersConfig {
    root: PathBuf,
    /// The repository's file, then those of tools, in the order in which they win.
    layers: Vec<Table>,
    /// The chosen profile, then those that it inherits from.
    lineage: Vec<String>,
}

/// One `[[profile.NAME.overrides]]`.
pub struct Override<'a> {
    pub table: &'a Value,
    /// It comes through `inherits`.
    pub is_inherited: bool,
}

/// When nextest itself ends a slow test.
#[derive(Clone, Copy)]
pub struct Termination {
    pub after: Duration,
    /// `on-timeout = "pass"`.
    pub passes: bool,
}

impl Termination {
    /// `None` for a `slow-timeout` that only warns.
    pub fn of(slow_timeout: &Value) -> Option<Termination> {
        let period = humantime::parse_duration(slow_timeout.get("period")?.as_str()?).ok()?;
        let periods = slow_timeout
            .get("terminate-after")?
            .as_integer()?
            .try_into()
            .ok()?;
        let passes = slow_timeout.get("on-timeout").and_then(Value::as_str) == Some("pass");
        Some(Termination {
            after: period.saturating_mul(periods),
            passes,
        })
    }
}

/// The value at a dotted key.
pub fn lookup<'a>(table: &'a Value, key: &str) -> Option<&'a Value> {
    key.split('.')
        .try_fold(table, |value, part| value.get(part))
}

impl UsersConfig {
    pub fn read(args: &CargoArgs, workspace_root: &Path) -> Result<UsersConfig> {
        let root = args
            .last("--workspace-remap")
            .map_or(workspace_root, Path::new)
            .to_owned();
        let mut config = UsersConfig {
            layers: read_layers(args, &root)?,
            root,
            lineage: Vec::new(),
        };
        config.lineage = config.lineage_of(chosen_profile(args));
        Ok(config)
    }

    fn lineage_of(&self, mut profile: String) -> Vec<String> {
        let mut lineage = Vec::new();
        while !lineage.contains(&profile) {
            let parent = self
                .profiles(&profile)
                .find_map(|table| table.get("inherits")?.as_str());
            let parent = parent.unwrap_or(DEFAULT_PROFILE).to_owned();
            lineage.push(profile);
            profile = parent;
        }
        lineage
    }

    fn profiles(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.layers
            .iter()
            .filter_map(move |layer| layer.get("profile")?.get(name))
    }

    pub fn profile_name(&self) -> &str {
        &self.lineage[0]
    }

    pub fn repository_file(&self) -> &Table {
        &self.layers[0]
    }

    /// The profile's value, which holds where no override does.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.lineage
            .iter()
            .flat_map(|name| self.profiles(name))
            .find_map(|profile| lookup(profile, key))
    }

    /// In the order in which they win.
    pub fn overrides(&self) -> impl Iterator<Item = Override<'_>> {
        self.lineage.iter().flat_map(|name| {
            let is_inherited = name != self.profile_name() && name != DEFAULT_PROFILE;
            let lists = self
                .profiles(name)
                .filter_map(|profile| profile.get("overrides")?.as_array());
            lists.flatten().map(move |table| Override {
                table,
                is_inherited,
            })
        })
    }

    /// Where the user wants a JUnit report.
    pub fn junit_path(&self) -> Option<PathBuf> {
        let store = self
            .layers
            .iter()
            .find_map(|layer| layer.get("store")?.get("dir")?.as_str());
        let folder = self
            .root
            .join(store.unwrap_or("target/nextest"))
            .join(self.profile_name());
        Some(folder.join(self.get("junit.path")?.as_str()?))
    }
}

fn chosen_profile(args: &CargoArgs) -> String {
    match args.last("--profile") {
        Some(profile) => profile.to_owned(),
        None => std::env::var("NEXTEST_PROFILE").unwrap_or(DEFAULT_PROFILE.to_owned()),
    }
}

fn read_layers(args: &CargoArgs, root: &Path) -> Result<Vec<Table>> {
    let usual = root.join(".config/nextest.toml");
    let repository_file = match args.last("--config-file") {
        Some(path) => read_file(Path::new(path))?,
        None if usual.exists() => read_file(&usual)?,
        None => Table::new(),
    };
    let mut layers = vec![repository_file];
    for value in args.values("--tool-config-file") {
        if let Some((_tool, path)) = value.split_once(':') {
            layers.push(read_file(Path::new(path))?);
        }
    }
    Ok(layers)
}

fn read_file(path: &Path) -> Result<Table> {
    let table = fs::read_to_string(path)
        .map_err(anyhow::Error::from)
        .and_then(|text| Ok(text.parse()?));
    table.with_context(|| format!("cannot read nextest's configuration in {}", path.display()))
}
