//! Whether a run saw every test that an entry could name.
//!
//! An entry that matched no test is stale only if its test really does not exist. After `cargo
//! xfail --lib`, a filter, or one shard of several, the test may just not have run, and calling the
//! entry stale would make `prune` delete a live bug. So this module works out which suites could
//! hold the entry's test, and answers yes only if, in one build, all of them ran to their end
//! without a filter.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::{case_checks, shards};
use crate::manifest::{Entry, Glob, Manifest, NameMatcher, Scope, WhenContext};
use crate::outcome::{BuildKey, Completeness, KnownSuite, Results, SuiteId};

/// Which suites ran, in which builds, and whether each ran all its tests.
pub struct Coverage<'a> {
    manifest: &'a Manifest,
    results: &'a Results,
    /// Those of the workspace, and any others that ran.
    suites: BTreeMap<&'a SuiteId, SuiteInfo<'a>>,
    /// For each suite's id and each package's name, the suites that a scope of that name can hold.
    by_name: HashMap<&'a str, Vec<&'a SuiteId>>,
    builds: Vec<BuildKey<'a>>,
    runs: Vec<WhenContext<'a>>,
    /// Thousands of entries share a few scopes and conditions, and each of those is worked out once.
    answers: RefCell<HashMap<String, Rc<Answers<'a>>>>,
}

#[derive(Default)]
struct SuiteInfo<'a> {
    known: Option<&'a KnownSuite>,
    runs: Vec<SuiteRun<'a>>,
    /// It has `required-features` that this run did not turn on.
    is_unbuilt: bool,
}

struct SuiteRun<'a> {
    build: BuildKey<'a>,
    is_complete: bool,
    context: WhenContext<'a>,
}

/// Whether a run saw every test that a selector could name.
#[derive(Clone, Copy, PartialEq)]
pub enum Seen<'a> {
    /// Some suite that could hold it did not run, or was filtered.
    Partly,
    /// All but this one, and perhaps others that were not built either.
    AllBuilt(&'a SuiteId),
    All,
}

struct Answers<'a> {
    in_scope: Vec<&'a SuiteId>,
    applied_anywhere: bool,
    /// For a name that only a function, only a doctest, or either can have.
    seen: [Seen<'a>; 3],
}

