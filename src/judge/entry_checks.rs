//! The manifest's own problems: stale entries, wrong counts and passed deadlines.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::coverage::{Coverage, Seen};
use super::{
    Judge, Problem, ProblemCode, SelectorMatch, SuiteJudge, bug_checks, case_checks, stale_names,
};
use crate::manifest::{Entry, NameMatcher, SelectorId};
use crate::outcome::{Results, SuiteId};
use crate::text;

/// Looking for a near name costs a pass over the tests, so only the first stale entries get one.
const MAX_SUGGESTIONS: usize = 20;

/// Which tests the entries met.
#[derive(Default)]
pub struct EntryUsage<'a> {
    /// Selectors that named a test, whether or not they decided it.
    named: HashSet<SelectorId>,
    /// For entries with a `count` or a `fix-by`, the tests that they decided, by suite and name.
    decided: HashMap<usize, HashSet<(&'a SuiteId, &'a str)>>,
}

impl<'a> EntryUsage<'a> {
    /// Notes a test, given its [`SuiteJudge::matches`].
    pub fn record(
        &mut self,
        judge: &SuiteJudge,
        suite: &'a SuiteId,
        name: &'a str,
        matches: &[SelectorMatch],
    ) {
        self.named.extend(matches.iter().map(|matched| matched.id));
        for SelectorMatch { id, .. } in judge.deciding(matches) {
            let entry = judge.judge.entry(*id);
            if entry.count.is_some() || entry.about.fix_by.is_some() {
                self.decided
                    .entry(id.entry())
                    .or_default()
                    .insert((suite, name));
            }
        }
    }

    fn has_named_a_test(&self, index: usize, entry: &Entry) -> bool {
        let mut positions = 0..entry.selectors.len();
        positions.any(|position| self.named.contains(&SelectorId::new(index, position)))
    }

    /// How many tests the entry with this index decided.
    fn count(&self, index: usize) -> usize {
        self.decided.get(&index).map_or(0, HashSet::len)
    }

    /// The packages whose tests the entry with this index decided.
    fn packages(&self, index: usize) -> BTreeSet<&'a str> {
        let tests = self.decided.get(&index).into_iter().flatten();
        let suites = tests.map(|(suite, _)| *suite);
        suites
            .filter(|id| id.is_named())
            .map(SuiteId::package)
            .collect()
    }
}

#[derive(Default)]
pub struct EntryProblems<'a> {
    pub problems: Vec<Problem<'a>>,
    pub stale: Vec<SelectorId>,
    /// Only warnings, since to remove such a line is growth.
    pub spare_exceptions: Vec<Problem<'a>>,
    pub miscounted: Vec<Miscount>,
    /// Entries that apply, yet met no test in a run that may not have seen them all.
    pub unchecked: usize,
}

/// An entry whose `count` is wrong.
pub struct Miscount {
    /// The index of the entry.
    pub entry: usize,
    /// How many tests it covers.
    pub actual: usize,
}

/// Finds the entries that are stale, miscounted or overdue.
pub fn check_entries<'a>(
    judge: &Judge<'a>,
    results: &'a Results,
    usage: &EntryUsage,
) -> EntryProblems<'a> {
    let manifest = judge.manifest;
    let coverage = Coverage::new(manifest, results);
    let mut checker = Checker {
        judge,
        results,
        usage,
        coverage: &coverage,
        found: EntryProblems::default(),
    };
    for (index, entry) in manifest.entries.iter().enumerate() {
        if coverage.applied_anywhere(entry) {
            checker.check_names(index, entry);
            checker.check_count(index, entry);
            checker.check_deadline(index, entry);
        }
    }
    let mut found = checker.found;
    bug_checks::drop_repeats(&mut found.problems);
    found.problems.extend(bug_checks::unused(manifest));
    found
        .problems
        .extend(case_checks::stale_rules(manifest, results, &coverage));
    found
}

struct Checker<'c, 'a> {
    judge: &'c Judge<'a>,
    results: &'a Results,
    usage: &'c EntryUsage<'c>,
    coverage: &'c Coverage<'a>,
    found: EntryProblems<'a>,
}

/// What to make of a selector that named no test.
enum Unused<'a> {
    /// Its `package` or `suite` does not exist.
    MissingScope,
    MissingTest,
    /// It is an `= false` without a test, under a pattern that is in use.
    SpareException,
    /// Its test may be in this suite, which was not built.
    Unbuilt(&'a SuiteId),
    /// Its test may just not have run.
    Unchecked,
}

