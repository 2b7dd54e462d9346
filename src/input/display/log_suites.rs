//! Which of the workspace's suites a log shows, by cargo's `Running` and `Doc-tests` lines.

use std::collections::{HashMap, HashSet};

use super::REMEDY;
use super::announcement::{AnnouncedTarget, Announcement, SuiteKind};
use super::suite::DisplayedSuite;
use crate::input::defaults::InputDefaults;
use crate::outcome::SuiteId;

/// For each suite, the index of its announcement. A CI service reads cargo's stream and the tests'
/// apart, so only the order within each can be trusted. An error says what has no partner.
pub fn pair(suites: &[DisplayedSuite], announced: &[Announcement]) -> Result<Vec<usize>, String> {
    let mut pairs: Vec<usize> = Vec::new();
    let mut next = 0;
    for (position, suite) in suites.iter().enumerate() {
        let unused = &announced[next..];
        // rustdoc runs merged doctests and the others as two suites.
        if let Some(&last) = pairs.last()
            && announced[last].target.kind == SuiteKind::Doctests
            && SuiteKind::Doctests.fits(suite)
            && !is_next_due(&suites[position..], unused)
        {
            pairs.push(last);
        } else if unused.first().is_some_and(|it| it.target.kind.fits(suite)) {
            pairs.push(next);
            next += 1;
        } else {
            return Err(unpaired(suites, announced).unwrap_or_else(|| unannounced(suite)));
        }
    }
    match announced.get(next) {
        None => Ok(pairs),
        Some(left) => Err(unpaired(suites, announced).unwrap_or_else(|| without_results(left))),
    }
}

/// Whether the first of the remaining suites must take the first of the remaining announcements,
/// because that comes before it or because no suite is to spare.
fn is_next_due(suites: &[DisplayedSuite], announced: &[Announcement]) -> bool {
    let is_announced = announced
        .first()
        .is_some_and(|next| next.line < suites[0].first_line);
    is_announced || announced.len() >= suites.len()
}

/// The complaint about the first announcement that no suite follows before the next one.
fn unpaired(suites: &[DisplayedSuite], announced: &[Announcement]) -> Option<String> {
    for (position, announcement) in announced.iter().enumerate() {
        let next = announced.get(position + 1);
        let end = next.map_or(usize::MAX, |next| next.line);
        if count_before(announcement.line, suites) == count_before(end, suites) {
            return Some(without_results(announcement));
        }
    }
    None
}

fn count_before(line: usize, suites: &[DisplayedSuite]) -> usize {
    suites.partition_point(|suite| suite.first_line < line)
}

fn unannounced(suite: &DisplayedSuite) -> String {
    format!(
        "cargo announces no suite for the tests on line {}",
        suite.first_line + 1
    )
}

fn without_results(announcement: &Announcement) -> String {
    format!(
        "no results follow `{}` on line {}: the log is cut short, or that target has a harness \
         of its own",
        announcement.text,
        announcement.line + 1
    )
}

/// Which suite of the workspace an announcement is of.
#[derive(Clone)]
pub enum Identity {
    Known(SuiteId),
    Unknown,
    /// Suites of several packages fit, and this is the complaint.
    Ambiguous(String),
}

/// The identity of each announced suite.
pub fn identify(announced: &[Announcement], defaults: &InputDefaults) -> Vec<Identity> {
    let runs = announced.chunk_by(|a, b| a.cargo_run == b.cargo_run);
    runs.flat_map(|run| identify_in_run(run, defaults))
        .collect()
}

fn identify_in_run(run: &[Announcement], defaults: &InputDefaults) -> Vec<Identity> {
    let groups = group_alike(run, defaults);
    let packages = certain_packages(run, &groups);
    let mut identities = vec![Identity::Unknown; run.len()];
    for mut group in groups {
        group.narrow_to(&packages, defaults);
        for (number, &position) in group.positions.iter().enumerate() {
            identities[position] = group.identify(number, &run[position]);
        }
    }
    identities
}

/// The announcements of one run of cargo that say the same.
struct AlikeGroup<'a> {
    /// Where they stand in the run.
    positions: Vec<usize>,
    /// The suites that fit, sorted by package, which is the order in which cargo runs them.
    candidates: Vec<&'a SuiteId>,
}

fn group_alike<'a>(run: &[Announcement], defaults: &InputDefaults<'a>) -> Vec<AlikeGroup<'a>> {
    let mut positions_of: HashMap<&AnnouncedTarget, Vec<usize>> = HashMap::new();
    for (position, announcement) in run.iter().enumerate() {
        let positions = positions_of.entry(&announcement.target).or_default();
        positions.push(position);
    }
    let mut groups = Vec::new();
    for (announced, positions) in positions_of {
        let fitting = defaults.targets.iter().filter(|it| announced.could_be(it));
        groups.push(AlikeGroup {
            positions,
            candidates: fitting.map(|target| &target.id).collect(),
        });
    }
    groups
}

/// The packages of which the run is known to have a suite.
fn certain_packages<'a>(run: &'a [Announcement], groups: &[AlikeGroup<'a>]) -> HashSet<&'a str> {
    let mut packages: HashSet<_> = run.iter().filter_map(|it| it.package.as_deref()).collect();
    for group in groups {
        if let [only] = group.candidates[..] {
            packages.insert(only.package());
        }
    }
    packages
}

impl AlikeGroup<'_> {
    /// A package that has one suite in the run has there every suite that is always built. So the
    /// candidates of these packages are the ones that ran, if there are just enough of them.
    fn narrow_to(&mut self, packages: &HashSet<&str>, defaults: &InputDefaults) {
        if self.candidates.len() <= self.positions.len()
            || !self
                .candidates
                .iter()
                .all(|id| is_always_built(id, defaults))
        {
            return;
        }
        let mut narrowed = self.candidates.clone();
        narrowed.retain(|id| packages.contains(id.package()));
        if narrowed.len() == self.positions.len() {
            self.candidates = narrowed;
        }
    }

    /// `number` is the announcement's place in the group.
    fn identify(&self, number: usize, announcement: &Announcement) -> Identity {
        let have_all_run = self.candidates.len() == self.positions.len();
        if have_all_run && announcement.may_be_in(self.candidates[number].package()) {
            return Identity::Known(self.candidates[number].clone());
        }
        let mut possible = self.candidates.clone();
        possible.retain(|id| announcement.may_be_in(id.package()));
        match &possible[..] {
            &[only] => Identity::Known(only.clone()),
            [first, others @ ..] if others.iter().any(|id| id.package() != first.package()) => {
                Identity::Ambiguous(format!(
                    "`{}` on line {} may be of the package `{}` or of another; {REMEDY}",
                    announcement.text,
                    announcement.line + 1,
                    first.package()
                ))
            }
            _ => Identity::Unknown,
        }
    }
}

fn is_always_built(id: &SuiteId, defaults: &InputDefaults) -> bool {
    let known = defaults.known.iter().find(|known| known.id == *id);
    known.is_some_and(|known| known.default && known.required_features.is_empty())
}
