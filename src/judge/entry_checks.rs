//! The manifest's own problems: stale entries, wrong counts and passed deadlines.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::civil::Date;

use super::coverage::{Coverage, Seen};
use super::{Judge, Problem, ProblemCode, bug_checks, case_checks};
use crate::manifest::{Entry, NameMatcher, SelectorId};
use crate::outcome::name::{self, DocName};
use crate::outcome::{Results, Suite, SuiteId};
use crate::text;

/// Which tests the entries met.
#[derive(Default)]
pub struct EntryUsage<'a> {
    /// Selectors that named a test, whether or not they decided it.
    pub named: HashSet<SelectorId>,
    /// For entries with a `count` or a `fix-by`, the tests that they decided.
    pub decided: HashMap<usize, HashSet<(&'a SuiteId, &'a str)>>,
}

#[derive(Default)]
pub struct EntryProblems<'a> {
    pub problems: Vec<Problem<'a>>,
    pub stale: Vec<SelectorId>,
    /// Only warnings, since to remove such a line is growth.
    pub spare_exceptions: Vec<Problem<'a>>,
    /// Entries with a wrong `count`, and the right one.
    pub miscounted: Vec<(usize, usize)>,
    /// Entries that apply, yet met no test in a run that may not have seen them all.
    pub unchecked: usize,
}

/// Looking for a near name costs a pass over the tests, so only the first stale entries get one.
const MAX_SUGGESTIONS: usize = 20;

/// Finds the entries that are stale, miscounted or overdue.
pub fn check_entries<'a>(
    judge: &Judge<'a>,
    results: &'a Results,
    usage: &EntryUsage,
) -> EntryProblems<'a> {
    let (manifest, today) = (judge.manifest, judge.today);
    let is_under_pattern = |names| {
        judge
            .patterns_over(names)
            .iter()
            .any(|id| usage.named.contains(id))
    };
    let coverage = Coverage::new(manifest, results);
    let mut found = EntryProblems::default();
    for (index, entry) in manifest
        .entries
        .iter()
        .enumerate()
        .filter(|(_, entry)| coverage.applied_anywhere(entry))
    {
        let at = |selector, problem| Problem {
            selector: Some(SelectorId::new(index, selector)),
            place: Some(manifest.place(entry, selector)),
            ..problem
        };
        let mut unchecked = false;
        for (position, selector) in entry.selectors.iter().enumerate() {
            let id = SelectorId::new(index, position);
            if usage.named.contains(&id) {
                continue;
            }
            let suggest = found.stale.len() < MAX_SUGGESTIONS;
            let problem = match coverage.seen(entry, &selector.names) {
                _ if coverage.scope_is_missing(entry) => {
                    missing_scope(entry, &selector.written, &coverage, suggest)
                }

                Seen::All if entry.exception && is_under_pattern(&selector.names) => {
                    found
                        .spare_exceptions
                        .push(at(position, spare_exception(&selector.written)));
                    continue;
                }
                Seen::All => {
                    missing_test(entry, position, if suggest { &results.suites } else { &[] })
                }
                seen => {
                    if let Seen::AllBuilt(suite) = seen {
                        found
                            .problems
                            .push(at(position, unbuilt(&selector.written, suite, results)));
                    }
                    unchecked = true;
                    continue;
                }
            };
            found.problems.push(at(position, problem));
            found.stale.push(id);
        }
        found.unchecked += usize::from(unchecked);

        let none = HashSet::new();
        let decided = usage.decided.get(&index).unwrap_or(&none);
        let any_named = (0..entry.selectors.len())
            .any(|position| usage.named.contains(&SelectorId::new(index, position)));
        if let Some(count) = entry.count.filter(|count| *count != decided.len() && any_named)
// Too many are too many in any part of a run, but too few show only in a whole one.
&& (decided.len() > count || entry.selectors.iter().all(|selector| coverage.saw_all_candidates(entry, &selector.names)))
        {
            let covered = text::pluralize(decided.len(), "test", "tests");
            let message = format!(
                "`{}` covers {covered}, but its `count` is {count}",
                entry.selectors[0].written
            );
            found
                .problems
                .push(at(0, Problem::new(ProblemCode::Count, message)));
            found.miscounted.push((index, decided.len()));
        }
        let suites = decided.iter().map(|(suite, _)| *suite);
        let packages = suites.filter(|id| id.is_named()).map(SuiteId::package);
        if let Some(problem) = overdue(entry, &packages.collect(), &coverage, today) {
            let place =
                bug_checks::place_of_key(manifest, entry, |it| (it.expires, it.fix_by.clone()));
            found.problems.push(Problem {
                place: Some(place),
                ..at(0, problem)
            });
        }
    }
    bug_checks::drop_repeats(&mut found.problems);
    found.problems.extend(bug_checks::unused(manifest));
    found
        .problems
        .extend(case_checks::stale_rules(manifest, results, &coverage));
    found
}

