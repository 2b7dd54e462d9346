//! `bless --import`: accepting just the failures that a plain list names.

use super::choices::{Choices, Filing, Subject};
use crate::judge::{JudgedRun, JudgedTest, ordinals};
use crate::manifest::name_list::ListedTest;
use crate::manifest::{Index, NameForms, SelectorId};
use crate::outcome::name::DocOrdinal;

impl Choices {
    /// Returns the lines that name no failing test.
    pub fn import<'l>(
        &mut self,
        list: &'l [ListedTest],
        judged: &JudgedRun,
    ) -> Vec<&'l ListedTest> {
        // Even a list that names no failure keeps all others from being accepted.
        self.accepted.get_or_insert_default();
        let mut list = ImportedList::new(list);
        for (position, suite) in judged.results.suites.iter().enumerate() {
            let ordinals = ordinals(suite);
            for test in judged.notable_tests_of(position) {
                if test.result.tally().failed > 0 {
                    let ordinal = suite.position(test.name()).and_then(|at| ordinals.get(&at));
                    self.import_test(&test, ordinal.copied(), &mut list);
                }
            }
        }
        list.unused_lines()
    }

    /// Accepts the test if the list names it, with the label of the most specific line.
    fn import_test(
        &mut self,
        test: &JudgedTest,
        ordinal: Option<DocOrdinal>,
        list: &mut ImportedList,
    ) {
        let listed = test.suite.spellings.listed(test.name());
        let forms = NameForms::of(test.name(), ordinal).or_listed_as(listed);
        let mut lines = list.use_lines_naming(&forms);
        // A list that a test kept for itself names the test's cases without the test.
        if let Some(case) = test.case_name() {
            lines.extend(list.use_lines_naming(&NameForms::of(case, None)));
        }
        let labelled = lines.iter().filter(|line| line.label.is_some());
        if let Some(line) = labelled.max_by_key(|line| line.names.rank(&forms)) {
            let filing = Filing {
                label: line.label.clone(),
                ..self.filing.clone()
            };
            self.filings.insert(Subject::test(test), filing);
        }
        if !lines.is_empty() {
            self.accept(Subject::test(test));
        }
    }
}

/// A list that remembers which of its lines have named a test.
struct ImportedList<'l> {
    lines: &'l [ListedTest],
    /// Each line stands in it as an entry with one selector.
    index: Index<'l>,
    is_used: Vec<bool>,
}

impl<'l> ImportedList<'l> {
    fn new(lines: &'l [ListedTest]) -> ImportedList<'l> {
        let selectors = lines
            .iter()
            .enumerate()
            .map(|(position, line)| (SelectorId::new(position, 0), &line.names));
        ImportedList {
            lines,
            index: Index::of(selectors),
            is_used: vec![false; lines.len()],
        }
    }

    fn use_lines_naming(&mut self, forms: &NameForms) -> Vec<&'l ListedTest> {
        let mut lines = Vec::new();
        for id in self.index.naming(forms) {
            self.is_used[id.entry()] = true;
            lines.push(&self.lines[id.entry()]);
        }
        lines
    }

    fn unused_lines(self) -> Vec<&'l ListedTest> {
        let mut unused = Vec::new();
        for (line, is_used) in self.lines.iter().zip(self.is_used) {
            if !is_used {
                unused.push(line);
            }
        }
        unused
    }
}
