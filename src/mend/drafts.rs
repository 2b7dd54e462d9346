//! Entries for single tests, narrowed just enough to leave their namesakes alone.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::case::Case;
use super::edit::{Draft, Keys, Test};
use crate::judge::Judged;
use crate::manifest::quote::{list, quote};
use crate::outcome::{Conditions, Results, SuiteId, name};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Wish<'r, 'a> {
    name: &'r str,
    suite: &'a SuiteId,
    source: usize,
    keys: Keys,
    /// A copy only takes over from an entry, whose scope has served so far.
    is_new: bool,
}

/// For each wished entry, the conditions under which it is to apply.
#[derive(Default)]
pub struct Drafts<'r, 'a>(BTreeMap<Wish<'r, 'a>, BTreeSet<&'a Conditions>>);

impl<'r, 'a> Drafts<'r, 'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, case: &'r Case<'a>, source: usize, keys: Keys, is_new: bool) {
        let wish = Wish { name: &case.name, suite: &case.test.suite.id, source, keys, is_new };
        self.0.entry(wish).or_default().insert(&case.test.suite.conditions);
    }

    pub fn scoped(self, judged: &Judged) -> Vec<Draft> {
        let results = judged.results;
        let shared = self.shared_names(results);
        let mut ran: HashMap<&SuiteId, BTreeSet<&Conditions>> = HashMap::new();
        for suite in &results.suites {
            ran.entry(&suite.id).or_default().insert(&suite.conditions);
        }
        let unseen = results
            .known
            .iter()
            .any(|known| known.default && !known.id.is_doc() && !ran.contains_key(&known.id));
        let on_request: HashSet<_> =
            results.known.iter().filter(|known| !known.default).map(|known| &known.id).collect();
        let requires = |key| judged.manifest().settings.require.contains(&key);
        let drafts =
            self.0.into_iter().map(|(Wish { name, suite, source, mut keys, is_new }, here)| {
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
                let elsewhere: Vec<_> = ran[suite]
                    .iter()
                    .copied()
                    .filter(|run| !here.iter().any(|ours| ours.build() == run.build()))
                    .collect();
                narrow(&mut keys, &here, &elsewhere);
                Draft { source, test: Test::exactly(name), keys: Some(keys) }
            });
        drafts.collect()
    }

    /// The wished names that more than one suite has.
    fn shared_names(&self, results: &'a Results) -> HashSet<&'r str> {
        let mut homes: HashMap<&str, BTreeSet<&SuiteId>> =
            self.0.keys().map(|wish| (wish.name, BTreeSet::new())).collect();
        for suite in results.suites.iter().filter(|_| !self.is_empty()) {
            for test in &suite.tests {
                homes.get_mut(&*test.name).map(|homes| homes.insert(&suite.id));
            }
        }
        self.0.keys().map(|wish| wish.name).filter(|name| homes[name].len() > 1).collect()
    }
}

/// Adds the `when` keys that hold `here` and not `elsewhere`.
fn narrow(keys: &mut Keys, here: &BTreeSet<&Conditions>, elsewhere: &[&Conditions]) {
    let quoted = |values: BTreeSet<String>| list(values.iter().map(|value| quote(value)).collect());
    let (on_our_targets, on_others): (Vec<&Conditions>, Vec<_>) =
        elsewhere.iter().partition(|other| here.iter().any(|ours| ours.target == other.target));
    if !on_others.is_empty() {
        // The operating system where that tells them apart, since the bug is rarely one triple's.
        let platform = |ours: &&Conditions| {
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
        let profile = |ours: &&Conditions| {
            if ours.profile == "test" { "dev".to_owned() } else { ours.profile.clone() }
        };
        keys.set("when.profile", quoted(here.iter().map(profile).collect()));
    }
}
