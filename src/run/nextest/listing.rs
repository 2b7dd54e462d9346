//! What `cargo nextest list` says.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result};
use cargo_metadata::Message;
use serde::Deserialize;

use super::Id;
use crate::outcome::SuiteId;
use crate::run::cargo::config::Assertions;

/// The tests of every executable, and whether the filters select each.
#[derive(Deserialize)]
pub struct TestList {
    #[serde(rename = "rust-suites")]
    pub suites: BTreeMap<SuiteId, Binary>,
    #[serde(rename = "rust-build-meta")]
    build: BuildMeta,
    /// By executable, where cargo has just built them.
    #[serde(skip)]
    built: HashMap<String, Built>,
}

/// How cargo built an executable.
pub struct Built {
    pub features: Vec<String>,
    pub assertions: Assertions,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct BuildMeta {
    base_output_directories: Vec<String>,
    platforms: Platforms,
}

#[derive(Deserialize)]
struct Platforms {
    host: BuildPlatform,
    targets: Vec<BuildPlatform>,
}

#[derive(Deserialize)]
struct BuildPlatform {
    platform: Platform,
}

#[derive(Deserialize)]
struct Platform {
    triple: String,
}

/// One test executable.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Binary {
    pub binary_path: String,
    /// `host` or `target`.
    build_platform: String,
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
    /// With whether each is `#[ignore]`d.
    pub fn selected(&self) -> impl Iterator<Item = (&str, bool)> {
        let selected = self.testcases.iter().filter(|(_, case)| case.is_selected());
        selected.map(|(name, case)| (&**name, case.ignored))
    }

    /// Whether all its tests are selected.
    pub fn is_whole(&self) -> bool {
        self.status == "listed" && self.testcases.values().all(Case::is_selected)
    }
}

impl TestList {
    /// With whether each is `#[ignore]`d.
    pub fn selected(&self) -> impl Iterator<Item = (Id, bool)> {
        self.suites.iter().flat_map(|(suite, binary)| {
            binary
                .selected()
                .map(|(name, is_ignored)| ((suite.clone(), name.to_owned()), is_ignored))
        })
    }

    /// Those of a suite's tests, selected or not.
    pub fn names(&self, suite: &SuiteId) -> impl Iterator<Item = &str> + Clone {
        self.suites[suite].testcases.keys().map(String::as_str)
    }

    pub fn built(&self, binary: &Binary) -> Option<&Built> {
        self.built.get(&binary.binary_path)
    }

    pub fn host(&self) -> &str {
        &self.build.platforms.host.platform.triple
    }

    pub fn triple(&self, binary: &Binary) -> &str {
        let target = self
            .build
            .platforms
            .targets
            .first()
            .filter(|_| binary.build_platform != "host");
        target.map_or(self.host(), |target| &target.platform.triple)
    }

    /// As far as the output folder tells it.
    pub fn profile(&self) -> Option<&str> {
        let folder = self
            .build
            .base_output_directories
            .first()?
            .rsplit(['/', '\\'])
            .next()?;
        Some(if folder == "debug" { "test" } else { folder })
    }
}

/// Cargo's messages, and then the list.
#[derive(Default)]
pub struct Lines {
    built: HashMap<String, Built>,
    listing: Option<serde_json::Result<TestList>>,
}

impl Lines {
    pub fn push(&mut self, line: &[u8]) {
        if line.starts_with(b"{\"reason\"") {
            if let Ok(Message::CompilerArtifact(artifact)) = serde_json::from_slice(line) {
                let built = Built {
                    assertions: Assertions::of(&artifact.profile),
                    features: artifact.features,
                };
                self.built
                    .extend(artifact.executable.map(|path| (path.into_string(), built)));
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
        Ok(TestList {
            built: self.built,
            ..listing
        })
    }
}
