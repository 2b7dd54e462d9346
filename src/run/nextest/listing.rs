//! What `cargo nextest list` says.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result};
use cargo_metadata::Message;
use serde::Deserialize;

use crate::outcome::SuiteId;
use crate::run::cargo::DebugAssertions;

/// A test, as nextest names it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TestId {
    pub suite: SuiteId,
    pub name: String,
}

impl TestId {
    pub fn new(suite: &SuiteId, name: &str) -> TestId {
        TestId {
            suite: suite.clone(),
            name: name.to_owned(),
        }
    }
}

/// A test that the filters select.
pub struct SelectedTest {
    pub id: TestId,
    pub is_ignored: bool,
}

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
    pub assertions: DebugAssertions,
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
    testcases: BTreeMap<String, ListedTest>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct ListedTest {
    ignored: bool,
    filter_match: FilterMatch,
}

#[derive(Deserialize)]
struct FilterMatch {
    status: String,
}

impl ListedTest {
    fn is_selected(&self) -> bool {
        self.filter_match.status == "matches"
    }
}

impl Binary {
    fn selected(&self) -> impl Iterator<Item = (&String, &ListedTest)> {
        self.testcases.iter().filter(|(_, test)| test.is_selected())
    }

    pub fn selected_and_ignored(&self) -> impl Iterator<Item = &str> {
        let ignored = self.selected().filter(|(_, test)| test.ignored);
        ignored.map(|(name, _)| name.as_str())
    }

    /// Whether all its tests are selected.
    pub fn is_whole(&self) -> bool {
        self.status == "listed" && self.testcases.values().all(ListedTest::is_selected)
    }
}

impl TestList {
    pub fn selected(&self) -> impl Iterator<Item = SelectedTest> {
        self.suites.iter().flat_map(|(suite, binary)| {
            binary.selected().map(|(name, test)| SelectedTest {
                id: TestId::new(suite, name),
                is_ignored: test.ignored,
            })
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
        match self.build.platforms.targets.first() {
            Some(target) if binary.build_platform != "host" => &target.platform.triple,
            _ => self.host(),
        }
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
pub struct ListOutput {
    built: HashMap<String, Built>,
    listing: Option<serde_json::Result<TestList>>,
}

impl ListOutput {
    pub fn push(&mut self, line: &[u8]) {
        if line.starts_with(b"{\"reason\"") {
            if let Ok(Message::CompilerArtifact(artifact)) = serde_json::from_slice(line)
                && let Some(path) = artifact.executable
            {
                let built = Built {
                    assertions: DebugAssertions::of(&artifact.profile),
                    features: artifact.features,
                };
                self.built.insert(path.into_string(), built);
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
