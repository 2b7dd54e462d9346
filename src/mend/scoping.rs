//! Entries for single tests, narrowed just enough to leave their namesakes alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::case::TestCase;
use super::edit::{EntryKeys, NewEntry, TestSelector};
use crate::judge::JudgedRun;
use crate::manifest::quote::{list, quote};
use crate::outcome::{Results, RunConditions, SuiteId, name};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PendingEntry<'r, 'a> {
    name: &'r str,
    suite: &'a SuiteId,
    source: usize,
    keys: EntryKeys,
    /// A copy only takes over from an entry, whose scope has served so far.
    is_new: bool,
}

/// For each wished entry, the conditions under which it is to apply.
#[derive(Default)]
pub struct PendingEntries<'r, 'a>(BTreeMap<PendingEntry<'r, 'a>, BTreeSet<&'a RunConditions>>);

impl<'r, 'a> PendingEntries<'r, 'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, case: &'r TestCase<'a>, source: usize, keys: EntryKeys, is_new: bool) {
        let pending =
            PendingEntry { name: &case.name, suite: &case.test.suite.id, source, keys, is_new };
        self.0.entry(pending).or_default().insert(&case.test.suite.conditions);
    }

    /// The entries, each with the `suite` and `when` that keep it off other tests of its name.
    pub fn scoped(self, judged: &JudgedRun) -> Vec<NewEntry> {
        let results = judged.results;
        let shared = self.shared_names(results);
        let mut ran: HashMap<&SuiteId, BTreeSet<&RunConditions>> = HashMap::new();
        for suite in &results.suites {
            ran.entry(&suite.id).or_default().insert(&suite.conditions);
        }
        let unseen = results.subset.is_some()
            || results
                .known
                .iter()
                .any(|known| known.default && !known.id.is_doc() && !ran.contains_key(&known.id));
        let on_request: HashSet<_> =
            results.known.iter().filter(|known| !known.default).map(|known| &known.id).collect();
        let requires = |key| judged.manifest().settings.require.contains(&key);
        let pending = self.0.into_iter().map(
            |(PendingEntry { name, suite, source, mut keys, is_new }, here)| {
                // A doctest's name holds its file, which no other suite has.
                let may_be_shared =
                    !suite.is_doc() && (unseen || name == name::MAIN || on_request.contains(suite));
                if suite.is_named()
                    && (shared.contains(name) || (is_new && (may_be_shared || requires("suite"))))
                {
                    keys.set("suite", quote(suite.as_str()));
                }
                if is_new && requires("package") {
                    keys.set("package", quote(suite.package()));
                }
                let is_here =
                    |run: &RunConditions| here.iter().any(|ours| ours.build() == run.build());
                let elsewhere: Vec<_> =
                    ran[suite].iter().copied().filter(|run| !is_here(run)).collect();
                add_when_keys(&mut keys, &here, &elsewhere);
                NewEntry::new(source, TestSelector::exactly(name), Some(keys))
            },
        );
        share(pending)
    }

    /// The wished names that more than one suite has.
    fn shared_names(&self, results: &'a Results) -> HashSet<&'r str> {
        let mut suites: HashMap<&str, BTreeSet<&SuiteId>> =
            self.0.keys().map(|pending| (pending.name, BTreeSet::new())).collect();
        for suite in results.suites.iter().filter(|_| !self.is_empty()) {
            for test in &suite.tests {
                if let Some(ids) = suites.get_mut(&*test.name) {
                    ids.insert(&suite.id);
                }
            }
        }
        self.0.keys().map(|pending| pending.name).filter(|name| suites[name].len() > 1).collect()
    }
}

/// Three or more tests with the same pin and keys become one entry.
fn share(entries: impl Iterator<Item = NewEntry>) -> Vec<NewEntry> {
    const MIN_SHARED: usize = 3;
    let mut groups: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for NewEntry { source, tests, keys, .. } in entries {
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
            shared.extend(tests.into_iter().map(|test| NewEntry::new(source, test, keys.clone())));
        }
    }
    shared
}

/// Adds the `when` keys that hold `here` and not `elsewhere`.
fn add_when_keys(
    keys: &mut EntryKeys,
    here: &BTreeSet<&RunConditions>,
    elsewhere: &[&RunConditions],
) {
    let quoted = |values: BTreeSet<String>| list(values.iter().map(|value| quote(value)).collect());
    let (on_our_targets, on_others): (Vec<&RunConditions>, Vec<_>) =
        elsewhere.iter().partition(|other| here.iter().any(|ours| ours.target == other.target));
    if !on_others.is_empty() {
        // The operating system where that tells them apart, since the bug is rarely one triple's.
        let platform = |ours: &&RunConditions| {
            let os = ours.cfg.iter().find(|line| line.starts_with("target_os="));
            match os.filter(|os| on_others.iter().all(|other| !other.cfg.contains(os))) {
                Some(os) if os.contains("\"windows\"") => "cfg(windows)".to_owned(),
                Some(os) => format!("cfg({})", os.replacen('=', " = ", 1)),
                None => ours.target.clone(),
            }
        };
        keys.set("when.platform", quoted(here.iter().map(platform).collect()));
    }
    if !on_our_targets.is_empty() {
        let profile = |ours: &&RunConditions| {
            if ours.profile == "test" { "dev".to_owned() } else { ours.profile.clone() }
        };
        keys.set("when.profile", quoted(here.iter().map(profile).collect()));
    }
}
