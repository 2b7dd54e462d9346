//! Whether a run saw every test that an entry could name.
//!
//! An entry that matched no test is stale only if its test really does not exist. After `cargo
//! xfail --lib`, a filter, or one shard of several, the test may just not have run, and calling the
//! entry stale would make `prune` delete a live bug. So this module works out which suites could
//! hold the entry's test, and answers yes only if, in one build, all of them ran to their end
//! without a filter.

use std::collections::{BTreeMap, BTreeSet};

use super::shards;
use crate::manifest::{Entry, NameMatcher, WhenContext};
use crate::outcome::{BuildKey, Completeness, Results, SuiteId};

/// Which suites ran, in which builds, and whether each ran all its tests.
pub struct Coverage<'a> {
    results: &'a Results,
    /// For each build, the suites that ran.
    builds: BTreeMap<BuildKey<'a>, BTreeMap<&'a SuiteId, Vec<SuiteRun<'a>>>>,
    runs: Vec<WhenContext<'a>>,
}

struct SuiteRun<'a> {
    is_complete: bool,
    context: WhenContext<'a>,
}

impl<'a> Coverage<'a> {
    pub fn new(results: &'a Results) -> Coverage<'a> {
        let mut builds: BTreeMap<_, BTreeMap<_, Vec<_>>> = BTreeMap::new();
        for (suite, is_complete) in
            results.suites.iter().zip(shards::complete_suites(&results.suites))
        {
            let context = WhenContext::new(&suite.conditions, Some(&suite.features));
            let build = builds.entry(suite.conditions.build()).or_default();
            build.entry(&suite.id).or_default().push(SuiteRun { is_complete, context });
        }
        let runs = results.runs.iter().map(|run| WhenContext::new(run, None)).collect();
        Coverage { results, builds, runs }
    }

    /// Whether the entry's `when` held anywhere. Where no test was run, as in `check`, all do.
    pub fn applied_anywhere(&self, entry: &Entry) -> bool {
        let Some(when) = &entry.when else { return true };
        let mut in_scope = self.suite_runs().filter(|(id, _)| entry.scope.holds(id)).peekable();
        match in_scope.peek() {
            Some(_) => in_scope.any(|(_, ran)| when.holds(&ran.context)),
            None => self.runs.is_empty() || self.runs.iter().any(|run| when.holds(run)),
        }
    }

    fn suite_runs(&self) -> impl Iterator<Item = (&'a SuiteId, &SuiteRun<'a>)> {
        self.builds
            .values()
            .flatten()
            .flat_map(|(id, suite_runs)| suite_runs.iter().map(|ran| (*id, ran)))
    }

    /// The suites of the workspace, and any others that ran.
    pub fn suite_ids(&self) -> impl Iterator<Item = &'a SuiteId> {
        let results = self.results;
        let ran = results.suites.iter().map(|suite| &suite.id);
        results.known.iter().map(|known| &known.id).chain(ran)
    }

    /// Whether the entry's `package` or `suite` is known not to exist.
    pub fn scope_is_missing(&self, entry: &Entry) -> bool {
        self.results.completeness != Completeness::Unknown
            && !self.results.known.is_empty()
            && !self.suite_ids().any(|id| entry.scope.holds(id))
    }

    /// Whether every suite that could hold such a test ran unfiltered.
    pub fn saw_all_candidates(&self, entry: &Entry, names: &NameMatcher) -> bool {
        match self.results.completeness {
            Completeness::Unknown => return false,
            Completeness::DeclaredComplete => return true,
            Completeness::PerSuite => {}
        }
        // Examples and benchmarks run only on request, so only an entry that names them waits for them.
        let expected =
            self.results.known.iter().filter(|known| known.default || entry.scope.suite.is_some());
        let ran = self.results.suites.iter().map(|suite| &suite.id);
        let candidate_suites: BTreeSet<_> = (expected.map(|known| &known.id).chain(ran))
            .filter(|id| entry.scope.holds(id) && names.could_be_in(id.is_doc()))
            .collect();
        self.builds.values().any(|build| {
            let applies = |id: &SuiteId, ran: &SuiteRun| entry.applies(id, &ran.context);
            let suite_runs = |id: &SuiteId| build.get(id).map_or(&[][..], Vec::as_slice);
            let matters = |id: &SuiteId| suite_runs(id).iter().any(|ran| applies(id, ran));
            let seen = |id: &SuiteId| {
                suite_runs(id)
                    .iter()
                    .any(|ran| ran.is_complete && (applies(id, ran) || !matters(id)))
            };
            candidate_suites.iter().all(|id| seen(id))
                && (candidate_suites.is_empty() || candidate_suites.iter().any(|id| matters(id)))
        })
    }
}
