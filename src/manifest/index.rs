//! From a test's name to its selectors, in a time that does not grow with the manifest.

use std::cmp::Reverse;

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use foldhash::{HashMap, HashMapExt};

use super::{Entry, NameForms, NameMatcher, Rank};

/// One name, pattern or regex of one entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SelectorId {
    entry: u32,
    selector: u32,
}

impl SelectorId {
    pub fn new(entry: usize, selector: usize) -> SelectorId {
        // The limit on a manifest's size keeps both far below 2³².
        SelectorId {
            entry: entry as u32,
            selector: selector as u32,
        }
    }

    /// Its entry's index in the manifest.
    pub fn entry(self) -> usize {
        self.entry as usize
    }

    /// Its index in that entry.
    pub fn selector(self) -> usize {
        self.selector as usize
    }
}

/// Finds the selectors that name a test.
pub struct Index<'m> {
    exact: HashMap<&'m str, Vec<SelectorId>>,
    groups: Vec<Group<'m>>,
    /// Finds the needles: texts without which a group cannot match.
    finder: Option<AhoCorasick>,
    groups_of_needle: Vec<Vec<usize>>,
    /// Groups without a needle, such as `*`.
    always: Vec<usize>,
}

/// One distinct pattern or regex, with the selectors that use it.
struct Group<'m> {
    names: &'m NameMatcher,
    selectors: Vec<SelectorId>,
}

/// The groups, by their indexes, under the needles that were chosen for them.
#[derive(Default)]
struct ChosenNeedles<'m> {
    groups_by_needle: HashMap<&'m str, Vec<usize>>,
    groups_without: Vec<usize>,
}

impl<'m> Index<'m> {
    pub fn new(entries: &'m [Entry]) -> Index<'m> {
        Index::of(entries.iter().enumerate().flat_map(|(index, entry)| {
            let selectors = entry.selectors.iter().enumerate();
            selectors.map(move |(position, it)| (SelectorId::new(index, position), &it.names))
        }))
    }

    pub fn of(selectors: impl Iterator<Item = (SelectorId, &'m NameMatcher)>) -> Index<'m> {
        let mut exact: HashMap<&str, Vec<SelectorId>> = HashMap::new();
        let mut groups: Vec<Group> = Vec::new();
        let mut group_of = HashMap::new();
        for (id, names) in selectors {
            if let NameMatcher::Exact(name) = names {
                exact
                    .entry(name)
                    .or_insert_with(|| Vec::with_capacity(1))
                    .push(id);
                continue;
            }
            let group = *group_of.entry(names.key()).or_insert_with(|| {
                groups.push(Group {
                    names,
                    selectors: Vec::new(),
                });
                groups.len() - 1
            });
            groups[group].selectors.push(id);
        }
        Index::with_finder(exact, groups)
    }

    fn with_finder(exact: HashMap<&'m str, Vec<SelectorId>>, groups: Vec<Group<'m>>) -> Index<'m> {
        let chosen = choose_needles(&groups);
        let (needles, groups_of_needle): (Vec<_>, Vec<_>) =
            chosen.groups_by_needle.into_iter().unzip();
        let finder = finder_of(&needles);
        let always = match finder {
            Some(_) => chosen.groups_without,
            None => (0..groups.len()).collect(),
        };
        Index {
            exact,
            groups,
            finder,
            groups_of_needle,
            always,
        }
    }

    /// The selectors that are exactly this name.
    pub fn exact(&self, name: &str) -> &[SelectorId] {
        self.exact.get(name).map_or(&[], Vec::as_slice)
    }

    /// The selectors that share a pattern or a regex, as [`Index::patterns`] numbers them.
    pub fn group(&self, group: usize) -> &[SelectorId] {
        &self.groups[group].selectors
    }

    /// Every selector that names a test, whether or not it applies.
    pub fn naming(&self, forms: &NameForms) -> impl Iterator<Item = SelectorId> {
        let exact = forms.iter().flat_map(|(form, _)| self.exact(form));
        exact
            .chain(
                self.patterns(forms)
                    .flat_map(|(group, _)| self.group(group)),
            )
            .copied()
    }

    /// The groups that match a test.
    pub fn patterns(&self, forms: &NameForms) -> impl Iterator<Item = (usize, Rank)> {
        let mut candidates = self.always.clone();
        if let Some(finder) = &self.finder {
            for (form, _) in forms.iter() {
                for found in finder.find_overlapping_iter(form) {
                    candidates.extend(&self.groups_of_needle[found.pattern().as_usize()]);
                }
            }
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates
            .into_iter()
            .filter_map(|group| Some((group, self.groups[group].names.rank(forms)?)))
    }
}

/// Gives each group its rarest needles, so that a prefix shared by a thousand patterns does not
/// make candidates of them all.
fn choose_needles<'m>(groups: &[Group<'m>]) -> ChosenNeedles<'m> {
    let choices: Vec<_> = groups.iter().map(|group| group.names.needles()).collect();
    let mut uses: HashMap<&str, usize> = HashMap::new();
    for needle in choices.iter().flatten().flatten() {
        *uses.entry(needle).or_default() += 1;
    }
    let mut chosen = ChosenNeedles::default();
    for (group, sets) in choices.iter().enumerate() {
        let Some(cheapest) = sets.iter().min_by_key(|set| cost(set, &uses)) else {
            chosen.groups_without.push(group);
            continue;
        };
        for needle in cheapest {
            chosen
                .groups_by_needle
                .entry(*needle)
                .or_default()
                .push(group);
        }
    }
    chosen
}

/// A set of needles costs less if they are rarer or, failing that, longer.
fn cost(needles: &[&str], uses: &HashMap<&str, usize>) -> (Option<usize>, Reverse<Option<usize>>) {
    let most_uses = needles.iter().map(|needle| uses[needle]).max();
    let shortest = needles.iter().map(|needle| needle.len()).min();
    (most_uses, Reverse(shortest))
}

fn finder_of(needles: &[&str]) -> Option<AhoCorasick> {
    /// A DFA is the fastest, but takes some hundred bytes for each byte of the needles.
    const BYTES_FOR_DFA: usize = 8 * 1024;
    if needles.is_empty() {
        return None;
    }
    let bytes: usize = needles.iter().map(|needle| needle.len()).sum();
    let kind = (bytes < BYTES_FOR_DFA).then_some(AhoCorasickKind::DFA);
    AhoCorasick::builder().kind(kind).build(needles).ok()
}
