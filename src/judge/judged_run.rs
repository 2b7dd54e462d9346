//! A whole run, judged: what every report is drawn from.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::thread;

use super::entry_checks::{self, EntryUsage};
use super::groups::{self, Group};
use super::renames::Renames;
use super::{Judge, Judgement, Problem, ProblemCode, SelectorMatch, case_checks, shards};
use crate::exit::Exit;
use crate::manifest::{Entry, Manifest, ManifestLine, SelectorId, Severity};
use crate::outcome::name::{self, DocOrdinal};
use crate::outcome::{
    Counts, Failure, Outcome, Results, RunError, Subset, Suite, Tally, TestResult, Verdict,
};

/// A `flaky` entry is outdated once its test has passed this often without a failure.
const RUNS_TO_CLEAR_A_FLAKE: usize = 20;

/// The verdicts and problems of a run.
pub struct JudgedRun<'a> {
    pub judge: &'a Judge<'a>,
    pub results: &'a Results,
    /// For each suite, the positions and judgements of the tests that are more than a plain pass.
    pub(super) judgements: Vec<Vec<(usize, Judgement)>>,
    pub counts: Counts,
    pub problems: Vec<Problem<'a>>,
    /// Problems that the settings let pass.
    pub warnings: Vec<Problem<'a>>,
    pub unchecked: usize,
    pub stale: Vec<SelectorId>,
    pub miscounted: Vec<(usize, usize)>,
    /// For each selector with an expected failure, the suites that have one. Only a hint needs it.
    pub(super) xfail_suites: OnceLock<HashMap<SelectorId, Vec<usize>>>,
    renames: OnceLock<Renames>,
    groups: OnceLock<Vec<Group<'a>>>,
}

/// A test with its verdict, and the entry that decided it.
#[derive(Clone, Copy)]
pub struct JudgedTest<'a> {
    pub suite: &'a Suite,
    pub result: &'a TestResult,
    /// That of the run which shows why it has its verdict.
    pub outcome: &'a Outcome,
    pub verdict: Verdict,
    pub id: Option<SelectorId>,
    pub entry: Option<&'a Entry>,
    /// It is `flaky` by a retry, and no entry says that it may be.
    pub needed_retry: bool,
    pub fails_the_run: bool,
}

impl<'a> JudgedTest<'a> {
    pub fn new(
        judge: &Judge<'a>,
        suite: &'a Suite,
        result: &'a TestResult,
        judgement: Judgement,
    ) -> Self {
        let Judgement {
            verdict,
            id,
            run,
            needed_retry,
            fails_the_run,
        } = judgement;
        let outcome = result
            .runs()
            .nth(run as usize)
            .map_or(&result.outcome, |run| run.outcome);
        let entry = id.map(|id| judge.entry(id));

        JudgedTest {
            suite,
            result,
            outcome,
            verdict,
            id,
            entry,
            needed_retry,
            fails_the_run,
        }
    }

    pub fn name(&self) -> &'a str {
        &self.result.name
    }

    /// For a case, its name without that of its test.
    pub fn case_name(&self) -> Option<&'a str> {
        let test = self.suite.test_of_case(self.name())?;
        self.name()[test.len()..].strip_prefix(name::CASE_SEPARATOR)
    }

    pub fn label(&self) -> Option<&'a str> {
        self.entry?.about.label.as_deref()
    }

    /// Its label or, failing that, the id of its bug.
    pub fn bug_name(&self) -> Option<&'a str> {
        self.entry?.bug_name()
    }

    pub fn failure(&self) -> Option<&'a Failure> {
        self.outcome.failure()
    }

    /// Whether the manifest did not foresee what it did, so that reports give the details.
    pub fn is_unexpected(&self) -> bool {
        self.verdict.is_unexpected() || self.needed_retry
    }

    /// How often it failed, unless it ran once or was as expected in the same way each time.
    pub fn tally(&self) -> Option<Tally> {
        let is_steady = matches!(self.verdict, Verdict::Pass | Verdict::Xfail);
        Some(self.result.tally()).filter(|tally| tally.runs > 1 && !is_steady)
    }

    /// Whether the test passed often enough to show that its entry is no longer needed.
    pub fn is_fixed(&self) -> bool {
        let tally = self.result.tally();
        tally.failed == 0
            && (self.verdict == Verdict::Xpass
                || (self.verdict == Verdict::Flaky && tally.runs >= RUNS_TO_CLEAR_A_FLAKE))
    }
}

