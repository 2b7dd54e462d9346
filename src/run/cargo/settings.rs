//! Cargo's configuration, as `cargo config get` prints it.
//!
//! Cargo itself merges the files, their includes and `--config`, so we cannot read them
//! differently. Only the few keys that we need are looked at, so no other can make us fail. Cargo
//! does not apply variables to its answer; they are applied here, below `--config` and above the
//! files.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{CargoArgs, tools};
use crate::process::platform;

/// Every key of the configuration that has a value.
#[derive(Default)]
pub struct Settings {
    /// By the parts of the dotted key.
    values: BTreeMap<Vec<String>, Setting>,
    /// The arguments that cargo was asked with, if they hold a `--config`.
    with_config: Option<CargoArgs>,
}

#[derive(Clone, PartialEq)]
pub struct Setting {
    pub value: Value,
    /// What a relative path in it starts from.
    root: PathBuf,
}

#[derive(Clone, PartialEq)]
pub enum Value {
    Text(String),
    List(Vec<String>),
    Flag(bool),
    Other,
}

impl Settings {
    /// Where nothing but variables can configure cargo, there is nothing to ask it.
    pub fn without_asking(args: &CargoArgs) -> Option<Settings> {
        (!args.has("--config") && !args.has("-Z") && !may_have_files()).then(Settings::default)
    }

    pub fn ask(args: &CargoArgs) -> Result<Settings> {
        if let Some(settings) = Settings::without_asking(args) {
            return Ok(settings);
        }
        let args = args.only(&["--config", "-Z"]);

        let mut command = tools::cargo_query(&["config", "get", "--show-origin"], &args);
        let text = tools::output_of(
            &mut command,
            "cargo config get",
            "learn cargo's configuration",
        )?;
        let table = DeTable::parse(&text)
            .ok()
            .context("cannot read the output of `cargo config get`")?;
        let mut settings = Settings {
            with_config: args.has("--config").then_some(args),
            ..Settings::default()
        };
        settings.add(&[], table.get_ref(), &text, &env::current_dir()?);
        Ok(settings)
    }

    fn add(&mut self, parent: &[String], table: &DeTable, text: &str, current: &Path) {
        for (key, found) in table {
            let key = [parent, &[key.get_ref().to_string()]].concat();
            if let DeValue::Table(table) = found.get_ref() {
                self.add(&key, table, text, current);
                continue;
            }
            let setting = Setting {
                value: Value::of(found.get_ref()),
                root: root_of(found, text).unwrap_or(current).to_owned(),
            };
            self.values.insert(key, setting);
        }
    }

    /// The value of a key such as `build.target`.
    pub fn get(&self, key: &str) -> Result<Option<Setting>> {
        Ok(match Setting::from_variable(&variable_name(key))? {
            Some(variable) if self.given_by_flag(key)?.is_none() => Some(variable),
            _ => self.configured(key).cloned(),
        })
    }

    /// `None` for the toolchain's own.
    pub fn rustdoc(&self) -> Result<Option<OsString>> {
        let rustdoc = Setting::from_variable("RUSTDOC")?.or(self.get("build.rustdoc")?);
        Ok(rustdoc.and_then(|rustdoc| rustdoc.program()))
    }

    pub fn wants_progress(&self) -> bool {
        !self.has_value("term.progress.when", Value::Text("never".into()))
            && !self.has_value("term.quiet", Value::Flag(true))
            && !self.has_value("term.quiet", Value::Text("true".into()))
    }

    fn has_value(&self, key: &str, value: Value) -> bool {
        matches!(self.get(key), Ok(Some(setting)) if setting.value == value)
    }

    /// Each `target.'cfg(…)'` that has a runner, with it.
    pub fn cfg_runners(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.values
            .iter()
            .filter_map(|(key, setting)| match &key[..] {
                [target, cfg, runner]
                    if target == "target" && cfg.starts_with("cfg(") && runner == "runner" =>
                {
                    Some((&**cfg, setting))
                }
                _ => None,
            })
    }

    /// What the files and `--config` give a key, whatever a variable says.
    pub fn configured(&self, key: &str) -> Option<&Setting> {
        self.at(&key.split('.').collect::<Vec<_>>())
    }

    /// The value that `--config` gives a key.
    pub fn given_by_flag(&self, key: &str) -> Result<Option<&Value>> {
        let (Some(configured), Some(args)) = (self.configured(key), &self.with_config) else {
            return Ok(None);
        };
        // An included file does not show who included it, so cargo is asked what it has without
        // the flag.
        let from_files = Settings::ask(&args.without(|name, _| name == "--config"))?;
        Ok((from_files.configured(key) != Some(configured)).then_some(&configured.value))
    }

