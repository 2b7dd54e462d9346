//! A whole run, judged: what every report is drawn from.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::entry_checks::Miscount;
use super::renames::Renames;
use super::{Group, Judge, JudgedTest, Judgement, Problem, ProblemCode};
use crate::exit::Exit;
use crate::manifest::{Manifest, ManifestLine, SelectorId};
use crate::outcome::{Counts, Results};

/// The verdicts and problems of a run.
pub struct JudgedRun<'a> {
    pub judge: &'a Judge<'a>,
    pub results: &'a Results,
    /// For each suite, the judgements of the tests that are more than a plain pass.
    pub(super) judgements: Vec<Vec<JudgementAt>>,
    pub counts: Counts,
    pub problems: Vec<Problem<'a>>,
    /// Problems that the settings let pass.
    pub warnings: Vec<Problem<'a>>,
    /// How many entries met no test, in a run that may not have seen theirs.
    pub unchecked: usize,
    /// The names and patterns that are known to have no test.
    pub stale: Vec<SelectorId>,
    /// The entries with a wrong `count`.
    pub miscounted: Vec<Miscount>,
    /// For each selector with an expected failure, the suites that have one. Only a hint needs it.
    pub(super) xfail_suites: OnceLock<HashMap<SelectorId, Vec<usize>>>,
    pub(super) renames: OnceLock<Renames>,
    pub(super) groups: OnceLock<Vec<Group<'a>>>,
}

/// The judgement of the test at a position in its suite.
pub(super) struct JudgementAt {
    pub position: usize,
    pub judgement: Judgement,
}

/// A problem that a report shows, be it only as a warning.
pub struct ReportedProblem<'j, 'a> {
    pub problem: &'j Problem<'a>,
    pub fails_the_run: bool,
}

impl<'a> JudgedRun<'a> {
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

    /// The warnings come last.
    pub fn problems_and_warnings(&self) -> impl Iterator<Item = ReportedProblem<'_, 'a>> {
        let problems = self.problems.iter().map(|problem| ReportedProblem {
            problem,
            fails_the_run: true,
        });
        let warnings = self.warnings.iter().map(|problem| ReportedProblem {
            problem,
            fails_the_run: false,
        });
        problems.chain(warnings)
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
                .next_if(|next| next.position == position)
                .map_or(Judgement::PASS, |next| next.judgement);
            JudgedTest::new(self.judge, suite, test, judgement)
        })
    }

    /// The tests of that suite that are more than a plain pass. Of millions, they are few.
    pub fn notable_tests_of(&self, suite: usize) -> impl Iterator<Item = JudgedTest<'a>> {
        let judgements = &self.judgements[suite];
        let suite = &self.results.suites[suite];
        judgements.iter().map(|notable| {
            let test = &suite.tests[notable.position];
            JudgedTest::new(self.judge, suite, test, notable.judgement)
        })
    }

    pub fn notable_tests(&self) -> impl Iterator<Item = JudgedTest<'a>> {
        (0..self.results.suites.len()).flat_map(|suite| self.notable_tests_of(suite))
    }

    pub fn tests(&self) -> impl Iterator<Item = JudgedTest<'a>> {
        (0..self.results.suites.len()).flat_map(|suite| self.tests_of(suite))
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
            .any(|notable| notable.judgement.fails_the_run);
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
