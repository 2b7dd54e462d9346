//! Recognising the harness of a suite.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use cargo_metadata::Artifact;

use super::harness_settings::HarnessSettings;
use super::workspace::{self, Workspace};
use crate::input::stream::HarnessKind;

/// Crates whose harness writes libtest's JSON and takes libtest-mimic's flags.
const JSON_HARNESSES: [&str; 3] = ["libtest-mimic", "datatest-stable", "tester"];

/// What runs the tests of a suite.
#[derive(Clone, Copy)]
pub enum DetectedHarness {
    Libtest,
    Rustdoc,
    /// One of [`JSON_HARNESSES`].
    Mimic,
    /// It takes libtest-mimic's flags and prints its display, but has other JSON.
    Libtest2,
    Unknown,
}

impl DetectedHarness {
    pub fn of_executable(
        executable: &Path,
        artifact: &Artifact,
        package: &str,
        workspace: &Workspace,
    ) -> Result<DetectedHarness> {
        let settings = HarnessSettings::read(artifact.manifest_path.as_std_path())?;
        if settings.uses_libtest(workspace::kind(&artifact.target), &artifact.target.name) {
            return Ok(DetectedHarness::Libtest);
        }
        Ok(own_harness(executable, package, workspace))
    }

    pub fn kind(self) -> Option<HarnessKind> {
        match self {
            DetectedHarness::Libtest => Some(HarnessKind::Libtest),
            DetectedHarness::Rustdoc => Some(HarnessKind::Rustdoc),
            DetectedHarness::Mimic | DetectedHarness::Libtest2 => Some(HarnessKind::Mimic),
            DetectedHarness::Unknown => None,
        }
    }

    /// Whether the target has `harness = false`.
    pub fn is_own(self) -> bool {
        !matches!(self, DetectedHarness::Libtest | DetectedHarness::Rustdoc)
    }

    /// Whether it has no JSON that is like libtest's.
    pub fn is_text_only(self) -> bool {
        matches!(self, DetectedHarness::Libtest2 | DetectedHarness::Unknown)
    }
}

/// That of a `harness = false` target. The package's other such targets may be hand-written, and
/// must not run twice, so the executable itself has to hold the text of the harness's events.
fn own_harness(executable: &Path, package: &str, workspace: &Workspace) -> DetectedHarness {
    if workspace.depends_on(package, &JSON_HARNESSES) && holds(executable, "\"test_count\"") {
        DetectedHarness::Mimic
    } else if holds(executable, "libtest2-harness")
        && holds(executable, "test found that never started")
    {
        DetectedHarness::Libtest2
    } else {
        DetectedHarness::Unknown
    }
}

fn holds(executable: &Path, text: &str) -> bool {
    search_file(executable, text).unwrap_or(false)
}

/// An executable may be larger than memory, so it is searched piece by piece.
fn search_file(path: &Path, text: &str) -> io::Result<bool> {
    const PIECE: u64 = 256 * 1024;
    let mut file = File::open(path)?;
    let mut window = Vec::new();
    while file.by_ref().take(PIECE).read_to_end(&mut window)? > 0 {
        if memchr::memmem::find(&window, text.as_bytes()).is_some() {
            return Ok(true);
        }
        window.drain(..window.len().saturating_sub(text.len()));
    }
    Ok(false)
}
