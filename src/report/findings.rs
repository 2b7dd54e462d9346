//! What a run found about each known bug.

use std::collections::BTreeMap;

use crate::judge::{JudgedRun, JudgedTest, ProblemCode, ReportedProblem};
use crate::manifest::{Entry, bugs};
use crate::outcome::Counts;

/// A bug that has a result or a problem in this run.
#[derive(Default)]
pub struct BugFindings<'a> {
    /// There is at least one.
    pub entries: Vec<EntryFindings<'a>>,
    pub counts: Counts,
    pub problems: Vec<ProblemCode>,
    pub is_red: bool,
}

pub struct EntryFindings<'a> {
    pub entry: &'a Entry,
    pub tests: Vec<JudgedTest<'a>>,
}

/// Whether an entry with no label, issue or deadline counts as a bug.
#[derive(Clone, Copy, PartialEq)]
pub enum Unnamed {
    Show,
    Hide,
}

/// In the order of their names.
pub fn by_bug<'a>(judged: &JudgedRun<'a>, unnamed: Unnamed) -> Vec<BugFindings<'a>> {
    let mut of_entries = by_entry(judged);
    of_entries.retain(|found| {
        let entry = found.entries[0].entry;
        unnamed == Unnamed::Show || entry.is_named() || entry.deadline().is_some()
    });
    let entries: Vec<_> = of_entries
        .iter()
        .map(|found| found.entries[0].entry)
        .collect();
    let mut bugs: BTreeMap<_, BugFindings> = BTreeMap::new();
    for (key, found) in bugs::keys(&entries).into_iter().zip(of_entries) {
        bugs.entry(key).or_default().merge(found);
    }
    bugs.into_values().collect()
}

/// As if each entry were a bug of its own.
fn by_entry<'a>(judged: &JudgedRun<'a>) -> Vec<BugFindings<'a>> {
    let entries = &judged.manifest().entries;
    let mut by_index = BTreeMap::new();
    for test in judged.notable_tests() {
        let Some(index) = test.id.map(|id| id.entry()) else {
            continue;
        };
        by_index
            .entry(index)
            .or_insert_with(|| BugFindings::of(&entries[index]))
            .add_test(test);
    }
    for ReportedProblem {
        problem,
        fails_the_run,
    } in judged.problems_and_warnings()
    {
        let Some(index) = problem.entry() else {
            continue;
        };
        let found = by_index
            .entry(index)
            .or_insert_with(|| BugFindings::of(&entries[index]));
        found.add_problem(problem.code);
        found.is_red |= fails_the_run;
    }
    by_index.into_values().collect()
}

impl<'a> BugFindings<'a> {
    fn of(entry: &'a Entry) -> BugFindings<'a> {
        let entries = vec![EntryFindings {
            entry,
            tests: Vec::new(),
        }];
        BugFindings {
            entries,
            ..BugFindings::default()
        }
    }

    fn add_test(&mut self, test: JudgedTest<'a>) {
        self.counts.add(test.verdict, 1);
        self.is_red |= test.fails_the_run;
        self.entries[0].tests.push(test);
    }

    fn add_problem(&mut self, code: ProblemCode) {
        if !self.problems.contains(&code) {
            self.problems.push(code);
        }
    }

    fn merge(&mut self, other: BugFindings<'a>) {
        self.entries.extend(other.entries);
        self.counts.add_all(&other.counts);
        self.is_red |= other.is_red;
        for code in other.problems {
            self.add_problem(code);
        }
    }

    pub fn title(&self) -> String {
        bugs::title(self.entries.iter().map(|found| found.entry))
    }
}
