//! An entry's `when`, as alternatives that are each a set of facts which must all hold.

use cargo_metadata::semver::VersionReq;
use cargo_platform::{Cfg, CfgExpr, Platform};

use super::implication;
use crate::manifest::{ToolchainReq, When};

/// Beyond this many alternatives, a `when` is compared as a whole.
const MAX_ALTERNATIVES: usize = 256;

/// The `cfg` keys of which a target has one value.
const SINGLE_VALUED: [&str; 6] = [
    "target_os",
    "target_arch",
    "target_env",
    "target_vendor",
    "target_endian",
    "target_pointer_width",
];

#[derive(Clone, Debug, PartialEq)]
enum Fact {
    /// Something that has one value in a run, and that value.
    Value(String, String),
    /// Something that is on or off.
    Switch(String, bool),
    /// These two may follow from a fact that is written otherwise.
    Platform(Platform),
    Release(VersionReq),
}

/// Facts that must all hold. With none, it always holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Condition(Vec<Fact>);

impl Condition {
    /// The conditions of which one holds exactly where the `when` does.
    pub fn alternatives(when: Option<&When>) -> Vec<Condition> {
        let Some(when) = when else {
            return vec![Condition::default()];
        };
        let value = |key: &str, value: &str| Fact::Value(key.to_owned(), value.to_owned());
        let platforms = when.platforms.iter().flat_map(|platform| match platform {
            Platform::Name(triple) => {
                vec![vec![
                    Fact::Platform(platform.clone()),
                    value("target", triple),
                ]]
            }
            Platform::Cfg(cfg) => any_of(cfg).into_iter().map(all_of).collect(),
        });
        let mut platforms: Vec<_> = platforms.collect();
        if platforms.is_empty() && !when.platforms.is_empty() {
            platforms.push(vec![Fact::Switch("cfg any()".into(), true)]);
        }
        let profiles = when.profiles.iter().map(String::as_str);
        let profiles = profiles.chain(when.profiles.iter().any(|it| it == "dev").then_some("test"));
        let profiles = profiles.map(|profile| vec![value("profile", profile)]);
        let toolchains = when.toolchains.iter().map(|toolchain| match toolchain {
            ToolchainReq::Channel(_) => vec![value("channel", &toolchain.to_string())],
            ToolchainReq::Version(releases) => vec![Fact::Release(releases.clone())],
        });
        let choices = [platforms, profiles.collect(), toolchains.collect()];
        if choices
            .iter()
            .fold(1, |n, it| it.len().max(1).saturating_mul(n))
            > MAX_ALTERNATIVES
        {
            return vec![Condition(vec![Fact::Switch(format!("{when:?}"), true)])];
        }

        let features = when.features.iter().map(|feature| {
            let off = feature.strip_prefix('!');
            Fact::Switch(format!("feature {}", off.unwrap_or(feature)), off.is_none())
        });
        let env = when
            .env
            .iter()
            .map(|(name, wanted)| value(&format!("env {name}"), &format!("{wanted:?}")));
        let except = when
            .except
            .iter()
            .map(|part| Fact::Switch(format!("{part:?}"), false));
        let mut alternatives = vec![features.chain(env).chain(except).collect::<Vec<_>>()];
        for choice in choices.iter().filter(|choice| !choice.is_empty()) {
            let extended = alternatives
                .iter()
                .flat_map(|facts| choice.iter().map(|more| [&facts[..], more].concat()));
            alternatives = extended.collect();
        }
        alternatives.into_iter().map(Condition).collect()
    }

    /// Whether it holds wherever all of `inner` do.
    pub fn covers(&self, inner: &[&Condition]) -> bool {
        let known: Vec<_> = inner.iter().flat_map(|condition| &condition.0).collect();
        self.0
            .iter()
            .all(|fact| known.contains(&fact) || fact.follows_from(&known))
    }

    /// Whether both could hold in one run.
    pub fn may_overlap(&self, other: &Condition) -> bool {
        let contradict = |ours: &Fact, theirs: &Fact| match (ours, theirs) {
            (Fact::Value(a, ours), Fact::Value(b, theirs)) => a == b && ours != theirs,
            (Fact::Switch(a, ours), Fact::Switch(b, theirs)) => a == b && ours != theirs,
            (Fact::Platform(Platform::Cfg(CfgExpr::Not(a))), Fact::Platform(Platform::Cfg(b)))
            | (Fact::Platform(Platform::Cfg(b)), Fact::Platform(Platform::Cfg(CfgExpr::Not(a)))) => {
                **a == *b
            }
            _ => false,
        };
        !self
            .0
            .iter()
            .any(|ours| other.0.iter().any(|theirs| contradict(ours, theirs)))
    }
}

fn any_of(cfg: &CfgExpr) -> Vec<&CfgExpr> {
    match cfg {
        CfgExpr::Any(choices) => choices.iter().flat_map(any_of).collect(),
        cfg => vec![cfg],
    }
}

impl Fact {
    fn platform(&self) -> Option<&Platform> {
        if let Fact::Platform(platform) = self {
            Some(platform)
        } else {
            None
        }
    }

    fn follows_from(&self, known: &[&Fact]) -> bool {
        match self {
            Fact::Platform(outer) => {
                let inner: Vec<_> = known.iter().filter_map(|fact| fact.platform()).collect();
                implication::platform_covers(outer, &inner)
            }
            Fact::Release(outer) => known.iter().any(|fact| match fact {
                Fact::Release(inner) => implication::release_covers(outer, inner),
                _ => false,
            }),
            // It only repeats a platform, to show where two contradict each other.
            Fact::Value(key, _) => key == "family" || SINGLE_VALUED.contains(&key.as_str()),
            Fact::Switch(..) => false,
        }
    }
}

fn all_of(cfg: &CfgExpr) -> Vec<Fact> {
    match cfg {
        CfgExpr::All(parts) => parts.iter().flat_map(all_of).collect(),
        cfg => {
            let value = match cfg {
                CfgExpr::Value(Cfg::KeyPair(key, value))
                    if SINGLE_VALUED.contains(&key.as_str()) =>
                {
                    Some(Fact::Value(key.to_string(), value.clone()))
                }
                CfgExpr::Value(Cfg::Name(name)) if matches!(name.as_str(), "unix" | "windows") => {
                    Some(Fact::Value("family".into(), name.to_string()))
                }
                _ => None,
            };
            value
                .into_iter()
                .chain([Fact::Platform(Platform::Cfg(cfg.clone()))])
                .collect()
        }
    }
}