/// The ordinals of a suite's doctests, by position.
pub fn ordinals(suite: &Suite) -> HashMap<usize, DocOrdinal> {
    let unselected = suite.unselected.iter().map(String::as_str);
    name::ordinals(suite.tests.iter().map(|test| &*test.name).chain(unselected))
}

/// Takes out the tests that `--bug` or `--listed` does not choose. `stays` picks some that do all the same.
pub fn keep_subset(
    judge: &Judge,
    subset: &Subset,
    suite: &mut Suite,
    stays: impl Fn(&TestResult) -> bool,
) {
    let (suite_judge, ordinals) = (judge.suite(suite), ordinals(suite));
    let chosen = suite.tests.iter().enumerate().map(|(position, test)| {
        // What went wrong around the cases may have hidden a chosen one.
        let may_hide_cases = suite.cut.contains_key(&*test.name) && test.outcome != Outcome::Passed;
        suite_judge.is_in(subset, &test.name, ordinals.get(&position).copied())
            || may_hide_cases
            || stays(test)
    });
    let mut chosen = chosen.collect::<Vec<_>>().into_iter();
    let others = suite.tests.extract_if(.., |_| chosen.next() == Some(false));
    let doctests = others.filter(|test| name::DocName::parse(&test.name).is_some());
    suite
        .unselected
        .extend(doctests.map(|test| test.name.into()));
}

/// Every test of one suite, with its verdict.
pub fn judged_tests<'a>(judge: &'a Judge<'a>, suite: &'a Suite) -> Vec<JudgedTest<'a>> {
    let (suite_judge, ordinals) = (judge.suite(suite), ordinals(suite));
    let tests = suite.tests.iter().enumerate().map(|(position, test)| {
        let matches = suite_judge.matches(&test.name, ordinals.get(&position).copied());
        JudgedTest::new(judge, suite, test, suite_judge.test(test, &matches))
    });
    tests.collect()
}

