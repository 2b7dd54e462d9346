//! The tests that have a new name, each with the stale name that the manifest still has for it.

use std::collections::{BTreeSet, HashMap};

use super::JudgedTest;
use crate::manifest::SelectorId;
use crate::outcome::SuiteId;

#[derive(Default)]
pub struct Renames {
    /// For each test that has taken the place of a stale name, by suite and name, that name. The
    /// test has no entry, or one that `bless` wrote before the old name was known to be gone.
    old_names: HashMap<(SuiteId, String), SelectorId>,
    /// The stale names whose entries could not be asked about a new failure.
    pub unasked: BTreeSet<SelectorId>,
}

impl Renames {
    pub(super) fn add(&mut self, test: &JudgedTest, old_name: SelectorId) {
        self.old_names.insert(key(test), old_name);
    }

    pub fn old_name_of(&self, test: &JudgedTest) -> Option<SelectorId> {
        if self.old_names.is_empty() {
            return None;
        }
        self.old_names.get(&key(test)).copied()
    }

    pub fn old_names(&self) -> impl Iterator<Item = SelectorId> {
        self.old_names.values().copied()
    }
}

fn key(test: &JudgedTest) -> (SuiteId, String) {
    (test.suite.id.clone(), test.name().to_owned())
}