    /// A variable as a test gets it, with `[env]` applied.
    pub fn var(&self, name: &str) -> Option<OsString> {
        let mut names = self
            .values
            .keys()
            .filter(|key| key[0] == "env")
            .filter_map(|key| key.get(1));
        let name = names
            .find(|own| platform::is_same_variable(own.as_ref(), name.as_ref()))
            .map_or(name, String::as_str);
        let configured = self.env_value(name);
        if self.env_has_option(name, "force") {
            configured
        } else {
            env::var_os(name).or(configured)
        }
    }

    /// `[env]` gives a variable either a text, or a table with `value` and options.
    fn env_value(&self, name: &str) -> Option<OsString> {
        let plain = self.at(&["env", name]);
        let setting = plain.or_else(|| self.at(&["env", name, "value"]))?;
        match &setting.value {
            Value::Text(text) if self.env_has_option(name, "relative") => {
                Some(setting.root.join(text).into())
            }
            Value::Text(text) => Some(text.into()),
            _ => None,
        }
    }

    fn env_has_option(&self, name: &str, option: &str) -> bool {
        self.at(&["env", name, option])
            .is_some_and(|setting| setting.value == Value::Flag(true))
    }

    fn at(&self, key: &[&str]) -> Option<&Setting> {
        let key: Vec<_> = key.iter().copied().map(str::to_owned).collect();
        self.values.get(&key)
    }
}

impl Value {
    fn of(value: &DeValue) -> Value {
        match value {
            DeValue::String(string) => Value::Text(string.to_string()),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Array(items) => {
                let words: Option<Vec<_>> = items
                    .iter()
                    .map(|item| item.get_ref().as_str().map(str::to_owned))
                    .collect();
                words.map_or(Value::Other, Value::List)
            }
            _ => Value::Other,
        }
    }
}

/// The folder that holds the `.cargo` from which a value comes. In cargo's `text`, a comment after
/// each value, or each item of a list, names its file or says that there is none.
fn root_of<'t>(value: &Spanned<DeValue>, text: &'t str) -> Option<&'t Path> {
    let commented = match value.get_ref() {
        DeValue::Array(items) => items.first().unwrap_or(value),
        _ => value,
    };
    let rest_of_line = text[commented.span().end..].lines().next()?;
    let (_, origin) = rest_of_line.split_once("# ")?;
    let file = Path::new(origin);
    if !file.is_absolute() {
        return None;
    }
    file.ancestors().nth(2)
}

/// False only if none of the places where cargo looks for its configuration has a file.
fn may_have_files() -> bool {
    let home = env::var_os("CARGO_HOME")
        .filter(|home| !home.is_empty())
        .map(PathBuf::from);
    let (Some(home), Ok(current)) = (home, env::current_dir()) else {
        return true;
    };
    let mut folders = current
        .ancestors()
        .map(|folder| folder.join(".cargo"))
        .chain([home]);
    folders
        .any(|folder| may_exist(&folder.join("config")) || may_exist(&folder.join("config.toml")))
}

fn may_exist(file: &Path) -> bool {
    !file
        .symlink_metadata()
        .is_err_and(|error| error.kind() == ErrorKind::NotFound)
}

/// The variable that stands for a key.
pub fn variable_name(key: &str) -> String {
    format!("CARGO_{}", key.to_uppercase().replace(['-', '.'], "_"))
}

impl Setting {
    pub fn from_variable(name: &str) -> Result<Option<Setting>> {
        let Ok(text) = env::var(name) else {
            return Ok(None);
        };
        Ok(Some(Setting {
            value: Value::Text(text),
            root: env::current_dir()?,
        }))
    }

    /// A text that names one program, resolved as cargo does it.
    pub fn program(&self) -> Option<OsString> {
        if let Value::Text(name) = &self.value {
            Some(self.resolve_program(name))
        } else {
            None
        }
    }

    /// A program and its arguments.
    pub fn command(&self) -> Result<Vec<OsString>> {
        let words: Vec<&str> = match &self.value {
            Value::Text(text) => text.split_whitespace().collect(),
            Value::List(words) => words.iter().map(String::as_str).collect(),
            Value::Flag(_) | Value::Other => Vec::new(),
        };
        let [program, args @ ..] = &words[..] else {
            bail!("it must name a program, in a string or a list of strings")
        };
        Ok([self.resolve_program(program)]
            .into_iter()
            .chain(args.iter().map(OsString::from))
            .collect())
    }

    /// Targets, each a triple or the path of a file that describes one.
    pub fn targets(&self) -> Vec<String> {
        let names = match &self.value {
            Value::Text(name) => std::slice::from_ref(name),
            Value::List(names) => names,
            Value::Flag(_) | Value::Other => &[],
        };
        names.iter().map(|name| self.resolve_target(name)).collect()
    }

    fn resolve_target(&self, name: &str) -> String {
        if name.ends_with(".json") {
            self.root.join(name).display().to_string()
        } else {
            name.to_owned()
        }
    }

    /// A bare name is looked for on `PATH`.
    fn resolve_program(&self, program: &str) -> OsString {
        if program.contains(std::path::is_separator) {
            self.root.join(program).into()
        } else {
            program.into()
        }
    }
}
