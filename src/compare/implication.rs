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

/// Whether `outer` holds for each of Rust's targets for which all of `inner` do.
pub fn platform_covers(outer: &Platform, inner: &[&Platform]) -> bool {
    static TARGETS: LazyLock<Vec<(&str, Vec<Cfg>)>> = LazyLock::new(|| {
        let parsed = |triple| {
            cfg_of_triple(triple)
                .iter()
                .filter_map(|it| it.parse().ok())
                .collect()
        };
        ALL_BUILTINS
            .iter()
            .map(|it| (it.triple.as_str(), parsed(it.triple.as_str())))
            .collect()
    });
    let inner: Vec<_> = inner
        .iter()
        .filter(|platform| follows_from_triple(platform))
        .collect();
    // A custom target is known by its `cfg` alone.
    if inner.is_empty() || !matches!(outer, Platform::Cfg(_)) || !follows_from_triple(outer) {
        return false;
    }
    let targets = TARGETS
        .iter()
        .filter(|(triple, cfg)| inner.iter().all(|it| it.matches(triple, cfg)));
    let mut targets = targets.peekable();
    targets.peek().is_some() && targets.all(|(triple, cfg)| outer.matches(triple, cfg))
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
        let (major, minor, patch) = (
            named.major,
            named.minor.unwrap_or(0),
            named.patch.unwrap_or(0),
        );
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
