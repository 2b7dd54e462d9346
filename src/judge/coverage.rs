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

use super::{case_coverage, shards};
use crate::manifest::{Entry, Glob, Manifest, NameMatcher, Scope, WhenContext};
use crate::outcome::{BuildKey, Completeness, KnownSuite, Results, SuiteId};

/// Which suites ran, in which builds, and whether each ran all its tests.
pub struct Coverage<'a> {
    manifest: &'a Manifest,
    results: &'a Results,
    /// The suites of the workspace, and any others that ran.
    suites: BTreeMap<&'a SuiteId, SuiteInfo<'a>>,
    /// For each suite's id and each package's name, the suites that a scope of that name can hold.
    by_name: HashMap<&'a str, Vec<&'a SuiteId>>,
    builds: Vec<BuildKey<'a>>,
    runs: Vec<WhenContext<'a>>,
    /// Thousands of entries share a few scopes and conditions, so each is worked out once.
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

/// What holds for all entries with one scope and one `when`.
struct Answers<'a> {
    in_scope: Vec<&'a SuiteId>,
    applied_anywhere: bool,
    functions: Seen<'a>,
    doctests: Seen<'a>,
    both: Seen<'a>,
}

/// The tests that a selector could name, to go by its spelling.
#[derive(Clone, Copy)]
enum TestKinds {
    Functions,
    Doctests,
    Both,
}

impl TestKinds {
    fn of(names: &NameMatcher) -> TestKinds {
        let may_be_function = names.could_name_a_function();
        let may_be_doctest = names.could_name_a_doctest();
        match (may_be_function, may_be_doctest) {
            (true, false) => TestKinds::Functions,
            (false, true) => TestKinds::Doctests,
            _ => TestKinds::Both,
        }
    }

    fn can_be_in(self, suite: &SuiteId, info: &SuiteInfo) -> bool {
        match self {
            TestKinds::Functions => !suite.is_doc(),
            TestKinds::Doctests => suite.is_doc() || info.has_own_harness(),
            TestKinds::Both => true,
        }
    }
}

impl<'a> Answers<'a> {
    fn seen(&self, kinds: TestKinds) -> Seen<'a> {
        match kinds {
            TestKinds::Functions => self.functions,
            TestKinds::Doctests => self.doctests,
            TestKinds::Both => self.both,
        }
    }
}

impl<'a> SuiteInfo<'a> {
    /// Examples and benchmarks run only on request, so an entry waits for one that did not run only
    /// if it names a suite.
    fn is_awaited_by(&self, entry: &Entry) -> bool {
        let is_expected = self
            .known
            .is_some_and(|known| known.default || entry.scope.suite.is_some());
        is_expected || !self.runs.is_empty()
    }

    /// Such a harness may give a test a name like a doctest's.
    fn has_own_harness(&self) -> bool {
        self.known.is_some_and(|known| known.has_own_harness)
    }

    fn runs_in(&self, build: &BuildKey) -> impl Iterator<Item = &SuiteRun<'a>> {
        self.runs.iter().filter(move |run| run.build == *build)
    }

    /// Whether the entry's `when` held in a run of this build.
    fn meets_conditions(&self, entry: &Entry, build: &BuildKey) -> bool {
        self.runs_in(build)
            .any(|run| when_holds(entry, &run.context))
    }

    /// Whether all its tests ran in this build, and under the entry's `when` if that ever held.
    fn ran_in_full(&self, entry: &Entry, build: &BuildKey) -> bool {
        self.runs_in(build).any(|run| {
            run.is_complete
                && (when_holds(entry, &run.context) || !self.meets_conditions(entry, build))
        })
    }
}

impl<'a> Coverage<'a> {
    pub fn new(manifest: &'a Manifest, results: &'a Results) -> Coverage<'a> {
        let suites = suite_infos(results);
        let runs = results.runs.iter().map(|run| WhenContext::new(run, None));
        Coverage {
            manifest,
            results,
            by_name: index_by_name(&suites),
            suites,
            builds: distinct_builds(results),
            runs: runs.collect(),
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

    /// A run of a subset never sees all: even a name of the chosen bug may have a test that was
    /// left out, because the entry of another bug decides it.
    pub fn seen(&self, entry: &Entry, names: &NameMatcher) -> Seen<'a> {
        match self.results.subset {
            Some(_) => Seen::Partly,
            None => self.seen_but_for_subset(entry, names),
        }
    }

