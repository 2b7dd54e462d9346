//! What we tell the stand-in: in its arguments, and in one variable.

use std::env;
use std::ffi::OsString;

use serde::{Deserialize, Serialize};

/// The first argument of the stand-in runner. The target's triple follows.
pub const RUNNER: &str = "__stand-in";
/// In place of a triple, while the host's is not known yet.
pub const ANY_TARGET: &str = "cfg(all())";
/// Holds a [`Handover`]. sccache takes every variable that starts with `CARGO_` for input of the
/// compiler, so this one must not.
pub const HANDOVER_VAR: &str = "XFAIL_STAND_IN";

/// The programs that are stood in for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RealPrograms {
    /// `None` for the toolchain's own.
    pub rustdoc: Option<OsString>,
    /// For each triple, the user's runner with its arguments, or nothing.
    pub runners: Vec<(String, Vec<OsString>)>,
}

impl RealPrograms {
    pub fn runner(&self, triple: &str) -> &[OsString] {
        self.runners
            .iter()
            .find(|(target, _)| target == triple)
            .map_or(&[], |(_, runner)| runner)
    }

    pub fn has_runner(&self) -> bool {
        self.runners.iter().any(|(_, runner)| !runner.is_empty())
    }
}

/// The value of [`HANDOVER_VAR`].
#[derive(Serialize, Deserialize)]
pub struct Handover {
    pub real: RealPrograms,
    /// [`build_variables`] in the process that started cargo.
    outside_the_build: [Option<OsString>; 2],
}

impl Handover {
    pub fn new(real: RealPrograms) -> Handover {
        Handover {
            real,
            outside_the_build: build_variables(),
        }
    }

    pub fn from_environment() -> Option<Handover> {
        serde_json::from_str(&env::var(HANDOVER_VAR).ok()?).ok()
    }

    /// Whether this process was started by a build script or a proc macro.
    pub fn is_in_build(&self) -> bool {
        build_variables() != self.outside_the_build
    }
}

/// Cargo sets these for build scripts and the compiler, and not for tests.
fn build_variables() -> [Option<OsString>; 2] {
    ["CARGO_MAKEFLAGS", "CARGO_CFG_TARGET_OS"].map(env::var_os)
}
