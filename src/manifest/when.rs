//! The conditions under which an entry applies.

use std::fmt;
use std::sync::OnceLock;

use cargo_metadata::semver::VersionReq;
use cargo_platform::{Cfg, Platform};

use crate::outcome::{Channel, RunConditions, Toolchain};

/// An entry's `when`. Every key that is given must hold.
#[derive(Debug, Default)]
pub struct When {
    pub platforms: Vec<Platform>,
    pub profiles: Vec<String>,
    pub toolchains: Vec<ToolchainReq>,
    /// `!name` for one that must be off.
    pub features: Vec<String>,
    pub env: Vec<(String, String)>,
}

/// One value of `when.toolchain`.
#[derive(Debug)]
pub enum ToolchainReq {
    Channel(Channel),
    Version(VersionReq),
}

/// What `when` is held against.
pub struct WhenContext<'a> {
    conditions: &'a RunConditions,
    /// `None` where there is no package to ask about: `when.features` then holds.
    features: Option<&'a [String]>,
    cfg: OnceLock<Vec<Cfg>>,
}

impl<'a> WhenContext<'a> {
    pub fn new(conditions: &'a RunConditions, features: Option<&'a [String]>) -> WhenContext<'a> {
        WhenContext { conditions, features, cfg: OnceLock::new() }
    }

    /// Whether the target under test is that platform.
    pub fn is_on(&self, platform: &Platform) -> bool {
        let parse = || self.conditions.cfg.iter().filter_map(|line| line.parse().ok()).collect();
        platform.matches(&self.conditions.target, self.cfg.get_or_init(parse))
    }
}

impl When {
    pub fn holds(&self, now: &WhenContext) -> bool {
        fn any<T>(choices: &[T], holds: impl Fn(&T) -> bool) -> bool {
            choices.is_empty() || choices.iter().any(holds)
        }
        let RunConditions { profile, toolchain, env, .. } = now.conditions;
        let has = |enabled: &[String], feature: &String| match feature.strip_prefix('!') {
            Some(feature) => !enabled.iter().any(|on| on == feature),
            None => enabled.contains(feature),
        };
        let is_profile =
            |wanted: &String| wanted == profile || (wanted == "dev" && profile == "test");
        any(&self.platforms, |platform| now.is_on(platform))
            && any(&self.profiles, is_profile)
            && any(&self.toolchains, |wanted| toolchain.iter().any(|used| wanted.accepts(used)))
            && now.features.is_none_or(|on| self.features.iter().all(|wanted| has(on, wanted)))
            && self.env.iter().all(|(name, value)| env.get(name) == Some(value))
    }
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
            ToolchainReq::Version(requirement) => requirement.fmt(f),
        }
    }
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn any<T: ToString>(prefix: &str, choices: &[T]) -> Option<String> {
            let choices: Vec<_> = choices.iter().map(T::to_string).collect();
            (!choices.is_empty()).then(|| format!("{prefix}{}", choices.join(" or ")))
        }
        let either = [
            any("", &self.platforms),
            any("profile ", &self.profiles),
            any("Rust ", &self.toolchains),
        ];
        let features = self.features.iter().map(|feature| format!("feature {feature}"));
        let env = self.env.iter().map(|(name, value)| format!("{name}={value}"));
        let all: Vec<_> = either.into_iter().flatten().chain(features).chain(env).collect();
        f.write_str(&all.join(", "))
    }
}
