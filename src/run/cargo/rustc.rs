//! The rustc that cargo would use, and what it says of itself.

use std::env;
use std::ffi::{OsStr, OsString};
use std::process::Command;

use anyhow::{Context, Result};

use super::settings::{Setting, Settings};
use super::{CargoArgs, tools};
use crate::outcome::Toolchain;

pub struct Rustc {
    pub program: OsString,
    /// What `rustc -vV` prints.
    version: String,
}

impl Rustc {
    /// Cargo's configuration can name the rustc. It rarely does, so the usual one is asked while
    /// cargo is asked for the configuration.
    pub fn ask_with_settings(flags: &CargoArgs) -> Result<(Rustc, Settings)> {
        let by_variable = Setting::from_variable("RUSTC")?.and_then(|rustc| rustc.program());
        let has_variable = by_variable.is_some();
        let usual = by_variable.unwrap_or_else(|| tools::tool("rustc", |name| env::var_os(name)));
        let (settings, usual) = std::thread::scope(|scope| {
            let usual = scope.spawn(|| Rustc::ask(&usual));
            (Settings::ask(flags), usual.join().ok())
        });
        let settings = settings
            .context("cannot learn cargo's configuration, and so which runner the tests need")?;
        let configured = settings.get("build.rustc")?;
        let rustc = match configured.and_then(|rustc| rustc.program()) {
            Some(configured) if !has_variable => Rustc::ask(&configured)?,
            _ => usual.context("cannot ask rustc for its version")??,
        };
        Ok((rustc, settings))
    }

    fn ask(program: &OsStr) -> Result<Rustc> {
        let why = "learn the host and the toolchain";
        Ok(Rustc {
            version: tools::output_of(Command::new(program).arg("-vV"), "rustc -vV", why)?,
            program: program.to_owned(),
        })
    }

    pub fn host(&self) -> Result<&str> {
        self.field("host: ").context("`rustc -vV` names no host")
    }

    pub fn toolchain(&self) -> Option<Toolchain> {
        self.field("release: ").and_then(Toolchain::parse)
    }

    fn field(&self, label: &str) -> Option<&str> {
        self.version
            .lines()
            .find_map(|line| line.strip_prefix(label))
    }
}
