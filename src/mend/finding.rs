//! What a run shows of each test that fails or that some entry names.

use std::collections::{HashMap, HashSet};

use super::choices::{Choices, Subject};
use crate::judge::{JudgedRun, JudgedTest, SelectorMatch, SuiteJudge, ordinals};
use crate::manifest::{Rank, SelectorId};
use crate::outcome::name::{self, DocName, DocOrdinal};
use crate::outcome::{IgnoredTest, Repeats, Suite, Tally, Verdict};
use crate::pin::{self, Refusal};

/// A test that an edit may concern, with how it stands to the selectors that name it.
pub struct Finding<'a> {
    pub test: JudgedTest<'a>,
    pub ordinal: Option<DocOrdinal>,
    /// As a new entry would write it.
    pub name: String,
    /// How specific the deciding selectors are. `None` if no selector names the test.
    pub rank: Option<Rank>,
    /// The most specific of the selectors that name it. Several are alternatives.
    pub deciding: Vec<SelectorId>,
    /// The other selectors that name it.
    pub overruled: Vec<SelectorId>,
    /// Its entry accepts the failure of some run.
    pub fails_as_listed: bool,
    /// Set if its verdict is unexpected, and yet does not show its entry to be wrong.
    pub unproven: Option<Unproven>,
    /// The user has not left it out.
    pub is_accepted: bool,
}

/// Why a run does not show an entry to be wrong.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unproven {
    /// The test passed, but may have caused a crash or another error of its suite.
    IsSuspect,
    /// It passed, but did not run in every round.
    MissedARound,
    /// Its pin could not be held against the failure, for this reason.
    PinNotChecked(String),
    /// The name is stale, but its pin accepts the failure of the test that is named here.
    RenamedTo(String),
    /// `--widen` takes its mismatch for noise, but cannot leave that open.
    NotWidened(Refusal),
}

/// How a test showed itself to be flaky.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flake {
    PassedOnRepeat(Tally),
    PassesAlone,
}

impl<'a> Finding<'a> {
    /// Whether the test was shown to need its entry no longer.
    pub fn is_fixed(&self) -> bool {
        self.test.is_fixed() && self.may_change()
    }

    /// Whether its exact name decides it, and not a pattern or a doctest's item.
    pub fn is_listed_by_name(&self) -> bool {
        self.rank == Some(Rank::Exact)
    }

    /// Whether an edit may change what the manifest expects of it.
    pub fn may_change(&self) -> bool {
        self.is_accepted && self.unproven.is_none()
    }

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

    /// The runs that `bless` added. They repeat the test's first run, so this is `None` if the
    /// failure to pin is that of a later one.
    pub fn repeats(&self) -> Option<&'a Repeats> {
        let is_first_run = std::ptr::eq(self.test.outcome, &self.test.result.outcome);
        if !is_first_run {
            return None;
        }
        self.test.suite.repeats.get(self.test.name())
    }

    /// Set if the test ran only because the user asked for the ignored ones.
    pub fn ignored(&self) -> Option<&IgnoredTest> {
        self.test.suite.ignored.get(self.test.name())
    }
}

/// The tests that failed, or that some entry names.
pub fn all<'a>(judged: &JudgedRun<'a>, choices: &Choices) -> Vec<Finding<'a>> {
    let suites = &judged.results.suites;
    let ordinals: Vec<_> = suites.iter().map(ordinals).collect();
    let several = items_with_several_doctests(suites, &ordinals);
    let mut findings = Vec::new();
    for (index, suite) in suites.iter().enumerate() {
        let judge = judged.judge.suite(suite);
        for (position, test) in judged.tests_of(index).enumerate() {
            let ordinal = ordinals[index].get(&position).copied();
            let matches = judge.matches(test.name(), ordinal);
            if matches.is_empty() && test.verdict != Verdict::Fail {
                continue;
            }

            let mut deciding: Vec<_> = matches.iter().map(|matched| matched.id).collect();
            let overruled = deciding.split_off(judge.deciding(&matches).len());
            findings.push(Finding {
                test,
                ordinal,
                name: name_to_write(&test, ordinal, &several),
                rank: matches.first().map(|matched| matched.rank),
                fails_as_listed: fails_as_listed(&judge, &test, &matches),
                unproven: unproven(&judge, &test, &deciding)
                    .or_else(|| refusal(&test, choices).map(Unproven::NotWidened)),
                is_accepted: choices.accepts(|| Subject::test(&test)),
                deciding,
                overruled,
            });
        }
    }
    findings
}

/// A doctest gets its number if its item is among those that have `several` in some job.
fn name_to_write(
    test: &JudgedTest,
    ordinal: Option<DocOrdinal>,
    several: &HashSet<String>,
) -> String {
    let mut name = name::stable_name(test.name(), ordinal);
    if several.contains(&name) {
        name += " #1";
    }
    name
}

/// An item with one doctest here may have more on another platform.
fn items_with_several_doctests(
    suites: &[Suite],
    ordinals: &[HashMap<usize, DocOrdinal>],
) -> HashSet<String> {
    let mut items = HashSet::new();
    for (suite, ordinals) in suites.iter().zip(ordinals) {
        for (position, ordinal) in ordinals {
            if ordinal.of > 1
                && let Some(test) = suite.tests.get(*position)
                && let Some(doc) = DocName::parse(&test.name)
            {
                items.insert(name::with_slashes(doc.item));
            }
        }
    }
    items
}

/// Whether an entry accepts the failure of some run of the test, or of a repeat by `bless`.
fn fails_as_listed(judge: &SuiteJudge, test: &JudgedTest, matches: &[SelectorMatch]) -> bool {
    if test.verdict == Verdict::Xfail {
        return true;
    }
    if matches.is_empty() {
        return false;
    }
    // If there was only one run, the verdict has answered for it.
    if test.result.later.is_some() {
        let mut failures = test.result.runs().filter_map(|run| run.outcome.failure());
        if failures.any(|failure| judge.accepts(test.name(), failure, matches)) {
            return true;
        }
    }
    let Some(repeats) = test.suite.repeats.get(test.name()) else {
        return false;
    };
    repeats
        .failures()
        .any(|failure| judge.accepts(test.name(), failure, matches))
}

fn unproven(judge: &SuiteJudge, test: &JudgedTest, deciding: &[SelectorId]) -> Option<Unproven> {
    if test.verdict == Verdict::Mismatch
        && let Some(failure) = test.failure()
    {
        let mut objections = deciding
            .iter()
            .filter_map(|id| judge.objection(*id, test.name(), failure));
        let open = objections.find(|objection| !objection.is_proven())?;
        return Some(Unproven::PinNotChecked(open.to_string()));
    }
    if !test.is_fixed() {
        None
    } else if test.suite.is_suspect(test.name()) {
        Some(Unproven::IsSuspect)
    } else if test.result.runs().any(|run| !run.outcome.has_run()) {
        Some(Unproven::MissedARound)
    } else {
        None
    }
}

/// Why `--widen` cannot make the test's pin accept its mismatch.
fn refusal(test: &JudgedTest, choices: &Choices) -> Option<Refusal> {
    if !choices.widens || test.verdict != Verdict::Mismatch {
        return None;
    }
    let failure = test.failure()?;
    match &test.entry?.matcher {
        Some(matcher) => pin::widen(matcher, &[failure]).err(),
        None => Some(Refusal::OtherKey),
    }
}
