//! Which bugs of the old manifest live on in which of the new one.
//!
//! Release notes must not call a bug fixed because its label was reworded. So an old bug lives on
//! in each new one that has its issue or its label or, failing those, one of its tests.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::{Rule, RuleSet};
use super::{names, renames};
use crate::manifest::bugs::{self, Bug};
use crate::manifest::{Entry, Issue, Manifest, NameMatcher};

/// One manifest's bugs, with the rules of each. A bug is known by its position in `bugs`.
pub struct BugList<'r, 'm> {
    pub bugs: Vec<Bug<'m>>,
    pub rules_of_bug: Vec<Vec<&'r Rule<'m>>>,
    /// By the entry's index. An `= false` belongs to no bug.
    bug_of_entry: BTreeMap<usize, usize>,
    /// The rules of all the bugs.
    pub rules: RuleSet<'r, 'm>,
    /// The `= false` rules that the other manifest lacks.
    pub own_exceptions: RuleSet<'r, 'm>,
}

/// For each new bug, the old bugs that live on in it.
pub fn predecessors(old: &BugList, new: &BugList) -> Vec<BTreeSet<usize>> {
    let mut predecessors = new.links_to(old);
    for (bug, mut successors) in old.links_to(new).into_iter().enumerate() {
        if successors.is_empty() {
            successors = old.absorbing(bug, new);
        }
        for successor in successors {
            predecessors[successor].insert(bug);
        }
    }
    renames::link(&old.bugs, &new.bugs, &mut predecessors);
    predecessors
}

impl<'r, 'm> BugList<'r, 'm> {
    pub fn new(manifest: &'m Manifest, rules: &'r [Rule<'m>]) -> BugList<'r, 'm> {
        let bugs = bugs::by_name(manifest);
        let mut bug_of_entry = BTreeMap::new();
        for (at, bug) in bugs.iter().enumerate() {
            bug_of_entry.extend(bug.entries.iter().map(|(entry, _)| (*entry, at)));
        }
        let listed = rules.iter().filter(|rule| !rule.entry.exception);
        let mut rules_of_bug = vec![Vec::new(); bugs.len()];
        for rule in listed.clone() {
            rules_of_bug[bug_of_entry[&rule.entry_index]].push(rule);
        }
        let own_exceptions = rules
            .iter()
            .filter(|rule| rule.entry.exception && !rule.is_unchanged);
        BugList {
            bugs,
            rules_of_bug,
            bug_of_entry,
            rules: listed.collect(),
            own_exceptions: own_exceptions.collect(),
        }
    }

    /// For each bug, the other manifest's bugs of its name or, failing those, of one of its tests.
    fn links_to(&self, other: &BugList) -> Vec<BTreeSet<usize>> {
        let namesakes = Namesakes::new(&other.bugs, &self.bugs);
        let mut links = Vec::new();
        for (at, bug) in self.bugs.iter().enumerate() {
            let mut linked = namesakes.of(bug.first());
            if linked.is_empty() {
                linked = self.sharing_a_test(at, other);
            }
            links.push(linked);
        }
        links
    }

    /// The other manifest's bugs that list one of this bug's tests, for what may be the same cause.
    fn sharing_a_test(&self, bug: usize, other: &BugList) -> BTreeSet<usize> {
        let mut sharing = BTreeSet::new();
        for rule in &self.rules_of_bug[bug] {
            for theirs in other.rules.near(rule) {
                if is_same_listing(rule, theirs) {
                    sharing.insert(other.bug_of_entry[&theirs.entry_index]);
                }
            }
        }
        sharing
    }

    /// The other manifest's bugs with a pattern under which one of this bug's tests is left.
    fn absorbing(&self, bug: usize, other: &BugList) -> BTreeSet<usize> {
        let mut absorbing = BTreeSet::new();
        for rule in &self.rules_of_bug[bug] {
            let is_excepted = other.own_exceptions.overlapping(rule).next().is_some();
            if is_excepted {
                continue;
            }
            for theirs in other.rules.near(rule) {
                if !theirs.has_names_of(rule) && theirs.covers(&[rule]) {
                    absorbing.insert(other.bug_of_entry[&theirs.entry_index]);
                }
            }
        }
        absorbing
    }
}

/// What an entry calls its bug.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BugName<'m> {
    label: Option<&'m str>,
    issue: Option<&'m Issue>,
}

