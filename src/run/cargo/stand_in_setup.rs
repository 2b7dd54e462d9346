//! Making cargo start the stand-in in place of the user's runner and of rustdoc.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::CargoArgs;
use super::handover::{ANY_TARGET, HANDOVER_VAR, Handover, RUNNER, RealPrograms};
use super::settings::{self, Settings, Value};
use crate::manifest::quote::{list, quote};
use crate::outcome::Toolchain;
use crate::process::platform;

/// The variables and flags that put the stand-in in place. It must outlive cargo.
pub struct StandInSetup {
    pub vars: Vec<(OsString, OsString)>,
    runners: Vec<RunnerSetting>,
    _link_folder: Option<TempDir>,
}

/// The stand-in as the runner of one target.
struct RunnerSetting {
    /// In cargo's configuration.
    key: String,
    words: [String; 3],
}

impl RunnerSetting {
    fn new(program: &Path, triple: &str) -> RunnerSetting {
        let key = if triple == ANY_TARGET {
            format!("target.'{triple}'.runner")
        } else {
            format!("target.{triple}.runner")
        };
        RunnerSetting {
            key,
            words: [program.display().to_string(), RUNNER.into(), triple.into()],
        }
    }
}

impl StandInSetup {
    pub fn new(real_programs: &RealPrograms) -> Result<StandInSetup> {
        let executable =
            env::current_exe().context("cannot find the path of cargo-xfail itself")?;
        let runner = PlainPath::to(&executable)?;
        let handover = serde_json::to_string(&Handover::new(real_programs.clone()))?;
        let runners = real_programs
            .runners
            .iter()
            .map(|(triple, _)| RunnerSetting::new(&runner.path, triple))
            .collect();
        Ok(StandInSetup {
            vars: vec![
                ("RUSTDOC".into(), executable.into()),
                (HANDOVER_VAR.into(), handover.into()),
            ],
            runners,
            _link_folder: runner.link_folder,
        })
    }

    /// The arguments, with a `--config` that puts the stand-in above every runner of the user's.
    /// A variable would do that too, but a compiler wrapper would see it.
    pub fn set_runners(
        &mut self,
        args: &CargoArgs,
        settings: &Settings,
        toolchain: Option<&Toolchain>,
    ) -> Result<CargoArgs> {
        let mut args = args.clone();
        for RunnerSetting { key, words } in &self.runners {
            // Cargo refuses to merge a list with a string.
            let value = match settings.configured(key).map(|setting| &setting.value) {
                Some(Value::List(_)) if needs_variable(key, settings, toolchain)? => {
                    self.vars
                        .push((settings::variable_name(key).into(), words.join(" ").into()));
                    continue;
                }
                Some(Value::List(_)) => list(words.iter().map(|word| quote(word)).collect()),
                _ => quote(&words.join(" ")),
            };
            // An older cargo would join the list of the user's flag to ours.
            args = args.without(|name, value| {
                name == "--config" && value.is_some_and(|setting| sets_key(setting, key))
            });
            args.push("--config", Some(&format!("{key}={value}")));
        }
        Ok(args)
    }

    /// Puts the user's own values back in a recorded environment.
    pub fn restore_environment(&self, recorded: &mut Vec<(OsString, OsString)>) {
        for (our_name, our_value) in &self.vars {
            let Some(position) = recorded.iter().position(|(name, value)| {
                platform::is_same_variable(name, our_name) && value == our_value
            }) else {
                continue;
            };
            recorded.remove(position);
            if let Some(users_value) = env::var_os(our_name) {
                recorded.push((our_name.clone(), users_value));
            }
        }
    }
}

/// Whether the value of a `--config` is for this key.
fn sets_key(setting: &str, key: &str) -> bool {
    setting
        .split_once('=')
        .is_some_and(|(given, _)| given.replace([' ', '"', '\''], "") == key)
}

/// Whether no flag can replace a runner that a file gives as a list. An older cargo would join the
/// two lists, and any can panic where a file, a flag and a variable all give the runner.
fn needs_variable(key: &str, settings: &Settings, toolchain: Option<&Toolchain>) -> Result<bool> {
    const FIRST_TO_REPLACE_LISTS: u64 = 86;
    let replaces_lists = toolchain.is_some_and(|it| it.version.minor >= FIRST_TO_REPLACE_LISTS);
    let has_variable = env::var_os(settings::variable_name(key)).is_some();
    Ok((has_variable || !replaces_lists) && settings.given_by_flag(key)?.is_none())
}

/// A path without spaces to an executable, since cargo splits a runner's text at spaces.
struct PlainPath {
    path: PathBuf,
    /// Holds `path`, if that is a link made for the purpose.
    link_folder: Option<TempDir>,
}

impl PlainPath {
    fn to(executable: &Path) -> Result<PlainPath> {
        if is_plain(executable) {
            return Ok(PlainPath {
                path: executable.to_owned(),
                link_folder: None,
            });
        }
        let folder = TempDir::with_prefix_in("cargo-xfail", plain_temp_folder())
            .with_context(|| cannot_link(executable))?;
        let name = format!("stand-in{}", env::consts::EXE_SUFFIX);
        let link = folder.path().join(name);
        let is_made = platform::symlink(executable, &link).is_ok()
            || std::fs::copy(executable, &link).is_ok();
        ensure!(is_made, cannot_link(executable));
        Ok(PlainPath {
            path: link,
            link_folder: Some(folder),
        })
    }
}

fn is_plain(path: &Path) -> bool {
    path.to_str()
        .is_some_and(|path| !path.contains(char::is_whitespace))
}

fn plain_temp_folder() -> PathBuf {
    let usual = env::temp_dir();
    if is_plain(&usual) {
        usual
    } else {
        platform::PLAIN_TEMP.into()
    }
}

fn cannot_link(executable: &Path) -> String {
    format!(
        "cargo cannot use {} as a runner, because of the space in its path, \
         and no link to it could be made; set TMPDIR to a writable folder without spaces",
        executable.display()
    )
}