/// `packages` are those whose tests the entry decided.
fn overdue(
    entry: &Entry,
    packages: &BTreeSet<&str>,
    coverage: &Coverage,
    today: Date,
) -> Option<Problem<'static>> {
    let title = entry.title();
    if let Some(date) = entry.about.expires.filter(|date| *date <= today) {
        let problem = Problem::new(ProblemCode::Expired, format!("`{title}` expired on {date}"));
        return Some(problem.help("fix the bug, or move `expires`"));
    }
    let fix_by = entry.about.fix_by.as_ref()?;
    let in_scope = coverage.known_in_scope(entry).into_iter();
    let (due, early): (Vec<_>, Vec<_>) = in_scope
        .filter(|known| packages.is_empty() || packages.contains(known.id.package()))
        .partition(|known| known.version.cmp_precedence(fix_by).is_ge());
    // Without a test to say which package is meant, it is overdue only if all of them are.
    let due = due
        .first()
        .filter(|_| !packages.is_empty() || early.is_empty())?;
    let (package, version) = (due.id.package(), &due.version);
    let message = format!("`{title}` was to be fixed by {fix_by}, and {package} is at {version}");
    Some(Problem::new(ProblemCode::Expired, message).help("fix the bug, or move `fix-by`"))
}

fn spare_exception(written: &str) -> Problem<'static> {
    Problem::new(
        ProblemCode::Stale,
        format!("`{written}` names no test, and only keeps that name out of a pattern"),
    )
    .help("it goes with the pattern; to remove it sooner is growth")
}

fn unbuilt(written: &str, suite: &SuiteId, results: &Results) -> Problem<'static> {
    let known = results
        .known
        .binary_search_by(|known| known.id.cmp(suite))
        .map(|at| &results.known[at]);
    let features = known
        .map(|known| known.required_features.join(","))
        .unwrap_or_default();
    let message = format!(
        "`{written}` names no test that ran, and cannot be checked: `{suite}` was not built, as it requires the features `{features}`"
    );
    Problem::new(ProblemCode::Unchecked, message).help("if the test is there, add `when.features` to the entry, or run with `--features`;\n`--complete` makes the entry stale")
}

fn missing_scope(
    entry: &Entry,
    written: &str,
    coverage: &Coverage,
    suggest: bool,
) -> Problem<'static> {
    let ids = || {
        coverage
            .suite_ids()
            .take(if suggest { usize::MAX } else { 0 })
    };
    let packages = || ids().map(SuiteId::package);
    let (key, wanted, nearest) = match (&entry.scope.package, &entry.scope.suite) {
        (Some(package), _) if suggest && !packages().any(|name| package.matches(name)) => (
            "package",
            package.as_str(),
            text::closest_match(package.as_str(), packages()),
        ),
        (_, Some(suite)) => (
            "suite",
            suite.as_str(),
            text::closest_match(suite.as_str(), ids().map(SuiteId::as_str)),
        ),
        (Some(package), None) => ("package", package.as_str(), None),
        (None, None) => (
            "package",
            entry.scope.manifest_package.as_deref().unwrap_or_default(),
            None,
        ),
    };
    let message = format!(
        "`{written}` is listed for the {key} `{wanted}`, which does not exist in its scope"
    );
    let help = nearest
        .filter(|nearest| *nearest != wanted)
        .map(|nearest| format!("did you mean `{nearest}`?"));
    Problem {
        help,
        ..Problem::new(ProblemCode::Stale, message)
    }
}

fn missing_test(entry: &Entry, selector: usize, suites: &[Suite]) -> Problem<'static> {
    /// In a larger suite, only the names that sort near the wanted one are compared.
    const WINDOW: usize = 500;
    let selector = &entry.selectors[selector];
    let wanted = match &selector.names {
        NameMatcher::Exact(name) => name,
        _ => &selector.written,
    };
    let near = |suite: &'_ Suite| {
        let at = suite.tests.partition_point(|test| *test.name < **wanted);
        at.saturating_sub(WINDOW)..suite.tests.len().min(at + WINDOW)
    };
    let candidates: Vec<(&str, &SuiteId)> = (suites.iter())
        .flat_map(|suite| {
            suite.tests[near(suite)]
                .iter()
                .map(move |test| (&*test.name, &suite.id))
        })
        .map(|(name, suite)| (DocName::parse(name).map_or(name, |doc| doc.item), suite))
        .take(20 * WINDOW)
        .collect();
    let nearest = text::closest_match(wanted, candidates.iter().map(|(name, _)| *name));
    let suggestion = candidates
        .iter()
        .find(|(name, _)| Some(*name) == nearest)
        .map(|(name, suite)| {
            let place = if entry.scope.holds(suite) {
                String::new()
            } else {
                format!(" in the suite `{suite}`")
            };
            format!(
                "; the nearest name is `{}`{place}",
                name::with_slashes(name)
            )
        });
    let message = format!(
        "`{}` names no test{}",
        selector.written,
        suggestion.unwrap_or_default()
    );
    Problem::new(ProblemCode::Stale, message)
        .help("if the test exists only on another platform or with a feature,\nadd `when.platform` or `when.features`")
}