impl<'m> BugName<'m> {
    fn of(entry: &'m Entry) -> BugName<'m> {
        BugName {
            label: entry.about.label.as_deref(),
            issue: entry.about.issue.as_ref(),
        }
    }
}

/// Finds the bugs of one manifest by the labels and issues of the other's.
#[derive(Default)]
struct Namesakes<'m> {
    bugs: &'m [Bug<'m>],
    by_name: BTreeMap<BugName<'m>, usize>,
    by_issue: BTreeMap<&'m Issue, Vec<usize>>,
    by_label: BTreeMap<&'m str, Vec<usize>>,
    names_in_other: BTreeSet<BugName<'m>>,
}

impl<'m> Namesakes<'m> {
    fn new(bugs: &'m [Bug<'m>], others: &'m [Bug<'m>]) -> Namesakes<'m> {
        let mut namesakes = Namesakes {
            bugs,
            names_in_other: others.iter().map(|bug| BugName::of(bug.first())).collect(),
            ..Namesakes::default()
        };
        for (at, bug) in bugs.iter().enumerate() {
            let name = BugName::of(bug.first());
            namesakes.by_name.insert(name, at);
            if let Some(issue) = name.issue {
                namesakes.by_issue.entry(issue).or_default().push(at);
            }
            if let Some(label) = name.label {
                namesakes.by_label.entry(label).or_default().push(at);
            }
        }
        namesakes
    }

    /// The bugs that have the entry's issue or, failing that, its label.
    fn of(&self, entry: &'m Entry) -> BTreeSet<usize> {
        let name = BugName::of(entry);
        if name.label.is_none() && name.issue.is_none() {
            return BTreeSet::new();
        }
        if let Some(same) = self.by_name.get(&name) {
            return BTreeSet::from([*same]);
        }
        let by_issue = name.issue.and_then(|issue| self.by_issue.get(issue));
        let by_label = name.label.and_then(|label| self.by_label.get(label));
        let mut found = BTreeSet::new();
        for &at in by_issue.or(by_label).into_iter().flatten() {
            let candidate = self.bugs[at].first();
            // Several bugs may share an issue, and one that both manifests have explains no other.
            let is_in_both = self.names_in_other.contains(&BugName::of(candidate));
            if !is_in_both && !has_other_issue(entry, candidate) {
                found.insert(at);
            }
        }
        found
    }
}

fn has_other_issue(one: &Entry, other: &Entry) -> bool {
    match (&one.about.issue, &other.about.issue) {
        (Some(ours), Some(theirs)) => ours != theirs,
        _ => false,
    }
}

/// Whether two rules, one of each manifest, may list one test for one cause.
fn is_same_listing(one: &Rule, other: &Rule) -> bool {
    let a = &one.selector.names;
    let b = &other.selector.names;
    // A pattern that was there all along says nothing of an entry that came or went.
    if one.is_unchanged || other.is_unchanged {
        return one.is_unchanged
            && other.is_unchanged
            && one.has_names_of(other)
            && one.may_overlap(other);
    }
    let is_unnamed = one.entry.about.label.is_none() || other.entry.about.label.is_none();
    let is_related = match (a, b) {
        (NameMatcher::Exact(a), NameMatcher::Exact(b)) if is_unnamed => {
            names::item(a) == names::item(b)
        }
        _ => names::covers(a, b) || names::covers(b, a) || (is_unnamed && names::may_overlap(a, b)),
    };
    is_related
        && !has_other_issue(one.entry, other.entry)
        && one.entry.scope.may_overlap(&other.entry.scope)
        && one.condition.may_overlap(&other.condition)
}
