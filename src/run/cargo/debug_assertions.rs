//! Whether a profile has `cfg(debug_assertions)`.

use cargo_metadata::ArtifactProfile;

/// What a profile says of `debug_assertions`. The rustflags can still overrule it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DebugAssertions {
    /// On, because nothing is optimised.
    Implied,
    On,
    Off,
}

impl DebugAssertions {
    pub fn of(profile: &ArtifactProfile) -> DebugAssertions {
        DebugAssertions::new(profile.debug_assertions, &profile.opt_level)
    }

    /// Those of the first root in what `cargo test --unit-graph` prints.
    pub(super) fn of_unit_graph(graph: &serde_json::Value) -> Option<DebugAssertions> {
        let root = graph["roots"][0].as_u64().unwrap_or(0) as usize;
        let profile = &graph["units"][root]["profile"];
        let are_on = profile["debug_assertions"].as_bool()?;
        Some(DebugAssertions::new(are_on, profile["opt_level"].as_str()?))
    }

    fn new(are_on: bool, opt_level: &str) -> DebugAssertions {
        match (are_on, opt_level) {
            (true, "0") => DebugAssertions::Implied,
            (true, _) => DebugAssertions::On,
            (false, _) => DebugAssertions::Off,
        }
    }

    /// Those of the profile of this name, unless the workspace changes it.
    pub fn usual(profile: &str) -> DebugAssertions {
        if matches!(profile, "release" | "bench") {
            DebugAssertions::Off
        } else {
            DebugAssertions::Implied
        }
    }

    /// Given after the rustflags, these yield to an explicit `-C debug-assertions` there, as the
    /// profile's own flags do.
    pub(super) fn rustc_args(self) -> &'static [&'static str] {
        match self {
            DebugAssertions::Implied => &[],
            DebugAssertions::On => &["-Copt-level=0"],
            DebugAssertions::Off => &["-Copt-level=3"],
        }
    }
}
