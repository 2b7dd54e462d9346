//! The problems of bugs: those without entries, and those whose issue is closed.

use std::collections::HashMap;

use super::{Problem, ProblemCode};
use crate::manifest::{BugKeys, Entry, Issue, Manifest, ManifestLine, SelectorId};

pub fn unused(manifest: &Manifest) -> impl Iterator<Item = Problem<'_>> {
    manifest.unused_bugs().into_iter().map(|bug| {
        let problem = Problem::new(
            ProblemCode::Stale,
            format!("the bug `{}` has no entry", bug.id),
        )
        .help("name it in an entry's `bug`, or remove it, as `cargo xfail prune` does");
        Problem {
            place: Some(manifest.place_of_bug(bug)),
            ..problem
        }
    })
}

/// The line that gives an entry a key: its bug's, if the value is from there.
pub fn place_of_key<'m, T: PartialEq>(
    manifest: &'m Manifest,
    entry: &Entry,
    key: impl Fn(&BugKeys) -> T,
) -> ManifestLine<'m> {
    match entry
        .bug
        .as_ref()
        .filter(|bug| key(&bug.keys) == key(&entry.about))
    {
        Some(bug) => manifest.place_of_bug(bug),
        None => manifest.place(entry, 0),
    }
}

/// A bug's problem is found for each of its entries, and is one problem.
pub fn drop_repeats(problems: &mut Vec<Problem>) {
    let mut seen = foldhash::HashSet::default();
    problems.retain(|problem| {
        let place = problem.place.map(|place| (&place.source.path, place.line));
        !matches!(problem.code, ProblemCode::Expired | ProblemCode::Closed)
            || seen.insert((place, problem.message.clone()))
    });
}

/// `check --closed`. An entry for another platform counts too.
pub fn closed<'m>(manifest: &'m Manifest, closed: &[Issue]) -> Vec<Problem<'m>> {
    let mut by_id: HashMap<_, Vec<_>> = HashMap::new();
    for issue in closed {
        by_id
            .entry(issue.id().to_ascii_lowercase())
            .or_default()
            .push(issue);
    }
    let mut problems = Vec::new();
    for (index, entry) in manifest.entries.iter().enumerate() {
        let Some(issue) = &entry.about.issue else {
            continue;
        };
        let mut alike = by_id
            .get(&issue.id().to_ascii_lowercase())
            .into_iter()
            .flatten();
        if alike.any(|other| manifest.is_same_issue(issue, other)) {
            let message = format!("`{}` is still listed, but {issue} is closed", entry.title());
            problems.push(Problem {
                selector: Some(SelectorId::new(index, 0)),
                place: Some(place_of_key(manifest, entry, |keys| keys.issue.clone())),
                ..Problem::new(ProblemCode::Closed, message)
            });
        }
    }
    drop_repeats(&mut problems);
    problems
}
