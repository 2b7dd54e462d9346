//! A test that fails or that some entry names, with the selectors that name it.

use std::collections::HashSet;

use crate::judge::{JudgedRun, JudgedTest, ordinals};
use crate::manifest::{Rank, SelectorId};
use crate::outcome::name::{self, DocName, DocOrdinal};
use crate::outcome::{IgnoredTest, Repeats, Tally, Verdict};

/// A test that an edit may concern. Its `deciding` selectors are the most specific of those that
/// name it, and the others are `overruled`.
pub struct TestCase<'a> {
    pub test: JudgedTest<'a>,
    pub ordinal: Option<DocOrdinal>,
    /// As a new entry would write it.
    pub name: String,
    pub rank: Option<Rank>,
    pub deciding: Vec<SelectorId>,
    pub overruled: Vec<SelectorId>,
    /// Its entry accepts the failure of some run.
    pub fails_as_listed: bool,
}

/// How a test showed itself to be flaky.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flake {
    PassedOnRepeat(Tally),
    PassesAlone,
}

impl<'a> TestCase<'a> {
    /// `None` unless the test both failed and passed, in its own runs or in `bless`'s repeats.
    pub fn flake(&self) -> Option<Flake> {
        let mut tally = self.test.result.tally();
        if let Some(repeats) = self.test.suite.repeats.get(self.test.name()) {
            if repeats.needs_neighbours {
                return Some(Flake::PassesAlone);
            }
            tally.runs += repeats.tally().runs;
            tally.failed += repeats.tally().failed;
        }
        tally.varies().then_some(Flake::PassedOnRepeat(tally))
    }

    /// `bless`'s repeats, unless the failure to pin is that of a later run than they repeat.
    pub fn repeats(&self) -> Option<&'a Repeats> {
        let is_first_run = std::ptr::eq(self.test.outcome, &self.test.result.outcome);
        self.test.suite.repeats.get(self.test.name()).filter(|_| is_first_run)
    }

    /// Set if the test ran only because the user asked for the ignored ones.
    pub fn ignored(&self) -> Option<&IgnoredTest> {
        self.test.suite.ignored.get(self.test.name())
    }
}

/// The tests that failed, or that some entry names.
pub fn all<'a>(judged: &JudgedRun<'a>) -> Vec<TestCase<'a>> {
    let suites = &judged.results.suites;
    let ordinals: Vec<_> = suites.iter().map(ordinals).collect();
    // An item with one doctest here may have more on another platform.
    let mut several = HashSet::new();
    for (suite, ordinals) in suites.iter().zip(&ordinals) {
        let tests = ordinals
            .iter()
            .filter(|(_, ordinal)| ordinal.of > 1)
            .filter_map(|(position, _)| suite.tests.get(*position));
        let docs = tests.filter_map(|test| DocName::parse(&test.name));
        several.extend(docs.map(|doc| name::with_slashes(doc.item)));
    }
    let mut cases = Vec::new();
    for (index, suite) in suites.iter().enumerate() {
        let judge = judged.judge.suite(suite);
        for (position, test) in judged.tests_of(index).enumerate() {
            let ordinal = ordinals[index].get(&position).copied();
            let matches = judge.matches(test.name(), ordinal);
            if matches.is_empty() && test.verdict != Verdict::Fail {
                continue;
            }
            let mut name = name::stable_name(test.name(), ordinal);
            if several.contains(&name) {
                name += " #1";
            }
            let mut deciding: Vec<_> = matches.iter().map(|matched| matched.id).collect();
            let overruled = deciding.split_off(judge.deciding(&matches).len());
            let rank = matches.first().map(|matched| matched.rank);
            let is_accepted =
                |outcome| judge.outcome(test.name(), outcome, &matches).verdict == Verdict::Xfail;
            let fails_as_listed = test.verdict == Verdict::Xfail
                || (test.result.later.is_some()
                    && test.result.runs().any(|run| is_accepted(run.outcome)));
            cases.push(TestCase {
                test,
                ordinal,
                name,
                rank,
                deciding,
                overruled,
                fails_as_listed,
            });
        }
    }
    cases
}
