//! What fills in whatever saved results do not say of themselves.

use std::sync::Arc;

use crate::manifest::Manifest;
use crate::outcome::{
    Completeness, KnownSuite, Results, RunConditions, Suite, SuiteId, TestResult,
};

/// What is taken to hold for input that does not say.
pub struct InputDefaults<'a> {
    pub manifest: &'a Manifest,
    /// This is called only when needed, since it may start rustc.
    pub conditions: &'a dyn Fn() -> Arc<RunConditions>,
    /// The features of a package.
    pub features: &'a dyn Fn(&str) -> Vec<String>,
    pub known: &'a [KnownSuite],
    pub targets: &'a [Target],
}

/// A suite of the workspace, with what cargo says of it when it starts it.
pub struct Target {
    pub id: SuiteId,
    pub crate_name: String,
    /// Relative to its package, with slashes.
    pub source: String,
}

impl InputDefaults<'_> {
    pub(super) fn suite(&self, id: SuiteId) -> Suite {
        Suite {
            features: (self.features)(id.package()),
            ..Suite::new(id, (self.conditions)())
        }
    }

    /// The tests have the names under which their harness lists them.
    pub(super) fn suite_of(&self, id: SuiteId, tests: Vec<TestResult>) -> Suite {
        let mut suite = Suite {
            tests,
            ..self.suite(id)
        };
        suite.shorten_names();
        suite
    }

    pub(super) fn results(&self, suites: Vec<Suite>) -> Results {
        Results {
            suites,
            runs: vec![(self.conditions)()],
            known: self.known.to_vec(),
            completeness: Completeness::Unknown,
            ..Results::default()
        }
    }
}
