//! Which suites a scope holds, and how two scopes relate to each other.

use super::Glob;
use crate::outcome::SuiteId;

/// The packages and suites that an entry or a rule is limited to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scope {
    /// The package whose own manifest holds the entry.
    pub manifest_package: Option<String>,
    pub package: Option<Glob>,
    pub suite: Option<Glob>,
}

impl Scope {
    /// A suite without a name is in every scope.
    pub fn holds(&self, suite: &SuiteId) -> bool {
        let package = suite.package();
        !suite.is_named()
            || (self
                .manifest_package
                .as_ref()
                .is_none_or(|own| own == package)
                && self
                    .package
                    .as_ref()
                    .is_none_or(|glob| glob.matches(package))
                && self
                    .suite
                    .as_ref()
                    .is_none_or(|glob| glob.matches(suite.as_str())))
    }

    /// The package as written, or that of the manifest.
    pub fn package_name(&self) -> Option<&str> {
        self.package
            .as_ref()
            .map(Glob::as_str)
            .or(self.manifest_package.as_deref())
    }

    pub fn is_everywhere(&self) -> bool {
        self.manifest_package.is_none() && self.package.is_none() && self.suite.is_none()
    }

    /// Patterns that the package of every suite in the scope matches.
    fn packages(&self) -> Vec<Glob> {
        let of_suite = self.suite.as_ref().map(|suite| {
            let text = suite.as_str();
            let start = text.split('*').next().unwrap_or_default();
            match start.split_once(':') {
                Some((package, _)) => Glob::new(package),
                None if start == text => suite.clone(),
                None => Glob::new(&format!("{start}*")),
            }
        });
        let own = self.manifest_package.as_deref().map(Glob::new);
        [own, self.package.clone(), of_suite]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Whether it holds every suite that all of `inner` hold.
    pub fn covers(&self, inner: &[&Scope]) -> bool {
        let follows = |wanted: &Glob, known: Vec<Glob>| {
            wanted.covers(&Glob::new("*")) || known.iter().any(|known| wanted.covers(known))
        };
        let packages = || inner.iter().flat_map(|scope| scope.packages()).collect();
        let suites = || {
            inner
                .iter()
                .filter_map(|scope| scope.suite.clone())
                .collect()
        };
        let own = self.manifest_package.as_deref().map(Glob::new);
        own.iter()
            .chain(&self.package)
            .all(|package| follows(package, packages()))
            && self.suite.iter().all(|suite| follows(suite, suites()))
    }

    /// Whether one suite could be in both.
    pub fn may_overlap(&self, other: &Scope) -> bool {
        let theirs = other.packages();
        self.packages()
            .iter()
            .all(|ours| theirs.iter().all(|theirs| ours.overlaps(theirs)))
            && self
                .suite
                .iter()
                .zip(&other.suite)
                .all(|(ours, theirs)| ours.overlaps(theirs))
    }
}
