//! Entries × results → verdicts and problems.

mod coverage;
mod judged;
mod problem;
mod register;
mod shards;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;

use jiff::civil::Date;

pub use coverage::Coverage;
pub use judged::{Judged, JudgedTest, ordinals};
pub use problem::{Code, Problem};

use crate::manifest::{
    Circumstances, Entry, Index, Level, Listing, Manifest, Matcher, Rank, Spellings,
};
use crate::outcome::name::Ordinal;
use crate::outcome::{Expectation, Failure, Suite, SuiteId, TestResult, Verdict};

/// A listing that names a test and applies to it.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub listing: Listing,
    pub rank: Rank,
}

#[derive(Clone, Copy, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    pub listing: Option<Listing>,
}

/// Runs the programs of `match.command`, so that the judge itself starts no process.
pub trait CommandMatcher: Sync {
    /// Why the command, run in `folder`, does not accept the failure.
    fn objection(&self, command: &[String], folder: &Path, input: &CommandInput) -> Option<String>;
}

/// What a `match.command` program reads on its standard input.
#[derive(serde::Serialize)]
pub struct CommandInput<'a> {
    suite: &'a SuiteId,
    name: &'a str,
    #[serde(flatten)]
    failure: &'a Failure,
}

pub struct Judge<'m> {
    pub manifest: &'m Manifest,
    pub index: Index<'m>,
    /// `--runxfail`: the text that a test's name or label must contain.
    runxfail: Option<&'m str>,
    pub today: Date,
    pub commands: &'m dyn CommandMatcher,
}

impl<'m> Judge<'m> {
    pub fn new(
        manifest: &'m Manifest,
        runxfail: Option<&'m str>,
        today: Date,
        commands: &'m dyn CommandMatcher,
    ) -> Judge<'m> {
        Judge { manifest, index: Index::new(&manifest.entries), runxfail, today, commands }
    }

    pub fn suite<'a>(&'a self, suite: &'a Suite) -> SuiteJudge<'a> {
        let circumstances = Circumstances::new(&suite.conditions, Some(&suite.features));
        SuiteJudge { judge: self, suite, circumstances, groups: RefCell::default() }
    }

    pub fn entry(&self, listing: Listing) -> &'m Entry {
        &self.manifest.entries[listing.entry()]
    }

    pub fn fails_the_run(&self, verdict: Verdict) -> bool {
        verdict.is_bold()
            && (verdict != Verdict::Xpass || self.manifest.settings.xpass == Level::Deny)
    }
}

/// The judge, for the tests of one suite.
pub struct SuiteJudge<'a> {
    judge: &'a Judge<'a>,
    suite: &'a Suite,
    circumstances: Circumstances<'a>,
    /// For each pattern met so far, its listings that apply here.
    groups: RefCell<HashMap<usize, Vec<Listing>>>,
}

impl<'a> SuiteJudge<'a> {
    pub fn applies(&self, entry: &Entry) -> bool {
        entry.applies(&self.suite.id, &self.circumstances)
    }

    /// The listings for a test, those that decide first.
    pub fn hits(&self, name: &str, ordinal: Option<Ordinal>) -> Vec<Hit> {
        let index = &self.judge.index;
        let applies = |listing: &Listing| self.applies(self.judge.entry(*listing));
        let spellings = Spellings::of(name, ordinal);
        let mut hits = Vec::new();
        for (spelling, rank) in spellings.iter() {
            let listings = index.exact(spelling).iter().copied().filter(applies);
            hits.extend(listings.map(|listing| Hit { listing, rank }));
        }
        for (group, rank) in index.patterns(&spellings) {
            let mut groups = self.groups.borrow_mut();
            let listings = groups
                .entry(group)
                .or_insert_with(|| index.group(group).iter().copied().filter(applies).collect());
            hits.extend(listings.iter().map(|&listing| Hit { listing, rank }));
        }
        // Ties go by label, so that the order in the file never shows.
        hits.sort_by_key(|hit| {
            let entry = self.judge.entry(hit.listing);
            (std::cmp::Reverse(hit.rank), entry.exception, &entry.label, hit.listing)
        });
        hits
    }

    /// The most specific hits, which are alternatives. An entry beats an `= false` of its own rank.
    pub fn deciding<'h>(&self, hits: &'h [Hit]) -> &'h [Hit] {
        let standing = |hit: &Hit| (hit.rank, self.judge.entry(hit.listing).exception);
        &hits[..hits.iter().take_while(|hit| standing(hit) == standing(&hits[0])).count()]
    }

    /// Whether the entry expects this test to fail, and `--runxfail` leaves it in force.
    pub fn expects_failure(&self, entry: &Entry, name: &str) -> bool {
        let lifted = |text| {
            name.contains(text) || entry.label.as_ref().is_some_and(|label| label.contains(text))
        };
        !entry.exception && !self.judge.runxfail.is_some_and(lifted)
    }

    /// The entries that decide a test.
    pub fn entries(&self, name: &str, ordinal: Option<Ordinal>) -> Vec<&'a Entry> {
        self.deciding(&self.hits(name, ordinal))
            .iter()
            .map(|hit| self.judge.entry(hit.listing))
            .collect()
    }

    pub fn test(&self, test: &TestResult, hits: &[Hit]) -> Judgement {
        let entry = |listing: &Listing| self.judge.entry(*listing);
        let deciding = self.deciding(hits).iter().map(|hit| hit.listing);
        let mut alternatives =
            deciding.filter(|listing| self.expects_failure(entry(listing), &test.name));
        let first = alternatives.clone().next();
        let accepting = alternatives.find(|listing| match test.failure() {
            Some(failure) => self.objection(*listing, &test.name, failure).is_none(),
            None => entry(listing).flaky,
        });
        let expectation = match (first, accepting) {
            (None, _) => Expectation::NoEntry,
            (Some(_), Some(_)) => Expectation::Accepts,
            (Some(_), None) => Expectation::Rejects,
        };
        Judgement { verdict: Verdict::of(&test.outcome, expectation), listing: accepting.or(first) }
    }

    /// Why the entry does not accept a failure.
    fn objection(&self, listing: Listing, name: &str, failure: &Failure) -> Option<String> {
        let entry = self.judge.entry(listing);
        let any = Matcher::default();
        let matcher = entry.matcher.as_ref().unwrap_or(&any);
        if let Some(key) = matcher.objection(failure) {
            return Some(format!("`{key}` does not hold"));
        }
        if matcher.command.is_empty() {
            return None;
        }
        let manifest = &self.judge.manifest.sources[entry.source].path;
        let input = CommandInput { suite: &self.suite.id, name, failure };
        self.judge.commands.objection(
            &matcher.command,
            manifest.parent().unwrap_or(manifest),
            &input,
        )
    }
}

#[cfg(test)]
pub mod tests;

#[cfg(test)]
mod stream_tests;
