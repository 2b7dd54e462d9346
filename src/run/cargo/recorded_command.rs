//! What the stand-in tells us: one line of cargo's standard output for each suite.

use std::env;
use std::ffi::{OsStr, OsString};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::process::platform;

const RECORD_MARK: &[u8] = b"cargo-xfail-record ";

/// A command that cargo would have run.
#[derive(Serialize, Deserialize)]
pub struct RecordedCommand {
    /// The triple for a test executable, which is then the first argument. `None` for rustdoc.
    pub runner_for: Option<String>,
    pub args: Vec<OsString>,
    pub folder: OsString,
    pub env: Vec<(OsString, OsString)>,
}

impl RecordedCommand {
    /// With the folder and the environment of this process.
    pub fn new(runner_for: Option<String>, args: &[OsString]) -> Result<RecordedCommand> {
        Ok(RecordedCommand {
            runner_for,
            args: args.to_vec(),
            folder: env::current_dir()?.into(),
            env: env::vars_os().collect(),
        })
    }

    /// It starts with a line end, in case other output has left a line open.
    pub fn to_line(&self) -> Result<Vec<u8>> {
        let json = serde_json::to_vec(self)?;
        Ok([b"\n", RECORD_MARK, &json, b"\n"].concat())
    }

    /// `None` for a line that is no record.
    pub fn parse(line: &[u8]) -> Option<serde_json::Result<RecordedCommand>> {
        line.strip_prefix(RECORD_MARK).map(serde_json::from_slice)
    }

    pub fn package(&self) -> String {
        let name = self.var("CARGO_PKG_NAME").unwrap_or_default();
        name.to_string_lossy().into_owned()
    }

    pub fn var(&self, name: &str) -> Option<&OsStr> {
        find_variable(&self.env, name)
    }
}

pub fn find_variable<'a>(env: &'a [(OsString, OsString)], name: &str) -> Option<&'a OsStr> {
    env.iter()
        .find(|(key, _)| platform::is_same_variable(key, name.as_ref()))
        .map(|(_, value)| value.as_os_str())
}
