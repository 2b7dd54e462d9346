//! Finding the tests that have a new name, by the pins of the entries that have none.

use std::collections::{BTreeMap, BTreeSet};

use super::renames::Renames;
use super::{JudgedRun, JudgedTest, SuiteJudge};
use crate::manifest::{Entry, PinIndex, SelectorId};
use crate::outcome::Verdict;

impl JudgedRun<'_> {
    pub fn renames(&self) -> &Renames {
        self.renames.get_or_init(|| find(self))
    }
}

/// A stale entry takes the failures that its pin accepts, if they are no more than its stale names
/// and no other stale entry accepts them.
fn find(judged: &JudgedRun) -> Renames {
    let stale = stale_names_with_pins(judged);
    let mut renames = Renames::default();
    if stale.is_empty() {
        return renames;
    }
    let mut search = Search::new(judged, &stale);
    for (entry, tests) in search.accepted_failures() {
        let tests = prefer_unlisted(tests);
        let old_names = &stale[&entry];
        if tests.len() <= old_names.len() {
            for (test, old_name) in tests.iter().zip(old_names) {
                renames.add(test, *old_name);
            }
        }
    }
    renames.unasked = search.unasked;
    renames
}

/// The tests without an entry or, if there are none, all.
fn prefer_unlisted(mut tests: Vec<JudgedTest>) -> Vec<JudgedTest> {
    if tests.iter().any(|test| test.entry.is_none()) {
        tests.retain(|test| test.entry.is_none());
    }
    tests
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
    entry.selectors[id.selector()].names.is_exact()
}

/// Holds the failures of a run against the pins of its stale entries.
struct Search<'s, 'a> {
    judged: &'s JudgedRun<'a>,
    stale: &'s StaleNames,
    pins: PinIndex<SelectorId>,
    /// Becomes [`Renames::unasked`].
    unasked: BTreeSet<SelectorId>,
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(judged: &'s JudgedRun<'a>, stale: &'s StaleNames) -> Self {
        let firsts = stale.values().map(|ids| ids[0]);
        let pins = firsts.filter_map(|id| Some((id, judged.judge.entry(id).matcher.as_ref()?)));
        Search {
            judged,
            stale,
            pins: PinIndex::new(pins),
            unasked: BTreeSet::new(),
        }
    }

    /// For the index of each stale entry, the tests whose failure it alone accepts.
    fn accepted_failures(&mut self) -> BTreeMap<usize, Vec<JudgedTest<'a>>> {
        let judged = self.judged;
        let mut accepted: BTreeMap<usize, Vec<JudgedTest>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for (position, suite) in judged.results.suites.iter().enumerate() {
            let judge = judged.judge.suite(suite);
            for test in judged.notable_tests_of(position) {
                if let Some(id) = self.only_accepting(&judge, &test)
                    && seen.insert((&suite.id, test.name()))
                {
                    accepted.entry(id.entry()).or_default().push(test);
                }
            }
        }
        accepted
    }

    /// The stale entry that accepts the test's failure, if exactly one does.
    fn only_accepting(&mut self, judge: &SuiteJudge, test: &JudgedTest) -> Option<SelectorId> {
        let failure = test.failure()?;
        let is_unlisted =
            test.verdict == Verdict::Fail && judge.matches(test.name(), None).is_empty();
        if !is_unlisted && !is_freshly_listed(test) {
            return None;
        }
        let mut accepting = None;
        for id in self.pins.candidates(failure) {
            let entry = self.judged.judge.entry(id);
            if !(is_unlisted || entry.is_tracked()) || !entry.holds_under(&judge.context) {
                continue;
            }
            match judge.objection(id, test.name(), failure) {
                None if accepting.is_some() => return None,
                None => accepting = Some(id),
                Some(objection) if is_unlisted && !objection.is_proven() => {
                    self.unasked.extend(&self.stale[&id.entry()]);
                }
                Some(_) => {}
            }
        }
        accepting
    }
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
