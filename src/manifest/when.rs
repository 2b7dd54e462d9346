//! The conditions under which an entry applies.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::OnceLock;

use cargo_metadata::semver::VersionReq;
use cargo_platform::{Cfg, Platform};

use crate::outcome::{Channel, RunConditions, Toolchain};

/// An entry's `when`. Every key that is given must hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct When {
    pub platforms: Vec<Platform>,
    pub profiles: Vec<String>,
    pub toolchains: Vec<ToolchainReq>,
    /// `!name` for one that must be off.
    pub features: Vec<String>,
    /// `None` for one that must be unset.
    pub env: Vec<(String, Option<String>)>,
    /// None of these may hold.
    pub except: Vec<When>,
}

/// One value of `when.toolchain`.
#[derive(Clone, Debug, PartialEq)]
pub enum ToolchainReq {
    Channel(Channel),
    Version(VersionReq),
}

/// What `when` is held against.
pub struct WhenContext<'a> {
    pub conditions: &'a RunConditions,
    /// `None` where there is no package to ask about: `when.features` then holds.
    features: Option<&'a [String]>,
    cfg: OnceLock<Vec<Cfg>>,
}

impl<'a> WhenContext<'a> {
    pub fn new(conditions: &'a RunConditions, features: Option<&'a [String]>) -> WhenContext<'a> {
        WhenContext {
            conditions,
            features,
            cfg: OnceLock::new(),
        }
    }

    /// Whether the target under test is that platform.
    pub fn is_on(&self, platform: &Platform) -> bool {
        platform.matches(&self.conditions.target, self.cfg())
    }

    fn cfg(&self) -> &[Cfg] {
        self.cfg.get_or_init(|| {
            let lines = self.conditions.cfg.iter();
            lines.filter_map(|line| line.parse().ok()).collect()
        })
    }

    pub fn has_profile(&self, wanted: &str) -> bool {
        wanted == self.conditions.profile || wanted == self.profile()
    }

    pub fn has_toolchain(&self, wanted: &ToolchainReq) -> bool {
        self.conditions
            .toolchain
            .as_ref()
            .is_some_and(|used| wanted.accepts(used))
    }

    /// Whether the feature is on or, after a `!`, off.
    fn has_feature(&self, wanted: &str) -> bool {
        let Some(enabled) = self.features else {
            return true;
        };
        match wanted.strip_prefix('!') {
            Some(feature) => !enabled.iter().any(|on| on == feature),
            None => enabled.iter().any(|on| on == wanted),
        }
    }

    fn has_variable(&self, name: &str, value: Option<&String>) -> bool {
        match value {
            Some(value) => self.conditions.env.get(name) == Some(value),
            None => self.conditions.unset.contains(name),
        }
    }

    pub fn triple(&self) -> Platform {
        Platform::Name(self.conditions.target.clone())
    }

    /// The profile, as `when` names it.
    pub fn profile(&self) -> &'a str {
        if self.conditions.profile == "test" {
            "dev"
        } else {
            &self.conditions.profile
        }
    }

    /// The features that are on, and then with a `!` those of `all` that are not.
    pub fn feature_switches(&self, all: &[String]) -> Vec<String> {
        let on: BTreeSet<_> = self.features.into_iter().flatten().collect();
        let off = all
            .iter()
            .filter(|feature| !on.contains(feature))
            .map(|off| format!("!{off}"));
        on.iter().copied().cloned().chain(off).collect()
    }
}

impl When {
    pub fn holds(&self, now: &WhenContext) -> bool {
        allows(&self.platforms, |platform| now.is_on(platform))
            && allows(&self.profiles, |profile| now.has_profile(profile))
            && allows(&self.toolchains, |toolchain| now.has_toolchain(toolchain))
            && self.features.iter().all(|feature| now.has_feature(feature))
            && self
                .env
                .iter()
                .all(|(name, value)| now.has_variable(name, value.as_ref()))
            && !self.except.iter().any(|part| part.holds_as_exception(now))
    }

    /// Where the features are unknown, an exception that asks about them takes nothing away.
    fn holds_as_exception(&self, now: &WhenContext) -> bool {
        (now.features.is_some() || self.features.is_empty()) && self.holds(now)
    }

    /// Itself and its exceptions.
    pub fn parts(&self) -> impl Iterator<Item = &When> {
        [self].into_iter().chain(&self.except)
    }
}

/// Whether one of the choices holds. An empty list allows any value.
fn allows<T>(choices: &[T], holds: impl Fn(&T) -> bool) -> bool {
    choices.is_empty() || choices.iter().any(holds)
}

impl ToolchainReq {
    pub fn parse(text: &str) -> Option<ToolchainReq> {
        Some(match text {
            "stable" => ToolchainReq::Channel(Channel::Stable),
            "beta" => ToolchainReq::Channel(Channel::Beta),
            "nightly" => ToolchainReq::Channel(Channel::Nightly),
            // As a requirement, a bare `1.91` would mean every later release too.
            _ if text.starts_with(|c: char| c.is_ascii_digit()) => {
                ToolchainReq::Version(format!("={text}").parse().ok()?)
            }
            _ => ToolchainReq::Version(text.parse().ok()?),
        })
    }

    /// A stable toolchain goes by its release, and any other by its channel.
    pub fn of(toolchain: &Toolchain) -> ToolchainReq {
        let release = format!("{}.{}", toolchain.version.major, toolchain.version.minor);
        match ToolchainReq::parse(&release) {
            Some(release) if toolchain.channel == Channel::Stable => release,
            _ => ToolchainReq::Channel(toolchain.channel),
        }
    }

    fn accepts(&self, toolchain: &Toolchain) -> bool {
        match self {
            ToolchainReq::Channel(channel) => *channel == toolchain.channel,
            ToolchainReq::Version(requirement) => requirement.matches(&toolchain.version),
        }
    }
}

impl fmt::Display for ToolchainReq {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ToolchainReq::Channel(channel) => f.write_str(&format!("{channel:?}").to_lowercase()),
            ToolchainReq::Version(requirement) => {
                let text = requirement.to_string();
                f.write_str(text.strip_prefix('=').unwrap_or(&text))
            }
        }
    }
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        if !self.platforms.is_empty() {
            parts.push(joined_by_or(&self.platforms));
        }
        if !self.profiles.is_empty() {
            parts.push(format!("profile {}", joined_by_or(&self.profiles)));
        }
        if !self.toolchains.is_empty() {
            parts.push(format!("Rust {}", joined_by_or(&self.toolchains)));
        }
        for feature in &self.features {
            parts.push(format!("feature {feature}"));
        }
        for (name, value) in &self.env {
            parts.push(match value {
                Some(value) => format!("{name}={value}"),
                None => format!("no {name}"),
            });
        }
        for part in &self.except {
            parts.push(format!("except ({part})"));
        }
        f.write_str(&parts.join(", "))
    }
}

fn joined_by_or<T: ToString>(choices: &[T]) -> String {
    let choices: Vec<_> = choices.iter().map(T::to_string).collect();
    choices.join(" or ")
}
