//! Entries for single tests, narrowed just enough to leave their namesakes alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::conditions::{self, MatrixJob};
use super::edit::{EntryKeys, NewEntry, TestSelector};
use super::finding::Finding;
use crate::judge::JudgedRun;
use crate::manifest::When;
use crate::manifest::quote::quote;
use crate::outcome::{Results, SuiteId, name};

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

/// For each wished entry, the jobs in which it is to apply, each with the `when` that it has already.
#[derive(Default)]
pub struct PendingEntries<'r, 'a>(BTreeMap<PendingEntry<'r, 'a>, Vec<(MatrixJob<'a>, When)>>);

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
        let (suite, keys) = (finding.test.suite, keys.without("when"));
        let pending = PendingEntry {
            name: &finding.name,
            suite: &suite.id,
            source,
            keys,
            origin,
        };
        self.0
            .entry(pending)
            .or_default()
            .push((MatrixJob::of(suite), when));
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
        let scopes = Scopes::new(
            judged.results,
            required,
            self.shared_names(judged.results),
            &ran,
        );
        let mut entries = Vec::new();
        for (pending, jobs) in &self.0 {
            let keys = scopes.keys(pending);
            for when in conditions_for(jobs, &ran[pending.suite]) {
                let (test, keys) = (
                    TestSelector::exactly(pending.name),
                    keys.clone().with_when(&when),
                );
                entries.push(NewEntry::new(pending.source, test, Some(keys)));
            }
        }
        share(entries.into_iter())
    }

    /// The wished names that more than one suite has.
    fn shared_names(&self, results: &'a Results) -> HashSet<&'r str> {
        let mut suites: HashMap<&str, BTreeSet<&SuiteId>> = self
            .0
            .keys()
            .map(|pending| (pending.name, BTreeSet::new()))
            .collect();
        for suite in results.suites.iter().filter(|_| !self.is_empty()) {
            for test in &suite.tests {
                if let Some(ids) = suites.get_mut(&*test.name) {
                    ids.insert(&suite.id);
                }
            }
        }
        self.0
            .keys()
            .map(|pending| pending.name)
            .filter(|name| suites[name].len() > 1)
            .collect()
    }
}

/// What decides whether an entry needs `suite` or `package`.
struct Scopes<'s> {
    shared_names: HashSet<&'s str>,
    /// Some suite that could have a namesake has not run.
    has_unseen: bool,
    on_request: HashSet<&'s SuiteId>,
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

/// Between them, they hold in the wanted jobs and in no other that ran.
fn conditions_for(wanted: &[(MatrixJob, When)], ran: &BTreeSet<MatrixJob>) -> Vec<When> {
    let is_wanted = |job: &MatrixJob| wanted.iter().any(|(own, _)| own == job);
    let elsewhere: Vec<_> = ran.iter().copied().filter(|job| !is_wanted(job)).collect();
    let mut all: Vec<When> = Vec::new();
    for (at, (_, base)) in wanted.iter().enumerate() {
        if wanted[..at].iter().any(|(_, earlier)| earlier == base) {
            continue;
        }
        let here = wanted
            .iter()
            .filter(|(_, own)| own == base)
            .map(|(job, _)| *job);
        let here: Vec<_> = here.collect::<BTreeSet<_>>().into_iter().collect();
        for when in conditions::telling_apart(base, &here, &elsewhere) {
            match all
                .iter_mut()
                .find_map(|other| Some((other.joined_with(&when)?, other)))
            {
                Some((joined, other)) => *other = joined,
                None => all.push(when),
            }
        }
    }
    all
}

/// Three or more tests with the same pin and keys become one entry.
fn share(entries: impl Iterator<Item = NewEntry>) -> Vec<NewEntry> {
    const MIN_SHARED: usize = 3;
    let mut groups: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for NewEntry {
        source,
        tests,
        keys,
        ..
    } in entries
    {
        groups.entry((source, keys)).or_default().extend(tests);
    }
    let mut shared = Vec::new();
    for ((source, keys), tests) in groups {
        if tests.len() >= MIN_SHARED && keys.as_ref().is_some_and(|keys| keys.has("match")) {
            shared.push(NewEntry {
                source,
                tests: tests.into_iter().collect(),
                keys,
                comments: Vec::new(),
            });
        } else {
            shared.extend(
                tests
                    .into_iter()
                    .map(|test| NewEntry::new(source, test, keys.clone())),
            );
        }
    }
    shared
}