    fn seen_but_for_subset(&self, entry: &Entry, names: &NameMatcher) -> Seen<'a> {
        if case_coverage::are_unchecked(self.manifest, self.results, entry, names) {
            return Seen::Partly;
        }
        match self.results.completeness {
            Completeness::Unknown => Seen::Partly,
            Completeness::DeclaredComplete => Seen::All,
            Completeness::PerSuite => match self.answers(entry).seen(TestKinds::of(names)) {
                Seen::AllBuilt(_) if self.results.ignores_unbuilt => Seen::All,
                seen => seen,
            },
        }
    }

    fn answers(&self, entry: &Entry) -> Rc<Answers<'a>> {
        let key = format!("{:?}{:?}", entry.scope, entry.when);
        self.answers
            .borrow_mut()
            .entry(key)
            .or_insert_with(|| Rc::new(self.work_out(entry)))
            .clone()
    }

    fn work_out(&self, entry: &Entry) -> Answers<'a> {
        let in_scope = self.in_scope(&entry.scope);
        Answers {
            applied_anywhere: self.applied_among(entry, &in_scope),
            functions: self.seen_among(entry, &in_scope, TestKinds::Functions),
            doctests: self.seen_among(entry, &in_scope, TestKinds::Doctests),
            both: self.seen_among(entry, &in_scope, TestKinds::Both),
            in_scope,
        }
    }

    /// If none of these suites ran, the conditions of the runs as a whole decide.
    fn applied_among(&self, entry: &Entry, in_scope: &[&'a SuiteId]) -> bool {
        let mut runs = in_scope
            .iter()
            .flat_map(|id| &self.suites[id].runs)
            .peekable();
        if runs.peek().is_some() {
            return runs.any(|run| when_holds(entry, &run.context));
        }
        self.runs.is_empty() || self.runs.iter().any(|run| when_holds(entry, run))
    }

    fn in_scope(&self, scope: &Scope) -> Vec<&'a SuiteId> {
        let globs = [&scope.suite, &scope.package]
            .into_iter()
            .flatten()
            .map(Glob::as_str);
        let name = globs
            .chain(scope.manifest_package.as_deref())
            .find(|name| !name.contains('*'));
        let mut ids = match name {
            Some(name) if !self.by_name.is_empty() => {
                self.by_name.get(name).cloned().unwrap_or_default()
            }
            _ => self.suite_ids().collect(),
        };
        ids.retain(|id| scope.holds(id));
        ids
    }

    fn seen_among(&self, entry: &Entry, in_scope: &[&'a SuiteId], kinds: TestKinds) -> Seen<'a> {
        let (unbuilt, built): (Vec<_>, Vec<_>) = in_scope
            .iter()
            .copied()
            .filter(|id| {
                kinds.can_be_in(id, &self.suites[id]) && self.suites[id].is_awaited_by(entry)
            })
            .partition(|id| self.suites[id].is_unbuilt);
        if !self
            .builds
            .iter()
            .any(|build| self.saw_all_in(build, entry, &built))
        {
            return Seen::Partly;
        }
        match unbuilt.first() {
            // The package's other suites show whether the run was meant to include this one.
            Some(id) if self.has_complete_run(id.package()) => Seen::AllBuilt(id),
            Some(_) => Seen::Partly,
            None => Seen::All,
        }
    }

    /// Whether all these suites ran in full in the build, and the entry's `when` held for one.
    fn saw_all_in(&self, build: &BuildKey, entry: &Entry, ids: &[&'a SuiteId]) -> bool {
        if ids.is_empty() {
            return true;
        }
        ids.iter()
            .all(|id| self.suites[id].ran_in_full(entry, build))
            && ids
                .iter()
                .any(|id| self.suites[id].meets_conditions(entry, build))
    }

    fn has_complete_run(&self, package: &str) -> bool {
        let ids = self.by_name.get(package).into_iter().flatten();
        ids.flat_map(|id| &self.suites[id].runs)
            .any(|run| run.is_complete)
    }
}

fn when_holds(entry: &Entry, context: &WhenContext) -> bool {
    entry.when.as_ref().is_none_or(|when| when.holds(context))
}

fn suite_infos(results: &Results) -> BTreeMap<&SuiteId, SuiteInfo<'_>> {
    let mut suites: BTreeMap<_, SuiteInfo> = BTreeMap::new();
    let mut features = HashMap::new();
    let are_complete = shards::complete_suites(&results.suites);
    for (suite, is_complete) in results.suites.iter().zip(are_complete) {
        suites.entry(&suite.id).or_default().runs.push(SuiteRun {
            build: suite.conditions.build(),
            is_complete,
            context: WhenContext::new(&suite.conditions, Some(&suite.features)),
        });
        features.insert(suite.id.package(), &suite.features[..]);
    }
    for known in &results.known {
        let enabled = features
            .get(known.id.package())
            .copied()
            .unwrap_or_default();
        let mut required = known.required_features.iter();
        let suite = suites.entry(&known.id).or_default();
        suite.known = Some(known);
        suite.is_unbuilt = suite.runs.is_empty() && !required.all(|name| enabled.contains(name));
    }
    suites
}

/// There is no index if a suite has no name, since such a suite is in every scope.
fn index_by_name<'a>(
    suites: &BTreeMap<&'a SuiteId, SuiteInfo>,
) -> HashMap<&'a str, Vec<&'a SuiteId>> {
    let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
    if suites.keys().any(|id| !id.is_named()) {
        return by_name;
    }
    for id in suites.keys().copied() {
        by_name.entry(id.package()).or_default().push(id);
        if id.as_str() != id.package() {
            by_name.entry(id.as_str()).or_default().push(id);
        }
    }
    by_name
}

fn distinct_builds(results: &Results) -> Vec<BuildKey<'_>> {
    let mut builds: Vec<_> = results
        .suites
        .iter()
        .map(|suite| suite.conditions.build())
        .collect();
    builds.sort();
    builds.dedup();
    builds
}
