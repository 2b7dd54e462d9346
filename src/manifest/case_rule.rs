//! `[[cases]]`: how a test reports the cases inside it.

use regex::{Regex, RegexBuilder};

use super::{NameMatcher, Scope, Selector, lazy_regex};
use crate::limits;
use crate::outcome::name::{self, CASE_SEPARATOR};
use crate::outcome::{Evidence, Outcome, SuiteId};

/// The group of a regex that holds a case's name.
pub const NAME_GROUP: &str = "name";
/// The group of `failed` that is left out of a case's text, such as the time that it took.
pub const NOISE_GROUP: &str = "noise";

/// One `[[cases]]`.
#[derive(Debug, Default)]
pub struct CaseRule {
    pub selectors: Vec<Selector>,
    pub scope: Scope,
    pub failed: Vec<Regex>,
    pub passed: Vec<Regex>,
    pub ignore: Vec<Regex>,
    /// Index into the manifest's sources.
    pub source: usize,
    pub line: usize,
}

/// Compiles a regex of a rule, in which `^` and `$` match at each line.
pub fn compile(source: &str) -> Result<Regex, String> {
    lazy_regex::parse(source)?;
    let regex = RegexBuilder::new(source)
        .multi_line(true)
        .size_limit(limits::REGEX)
        .build();
    regex.map_err(lazy_regex::describe_error)
}

impl CaseRule {
    /// No rule applies to doctests, since nothing gives us the output of one that passes.
    pub fn applies(&self, suite: &SuiteId) -> bool {
        !suite.is_doc() && self.scope.holds(suite)
    }

    pub fn names(&self, test: &str) -> bool {
        self.selectors
            .iter()
            .any(|selector| selector.names.names(test))
    }

    /// The test of this rule of which the name would be a case.
    pub fn test_of<'n>(&self, case: &'n str) -> Option<&'n str> {
        name::tests_that_may_hold(case).find(|test| self.names(test))
    }

    /// Whether these names are written as those of its cases.
    pub fn has_cases_named(&self, names: &NameMatcher) -> bool {
        names
            .starts()
            .iter()
            .all(|start| self.test_of(start).is_some())
    }

    /// Its regexes. Two rules with the same ones cut a text alike.
    pub fn signature(&self) -> String {
        let keys = [
            ("failed", &self.failed),
            ("passed", &self.passed),
            ("ignore", &self.ignore),
        ];
        let mut lines = Vec::new();
        for (key, regexes) in keys {
            lines.extend(regexes.iter().map(|regex| format!("{key} {regex}")));
        }
        lines.sort();
        lines.join("\n")
    }
}

/// Some rules, such as those for one suite or for one test.
#[derive(Clone, Default)]
pub struct CaseRules<'m>(pub Vec<&'m CaseRule>);

impl<'m> CaseRules<'m> {
    pub(super) fn of_suite(all: &'m [CaseRule], suite: &SuiteId) -> CaseRules<'m> {
        CaseRules(all.iter().filter(|rule| rule.applies(suite)).collect())
    }

    /// Those that name the test. They all count, as if they were one.
    pub fn of_test(&self, test: &str) -> CaseRules<'m> {
        CaseRules(
            self.0
                .iter()
                .copied()
                .filter(|rule| rule.names(test))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn cover(&self, test: &str) -> bool {
        self.0.iter().any(|rule| rule.names(test))
    }

    pub fn signature(&self) -> String {
        let mut signatures: Vec<_> = self.0.iter().map(|rule| rule.signature()).collect();
        signatures.sort();
        signatures.join("\n")
    }

    /// The outcome of a test that had a process to itself and wrote just this, with what its rule
    /// will need.
    pub fn with_output(&self, test: &str, outcome: Outcome, stdout: &str, stderr: &str) -> Outcome {
        match outcome {
            _ if !self.cover(test) => outcome,
            Outcome::Passed => {
                Outcome::PassedWith(Box::new(Evidence::beside("", stderr).with_stdout(stdout)))
            }
            Outcome::Failed(mut failure) => {
                // If the standard output was not kept apart, it is among what the test printed.
                failure.evidence.stdout.get_or_insert_default();
                Outcome::Failed(failure)
            }
            other => other,
        }
    }
}

/// Whether a case of the test could have one of these names.
pub fn may_name_a_case(names: &NameMatcher, test: &str) -> bool {
    let prefix = format!("{test}{CASE_SEPARATOR}");
    let is_pattern = !names.is_exact();
    let mut starts = names.starts().into_iter();
    starts.any(|start| start.starts_with(&prefix) || (is_pattern && prefix.starts_with(start)))
}
