//! `[[forbid]]`: output that turns a pass into a failure.

use super::{Glob, Manifest, NameForms, Scope, Selector};
use crate::outcome::name::DocName;
use crate::outcome::{Failure, Outcome, SuiteId, extract};
use crate::text;

/// One `[[forbid]]`.
#[derive(Debug)]
pub struct ForbidRule {
    pub output: regex::Regex,
    /// Empty for every test.
    pub selectors: Vec<Selector>,
    pub scope: Scope,
    /// Its place and label.
    pub description: String,
}

impl ForbidRule {
    /// Doctests have no captured output.
    pub fn applies(&self, suite: &SuiteId) -> bool {
        !suite.is_doc() && self.scope.holds(suite)
    }

    /// What it forbids and where, as a saved report records it.
    pub fn signature(&self) -> String {
        let Scope { manifest_package, package, suite } = &self.scope;
        let [package, suite] = [package, suite].map(|glob| glob.as_ref().map(Glob::as_str));
        let scope = [manifest_package.as_deref(), package, suite].into_iter().flatten();
        let tests = self.selectors.iter().map(|selector| &*selector.written);
        scope.chain(tests).fold(self.output.to_string(), |text, part| text + " @ " + part)
    }
}

/// The rules for one suite. They see output before it is truncated, so nothing hides in the cut.
#[derive(Clone, Default)]
pub struct ForbidRules<'m>(Vec<&'m ForbidRule>);

impl<'m> ForbidRules<'m> {
    /// The rules whose scope holds the suite.
    pub fn of(manifest: &'m Manifest, suite: &SuiteId) -> ForbidRules<'m> {
        ForbidRules(manifest.forbids.iter().filter(|rule| rule.applies(suite)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The outcome of a test that passed with this output.
    pub fn check_pass(&self, name: &str, output: &str) -> Outcome {
        if self.is_empty() || output.is_empty() || DocName::parse(name).is_some() {
            return Outcome::Passed;
        }
        let (output, forms) = (text::strip_ansi(output), NameForms::of(name, None));
        let covers = |rule: &&&ForbidRule| {
            rule.selectors.is_empty()
                || rule.selectors.iter().any(|selector| selector.names.rank(&forms).is_some())
        };
        let rules = self.0.iter().filter(covers);
        let broken = rules.filter_map(|rule| Some((rule.output.find(&output)?.start(), rule)));
        match broken.min_by_key(|(offset, _)| *offset) {
            Some((offset, rule)) => Failure {
                rule: Some(rule.description.clone()),
                ..extract::forbidden(&output, offset)
            }
            .into(),
            None => Outcome::Passed,
        }
    }
}
