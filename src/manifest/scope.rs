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
        let of_suite = self.suite.as_ref().map(package_of_suites);
        let own = self.manifest_package.as_deref().map(Glob::new);
        [own, self.package.clone(), of_suite]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Whether it holds every suite that all of `inner` hold.
    pub fn covers(&self, inner: &[&Scope]) -> bool {
        let own = self.manifest_package.as_deref().map(Glob::new);
        for package in own.iter().chain(&self.package) {
            let known: Vec<_> = inner.iter().flat_map(|scope| scope.packages()).collect();
            if !follows_from(package, known.iter()) {
                return false;
            }
        }
        let known = inner.iter().filter_map(|scope| scope.suite.as_ref());
        self.suite
            .as_ref()
            .is_none_or(|suite| follows_from(suite, known))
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

/// A pattern for the package of each suite that this pattern matches.
fn package_of_suites(suites: &Glob) -> Glob {
    let text = suites.as_str();
    let start = text.split('*').next().unwrap_or_default();
    match start.split_once(':') {
        Some((package, _)) => Glob::new(package),
        None if start == text => suites.clone(),
        None => Glob::new(&format!("{start}*")),
    }
}

/// Whether a text that matches all the `known` patterns is sure to match `wanted`.
fn follows_from<'g>(wanted: &Glob, mut known: impl Iterator<Item = &'g Glob>) -> bool {
    wanted.covers(&Glob::new("*")) || known.any(|known| wanted.covers(known))
}
