//! A whole run, judged: what every report is drawn from.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::panic::resume_unwind;
use std::thread;

use super::register::{self, Usage};
use super::{Code, Hit, Judge, Judgement, Problem, SuiteJudge, shards};
use crate::exit::Exit;
use crate::manifest::{Entry, Level, Listing, Manifest, Matcher, Place};
use crate::outcome::name::{self, Ordinal};
use crate::outcome::{Counts, Failure, Gap, Outcome, Results, Suite, TestResult, Verdict};

pub struct Judged<'a> {
    pub judge: &'a Judge<'a>,
    pub results: &'a Results,
    /// For each suite, the positions and judgements of the tests that are more than a plain pass.
    judgements: Vec<Vec<(usize, Judgement)>>,
    pub counts: Counts,
    pub problems: Vec<Problem<'a>>,
    /// Problems that the settings let pass.
    pub warnings: Vec<Problem<'a>>,
    pub unchecked: usize,
    pub stale: Vec<Listing>,
    pub miscounted: Vec<(usize, usize)>,
    /// For each listing with an expected failure, the suites that have one.
    xfail_suites: HashMap<Listing, Vec<usize>>,
}

#[derive(Clone, Copy)]
pub struct JudgedTest<'a> {
    pub suite: &'a Suite,
    pub result: &'a TestResult,
    pub verdict: Verdict,
    pub listing: Option<Listing>,
    pub entry: Option<&'a Entry>,
    pub fails_the_run: bool,
}

impl<'a> JudgedTest<'a> {
    pub fn new(
        judge: &Judge<'a>,
        suite: &'a Suite,
        result: &'a TestResult,
        judgement: Judgement,
    ) -> Self {
        let Judgement { verdict, listing } = judgement;
        let entry = listing.map(|listing| judge.entry(listing));
        JudgedTest {
            suite,
            result,
            verdict,
            listing,
            entry,
            fails_the_run: judge.fails_the_run(verdict),
        }
    }

    pub fn name(&self) -> &'a str {
        &self.result.name
    }

    pub fn label(&self) -> Option<&'a str> {
        self.entry?.label.as_deref()
    }

    pub fn failure(&self) -> Option<&'a Failure> {
        self.result.failure()
    }
}

/// The ordinals of a suite's doctests, by position.
pub fn ordinals(suite: &Suite) -> HashMap<usize, Ordinal> {
    name::ordinals(
        suite
            .tests
            .iter()
            .map(|test| &*test.name)
            .chain(suite.unselected.iter().map(String::as_str)),
    )
}

/// The tests that an entry names or that did not pass, by position.
fn notable_tests(judge: &Judge, suite: &Suite) -> Vec<(usize, Judgement, Vec<Hit>)> {
    /// Fewer tests are not worth a thread.
    const LEAST_SHARE: usize = 50_000;
    let ordinals = ordinals(suite);
    let judge_share = |positions: Range<usize>| {
        let judge = judge.suite(suite);
        let notable = positions.filter_map(|position| {
            let test = &suite.tests[position];
            let hits = judge.hits(&test.name, ordinals.get(&position).copied());
            (!hits.is_empty() || test.outcome != Outcome::Passed)
                .then(|| (position, judge.test(test, &hits), hits))
        });
        notable.collect::<Vec<_>>()
    };
    let count = suite.tests.len();
    if count < 2 * LEAST_SHARE {
        return judge_share(0..count);
    }
    let share =
        count.div_ceil(thread::available_parallelism().map_or(1, usize::from)).max(LEAST_SHARE);
    thread::scope(|scope| {
        let start = |from: usize| scope.spawn(move || judge_share(from..count.min(from + share)));
        let workers: Vec<_> = (0..count).step_by(share).map(start).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| resume_unwind(panic)))
            .collect()
    })
}

