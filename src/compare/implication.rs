//! Whether one platform or toolchain lies within another, by trying all that there are.

use std::sync::LazyLock;

use cargo_metadata::semver::{Version, VersionReq};
use cargo_platform::{Cfg, CfgExpr, Platform};
use cfg_expr::targets::ALL_BUILTINS;

use crate::outcome::cfg_of_triple;

/// The `cfg` keys that follow from a triple alone.
const OF_TARGET: [&str; 8] = [
    "target_os",
    "target_arch",
    "target_env",
    "target_vendor",
    "target_pointer_width",
    "target_family",
    "unix",
    "windows",
];

/// One of Rust's targets.
struct Target {
    triple: &'static str,
    cfg: Vec<Cfg>,
}

static TARGETS: LazyLock<Vec<Target>> = LazyLock::new(|| {
    ALL_BUILTINS
        .iter()
        .map(|target| Target::new(target.triple.as_str()))
        .collect()
});

impl Target {
    fn new(triple: &'static str) -> Target {
        let lines = cfg_of_triple(triple);
        let cfg = lines.iter().filter_map(|line| line.parse().ok()).collect();
        Target { triple, cfg }
    }

    fn is(&self, platform: &Platform) -> bool {
        platform.matches(self.triple, &self.cfg)
    }
}

/// Whether `outer` holds for each of Rust's targets for which all of `inner` do.
pub fn platform_covers(outer: &Platform, inner: &[&Platform]) -> bool {
    let inner: Vec<_> = inner
        .iter()
        .filter(|platform| follows_from_triple(platform))
        .collect();
    // No `cfg` implies a named triple, since a custom target may have the same `cfg`.
    let is_named_triple = !matches!(outer, Platform::Cfg(_));
    if inner.is_empty() || is_named_triple || !follows_from_triple(outer) {
        return false;
    }
    let mut targets = TARGETS
        .iter()
        .filter(|target| inner.iter().all(|platform| target.is(platform)))
        .peekable();
    targets.peek().is_some() && targets.all(|target| target.is(outer))
}

fn follows_from_triple(platform: &Platform) -> bool {
    fn is_of_target(cfg: &CfgExpr) -> bool {
        match cfg {
            CfgExpr::Not(part) => is_of_target(part),
            CfgExpr::All(parts) | CfgExpr::Any(parts) => parts.iter().all(is_of_target),
            CfgExpr::Value(Cfg::Name(key) | Cfg::KeyPair(key, _)) => {
                OF_TARGET.contains(&key.as_str())
            }
            _ => false,
        }
    }
    match platform {
        Platform::Name(_) => true,
        Platform::Cfg(cfg) => is_of_target(cfg),
    }
}

/// Whether `outer` accepts each release that `inner` does. Either answer can change only beside a
/// version that one of them names.
pub fn release_covers(outer: &VersionReq, inner: &VersionReq) -> bool {
    let mut releases = vec![Version::new(0, 0, 0)];
    for named in outer.comparators.iter().chain(&inner.comparators) {
        let major = named.major;
        let minor = named.minor.unwrap_or(0);
        let patch = named.patch.unwrap_or(0);
        releases.extend([
            Version::new(major, minor, patch),
            Version::new(major, minor, patch.saturating_add(1)),
            Version::new(major, minor.saturating_add(1), 0),
            Version::new(major.saturating_add(1), 0, 0),
        ]);
    }
    releases
        .iter()
        .all(|release| outer.matches(release) || !inner.matches(release))
}
