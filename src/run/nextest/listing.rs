//! What `cargo nextest list` says.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result};
use cargo_metadata::Message;
use serde::Deserialize;

use super::Id;
use crate::outcome::SuiteId;

/// The tests of every executable, and whether the filters select each.
#[derive(Deserialize)]
pub struct TestList {
    #[serde(rename = "rust-suites")]
    pub suites: BTreeMap<SuiteId, Binary>,
    #[serde(rename = "rust-build-meta")]
    build: BuildMeta,
    /// By executable, where cargo has just resolved them.
    #[serde(skip)]
    features: HashMap<String, Vec<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct BuildMeta {
    base_output_directories: Vec<String>,
}

/// One test executable.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Binary {
    binary_path: String,
    status: String,
    #[serde(default)]
    testcases: BTreeMap<String, Case>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Case {
    ignored: bool,
    filter_match: FilterMatch,
}

#[derive(Deserialize)]
struct FilterMatch {
    status: String,
}

impl Case {
    fn is_selected(&self) -> bool {
        self.filter_match.status == "matches"
    }
}

impl Binary {
    /// Whether all its tests are selected.
    pub fn is_whole(&self) -> bool {
        self.status == "listed" && self.testcases.values().all(Case::is_selected)
    }
}

impl TestList {
    /// With whether each is `#[ignore]`d.
    pub fn selected(&self) -> impl Iterator<Item = (Id, bool)> {
        self.suites.iter().flat_map(|(suite, binary)| {
            let selected = binary.testcases.iter().filter(|(_, case)| case.is_selected());
            selected.map(|(name, case)| ((suite.clone(), name.clone()), case.ignored))
        })
    }

    pub fn features(&self, binary: &Binary) -> Option<Vec<String>> {
        self.features.get(&binary.binary_path).cloned()
    }

    /// As far as the output folder tells it.
    pub fn profile(&self) -> Option<&str> {
        let folder = self.build.base_output_directories.first()?.rsplit(['/', '\\']).next()?;
        Some(if folder == "debug" { "test" } else { folder })
    }
}

/// Cargo's messages, and then the list.
#[derive(Default)]
pub struct Lines {
    features: HashMap<String, Vec<String>>,
    listing: Option<serde_json::Result<TestList>>,
}

impl Lines {
    pub fn push(&mut self, line: &[u8]) {
        if line.starts_with(b"{\"reason\"") {
            if let Ok(Message::CompilerArtifact(artifact)) = serde_json::from_slice(line) {
                self.features.extend(
                    artifact.executable.map(|path| (path.into_string(), artifact.features)),
                );
            }
        } else if line.starts_with(b"{") {
            self.listing = Some(serde_json::from_slice(line));
        }
    }

    pub fn finish(self) -> Result<TestList> {
        let listing = self
            .listing
            .context("nextest printed no list of tests")?
            .context("cannot read nextest's list of tests")?;
        Ok(TestList { features: self.features, ..listing })
    }
}