/// The tests that an entry names or that did not pass, by position.
fn listed_or_failed_tests(
    judge: &Judge,
    suite: &Suite,
) -> Vec<(usize, Judgement, Vec<SelectorMatch>)> {
    /// Fewer tests are not worth a thread.
    const MIN_TESTS_PER_THREAD: usize = 50_000;
    let ordinals = ordinals(suite);
    let judge_share = |positions: Range<usize>| {
        let judge = judge.suite(suite);
        let notable = positions.filter_map(|position| {
            let test = &suite.tests[position];
            let matches = judge.matches(&test.name, ordinals.get(&position).copied());
            (!matches.is_empty() || test.runs().any(|run| *run.outcome != Outcome::Passed))
                .then(|| (position, judge.test(test, &matches), matches))
        });
        notable.collect::<Vec<_>>()
    };
    let count = suite.tests.len();
    if count < 2 * MIN_TESTS_PER_THREAD {
        return judge_share(0..count);
    }
    let share = count
        .div_ceil(thread::available_parallelism().map_or(1, usize::from))
        .max(MIN_TESTS_PER_THREAD);
    thread::scope(|scope| {
        let start = |from: usize| scope.spawn(move || judge_share(from..count.min(from + share)));
        let workers: Vec<_> = (share..count).step_by(share).map(start).collect();
        let mut notable = judge_share(0..share.min(count));
        for worker in workers {
            notable.extend(worker.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        notable
    })
}

impl<'a> JudgedRun<'a> {
    /// Judges one run, which may be a single shard. The results must be sorted.
    pub fn new(judge: &'a Judge<'a>, results: &'a Results) -> JudgedRun<'a> {
        let mut judged = JudgedRun {
            judge,
            results,
            judgements: Vec::new(),
            counts: Counts::default(),
            problems: Vec::new(),
            warnings: results
                .warnings
                .iter()
                .map(|warning| Problem::new(ProblemCode::Input, warning))
                .collect(),
            unchecked: 0,
            stale: Vec::new(),
            miscounted: Vec::new(),
            xfail_suites: OnceLock::new(),
            renames: OnceLock::new(),
            groups: OnceLock::new(),
        };
        let mut usage = EntryUsage::default();
        for suite in &results.suites {
            judged.add_suite(suite, &mut usage);
        }
        judged.add_ambiguities();
        // With every entry lifted, the manifest has no say.
        if judge.runxfail != Some("") {
            judged.add_entry_problems(&usage);
        }
        judged.add_run_errors();
        judged
    }

    /// Judges saved results, whose shards must add up.
    pub fn merged(judge: &'a Judge<'a>, results: &'a Results) -> JudgedRun<'a> {
        let mut judged = JudgedRun::new(judge, results);
        judged.problems.extend(shards::problems(results));
        judged
    }

    fn add_suite(&mut self, suite: &'a Suite, usage: &mut EntryUsage<'a>) {
        let judge = self.judge.suite(suite);
        let mut judgements = Vec::new();
        for (position, judgement, matches) in listed_or_failed_tests(self.judge, suite) {
            let test = &suite.tests[position];
            usage.named.extend(matches.iter().map(|matched| matched.id));
            for SelectorMatch { id, .. } in judge.deciding(&matches) {
                let entry = self.judge.entry(*id);
                if entry.count.is_some() || entry.about.fix_by.is_some() {
                    usage
                        .decided
                        .entry(id.entry())
                        .or_default()
                        .insert((&suite.id, &test.name));
                }
            }

            self.counts.add(judgement.verdict, 1);
            judgements.push((position, judgement));
        }
        self.counts
            .add(Verdict::Pass, suite.tests.len() - judgements.len());
        self.judgements.push(judgements);
        self.problems
            .extend(case_checks::gaps(self.judge.manifest, suite));
        for error in &suite.errors {
            let problem = Problem::new(ProblemCode::Suite, format!("{}: {error}", suite.id));
            self.problems.push(Problem {
                suite: Some(&suite.id),
                ..problem
            });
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
        for test in unnamed
            .flat_map(|index| self.notable_tests_of(index))
            .filter(scoped)
        {
            let suites = self.results.suites.iter();
            let namesakes = suites
                .filter(|suite| suite.position(test.name()).is_some())
                .count();
            if namesakes > 1 && reported.insert(test.name()) {
                let message = format!(
                    "`{}` occurs in {namesakes} suites and its entry is for one of them, but the input does not name its suites",
                    test.name()
                );
                let problem = Problem::new(ProblemCode::Incomplete, message)
                    .help("save results with `cargo xfail --output json=FILE`, which names them");
                problems.push(Problem {
                    selector: test.id,
                    place: self.place(&test),
                    ..problem
                });
            }
        }
        self.problems.extend(problems);
    }

    fn add_entry_problems(&mut self, usage: &EntryUsage) {
        let found = entry_checks::check_entries(self.judge, self.results, usage);
        if self.manifest().settings.stale != Severity::Allow {
            self.warnings.extend(found.spare_exceptions);
        }
        for problem in found.problems {
            self.add_problem(problem);
        }
        (self.unchecked, self.stale, self.miscounted) =
            (found.unchecked, found.stale, found.miscounted);
    }

    /// Adds it as a problem, as a warning or not at all, as the settings say.
    pub fn add_problem(&mut self, problem: Problem<'a>) {
        let settings = &self.manifest().settings;
        let level = match problem.code {
            ProblemCode::Stale => settings.stale,
            ProblemCode::Expired => settings.expired,
            ProblemCode::Unchecked if settings.stale == Severity::Allow => Severity::Allow,
            ProblemCode::Unchecked => Severity::Warn,
            _ => Severity::Deny,
        };
        match level {
            Severity::Deny => self.problems.push(problem),
            Severity::Warn => self.warnings.push(problem),
            Severity::Allow => {}
        }
    }

    fn add_run_errors(&mut self) {
        let red = self.exit() != Exit::AsExpected;
        for error in &self.results.errors {
            // A saved run that stopped early must not turn green under a newer manifest.
            let is_explained = red && matches!(error, RunError::StoppedEarly(_));
            if is_explained {
                &mut self.warnings
            } else {
                &mut self.problems
            }
            .push(Problem::from_run_error(error));
        }
    }

    /// The problems that no edit of the entries can mend.
    pub fn lasting_problems(&self) -> impl Iterator<Item = &Problem<'a>> {
        let manifest = self.manifest();
        self.problems
            .iter()
            .filter(move |problem| match problem.code {
                ProblemCode::Stale => manifest
                    .case_rules
                    .iter()
                    .any(|rule| problem.place == Some(manifest.place_of_cases(rule))),
                code => code == ProblemCode::Suite,
            })
    }

    /// Each with whether it fails the run.
    pub fn problems_and_warnings(&self) -> impl Iterator<Item = (&Problem<'a>, bool)> {
        let warnings = self.warnings.iter().map(|warning| (warning, false));
        self.problems
            .iter()
            .map(|problem| (problem, true))
            .chain(warnings)
    }

    pub fn manifest(&self) -> &'a Manifest {
        self.judge.manifest
    }

    /// The tests of the suite with this index.
    pub fn tests_of(&self, suite: usize) -> impl Iterator<Item = JudgedTest<'a>> {
        let mut notable = self.judgements[suite].iter().peekable();
        let suite = &self.results.suites[suite];
        suite.tests.iter().enumerate().map(move |(position, test)| {
            let judgement = notable
                .next_if(|(at, _)| *at == position)
                .map_or(Judgement::PASS, |(_, judgement)| *judgement);
            JudgedTest::new(self.judge, suite, test, judgement)
        })
    }

    /// Those of [`JudgedRun::tests_of`] that are more than a plain pass. Of millions, they are few.
    pub fn notable_tests_of(&self, suite: usize) -> impl Iterator<Item = JudgedTest<'a>> {
        let (judgements, suite) = (&self.judgements[suite], &self.results.suites[suite]);
        judgements.iter().map(|(at, judgement)| {
            JudgedTest::new(self.judge, suite, &suite.tests[*at], *judgement)
        })
    }

    pub fn notable_tests(&self) -> impl Iterator<Item = JudgedTest<'a>> {
        (0..self.results.suites.len()).flat_map(|suite| self.notable_tests_of(suite))
    }

    pub fn tests(&self) -> impl Iterator<Item = JudgedTest<'a>> {
        (0..self.results.suites.len()).flat_map(|suite| self.tests_of(suite))
    }

    pub fn renames(&self) -> &Renames {
        self.renames.get_or_init(|| Renames::find(self))
    }

    /// The unexpected results, by their likely cause.
    pub fn groups(&self) -> &[Group<'a>] {
        self.groups.get_or_init(|| groups::find(self))
    }

    /// The name, pattern or regex as the manifest has it.
    pub fn written(&self, id: SelectorId) -> &'a str {
        &self.judge.entry(id).selectors[id.selector()].written
    }

    /// The line of the entry that decided the test.
    pub fn place(&self, test: &JudgedTest) -> Option<ManifestLine<'a>> {
        test.id
            .map(|id| self.manifest().place(self.judge.entry(id), id.selector()))
    }

    pub fn exit(&self) -> Exit {
        let unexpected = self
            .judgements
            .iter()
            .flatten()
            .any(|(_, judgement)| judgement.fails_the_run);
        let verdicts = if unexpected {
            Exit::Unexpected
        } else {
            Exit::AsExpected
        };
        self.problems
            .iter()
            .map(|problem| problem.code.exit())
            .fold(verdicts, Exit::max)
    }
}
