//! Letting the run decide between the pins that the two sides of a merge have for one test.

use super::PassPlanner;
use crate::manifest::SelectorId;
use crate::mend::finding::Finding;
use crate::mend::merge::{RivalSelectors, Rivals, rivals_in};

/// What the results make of one pin.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// It accepts every failure.
    Right,
    /// It was shown to accept none.
    Wrong,
    Undecided,
}

impl PassPlanner<'_, '_> {
    /// Where both are wrong one stays, to be re-pinned or dropped as any other.
    pub(super) fn decide_rivals(&mut self, rivals: &[Rivals]) {
        for RivalSelectors { ours, theirs } in rivals_in(self.judged.manifest(), rivals) {
            match (self.standing(ours), self.standing(theirs)) {
                (Standing::Right | Standing::Wrong, Standing::Wrong)
                | (Standing::Right, Standing::Right) => self.edits.supersede(theirs),
                (Standing::Wrong, Standing::Right) => self.edits.supersede(ours),
                _ => {}
            }
        }
    }

    fn standing(&self, id: SelectorId) -> Standing {
        let findings = self.decided.get(&id).map_or(&[][..], Vec::as_slice);
        let standings: Vec<_> = findings
            .iter()
            .flat_map(|finding| self.standings_in(id, finding))
            .collect();
        match standings.first() {
            // A flaky test may fail in the other way on another day.
            Some(Standing::Wrong) if self.entry(id).flaky => Standing::Undecided,
            Some(first) if standings.iter().all(|standing| standing == first) => *first,
            _ => Standing::Undecided,
        }
    }

    /// One for each run in which the test failed.
    fn standings_in(&self, id: SelectorId, finding: &Finding) -> Vec<Standing> {
        let test = &finding.test;
        let judge = self.judged.judge.suite(test.suite);
        let mut standings = Vec::new();
        for failure in test.result.runs().filter_map(|run| run.outcome.failure()) {
            standings.push(match judge.objection(id, test.name(), failure) {
                None => Standing::Right,
                Some(objection) if objection.is_proven() => Standing::Wrong,
                Some(_) => Standing::Undecided,
            });
        }
        standings
    }
}
