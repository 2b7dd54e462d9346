//! Cargo's configuration, as `cargo config get` prints it.
//!
//! Cargo itself merges the files, their includes and `--config`, so we cannot read them differently.
//! Only the few keys that we need are looked at, so no other can make us fail. Cargo does not apply
//! variables to its answer; they are applied here, below `--config` and above the files.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use toml::de::{DeTable, DeValue};

use super::{CargoArgs, tools};
use crate::process::platform;

#[derive(Default)]
pub struct Settings {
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
            let (value, first) = match found.get_ref() {
                DeValue::Table(table) => {
                    self.add(&key, table, text, current);
                    continue;
                }
                DeValue::String(string) => (Value::Text(string.to_string()), found),
                DeValue::Boolean(flag) => (Value::Flag(*flag), found),
                DeValue::Array(items) => {
                    let words = items
                        .iter()
                        .map(|item| Some(item.get_ref().as_str()?.to_owned()));
                    (
                        words
                            .collect::<Option<_>>()
                            .map_or(Value::Other, Value::List),
                        items.first().unwrap_or(found),
                    )
                }
                _ => (Value::Other, found),
            };
            // A comment after each value names its file, or says that there is none.
            let origin = text[first.span().end..]
                .lines()
                .next()
                .and_then(|rest| rest.split_once("# "));
            let file = origin
                .map(|(_, origin)| Path::new(origin))
                .filter(|origin| origin.is_absolute());
            let root = file
                .and_then(|file| file.ancestors().nth(2))
                .unwrap_or(current);
            self.values.insert(
                key,
                Setting {
                    value,
                    root: root.to_owned(),
                },
            );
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
        let is = |key, value: Value| {
            self.get(key)
                .is_ok_and(|found| found.is_some_and(|found| found.value == value))
        };
        !is("term.progress.when", Value::Text("never".into()))
            && !is("term.quiet", Value::Flag(true))
            && !is("term.quiet", Value::Text("true".into()))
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
        let path: Vec<_> = key.split('.').map(str::to_owned).collect();
        self.values.get(&path)
    }

    /// The value that `--config` gives a key.
    pub fn given_by_flag(&self, key: &str) -> Result<Option<&Value>> {
        let (Some(configured), Some(args)) = (self.configured(key), &self.with_config) else {
            return Ok(None);
        };
        // An included file does not show who included it, so cargo is asked what it has without the flag.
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
        let field = |field: &[&str]| {
            self.values.get(
                &[&["env", name], field]
                    .concat()
                    .into_iter()
                    .map(str::to_owned)
                    .collect::<Vec<_>>(),
            )
        };
        let is_set =
            |name| field(&[name]).is_some_and(|setting| setting.value == Value::Flag(true));
        let configured =
            field(&[])
                .or(field(&["value"]))
                .and_then(|setting| match &setting.value {
                    Value::Text(text) if is_set("relative") => Some(setting.root.join(text).into()),
                    Value::Text(text) => Some(text.into()),
                    _ => None,
                });
        if is_set("force") {
            configured
        } else {
            env::var_os(name).or(configured)
        }
    }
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
    let is_absent = |file: PathBuf| {
        file.symlink_metadata()
            .is_err_and(|error| error.kind() == ErrorKind::NotFound)
    };
    !folders.all(|folder| is_absent(folder.join("config")) && is_absent(folder.join("config.toml")))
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
            Some(self.resolve(name))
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
        Ok([self.resolve(program)]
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
        let resolve = |name: &String| {
            if name.ends_with(".json") {
                self.root.join(name).display().to_string()
            } else {
                name.clone()
            }
        };
        names.iter().map(resolve).collect()
    }

    /// A bare name is looked for on `PATH`.
    fn resolve(&self, program: &str) -> OsString {
        if program.contains(std::path::is_separator) {
            self.root.join(program).into()
        } else {
            program.into()
        }
    }
}
