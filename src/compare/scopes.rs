//! How the suites that two scopes hold relate to each other.

use crate::manifest::{Glob, Scope};

/// Patterns that the package of every suite in the scope matches.
fn packages(scope: &Scope) -> Vec<Glob> {
    let of_suite = scope.suite.as_ref().map(|suite| {
        let text = suite.as_str();
        let start = text.split('*').next().unwrap_or_default();
        match start.split_once(':') {
            Some((package, _)) => Glob::new(package),
            None if start == text => suite.clone(),
            None => Glob::new(&format!("{start}*")),
        }
    });
    let own = scope.manifest_package.as_deref().map(Glob::new);
    [own, scope.package.clone(), of_suite].into_iter().flatten().collect()
}

/// Whether `outer` holds every suite that all of `inner` hold.
pub fn covers(outer: &Scope, inner: &[&Scope]) -> bool {
    let follows = |wanted: &Glob, known: Vec<Glob>| {
        wanted.covers(&Glob::new("*")) || known.iter().any(|known| wanted.covers(known))
    };
    let packages = || inner.iter().flat_map(|scope| packages(scope)).collect();
    let suites = || inner.iter().filter_map(|scope| scope.suite.clone()).collect();
    let own = outer.manifest_package.as_deref().map(Glob::new);
    own.iter().chain(&outer.package).all(|package| follows(package, packages()))
        && outer.suite.iter().all(|suite| follows(suite, suites()))
}

/// Whether one suite could be in both.
pub fn may_overlap(one: &Scope, other: &Scope) -> bool {
    let theirs = packages(other);
    packages(one).iter().all(|ours| theirs.iter().all(|theirs| ours.overlaps(theirs)))
        && one.suite.iter().zip(&other.suite).all(|(ours, theirs)| ours.overlaps(theirs))
}
