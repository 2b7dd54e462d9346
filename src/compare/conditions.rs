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
    /// Something that can only be on or off, and which of the two it is.
    On(String),
    Off(String),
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
        let mut choices = vec![platforms(when), profiles(when), toolchains(when)];
        choices.retain(|choice| !choice.is_empty());
        let combinations = choices.iter().map(Vec::len).fold(1, usize::saturating_mul);
        if combinations > MAX_ALTERNATIVES {
            return vec![Condition(vec![Fact::On(format!("{when:?}"))])];
        }
        let mut alternatives = vec![shared_by_all(when)];
        for choice in &choices {
            alternatives = each_with_each(&alternatives, choice);
        }
        alternatives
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
        !self
            .0
            .iter()
            .any(|ours| other.0.iter().any(|theirs| ours.contradicts(theirs)))
    }
}

/// The alternatives that `when.platform` allows. There are none only if it is not given.
fn platforms(when: &When) -> Vec<Condition> {
    let mut alternatives = Vec::new();
    for platform in &when.platforms {
        match platform {
            Platform::Name(triple) => {
                let facts = vec![
                    Fact::Platform(platform.clone()),
                    Fact::value("target", triple),
                ];
                alternatives.push(Condition(facts));
            }
            Platform::Cfg(cfg) => {
                for choice in any_of(cfg) {
                    alternatives.push(Condition(all_of(choice)));
                }
            }
        }
    }
    // `cfg(any())` never holds, and must not pass for a key that is not given.
    if alternatives.is_empty() && !when.platforms.is_empty() {
        alternatives.push(Condition(vec![Fact::On("cfg any()".into())]));
    }
    alternatives
}

fn profiles(when: &When) -> Vec<Condition> {
    let mut names: Vec<_> = when.profiles.iter().map(String::as_str).collect();
    // `dev` holds under the `test` profile too.
    if names.contains(&"dev") {
        names.push("test");
    }
    names
        .into_iter()
        .map(|name| Condition(vec![Fact::value("profile", name)]))
        .collect()
}

fn toolchains(when: &When) -> Vec<Condition> {
    let facts = when.toolchains.iter().map(|toolchain| match toolchain {
        ToolchainReq::Channel(_) => Fact::value("channel", &toolchain.to_string()),
        ToolchainReq::Version(releases) => Fact::Release(releases.clone()),
    });
    facts.map(|fact| Condition(vec![fact])).collect()
}

/// What the keys that offer no choice ask for.
fn shared_by_all(when: &When) -> Condition {
    let mut facts = Vec::new();
    for feature in &when.features {
        facts.push(match feature.strip_prefix('!') {
            Some(off) => Fact::Off(format!("feature {off}")),
            None => Fact::On(format!("feature {feature}")),
        });
    }
    for (name, wanted) in &when.env {
        facts.push(Fact::Value(format!("env {name}"), format!("{wanted:?}")));
    }
    for part in &when.except {
        facts.push(Fact::Off(format!("{part:?}")));
    }
    Condition(facts)
}

fn each_with_each(firsts: &[Condition], seconds: &[Condition]) -> Vec<Condition> {
    let mut combined = Vec::new();
    for first in firsts {
        for second in seconds {
            combined.push(Condition([first.0.as_slice(), &second.0].concat()));
        }
    }
    combined
}

impl Fact {
    fn value(key: &str, value: &str) -> Fact {
        Fact::Value(key.to_owned(), value.to_owned())
    }

    fn contradicts(&self, other: &Fact) -> bool {
        match (self, other) {
            (Fact::Value(a, ours), Fact::Value(b, theirs)) => a == b && ours != theirs,
            (Fact::On(a), Fact::Off(b)) | (Fact::Off(a), Fact::On(b)) => a == b,
            (Fact::Platform(Platform::Cfg(a)), Fact::Platform(Platform::Cfg(b))) => match (a, b) {
                (CfgExpr::Not(negated), plain) | (plain, CfgExpr::Not(negated)) => {
                    **negated == *plain
                }
                _ => false,
            },
            _ => false,
        }
    }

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
            // Such a value only repeats a platform, to show where two contradict each other.
            Fact::Value(key, _) => key == "family" || SINGLE_VALUED.contains(&key.as_str()),
            Fact::On(_) | Fact::Off(_) => false,
        }
    }
}

/// The expressions of which one must hold for this one to hold.
fn any_of(cfg: &CfgExpr) -> Vec<&CfgExpr> {
    match cfg {
        CfgExpr::Any(choices) => choices.iter().flat_map(any_of).collect(),
        cfg => vec![cfg],
    }
}

/// The facts that must all hold for the expression to hold.
fn all_of(cfg: &CfgExpr) -> Vec<Fact> {
    if let CfgExpr::All(parts) = cfg {
        return parts.iter().flat_map(all_of).collect();
    }
    let platform = Fact::Platform(Platform::Cfg(cfg.clone()));
    match single_value(cfg) {
        Some(value) => vec![value, platform],
        None => vec![platform],
    }
}

/// The expression as a value, if a target can have only one such.
fn single_value(cfg: &CfgExpr) -> Option<Fact> {
    match cfg {
        CfgExpr::Value(Cfg::KeyPair(key, value)) if SINGLE_VALUED.contains(&key.as_str()) => {
            Some(Fact::Value(key.to_string(), value.clone()))
        }
        CfgExpr::Value(Cfg::Name(name)) if matches!(name.as_str(), "unix" | "windows") => {
            Some(Fact::Value("family".into(), name.to_string()))
        }
        _ => None,
    }
}
