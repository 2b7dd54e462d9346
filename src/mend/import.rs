//! `bless --import`: accepting just the failures that a plain list names.

use super::{Choices, Filing, Subject};
use crate::judge::{JudgedRun, ordinals};
use crate::manifest::name_list::ListedTest;
use crate::manifest::{Index, NameForms, SelectorId};

impl Choices {
    /// Returns the lines that name no failing test.
    pub fn import<'l>(
        &mut self,
        list: &'l [ListedTest],
        judged: &JudgedRun,
    ) -> Vec<&'l ListedTest> {
        self.accepted.get_or_insert_default();
        let ids = (0..).map(|line| SelectorId::new(line, 0));
        let index = Index::of(ids.zip(list.iter().map(|line| &line.names)));
        let mut is_used = vec![false; list.len()];
        for (position, suite) in judged.results.suites.iter().enumerate() {
            let ordinals = ordinals(suite);
            for test in judged
                .notable_tests_of(position)
                .filter(|it| it.result.tally().failed > 0)
            {
                let ordinal = suite
                    .position(test.name())
                    .and_then(|at| ordinals.get(&at).copied());
                let listed = suite.spellings.listed(test.name());
                let forms = NameForms::of(test.name(), ordinal).or_listed_as(listed);
                let mut lines: Vec<_> = index.naming(&forms).map(SelectorId::entry).collect();
                // A list that a test kept for itself has its cases' names without its own.
                if let Some(case) = test.case_name() {
                    lines.extend(
                        index
                            .naming(&NameForms::of(case, None))
                            .map(SelectorId::entry),
                    );
                }
                for line in &lines {
                    is_used[*line] = true;
                }
                let labelled = lines
                    .iter()
                    .map(|line| &list[*line])
                    .filter(|it| it.label.is_some());
                if let Some(line) = labelled.max_by_key(|line| line.names.rank(&forms)) {
                    let filing = Filing {
                        label: line.label.clone(),
                        ..self.filing.clone()
                    };
                    self.filings.insert(Subject::test(&test), filing);
                }
                if !lines.is_empty() {
                    self.accept(Subject::test(&test));
                }
            }
        }
        list.iter()
            .zip(is_used)
            .filter(|(_, is_used)| !is_used)
            .map(|(line, _)| line)
            .collect()
    }
}
