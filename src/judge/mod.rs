//! Judging: holding results against the manifest's entries, to give each test a verdict and to find
//! the manifest's own problems.

pub mod bug_checks;
mod case_checks;
mod case_coverage;
mod coverage;
mod differences;
mod entry_checks;
mod group;
mod grouping;
mod hints;
mod judged_run;
mod judged_test;
mod judging;
mod notable;
mod objection;
mod problem;
mod rename_search;
mod renames;
mod rounds;
mod runxfail;
mod shards;
mod stale_names;
mod subset;
pub mod unrun;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use jiff::civil::Date;

pub use coverage::Coverage;
pub use entry_checks::Miscount;
pub use group::Group;
pub use judged_run::{JudgedRun, ReportedProblem};
pub use judged_test::{JudgedTest, judged_tests, ordinals};
pub use objection::{KEY_DOES_NOT_HOLD, Objection};
pub use problem::{Problem, ProblemCode};
pub use runxfail::Runxfail;
pub use subset::keep_subset;

use crate::manifest::{
    Entry, Fit, Index, Manifest, Matcher, NameForms, NameMatcher, Rank, Selector, SelectorId,
    Severity, WhenContext,
};
use crate::outcome::name::{DocOrdinal, MAIN};
use crate::outcome::{Expectation, Failure, Outcome, Subset, Suite, SuiteId, TestResult, Verdict};

/// A selector that names a test and applies to it.
#[derive(Clone, Copy, Debug)]
pub struct SelectorMatch {
    pub id: SelectorId,
    pub rank: Rank,
}

/// A test's verdict, and the selector that decided it.
#[derive(Clone, Copy, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    pub id: Option<SelectorId>,
    /// The number of the run that shows why, counted from 0.
    pub run: u32,
    /// It is `flaky` by a retry, and no entry says that it may be.
    pub needed_retry: bool,
    pub fails_the_run: bool,
}

impl Judgement {
    /// The judgement of a test that passes, and has no entry.
    const PASS: Judgement = Judgement {
        verdict: Verdict::Pass,
        id: None,
        run: 0,
        needed_retry: false,
        fails_the_run: false,
    };
}

/// Runs the programs of `match.command`, so that the judge itself starts no process.
pub trait CommandMatcher: Sync {
    /// Why the command, run in `folder`, does not accept the failure.
    fn objection(
        &self,
        command: &[String],
        folder: &Path,
        input: &CommandInput,
    ) -> Option<Objection>;
}

/// What a `match.command` program reads on its standard input.
#[derive(serde::Serialize)]
pub struct CommandInput<'a> {
    suite: &'a SuiteId,
    name: &'a str,
    #[serde(flatten)]
    failure: &'a Failure,
}

/// A manifest, indexed so that tests can be judged against it.
pub struct Judge<'m> {
    pub manifest: &'m Manifest,
    pub index: Index<'m>,
    runxfail: Runxfail<'m>,
    pub today: Date,
    pub commands: &'m dyn CommandMatcher,
}

impl<'m> Judge<'m> {
    pub fn new(
        manifest: &'m Manifest,
        runxfail: Runxfail<'m>,
        today: Date,
        commands: &'m dyn CommandMatcher,
    ) -> Judge<'m> {
        Judge {
            manifest,
            index: Index::new(&manifest.entries),
            runxfail,
            today,
            commands,
        }
    }

    /// The judge for one suite's tests.
    pub fn suite<'a>(&'a self, suite: &'a Suite) -> SuiteJudge<'a> {
        let context = WhenContext::new(&suite.conditions, Some(&suite.features));
        SuiteJudge {
            judge: self,
            suite,
            context,
            groups: Mutex::default(),
        }
    }

    /// The entry that a selector belongs to.
    pub fn entry(&self, id: SelectorId) -> &'m Entry {
        &self.manifest.entries[id.entry()]
    }

    /// The patterns that would excuse a test of these names, but for an entry of its own.
    pub fn patterns_over(&self, names: &NameMatcher) -> Vec<SelectorId> {
        let forms = NameForms::of(names.key().as_str(), None);
        let naming = self.index.naming(&forms);
        naming.filter(|id| self.is_wider_than(*id, names)).collect()
    }

    /// Whether the selector expects failures, and is less specific than these names.
    fn is_wider_than(&self, id: SelectorId, names: &NameMatcher) -> bool {
        let entry = self.entry(id);
        !entry.exception && entry.selectors[id.selector()].names.usual_rank() < names.usual_rank()
    }

    fn fails_the_run(&self, verdict: Verdict) -> bool {
        verdict.is_unexpected()
            && (verdict != Verdict::Xpass || self.manifest.settings.xpass == Severity::Deny)
    }
}

/// The judge, for the tests of one suite.
pub struct SuiteJudge<'a> {
    judge: &'a Judge<'a>,
    suite: &'a Suite,
    context: WhenContext<'a>,
    /// For each pattern met so far, its selectors that apply here.
    groups: Mutex<HashMap<usize, Vec<SelectorId>>>,
}

impl<'a> SuiteJudge<'a> {
    /// Whether the entry's scope and `when` hold for this suite.
    pub fn applies(&self, entry: &Entry) -> bool {
        entry.applies(&self.suite.id, &self.context)
    }

    /// The selectors for a test, those that decide first.
    pub fn matches(&self, name: &str, ordinal: Option<DocOrdinal>) -> Vec<SelectorMatch> {
        let index = &self.judge.index;
        let forms = NameForms::of(name, ordinal).or_listed_as(self.suite.spellings.listed(name));
        let mut matches = Vec::new();
        for (form, rank) in forms.iter() {
            let ids = self.applying(index.exact(form));
            matches.extend(ids.map(|id| SelectorMatch { id, rank }));
        }
        for (group, rank) in index.patterns(&forms) {
            let mut groups = self.groups.lock().unwrap_or_else(PoisonError::into_inner);
            let ids = groups
                .entry(group)
                .or_insert_with(|| self.applying(index.group(group)).collect());
            matches.extend(ids.iter().map(|&id| SelectorMatch { id, rank }));
        }
        matches.shrink_to_fit();
        self.sort_by_precedence(&mut matches);
        matches
    }

