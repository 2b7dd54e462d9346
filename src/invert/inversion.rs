//! The results of `invert`, and the exit code that they call for.

use std::collections::BTreeMap;

use super::finding::Finding;
use crate::exit::Exit;
use crate::judge::Problem;
use crate::outcome::{Gap, Outcome, Results, SuiteId};

pub struct Inversion {
    pub findings: BTreeMap<(SuiteId, Box<str>), Finding>,
    pub gaps: Vec<Gap>,
    /// How many tests are left out, for each reason.
    pub left_out: BTreeMap<&'static str, usize>,
    deny_unchecked: bool,
}

impl Inversion {
    /// Starts from the run without inversion.
    pub fn new(
        baseline: &Results,
        is_skipped: impl Fn(&SuiteId, &str) -> bool,
        deny_unchecked: bool,
    ) -> Inversion {
        let left_out = BTreeMap::from([("failing", 0), ("ignored", 0), ("skipped", 0)]);
        let mut inversion = Inversion {
            findings: BTreeMap::new(),
            gaps: baseline.gaps.clone(),
            left_out,
            deny_unchecked,
        };
        for suite in &baseline.suites {
            inversion.gaps.extend(
                suite.faults.iter().map(|fault| Gap::Incomplete(format!("{}: {fault}", suite.id))),
            );
            for test in &suite.tests {
                let reason = match test.outcome {
                    _ if is_skipped(&suite.id, &test.name) => "skipped",
                    Outcome::Failed(_) => "failing",
                    Outcome::Ignored(_) => "ignored",
                    Outcome::Passed => continue,
                    Outcome::Lost => {
                        inversion
                            .findings
                            .insert((suite.id.clone(), test.name.clone()), Finding::Lost);
                        continue;
                    }
                };
                *inversion.left_out.entry(reason).or_default() += 1;
            }
        }
        inversion
    }

    pub fn fails(&self, finding: &Finding) -> bool {
        match finding {
            Finding::Caught(_) => false,
            Finding::Unchecked(_) => self.deny_unchecked,
            Finding::Survived { .. } | Finding::Lost => true,
        }
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem<'static>> {
        self.gaps.iter().map(Problem::of_gap)
    }

    pub fn exit(&self) -> Exit {
        let findings = if self.findings.values().any(|finding| self.fails(finding)) {
            Exit::Unexpected
        } else {
            Exit::AsExpected
        };
        self.problems().map(|problem| problem.code.exit()).fold(findings, Exit::max)
    }

    pub fn count(&self, verdict: &str) -> usize {
        self.findings.values().filter(|finding| finding.verdict() == verdict).count()
    }
}
