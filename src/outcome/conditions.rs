//! The circumstances of a run, which `when` is held against.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use cargo_metadata::semver::Version;
use serde::{Deserialize, Serialize};

/// What a suite was built and run with.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RunConditions {
    pub target: String,
    pub profile: String,
    pub toolchain: Option<Toolchain>,
    /// The lines of `rustc --print cfg`.
    pub cfg: Vec<String>,
    /// Variables may hold secrets, so these are only those whose name and value both stand in the
    /// manifest, and those that `--when` names.
    pub env: BTreeMap<String, String>,
    /// The variables that the manifest asks to be unset, and that are unset.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub unset: BTreeSet<String>,
    pub partition: Option<Partition>,
}

/// Two runs are of the same build if they agree in this. A test may fail in one build and pass in
/// another, or exist in only one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BuildKey<'a> {
    pub target: &'a str,
    pub profile: &'a str,
}

impl RunConditions {
    pub fn build(&self) -> BuildKey<'_> {
        BuildKey {
            target: &self.target,
            profile: &self.profile,
        }
    }

    /// What the shards of one run share: the build and all else but the partition's index.
    pub fn shared_by_shards(&self) -> RunConditions {
        let partition = self.partition.clone().map(|partition| Partition {
            index: 0,
            ..partition
        });
        RunConditions {
            partition,
            ..self.clone()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Toolchain {
    pub version: Version,
    pub channel: Channel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Channel {
    Stable,
    Beta,
    Nightly,
}

impl Toolchain {
    /// From a release such as `1.97.0-nightly`.
    pub fn parse(release: &str) -> Option<Toolchain> {
        let full = Version::parse(release).ok()?;
        let channel = match full.pre.as_str() {
            "" => Channel::Stable,
            pre if pre.starts_with("beta") => Channel::Beta,
            _ => Channel::Nightly,
        };
        Some(Toolchain {
            version: Version::new(full.major, full.minor, full.patch),
            channel,
        })
    }
}

/// nextest's `--partition KIND:INDEX/TOTAL`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Partition {
    pub kind: String,
    pub index: u32,
    pub total: u32,
}

impl Partition {
    pub fn parse(text: &str) -> Option<Partition> {
        let (kind, share) = text.split_once(':')?;
        let (index, total) = share.split_once('/')?;
        let partition = Partition {
            kind: kind.to_owned(),
            index: index.parse().ok()?,
            total: total.parse().ok()?,
        };
        (1..=partition.total)
            .contains(&partition.index)
            .then_some(partition)
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}/{}", self.kind, self.index, self.total)
    }
}
