//! `[[forbid]]`: output that turns a pass into a failure.

use super::{Glob, NameForms, Scope, Selector};
use crate::outcome::name::DocName;
use crate::outcome::{Failure, FailureKind, Outcome, SuiteId, extract};
use crate::{limits, text};

/// One `[[forbid]]`.
#[derive(Debug)]
pub struct ForbidRule {
    pub output: regex::Regex,
    /// Empty for every test.
    pub selectors: Vec<Selector>,
    pub scope: Scope,
    /// Its place and label.
    pub description: String,
    /// Index into the manifest's sources.
    pub source: usize,
    pub line: usize,
}

impl ForbidRule {
    /// No rule applies to doctests, since they have no captured output.
    pub fn applies(&self, suite: &SuiteId) -> bool {
        !suite.is_doc() && self.scope.holds(suite)
    }

    /// What it forbids and where, as a saved report records it.
    pub fn signature(&self) -> String {
        let Scope {
            manifest_package,
            package,
            suite,
        } = &self.scope;
        let mut parts = vec![self.output.as_str()];
        parts.extend(manifest_package.as_deref());
        parts.extend(package.as_ref().map(Glob::as_str));
        parts.extend(suite.as_ref().map(Glob::as_str));
        parts.extend(self.selectors.iter().map(|selector| &*selector.written));
        parts.join(" @ ")
    }

    fn covers(&self, test: &NameForms) -> bool {
        self.selectors.is_empty()
            || self
                .selectors
                .iter()
                .any(|selector| selector.names.rank(test).is_some())
    }

    /// The outcome of a test that failed by this rule.
    fn broken(&self, failure: Failure) -> Outcome {
        Failure {
            rule: Some(self.description.clone()),
            ..failure
        }
        .into()
    }
}

/// The rules for one suite. They see output before it is truncated, so nothing hides in the cut.
#[derive(Clone, Default)]
pub struct ForbidRules<'m>(Vec<&'m ForbidRule>);

impl<'m> ForbidRules<'m> {
    /// The rules whose scope holds the suite.
    pub(super) fn of_suite(all: &'m [ForbidRule], suite: &SuiteId) -> ForbidRules<'m> {
        ForbidRules(all.iter().filter(|rule| rule.applies(suite)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn covering(&self, name: &str) -> impl Iterator<Item = &'m ForbidRule> {
        let forms = NameForms::of(name, None);
        self.0
            .iter()
            .copied()
            .filter(move |rule| rule.covers(&forms))
    }

    /// Whether some rule is about this test.
    pub fn cover(&self, name: &str) -> bool {
        self.covering(name).next().is_some()
    }

    /// Whether some rule would match, whichever test printed this.
    pub fn may_match(&self, output: &str) -> bool {
        self.count_matches(output) > 0
    }

    /// How often the rules match, whichever test printed this. Truncated output counts once more,
    /// since the part that was cut may hold a match.
    pub fn count_matches(&self, output: &str) -> usize {
        if self.is_empty() || output.is_empty() {
            return 0;
        }
        let output = text::strip_ansi(output);
        let matches: usize = self
            .0
            .iter()
            .map(|rule| rule.output.find_iter(&output).count())
            .sum();
        matches + usize::from(text::is_truncated(&output))
    }

    /// The description of the rule that matches last, and the line where it does.
    pub fn last_match(&self, output: &str) -> Option<(&'m str, String)> {
        let output = text::strip_ansi(output);
        let matches = self
            .0
            .iter()
            .filter_map(|rule| Some((rule.output.find_iter(&output).last()?, rule)));
        let (found, rule) = matches.max_by_key(|(found, _)| found.start())?;
        let line_start = output[..found.start()]
            .rfind('\n')
            .map_or(0, |newline| newline + 1);
        Some((
            &rule.description,
            output[line_start..].lines().next()?.to_owned(),
        ))
    }

    /// As [`ForbidRules::check_pass`], for two streams that we kept ourselves, up to a limit.
    pub fn check_streams(&self, name: &str, stdout: &str, stderr: &str) -> Outcome {
        let gap = if stdout.is_empty() || stdout.ends_with('\n') {
            ""
        } else {
            "\n"
        };
        let output = format!("{stdout}{gap}{stderr}");
        let outcome = self.check_pass(name, &output);
        if matches!(outcome, Outcome::Passed)
            && output.len() > limits::LINE
            && text::is_truncated(&output)
            && let Some(rule) = self.covering(name).next()
        {
            let message = format!(
                "its output is beyond the limit of {}, so the rule could not see all of it",
                limits::describe(limits::LINE)
            );
            return rule.broken(Failure::new(FailureKind::Forbidden, &message, &output));
        }
        outcome
    }

    /// The outcome of a test that passed with this output.
    pub fn check_pass(&self, name: &str, output: &str) -> Outcome {
        if self.is_empty() || output.is_empty() || DocName::parse(name).is_some() {
            return Outcome::Passed;
        }
        let output = text::strip_ansi(output);
        let rules = self.covering(name);
        let broken = rules.filter_map(|rule| Some((rule.output.find(&output)?.start(), rule)));
        match broken.min_by_key(|(offset, _)| *offset) {
            Some((offset, rule)) => rule.broken(extract::forbidden(&output, offset)),
            None => Outcome::Passed,
        }
    }
}
