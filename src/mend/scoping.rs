//! Entries for single tests, narrowed just enough to leave their namesakes alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::conditions::{self, MatrixJob};
use super::edit::{EntryKeys, NewEntry, TestSelector};
use super::finding::Finding;
use crate::judge::JudgedRun;
use crate::manifest::When;
use crate::manifest::quote::quote;
use crate::outcome::{Results, SuiteId, name};

/// An entry for one test, before it has its `suite` and `when`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PendingEntry<'r, 'a> {
    name: &'r str,
    suite: &'a SuiteId,
    source: usize,
    /// Without `when`.
    keys: EntryKeys,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// It only takes over from an entry, whose scope has served so far.
    Copy,
    New,
}

/// A job in which a pending entry is to apply.
struct WantedJob<'a> {
    job: MatrixJob<'a>,
    /// The conditions that the entry has there already.
    when: When,
}

/// The entries that one pass is to add for single tests.
#[derive(Default)]
pub struct PendingEntries<'r, 'a>(BTreeMap<PendingEntry<'r, 'a>, Vec<WantedJob<'a>>>);

impl<'r, 'a> PendingEntries<'r, 'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(
        &mut self,
        finding: &'r Finding<'a>,
        source: usize,
        keys: EntryKeys,
        when: When,
        origin: Origin,
    ) {
        let suite = finding.test.suite;
        let pending = PendingEntry {
            name: &finding.name,
            suite: &suite.id,
            source,
            keys: keys.without("when"),
            origin,
        };
        let job = MatrixJob::of(suite);
        self.0
            .entry(pending)
            .or_default()
            .push(WantedJob { job, when });
    }

    /// The entries, each with the `suite` and `when` that keep it off other tests of its name.
    pub fn scoped(self, judged: &JudgedRun<'a>) -> Vec<NewEntry> {
        let mut ran: HashMap<&SuiteId, BTreeSet<MatrixJob>> = HashMap::new();
        for suite in &judged.results.suites {
            ran.entry(&suite.id)
                .or_default()
                .insert(MatrixJob::of(suite));
        }
        let required = &judged.manifest().settings.require;
        let shared_names = self.shared_names(judged.results);
        let scopes = Scopes::new(judged.results, required, shared_names, &ran);
        let mut tests_by_keys: BTreeMap<SourceAndKeys, BTreeSet<_>> = BTreeMap::new();
        for (pending, wanted) in &self.0 {
            let keys = scopes.keys(pending);
            for when in conditions_for(wanted, &ran[pending.suite]) {
                let group = SourceAndKeys {
                    source: pending.source,
                    keys: keys.clone().with_when(&when),
                };
                let test = TestSelector::exactly(pending.name);
                tests_by_keys.entry(group).or_default().insert(test);
            }
        }
        entries_for(tests_by_keys)
    }

    /// The names of pending entries that more than one suite has.
    fn shared_names(&self, results: &'a Results) -> HashSet<&'r str> {
        if self.is_empty() {
            return HashSet::new();
        }
        let mut suites_by_name: HashMap<&str, BTreeSet<&SuiteId>> = self
            .0
            .keys()
            .map(|pending| (pending.name, BTreeSet::new()))
            .collect();
        for suite in &results.suites {
            for test in &suite.tests {
                if let Some(ids) = suites_by_name.get_mut(&*test.name) {
                    ids.insert(&suite.id);
                }
            }
        }
        let names = self.0.keys().map(|pending| pending.name);
        names
            .filter(|name| suites_by_name[name].len() > 1)
            .collect()
    }
}

/// What decides whether an entry needs `suite` or `package`.
struct Scopes<'s> {
    shared_names: HashSet<&'s str>,
    /// Some suite that could have a namesake has not run.
    has_unseen: bool,
    /// The suites that cargo runs only if it is asked to.
    on_request: HashSet<&'s SuiteId>,
    /// `settings.require`.
    required: &'s [&'static str],
}

impl<'s> Scopes<'s> {
    fn new(
        results: &'s Results,
        required: &'s [&'static str],
        shared_names: HashSet<&'s str>,
        ran: &HashMap<&SuiteId, BTreeSet<MatrixJob>>,
    ) -> Scopes<'s> {
        let Results { known, subset, .. } = results;
        let mut usual = known
            .iter()
            .filter(|known| known.default && !known.id.is_doc());
        Scopes {
            shared_names,
            has_unseen: subset.is_some() || usual.any(|known| !ran.contains_key(&known.id)),
            on_request: known
                .iter()
                .filter(|known| !known.default)
                .map(|known| &known.id)
                .collect(),
            required,
        }
    }

    fn keys(&self, pending: &PendingEntry) -> EntryKeys {
        let PendingEntry {
            name,
            suite,
            origin,
            ..
        } = *pending;
        let mut keys = pending.keys.clone();
        // A doctest's name holds its file, which no other suite has.
        let may_be_shared = !suite.is_doc()
            && (self.has_unseen || name == name::MAIN || self.on_request.contains(suite));
        let is_asked_for =
            origin == Origin::New && (may_be_shared || self.required.contains(&"suite"));
        if suite.is_named() && (self.shared_names.contains(name) || is_asked_for) {
            keys.set("suite", quote(suite.as_str()));
        }
        if origin == Origin::New && self.required.contains(&"package") {
            keys.set("package", quote(suite.package()));
        }
        keys
    }
}

/// Conditions that between them hold in the wanted jobs, and in no other job that ran.
fn conditions_for(wanted: &[WantedJob], ran: &BTreeSet<MatrixJob>) -> Vec<When> {
    let elsewhere: Vec<_> = ran
        .iter()
        .copied()
        .filter(|job| wanted.iter().all(|own| own.job != *job))
        .collect();
    let mut all = Vec::new();
    for (at, WantedJob { when: base, .. }) in wanted.iter().enumerate() {
        if wanted[..at].iter().any(|earlier| earlier.when == *base) {
            continue;
        }
        let here: BTreeSet<_> = wanted
            .iter()
            .filter(|own| own.when == *base)
            .map(|own| own.job)
            .collect();
        for when in conditions::telling_apart(base, &Vec::from_iter(here), &elsewhere) {
            join_or_push(&mut all, when);
        }
    }
    all
}

fn join_or_push(all: &mut Vec<When>, when: When) {
    for other in all.iter_mut() {
        if let Some(joined) = other.joined_with(&when) {
            *other = joined;
            return;
        }
    }
    all.push(when);
}

/// What tests must have in common to share an entry.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SourceAndKeys {
    source: usize,
    keys: EntryKeys,
}

/// Three or more tests with the same pin and keys become one entry, and others get one each.
fn entries_for(tests_by_keys: BTreeMap<SourceAndKeys, BTreeSet<TestSelector>>) -> Vec<NewEntry> {
    const MIN_SHARED: usize = 3;
    let mut entries = Vec::new();
    for (SourceAndKeys { source, keys }, tests) in tests_by_keys {
        if tests.len() >= MIN_SHARED && keys.has("match") {
            entries.push(NewEntry::shared(source, Vec::from_iter(tests), keys));
        } else {
            for test in tests {
                entries.push(NewEntry::new(source, test, keys.clone()));
            }
        }
    }
    entries
}
