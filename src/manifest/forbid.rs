//! `[[forbid]]`: output that turns a pass into a failure.

use super::{Glob, Manifest, Scope, Selector, Spellings};
use crate::outcome::name::DocName;
use crate::outcome::{Failure, Outcome, SuiteId, extract};
use crate::text;

#[derive(Debug)]
pub struct Forbid {
    pub output: regex::Regex,
    /// Empty for every test.
    pub selectors: Vec<Selector>,
    pub scope: Scope,
    /// Its place and label.
    pub description: String,
}

impl Forbid {
    /// Doctests have no captured output.
    pub fn applies(&self, suite: &SuiteId) -> bool {
        !suite.is_doc() && self.scope.holds(suite)
    }

    /// What it forbids and where, as a saved report records it.
    pub fn signature(&self) -> String {
        let Scope { home, package, suite } = &self.scope;
        let scope =
            [home.as_deref(), package.as_ref().map(Glob::as_str), suite.as_ref().map(Glob::as_str)];
        let tests = self.selectors.iter().map(|selector| &*selector.written);
        scope
            .into_iter()
            .flatten()
            .chain(tests)
            .fold(self.output.to_string(), |text, part| text + " @ " + part)
    }
}

/// The rules for one suite. They see output before it is clipped, so nothing hides in the cut.
#[derive(Clone, Default)]
pub struct Forbids<'m>(Vec<&'m Forbid>);

impl<'m> Forbids<'m> {
    pub fn of(manifest: &'m Manifest, suite: &SuiteId) -> Forbids<'m> {
        Forbids(manifest.forbids.iter().filter(|rule| rule.applies(suite)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The outcome of a test that passed with this output.
    pub fn screen(&self, name: &str, output: &str) -> Outcome {
        if self.is_empty() || output.is_empty() || DocName::parse(name).is_some() {
            return Outcome::Passed;
        }
        let (output, spellings) = (text::plain(output), Spellings::of(name, None));
        let covers = |rule: &&&Forbid| {
            rule.selectors.is_empty()
                || rule.selectors.iter().any(|selector| selector.names.rank(&spellings).is_some())
        };
        let broken = self
            .0
            .iter()
            .filter(covers)
            .filter_map(|rule| Some((rule.output.find(&output)?.start(), rule)));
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