impl<'a> Coverage<'a> {
    pub fn new(manifest: &'a Manifest, results: &'a Results) -> Coverage<'a> {
        let mut suites: BTreeMap<_, SuiteInfo> = BTreeMap::new();
        let mut features = HashMap::new();
        for (suite, is_complete) in results
            .suites
            .iter()
            .zip(shards::complete_suites(&results.suites))
        {
            let (build, context) = (
                suite.conditions.build(),
                WhenContext::new(&suite.conditions, Some(&suite.features)),
            );
            suites.entry(&suite.id).or_default().runs.push(SuiteRun {
                build,
                is_complete,
                context,
            });
            features.insert(suite.id.package(), &suite.features);
        }
        for known in &results.known {
            let suite = suites.entry(&known.id).or_default();
            let is_on = |feature| {
                features
                    .get(known.id.package())
                    .is_some_and(|on| on.contains(feature))
            };
            (suite.known, suite.is_unbuilt) = (
                Some(known),
                suite.runs.is_empty() && !known.required_features.iter().all(is_on),
            );
        }
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for id in suites.keys().copied() {
            by_name.entry(id.package()).or_default().push(id);
            if id.as_str() != id.package() {
                by_name.entry(id.as_str()).or_default().push(id);
            }
        }
        // A suite without a name is in every scope.
        if suites.keys().any(|id| !id.is_named()) {
            by_name.clear();
        }
        let mut builds: Vec<_> = results
            .suites
            .iter()
            .map(|suite| suite.conditions.build())
            .collect();
        builds.sort();
        builds.dedup();
        let runs = results
            .runs
            .iter()
            .map(|run| WhenContext::new(run, None))
            .collect();
        Coverage {
            manifest,
            results,
            suites,
            by_name,
            builds,
            runs,
            answers: RefCell::default(),
        }
    }

    /// Whether the entry's `when` held anywhere. Where no test was run, as in `check`, all do.
    pub fn applied_anywhere(&self, entry: &Entry) -> bool {
        entry.when.is_none() || self.answers(entry).applied_anywhere
    }

    /// The suites of the workspace, and any others that ran.
    pub fn suite_ids(&self) -> impl Iterator<Item = &'a SuiteId> {
        self.suites.keys().copied()
    }

    /// The suites of the workspace that the entry's scope holds.
    pub fn known_in_scope(&self, entry: &Entry) -> Vec<&'a KnownSuite> {
        self.answers(entry)
            .in_scope
            .iter()
            .filter_map(|id| self.suites[id].known)
            .collect()
    }

    /// Whether the entry's `package` or `suite` is known not to exist.
    pub fn scope_is_missing(&self, entry: &Entry) -> bool {
        self.results.completeness != Completeness::Unknown
            && !self.results.known.is_empty()
            && self.answers(entry).in_scope.is_empty()
    }

    /// Whether every test ran that the entry could decide by these names.
    pub fn saw_all_candidates(&self, entry: &Entry, names: &NameMatcher) -> bool {
        let subset = self.results.subset.as_ref();
        subset.is_none_or(|subset| self.manifest.selects(subset, entry))
            && self.seen_but_for_subset(entry, names) == Seen::All
    }

    /// Even of a chosen bug's names, one may be only overruled by the entry of another.
    pub fn seen(&self, entry: &Entry, names: &NameMatcher) -> Seen<'a> {
        match self.results.subset {
            Some(_) => Seen::Partly,
            None => self.seen_but_for_subset(entry, names),
        }
    }

    fn seen_but_for_subset(&self, entry: &Entry, names: &NameMatcher) -> Seen<'a> {
        let kinds = [false, true].map(|is_doc| names.could_be_in(is_doc));
        let position = KINDS.iter().position(|known| *known == kinds).unwrap_or(2);
        match (
            self.results.completeness,
            self.answers(entry).seen[position],
        ) {
            _ if case_checks::are_unchecked(self.manifest, self.results, entry, names) => {
                Seen::Partly
            }
            (Completeness::Unknown, _) => Seen::Partly,
            (Completeness::DeclaredComplete, _) => Seen::All,
            (Completeness::PerSuite, Seen::AllBuilt(_)) if self.results.ignores_unbuilt => {
                Seen::All
            }
            (Completeness::PerSuite, seen) => seen,
        }
    }

    fn answers(&self, entry: &Entry) -> Rc<Answers<'a>> {
        let work_out = || {
            let in_scope = self.in_scope(&entry.scope);
            let mut runs = in_scope
                .iter()
                .flat_map(|id| &self.suites[id].runs)
                .map(|run| &run.context)
                .peekable();
            let holds =
                |context: &WhenContext| entry.when.as_ref().is_none_or(|when| when.holds(context));
            let applied_anywhere = match runs.peek() {
                Some(_) => runs.any(holds),
                None => self.runs.is_empty() || self.runs.iter().any(holds),
            };
            let seen = KINDS.map(|kinds| self.seen_among(entry, &in_scope, kinds));
            Rc::new(Answers {
                in_scope,
                applied_anywhere,
                seen,
            })
        };
        let key = format!("{:?}{:?}", entry.scope, entry.when);
        self.answers
            .borrow_mut()
            .entry(key)
            .or_insert_with(work_out)
            .clone()
    }

    fn in_scope(&self, scope: &Scope) -> Vec<&'a SuiteId> {
        let globs = [&scope.suite, &scope.package]
            .into_iter()
            .flatten()
            .map(Glob::as_str);
        let name = globs
            .chain(scope.manifest_package.as_deref())
            .find(|name| !name.contains('*'));
        let mut ids = match name.filter(|_| !self.by_name.is_empty()) {
            Some(name) => self.by_name.get(name).cloned().unwrap_or_default(),
            None => self.suite_ids().collect(),
        };
        ids.retain(|id| scope.holds(id));
        ids
    }

    fn seen_among(&self, entry: &Entry, in_scope: &[&'a SuiteId], kinds: [bool; 2]) -> Seen<'a> {
        // Examples and benchmarks run only on request, so only an entry that names them waits for them.
        let is_candidate = |id: &&SuiteId| {
            let suite = &self.suites[id];
            let is_expected = suite
                .known
                .is_some_and(|known| known.default || entry.scope.suite.is_some());
            kinds[usize::from(id.is_doc())] && (is_expected || !suite.runs.is_empty())
        };
        let (unbuilt, candidates): (Vec<_>, Vec<_>) = in_scope
            .iter()
            .copied()
            .filter(is_candidate)
            .partition(|id| self.suites[id].is_unbuilt);
        let is_seen_in = |build: &BuildKey| {
            let runs = |id: &SuiteId| {
                self.suites[id]
                    .runs
                    .iter()
                    .filter(|run| run.build == *build)
            };
            let applies = |run: &SuiteRun| {
                entry
                    .when
                    .as_ref()
                    .is_none_or(|when| when.holds(&run.context))
            };
            let matters = |id: &SuiteId| runs(id).any(applies);
            let is_seen = |id: &SuiteId| {
                runs(id).any(|run| run.is_complete && (applies(run) || !matters(id)))
            };
            candidates.iter().all(|id| is_seen(id))
                && (candidates.is_empty() || candidates.iter().any(|id| matters(id)))
        };
        match unbuilt.first() {
            _ if !self.builds.iter().any(is_seen_in) => Seen::Partly,
            // The package's other suites show whether the run was meant to include this one.
            Some(id)
                if self.by_name.get(id.package()).is_some_and(|ids| {
                    ids.iter()
                        .any(|id| self.suites[id].runs.iter().any(|run| run.is_complete))
                }) =>
            {
                Seen::AllBuilt(id)
            }
            Some(_) => Seen::Partly,
            None => Seen::All,
        }
    }
}

/// Whether a name can be a function's, and a doctest's.
const KINDS: [[bool; 2]; 3] = [[true, false], [false, true], [true, true]];
