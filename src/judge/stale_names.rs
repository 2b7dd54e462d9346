//! What to say of a name or a pattern in the manifest that met no test.

use super::{Problem, ProblemCode};
use crate::manifest::{Entry, Glob, NameMatcher, Scope, Selector};
use crate::outcome::name::{self, DocName};
use crate::outcome::{Results, Suite, SuiteId, TestResult};
use crate::text;

/// In a larger suite, only so many names on each side of the wanted one are compared with it.
const WINDOW: usize = 500;
/// Of all suites together.
const MAX_COMPARED: usize = 20 * WINDOW;

pub fn spare_exception(selector: &Selector) -> Problem<'static> {
    let written = &selector.written;
    let message = format!("`{written}` names no test, and only keeps that name out of a pattern");
    Problem::new(ProblemCode::Stale, message)
        .help("it goes with the pattern; to remove it sooner is growth")
}

pub fn unbuilt(selector: &Selector, suite: &SuiteId, results: &Results) -> Problem<'static> {
    let features = match results.known.binary_search_by(|known| known.id.cmp(suite)) {
        Ok(position) => results.known[position].required_features.join(","),
        Err(_) => String::new(),
    };
    let message = format!(
        "`{}` names no test that ran, and cannot be checked: `{suite}` was not built, \
         as it requires the features `{features}`",
        selector.written
    );
    Problem::new(ProblemCode::Unchecked, message).help(
        "if the test is there, add `when.features` to the entry, or run with `--features`;\n\
         `--complete` makes the entry stale",
    )
}

/// `suites` are those from which a name may be suggested.
pub fn missing_scope(entry: &Entry, selector: &Selector, suites: &[&SuiteId]) -> Problem<'static> {
    let WrongKey {
        key,
        wanted,
        nearest,
    } = WrongKey::of(&entry.scope, suites);
    let message = format!(
        "`{}` is listed for the {key} `{wanted}`, which does not exist in its scope",
        selector.written
    );
    let problem = Problem::new(ProblemCode::Stale, message);
    match nearest {
        Some(nearest) if nearest != wanted => problem.help(format!("did you mean `{nearest}`?")),
        _ => problem,
    }
}

/// The key that is to blame for a scope without suites.
struct WrongKey<'a> {
    key: &'static str,
    wanted: &'a str,
    nearest: Option<&'a str>,
}

impl<'a> WrongKey<'a> {
    /// `suites` are those from which a name may be suggested. There are none once a report has had
    /// its share of suggestions.
    fn of(scope: &'a Scope, suites: &[&'a SuiteId]) -> WrongKey<'a> {
        let packages = suites.iter().map(|id| id.package());
        if let Some(package) = &scope.package
            && !suites.is_empty()
            && !packages.clone().any(|name| package.matches(name))
        {
            return WrongKey {
                key: "package",
                wanted: package.as_str(),
                nearest: text::closest_match(package.as_str(), packages),
            };
        }
        if let Some(suite) = &scope.suite {
            return WrongKey {
                key: "suite",
                wanted: suite.as_str(),
                nearest: text::closest_match(suite.as_str(), suites.iter().map(|id| id.as_str())),
            };
        }
        let package = scope.package.as_ref().map(Glob::as_str);
        WrongKey {
            key: "package",
            wanted: package
                .or(scope.manifest_package.as_deref())
                .unwrap_or_default(),
            nearest: None,
        }
    }
}

/// `suites` are those from which a name may be suggested.
pub fn missing_test(entry: &Entry, selector: &Selector, suites: &[Suite]) -> Problem<'static> {
    let wanted = match &selector.names {
        NameMatcher::Exact(name) => name,
        _ => &selector.written,
    };
    let mut message = format!("`{}` names no test", selector.written);
    if let Some(Candidate { name, suite }) = nearest_test(wanted, suites) {
        message += &format!("; the nearest name is `{}`", name::with_slashes(name));
        if !entry.scope.holds(suite) {
            message += &format!(" in the suite `{suite}`");
        }
    }
    Problem::new(ProblemCode::Stale, message).help(
        "if the test exists only on another platform or with a feature,\n\
         add `when.platform` or `when.features`",
    )
}

/// A test that a stale name may have meant.
struct Candidate<'a> {
    /// For a doctest, the name of its item.
    name: &'a str,
    suite: &'a SuiteId,
}

fn nearest_test<'a>(wanted: &str, suites: &'a [Suite]) -> Option<Candidate<'a>> {
    let candidates = suites.iter().flat_map(|suite| {
        sorting_near(wanted, suite).iter().map(|test| Candidate {
            name: DocName::parse(&test.name).map_or(&*test.name, |doc| doc.item),
            suite: &suite.id,
        })
    });
    let candidates: Vec<_> = candidates.take(MAX_COMPARED).collect();
    let nearest = text::closest_match(wanted, candidates.iter().map(|test| test.name))?;
    candidates.into_iter().find(|test| test.name == nearest)
}

fn sorting_near<'a>(wanted: &str, suite: &'a Suite) -> &'a [TestResult] {
    let at = suite.tests.partition_point(|test| *test.name < *wanted);
    &suite.tests[at.saturating_sub(WINDOW)..suite.tests.len().min(at + WINDOW)]
}
