//! Finding the tests that have a new name, by the pins of the entries that have none.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::judged_run::{JudgedRun, JudgedTest};
use crate::manifest::{Entry, NameMatcher, PinIndex, SelectorId, WhenContext};
use crate::outcome::{SuiteId, Verdict};

#[derive(Default)]
pub struct Renames {
    /// For each test that has taken the place of a stale name, by suite and name, that name. The
    /// test has no entry, or one that `bless` wrote before the old name was known to be gone.
    old_names: HashMap<(SuiteId, String), SelectorId>,
    /// The stale names whose entries could not be asked about a new failure.
    pub unasked: BTreeSet<SelectorId>,
}

impl Renames {
    /// A stale entry takes the failures that its pin accepts, if they are no more than its stale
    /// names and no other stale entry accepts them.
    pub fn find(judged: &JudgedRun) -> Renames {
        let stale = stale_names_with_pins(judged);
        let mut renames = Renames::default();
        if stale.is_empty() {
            return renames;
        }
        for (entry, tests) in accepted_failures(judged, &stale, &mut renames.unasked) {
            let (unlisted, listed): (Vec<_>, Vec<_>) =
                tests.into_iter().partition(|test| test.entry.is_none());
            let tests = if unlisted.is_empty() {
                listed
            } else {
                unlisted
            };
            if tests.len() <= stale[&entry].len() {
                renames
                    .old_names
                    .extend(tests.iter().map(key).zip(stale[&entry].iter().copied()));
            }
        }
        renames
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

/// By the index of their entry.
type StaleNames = BTreeMap<usize, Vec<SelectorId>>;

fn stale_names_with_pins(judged: &JudgedRun) -> StaleNames {
    let mut stale = StaleNames::new();
    for id in &judged.stale {
        let entry = judged.judge.entry(*id);
        if entry.matcher.is_some() && is_name(entry, *id) {
            stale.entry(id.entry()).or_default().push(*id);
        }
    }
    stale
}

fn is_name(entry: &Entry, id: SelectorId) -> bool {
    matches!(entry.selectors[id.selector()].names, NameMatcher::Exact(_))
}

/// For each stale entry, the tests whose failure it alone accepts.
fn accepted_failures<'a>(
    judged: &JudgedRun<'a>,
    stale: &StaleNames,
    unasked: &mut BTreeSet<SelectorId>,
) -> BTreeMap<usize, Vec<JudgedTest<'a>>> {
    let firsts = stale.values().map(|ids| ids[0]);
    let index =
        PinIndex::new(firsts.filter_map(|id| Some((id, judged.judge.entry(id).matcher.as_ref()?))));
    let mut accepted: BTreeMap<usize, Vec<JudgedTest>> = BTreeMap::new();
    let mut seen = BTreeSet::new();
    for (position, suite) in judged.results.suites.iter().enumerate() {
        let judge = judged.judge.suite(suite);
        let context = WhenContext::new(&suite.conditions, Some(&suite.features));
        for test in judged.notable_tests_of(position) {
            let is_unlisted =
                test.verdict == Verdict::Fail && judge.matches(test.name(), None).is_empty();
            let Some(failure) = test
                .failure()
                .filter(|_| is_unlisted || is_freshly_listed(&test))
            else {
                continue;
            };
            let mut accepting = index.candidates(failure).filter(|id| {
                let entry = judged.judge.entry(*id);
                if !(is_unlisted || entry.is_tracked()) || !entry.holds_under(&context) {
                    return false;
                }
                let objection = judge.objection(*id, test.name(), failure);
                if is_unlisted && objection.as_ref().is_some_and(|it| !it.is_proven()) {
                    unasked.extend(&stale[&id.entry()]);
                }
                objection.is_none()
            });
            if let (Some(id), None) = (accepting.next(), accepting.next())
                && seen.insert((&suite.id, test.name()))
            {
                accepted.entry(id.entry()).or_default().push(test);
            }
        }
    }
    accepted
}

/// Whether its entry has only what a `bless` of this one test would have written.
fn is_freshly_listed(test: &JudgedTest) -> bool {
    let Some((entry, id)) = test.entry.zip(test.id) else {
        return false;
    };
    test.verdict == Verdict::Xfail
        && is_name(entry, id)
        && entry.matcher.is_some()
        && entry.when.is_none()
        && !entry.is_tracked()
}