    /// The selectors among these whose entries apply to this suite.
    fn applying(&self, ids: &[SelectorId]) -> impl Iterator<Item = SelectorId> {
        ids.iter()
            .copied()
            .filter(|id| self.applies(self.judge.entry(*id)))
    }

    /// Ties go by label, so that the order in the file never shows.
    fn sort_by_precedence(&self, matches: &mut [SelectorMatch]) {
        matches.sort_by_key(|matched| {
            let entry = self.judge.entry(matched.id);
            (
                std::cmp::Reverse(matched.rank),
                entry.exception,
                &entry.about.label,
                matched.id,
            )
        });
    }

    /// The most specific matches, which are alternatives. An entry beats an `= false` of its own
    /// rank.
    pub fn deciding<'h>(&self, matches: &'h [SelectorMatch]) -> &'h [SelectorMatch] {
        let tied = matches
            .iter()
            .take_while(|matched| self.are_tied(matched, &matches[0]));
        &matches[..tied.count()]
    }

    fn are_tied(&self, one: &SelectorMatch, other: &SelectorMatch) -> bool {
        one.rank == other.rank
            && self.judge.entry(one.id).exception == self.judge.entry(other.id).exception
    }

    /// Whether the entry expects this test to fail, and `--runxfail` leaves it in force.
    pub fn expects_failure(&self, entry: &Entry, name: &str) -> bool {
        !entry.exception && !self.judge.runxfail.sets_aside(entry, name)
    }

    /// The entries that decide a test.
    pub fn entries(&self, name: &str, ordinal: Option<DocOrdinal>) -> Vec<&'a Entry> {
        self.deciding(&self.matches(name, ordinal))
            .iter()
            .map(|matched| self.judge.entry(matched.id))
            .collect()
    }

    /// Whether an entry makes this suite one test, if it is a `harness = false` target.
    pub fn lists_a_program(&self) -> bool {
        let entries = self.entries(MAIN, None).into_iter();
        entries
            .flat_map(|entry| &entry.selectors)
            .any(Selector::names_a_program)
    }

    /// Whether `--bug` or `--listed` chooses a test.
    pub fn is_in(&self, subset: &Subset, name: &str, ordinal: Option<DocOrdinal>) -> bool {
        match &self.entries(name, ordinal)[..] {
            [] => *subset == Subset::Unlisted,
            entries => entries
                .iter()
                .any(|entry| self.judge.manifest.selects(subset, entry)),
        }
    }

    /// Judges a test, given its [`SuiteJudge::matches`].
    pub fn test(&self, test: &TestResult, matches: &[SelectorMatch]) -> Judgement {
        match test.later {
            None => self.outcome(&test.name, &test.outcome, matches),
            Some(_) => self.rounds(test, matches),
        }
    }

    /// Judges one run of a test.
    pub fn outcome(&self, name: &str, outcome: &Outcome, matches: &[SelectorMatch]) -> Judgement {
        let deciding = self.deciding(matches).iter().map(|matched| matched.id);
        let mut alternatives =
            deciding.filter(|id| self.expects_failure(self.judge.entry(*id), name));
        let first = alternatives.clone().next();
        let accepting = alternatives.find(|id| match outcome.failure() {
            Some(failure) => self.objection(*id, name, failure).is_none(),
            None => self.judge.entry(*id).flaky,
        });
        let expectation = match (first, accepting) {
            (None, _) => Expectation::NoEntry,
            (Some(_), Some(_)) => Expectation::Accepts,
            (Some(_), None) => Expectation::Rejects,
        };
        let verdict = Verdict::of(outcome, expectation);
        let fails_the_run = self.judge.fails_the_run(verdict);
        Judgement {
            verdict,
            id: accepting.or(first),
            fails_the_run,
            ..Judgement::PASS
        }
    }

    /// Whether one of the entries that decide a test accepts this failure of it.
    pub fn accepts(&self, name: &str, failure: &Failure, matches: &[SelectorMatch]) -> bool {
        self.deciding(matches)
            .iter()
            .any(|SelectorMatch { id, .. }| {
                self.expects_failure(self.judge.entry(*id), name)
                    && self.objection(*id, name, failure).is_none()
            })
    }

    /// Why the entry does not accept a failure.
    pub fn objection(&self, id: SelectorId, name: &str, failure: &Failure) -> Option<Objection> {
        let entry = self.judge.entry(id);
        let any = Matcher::default();
        let matcher = entry.matcher.as_ref().unwrap_or(&any);
        match matcher.fit(failure) {
            Fit::Rejects(key) => Some(Objection::Key(key)),
            Fit::DependsOnMessageEnd => Some(
                matcher
                    .failing_key(failure)
                    .map_or(Objection::UnknownMessageEnd, Objection::Key),
            ),
            Fit::Accepts if matcher.command.is_empty() => None,
            Fit::Accepts => {
                let input = CommandInput {
                    suite: &self.suite.id,
                    name,
                    failure,
                };
                let folder = self.judge.manifest.sources[entry.source].folder();
                self.judge
                    .commands
                    .objection(&matcher.command, folder, &input)
            }
        }
    }
}

#[cfg(test)]
pub mod tests;

#[cfg(test)]
mod stream_tests;

#[cfg(test)]
mod log_tests;
