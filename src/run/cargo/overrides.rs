//! Cargo's `--config` arguments, which cargo-config2 does not see.

use cargo_platform::{Cfg, Platform};

use super::CargoArgs;

/// Each argument's value, whether it is a `KEY=VALUE` and no file, and what it sets.
pub struct Overrides<'a>(Vec<(&'a str, bool, toml::Table)>);

pub struct ConfigValue<'a> {
    pub words: Vec<String>,
    /// The `--config` value that holds them.
    pub value: &'a str,
    /// It is a `KEY=VALUE`, and so holds nothing else.
    pub is_key_value: bool,
}

impl<'a> Overrides<'a> {
    /// What cannot be read is left for cargo to report.
    pub fn read(args: &'a CargoArgs) -> Overrides<'a> {
        let read = |value: &'a str| match std::fs::read_to_string(value) {
            Ok(text) => Some((value, false, text.parse().ok()?)),
            Err(_) => Some((value, true, value.parse().ok()?)),
        };
        Overrides(args.values("--config").filter_map(read).collect())
    }

    pub fn words(&self, path: &[&str]) -> Option<ConfigValue<'a>> {
        self.0.iter().rev().find_map(|(value, is_key_value, table)| {
            let found =
                path[1..].iter().try_fold(table.get(path[0])?, |parent, key| parent.get(key))?;
            let words = match found.as_array() {
                Some(words) => {
                    words.iter().filter_map(toml::Value::as_str).map(str::to_owned).collect()
                }
                None => found.as_str()?.split_whitespace().map(str::to_owned).collect(),
            };
            Some(ConfigValue { words, value, is_key_value: *is_key_value })
        })
    }

    pub fn runner_by_cfg(
        &self,
        triple: &str,
        cfg: impl Fn() -> Vec<String>,
    ) -> Option<ConfigValue<'a>> {
        let cfg = || cfg().iter().filter_map(|line| line.parse().ok()).collect::<Vec<Cfg>>();
        let holds = |key: &&String| {
            key.parse::<Platform>().is_ok_and(|platform| platform.matches(triple, &cfg()))
        };
        let tables = self.0.iter().filter_map(|(_, _, table)| table.get("target")?.as_table());
        tables
            .flat_map(toml::Table::keys)
            .filter(holds)
            .find_map(|key| self.words(&["target", key, "runner"]))
    }
}
