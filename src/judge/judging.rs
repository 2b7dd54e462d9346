//! Making a [`JudgedRun`]: the verdicts of each suite, then the problems of the whole run.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::entry_checks::{self, EntryUsage};
use super::judged_run::JudgementAt;
use super::runxfail::Runxfail;
use super::{Judge, JudgedRun, JudgedTest, Problem, ProblemCode, case_checks, notable, shards};
use crate::exit::Exit;
use crate::manifest::Severity;
use crate::outcome::{Counts, Results, RunError, Suite, Verdict};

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
        // With every entry set aside, the manifest has no say.
        if judge.runxfail != Runxfail::All {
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
        self.add_verdicts(suite, usage);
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

    fn add_verdicts(&mut self, suite: &'a Suite, usage: &mut EntryUsage<'a>) {
        let judge = self.judge.suite(suite);
        let mut judgements = Vec::new();
        for test in notable::of_suite(self.judge, suite) {
            usage.record(
                &judge,
                &suite.id,
                &suite.tests[test.position].name,
                &test.matches,
            );
            self.counts.add(test.judgement.verdict, 1);
            judgements.push(JudgementAt {
                position: test.position,
                judgement: test.judgement,
            });
        }
        let plain_passes = suite.tests.len() - judgements.len();
        self.counts.add(Verdict::Pass, plain_passes);
        self.judgements.push(judgements);
    }

    /// A scope cannot be held against suites without names, unless the test's name occurs once.
    fn add_ambiguities(&mut self) {
        let suites = &self.results.suites;
        let unnamed = (0..suites.len()).filter(|index| !suites[*index].id.is_named());
        let mut reported = BTreeSet::new();
        let mut problems = Vec::new();
        for test in unnamed.flat_map(|index| self.notable_tests_of(index)) {
            if test.entry.is_none_or(|entry| entry.scope.is_everywhere()) {
                continue;
            }
            let namesakes = suites
                .iter()
                .filter_map(|suite| suite.position(test.name()))
                .count();
            if namesakes > 1 && reported.insert(test.name()) {
                problems.push(self.ambiguity(&test, namesakes));
            }
        }
        self.problems.extend(problems);
    }

    fn ambiguity(&self, test: &JudgedTest, namesakes: usize) -> Problem<'a> {
        let message = format!(
            "`{}` occurs in {namesakes} suites and its entry is for one of them, \
             but the input does not name its suites",
            test.name()
        );
        let problem = Problem::new(ProblemCode::Incomplete, message)
            .help("save results with `cargo xfail --output json=FILE`, which names them");
        Problem {
            selector: test.id,
            place: self.place(test),
            ..problem
        }
    }

    fn add_entry_problems(&mut self, usage: &EntryUsage) {
        let found = entry_checks::check_entries(self.judge, self.results, usage);
        if self.manifest().settings.stale != Severity::Allow {
            self.warnings.extend(found.spare_exceptions);
        }
        for problem in found.problems {
            self.add_problem(problem);
        }
        self.unchecked = found.unchecked;
        self.stale = found.stale;
        self.miscounted = found.miscounted;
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
        let is_red = self.exit() != Exit::AsExpected;
        for error in &self.results.errors {
            let problem = Problem::from_run_error(error);
            // A saved run that stopped early must not turn green under a newer manifest, so the
            // stop is a mere warning only where something else is red.
            if is_red && matches!(error, RunError::StoppedEarly(_)) {
                self.warnings.push(problem);
            } else {
                self.problems.push(problem);
            }
        }
    }
}