impl<'a> Checker<'_, 'a> {
    fn check_names(&mut self, index: usize, entry: &Entry) {
        let mut is_unchecked = false;
        for (position, selector) in entry.selectors.iter().enumerate() {
            let id = SelectorId::new(index, position);
            if !self.usage.named.contains(&id) {
                let unused = self.why_unused(entry, &selector.names);
                is_unchecked |= matches!(unused, Unused::Unbuilt(_) | Unused::Unchecked);
                self.add_unused(id, unused);
            }
        }
        self.found.unchecked += usize::from(is_unchecked);
    }

    fn why_unused(&self, entry: &Entry, names: &NameMatcher) -> Unused<'a> {
        if self.coverage.scope_is_missing(entry) {
            return Unused::MissingScope;
        }
        match self.coverage.seen(entry, names) {
            Seen::All if entry.exception && self.is_under_pattern(names) => Unused::SpareException,
            Seen::All => Unused::MissingTest,
            Seen::AllBuilt(suite) => Unused::Unbuilt(suite),
            Seen::Partly => Unused::Unchecked,
        }
    }

    fn is_under_pattern(&self, names: &NameMatcher) -> bool {
        let patterns = self.judge.patterns_over(names);
        patterns.iter().any(|id| self.usage.named.contains(id))
    }

    fn add_unused(&mut self, id: SelectorId, unused: Unused) {
        let entry = self.judge.entry(id);
        let selector = &entry.selectors[id.selector()];
        let may_suggest = self.found.stale.len() < MAX_SUGGESTIONS;
        match unused {
            Unused::MissingScope => {
                let mut suites = Vec::new();
                if may_suggest {
                    suites.extend(self.coverage.suite_ids());
                }
                self.add_stale(id, stale_names::missing_scope(entry, selector, &suites));
            }
            Unused::MissingTest => {
                let suites = if may_suggest {
                    &self.results.suites[..]
                } else {
                    &[]
                };
                self.add_stale(id, stale_names::missing_test(entry, selector, suites));
            }
            Unused::SpareException => {
                let warning = self.at(id, stale_names::spare_exception(selector));
                self.found.spare_exceptions.push(warning);
            }
            Unused::Unbuilt(suite) => {
                self.add(id, stale_names::unbuilt(selector, suite, self.results));
            }
            Unused::Unchecked => {}
        }
    }

    fn check_count(&mut self, index: usize, entry: &Entry) {
        let Some(count) = entry.count else { return };
        let actual = self.usage.count(index);
        if actual == count || !self.usage.has_named_a_test(index, entry) {
            return;
        }
        // Too many are too many in any part of a run, but too few show only in a whole one.
        if actual < count && !self.saw_all_candidates(entry) {
            return;
        }
        let covered = text::pluralize(actual, "test", "tests");
        let written = &entry.selectors[0].written;
        let message = format!("`{written}` covers {covered}, but its `count` is {count}");
        self.add(
            SelectorId::new(index, 0),
            Problem::new(ProblemCode::Count, message),
        );
        self.found.miscounted.push(Miscount {
            entry: index,
            actual,
        });
    }

    fn saw_all_candidates(&self, entry: &Entry) -> bool {
        let mut selectors = entry.selectors.iter();
        selectors.all(|selector| self.coverage.saw_all_candidates(entry, &selector.names))
    }

    fn check_deadline(&mut self, index: usize, entry: &Entry) {
        let overdue = self
            .past_date(entry)
            .or_else(|| self.past_version(index, entry));
        let Some(problem) = overdue else { return };
        let place = bug_checks::place_of_key(self.judge.manifest, entry, |keys| {
            (keys.expires, keys.fix_by.clone())
        });
        self.found.problems.push(Problem {
            selector: Some(SelectorId::new(index, 0)),
            place: Some(place),
            ..problem
        });
    }

    fn past_date(&self, entry: &Entry) -> Option<Problem<'a>> {
        let date = entry
            .about
            .expires
            .filter(|date| *date <= self.judge.today)?;
        let message = format!("`{}` expired on {date}", entry.title());
        Some(Problem::new(ProblemCode::Expired, message).help("fix the bug, or move `expires`"))
    }

    fn past_version(&self, index: usize, entry: &Entry) -> Option<Problem<'a>> {
        let fix_by = entry.about.fix_by.as_ref()?;
        let packages = self.usage.packages(index);
        let in_scope = self.coverage.known_in_scope(entry).into_iter();
        let (due, early): (Vec<_>, Vec<_>) = in_scope
            .filter(|known| packages.is_empty() || packages.contains(known.id.package()))
            .partition(|known| known.version.cmp_precedence(fix_by).is_ge());
        // Without a test to say which package is meant, it is overdue only if all of them are.
        if packages.is_empty() && !early.is_empty() {
            return None;
        }
        let due = due.first()?;
        let message = format!(
            "`{}` was to be fixed by {fix_by}, and {} is at {}",
            entry.title(),
            due.id.package(),
            due.version
        );
        Some(Problem::new(ProblemCode::Expired, message).help("fix the bug, or move `fix-by`"))
    }

    fn add_stale(&mut self, id: SelectorId, problem: Problem<'a>) {
        self.add(id, problem);
        self.found.stale.push(id);
    }

    fn add(&mut self, id: SelectorId, problem: Problem<'a>) {
        self.found.problems.push(self.at(id, problem));
    }

    /// The problem, pointing at the selector's line.
    fn at(&self, id: SelectorId, problem: Problem<'a>) -> Problem<'a> {
        let entry = self.judge.entry(id);
        Problem {
            selector: Some(id),
            place: Some(self.judge.manifest.place(entry, id.selector())),
            ..problem
        }
    }
}
