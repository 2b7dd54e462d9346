//! Taking the tests that pass out of their entries.

use anyhow::{Result, bail};

use super::PassPlanner;
use crate::manifest::{Rank, SelectorId};
use crate::mend::finding::Finding;
use crate::outcome::Verdict;

/// How a selector is made to expect no failure of its fixed tests.
enum Remedy {
    /// It goes, and the tests that still fail are listed by name.
    ReplaceWithNames,
    Remove,
    /// It stays, and each fixed test gets `= false`.
    AddExceptions,
}

impl PassPlanner<'_, '_> {
    pub(super) fn drop_fixed(&mut self) -> Result<()> {
        let mut gone = Vec::new();
        for (id, findings) in self.decided.clone() {
            if !findings.iter().any(|finding| finding.is_fixed()) {
                continue;
            }
            match self.remedy(id, &findings)? {
                Remedy::ReplaceWithNames => self.replace_with_names(id),
                Remedy::Remove => {
                    self.remove_selector(id);
                    gone.push(id);
                }
                Remedy::AddExceptions => {
                    for finding in findings.iter().filter(|finding| finding.is_fixed()) {
                        self.add_exception(id, finding);
                    }
                }
            }
        }
        for id in self.unused_patterns() {
            self.remove_selector(id);
            gone.push(id);
        }
        self.drop_exceptions(&gone);
        Ok(())
    }

    /// `findings` are the tests that the selector decides.
    fn remedy(&self, id: SelectorId, findings: &[&Finding]) -> Result<Remedy> {
        if findings.iter().all(|finding| finding.is_listed_by_name()) {
            return Ok(Remedy::ReplaceWithNames);
        }
        let are_all_fixed = findings.iter().all(|finding| finding.is_fixed());
        if are_all_fixed && self.are_all_its_tests(id, findings) {
            return Ok(Remedy::Remove);
        }
        let entry = self.entry(id);
        let mut fixed = findings.iter().filter(|finding| finding.is_fixed());
        if fixed.all(|finding| self.can_be_line(entry.source, &finding.name)) {
            return Ok(Remedy::AddExceptions);
        }
        if self.are_all_its_tests(id, findings) {
            return Ok(Remedy::ReplaceWithNames);
        }
        let place = self.judged.manifest().place(entry, id.selector());
        bail!(
            "a test under the pattern at {place} passes, but its name cannot be given `= false`; \
             run all the tests, without a filter"
        );
    }

    /// Whether the selector can name no test that the run left out.
    fn are_all_its_tests(&self, id: SelectorId, findings: &[&Finding]) -> bool {
        self.saw_all_candidates(id) || findings.iter().all(|finding| is_of_whole_item(finding))
    }

    fn saw_all_candidates(&self, id: SelectorId) -> bool {
        self.coverage
            .saw_all_candidates(self.entry(id), self.names(id))
    }

    /// The patterns that decide nothing any more, since each of their tests has had its `= false`.
    fn unused_patterns(&self) -> Vec<SelectorId> {
        let mut unused = Vec::new();
        for (id, findings) in &self.overruled {
            let entry = self.entry(*id);
            if entry.exception || entry.flaky || self.decided.contains_key(id) {
                continue;
            }
            let all_pass = findings
                .iter()
                .all(|finding| finding.test.verdict == Verdict::Pass);
            if all_pass && self.saw_all_candidates(*id) {
                unused.push(*id);
            }
        }
        unused
    }
}

/// Whether this is a doctest that is listed by its item, in a suite of which every test ran.
fn is_of_whole_item(finding: &Finding) -> bool {
    let suite = finding.test.suite;
    finding.rank == Some(Rank::Item) && suite.id.is_doc() && suite.unselected.is_empty()
}