impl<'a> Judged<'a> {
    /// Judges one run, which may be a single shard. The results must be sorted.
    pub fn new(judge: &'a Judge<'a>, results: &'a Results) -> Judged<'a> {
        let mut judged = Judged {
            judge,
            results,
            judgements: Vec::new(),
            counts: Counts::default(),
            problems: Vec::new(),
            warnings: results
                .warnings
                .iter()
                .map(|warning| Problem::new(Code::Input, warning))
                .collect(),
            unchecked: 0,
            stale: Vec::new(),
            miscounted: Vec::new(),
            xfail_suites: HashMap::new(),
        };
        let mut usage = Usage::default();
        for (index, suite) in results.suites.iter().enumerate() {
            judged.add_suite(index, suite, &mut usage);
        }
        judged.add_ambiguities();
        // With every entry lifted, the manifest has no say.
        if judge.runxfail != Some("") {
            judged.add_findings(&usage);
        }
        judged.add_gaps();
        judged
    }

    /// Judges saved results, whose shards must add up.
    pub fn merged(judge: &'a Judge<'a>, results: &'a Results) -> Judged<'a> {
        let mut judged = Judged::new(judge, results);
        judged.problems.extend(shards::problems(results));
        judged
    }

    fn add_suite(&mut self, index: usize, suite: &'a Suite, usage: &mut Usage<'a>) {
        let judge = self.judge.suite(suite);
        let mut judgements = Vec::new();
        for (position, judgement, hits) in notable_tests(self.judge, suite) {
            let test = &suite.tests[position];
            usage.named.extend(hits.iter().map(|hit| hit.listing));
            for Hit { listing, .. } in judge.deciding(&hits) {
                let entry = self.judge.entry(*listing);
                if entry.count.is_some() || entry.fix_by.is_some() {
                    usage
                        .decided
                        .entry(listing.entry())
                        .or_default()
                        .insert((&suite.id, &test.name));
                }
            }
            if let (Verdict::Xfail, Some(listing)) = (judgement.verdict, judgement.listing) {
                let suites = self.xfail_suites.entry(listing).or_default();
                suites.extend((suites.last() != Some(&index)).then_some(index));
            }
            self.counts.add(judgement.verdict, 1);
            judgements.push((position, judgement));
        }
        self.counts.add(Verdict::Pass, suite.tests.len() - judgements.len());
        self.judgements.push(judgements);
        for fault in &suite.faults {
            let problem = Problem::new(Code::Suite, format!("{}: {fault}", suite.id));
            self.problems.push(Problem { suite: Some(&suite.id), ..problem });
        }
    }

    /// A scope cannot be held against suites without names, unless the test's name occurs once.
    fn add_ambiguities(&mut self) {
        let scoped =
            |test: &JudgedTest| test.entry.is_some_and(|entry| !entry.scope.is_everywhere());
        let mut reported = BTreeSet::new();
        let mut problems = Vec::new();
        let unnamed = (0..self.results.suites.len())
            .filter(|index| !self.results.suites[*index].id.is_named());
        for test in unnamed.flat_map(|index| self.tests_of(index)).filter(scoped) {
            let namesakes = self
                .results
                .suites
                .iter()
                .filter(|suite| suite.position(test.name()).is_some())
                .count();
            if namesakes > 1 && reported.insert(test.name()) {
                let message = format!(
                    "`{}` occurs in {namesakes} suites and its entry is for one of them, but the input does not name its suites",
                    test.name()
                );
                let problem = Problem::new(Code::Incomplete, message)
                    .help("save results with `cargo xfail --output json=FILE`, which names them");
                problems.push(Problem {
                    entry: test.listing.map(Listing::entry).zip(self.place(&test)),
                    ..problem
                });
            }
        }
        self.problems.extend(problems);
    }

    fn add_findings(&mut self, usage: &Usage) {
        let manifest = self.manifest();
        let findings = register::inspect(manifest, self.results, usage, self.judge.today);
        for problem in findings.problems {
            let level = match problem.code {
                Code::Stale => manifest.settings.stale,
                Code::Expired => manifest.settings.expired,
                _ => Level::Deny,
            };
            match level {
                Level::Deny => self.problems.push(problem),
                Level::Warn => self.warnings.push(problem),
                Level::Allow => {}
            }
        }
        (self.unchecked, self.stale, self.miscounted) =
            (findings.unchecked, findings.stale, findings.miscounted);
    }

    fn add_gaps(&mut self) {
        let red = self.exit() != Exit::AsExpected;
        for gap in &self.results.gaps {
            // A saved run that stopped early must not turn green under a newer manifest.
            let is_explained = red && matches!(gap, Gap::StoppedEarly(_));
            if is_explained { &mut self.warnings } else { &mut self.problems }
                .push(Problem::of_gap(gap));
        }
    }

    pub fn manifest(&self) -> &'a Manifest {
        self.judge.manifest
    }

    pub fn tests_of(&self, suite: usize) -> impl Iterator<Item = JudgedTest<'a>> {
        const PASS: Judgement = Judgement { verdict: Verdict::Pass, listing: None };
        let mut notable = self.judgements[suite].iter().peekable();
        let suite = &self.results.suites[suite];
        suite.tests.iter().enumerate().map(move |(position, test)| {
            let judgement = notable
                .next_if(|(at, _)| *at == position)
                .map_or(PASS, |(_, judgement)| *judgement);
            JudgedTest::new(self.judge, suite, test, judgement)
        })
    }

    pub fn tests(&self) -> impl Iterator<Item = JudgedTest<'a>> {
        (0..self.results.suites.len()).flat_map(|suite| self.tests_of(suite))
    }

    pub fn place(&self, test: &JudgedTest) -> Option<Place<'a>> {
        test.listing
            .map(|listing| self.manifest().place(self.judge.entry(listing), listing.selector()))
    }

    pub fn exit(&self) -> Exit {
        let unexpected =
            self.counts.present().any(|(verdict, _)| self.judge.fails_the_run(verdict));
        let verdicts = if unexpected { Exit::Unexpected } else { Exit::AsExpected };
        self.problems.iter().map(|problem| problem.code.exit()).fold(verdicts, Exit::max)
    }

    /// Why an xpass or a mismatch came about, where that is not plain to see.
    pub fn hints(&self, test: &JudgedTest) -> Vec<String> {
        let (Some(listing), Some(entry)) = (test.listing, test.entry) else { return Vec::new() };
        match (test.verdict, test.failure()) {
            (Verdict::Mismatch, Some(failure)) => {
                mismatch_hints(&self.judge.suite(test.suite), listing, test.name(), failure)
            }
            (Verdict::Xpass, _) if entry.scope.suite.is_none() => {
                let suites = self.xfail_suites.get(&listing).into_iter().flatten();
                let mut others = suites.map(|index| &self.results.suites[*index]);
                let other = others.find(|other| {
                    other.id != test.suite.id && other.position(test.name()).is_some()
                });
                let hint = |id| {
                    format!(
                        "a test of this name fails as listed in `{id}`; add `suite = \"{id}\"` to the entry"
                    )
                };
                other
                    .filter(|other| other.id.is_named())
                    .map(|other| hint(&other.id))
                    .into_iter()
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

fn mismatch_hints(
    judge: &SuiteJudge,
    listing: Listing,
    name: &str,
    failure: &Failure,
) -> Vec<String> {
    let any = Matcher::default();
    let matcher = judge.judge.entry(listing).matcher.as_ref().unwrap_or(&any);
    judge.objection(listing, name, failure).into_iter().chain(matcher.hint(failure)).collect()
}
