//! Matching items among their siblings, in any order.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::budget::Budget;
use super::group::{Group, Item, Layout};
use super::line::{LinePattern, WILDCARD_MARK};
use super::words::plain_words;
use crate::manifest::glob;

/// Bounds a chain of items that give way to one another.
const MAX_CHAIN: usize = 32;

#[derive(Clone, Copy)]
pub struct Matching<'a> {
    budget: &'a Budget,
    /// A `...` further out stands for lines that may be indented under any item.
    allows_more_lines: bool,
}

impl<'a> Matching<'a> {
    pub fn new(budget: &'a Budget) -> Matching<'a> {
        Matching {
            budget,
            allows_more_lines: false,
        }
    }

    fn within(self, pattern: &Group) -> Matching<'a> {
        let inherits = self.allows_more_lines && pattern.layout == Layout::Lines;
        Matching {
            allows_more_lines: inherits || pattern.allows_more(),
            ..self
        }
    }

    pub fn group_fits(self, pattern: &Group, text: &Group) -> bool {
        let within = self.within(pattern);
        let mut wanted = pattern.items.iter().filter(|item| !item.is_any_lines());
        let count = wanted.clone().count();
        if count != text.items.len() && !(within.allows_more_lines && count < text.items.len()) {
            return false;
        }
        if pattern.is_free && count > 1 {
            return self.partners(pattern, text).iter().flatten().count() == count;
        }
        let mut items = text.items.iter();
        wanted.all(|wanted| items.any(|item| within.item_fits(wanted, item)))
    }

    fn item_fits(self, pattern: &Item, text: &Item) -> bool {
        self.own_lines_fit(pattern, text) && self.group_fits(&pattern.children, &text.children)
    }

    fn own_lines_fit(self, pattern: &Item, text: &Item) -> bool {
        if !self.budget.spend(&text.key) {
            return false;
        }
        if !pattern.key.contains(WILDCARD_MARK) {
            return pattern.key == text.key;
        }
        // A wildcard may stand for whole groups, but for no line break.
        if !text.key.contains('\n') && marked_matches(&pattern.key, &text.key) {
            return true;
        }
        self.parts_and_groups_fit(pattern, text)
    }

    fn parts_and_groups_fit(self, pattern: &Item, text: &Item) -> bool {
        let mut parts = pattern.parts.iter().zip(&text.parts);
        let mut groups = pattern.groups.iter().zip(&text.groups);
        pattern.groups.len() == text.groups.len()
            && parts.all(|(wanted, part)| marked_matches(wanted, part))
            && groups.all(|(wanted, group)| self.group_fits(wanted, group))
    }

    /// For each item of the pattern, the position of an item of its own that it matches.
    pub fn partners(self, pattern: &Group, text: &Group) -> Vec<Option<usize>> {
        let within = self.within(pattern);
        let pattern_keys = whole_keys(pattern);
        let text_keys = whole_keys(text);
        let mut partners = equal_partners(&pattern_keys, &text_keys);
        let mut open: Vec<_> = (0..partners.len())
            .filter(|at| partners[*at].is_none() && !pattern.items[*at].is_any_lines())
            .filter(|at| within.allows_more_lines || pattern_keys[*at].contains(WILDCARD_MARK))
            .collect();
        if open.is_empty() {
            return partners;
        }
        open.sort_by_key(|at| Reverse(pattern_keys[*at].len()));
        let mut search = Search {
            matching: within,
            pattern,
            text,
            pattern_keys: &pattern_keys,
            holders: holders(&text_keys, &partners),
            owners: HashMap::default(),
            taken: HashMap::default(),
        };
        for at in open {
            search.place(at, &mut Vec::new());
        }
        for (item, owner) in search.owners {
            partners[owner] = Some(item);
        }
        partners
    }
}

fn marked_matches(pattern: &str, text: &str) -> bool {
    glob::matches_literals(pattern.split(WILDCARD_MARK), text)
}

fn whole_keys(group: &Group) -> Vec<String> {
    group.items.iter().map(Item::whole_key).collect()
}

/// An item without a wildcard has no choice, so such items take their partners first.
fn equal_partners(patterns: &[String], texts: &[String]) -> Vec<Option<usize>> {
    let mut free: HashMap<&str, Vec<usize>> = HashMap::default();
    for (at, text) in texts.iter().enumerate().rev() {
        free.entry(text).or_default().push(at);
    }
    patterns
        .iter()
        .map(|pattern| free.get_mut(pattern.as_str())?.pop())
        .collect()
}

/// For each word, the items without a partner that hold it. The empty word lists them all.
fn holders<'a>(texts: &'a [String], partners: &[Option<usize>]) -> HashMap<&'a str, Vec<usize>> {
    let mut is_free = vec![true; texts.len()];
    for partner in partners.iter().flatten() {
        is_free[*partner] = false;
    }
    let mut holders: HashMap<&str, Vec<usize>> = HashMap::default();
    for at in (0..texts.len()).filter(|at| is_free[*at]) {
        for word in [""].into_iter().chain(plain_words(&texts[at])) {
            let holders = holders.entry(word).or_default();
            if holders.last() != Some(&at) {
                holders.push(at);
            }
        }
    }
    holders
}

/// Which of the text's items a search is looking at. The free ones come first.
#[derive(Clone, Copy)]
enum Pass {
    Free,
    Owned,
}

/// Finds partners for the items that have wildcards.
struct Search<'a> {
    matching: Matching<'a>,
    pattern: &'a Group,
    text: &'a Group,
    pattern_keys: &'a [String],
    holders: HashMap<&'a str, Vec<usize>>,
    /// For each item of the text that is taken, the pattern's that has it.
    owners: HashMap<usize, usize>,
    /// For each word, how many of its first holders are known to be taken.
    taken: HashMap<&'a str, usize>,
}

impl<'a> Search<'a> {
    /// Gives the pattern's item a free partner, or one whose owner can move. `tried` are those that
    /// are being vacated already.
    fn place(&mut self, wanted: usize, tried: &mut Vec<usize>) -> bool {
        let Some(word) = self.rarest_word(wanted) else {
            return false;
        };
        let count = self.holders[word].len();
        let free = (self.first_free_holder(word)..count).map(|at| (at, Pass::Free));
        let owned = (0..count).map(|at| (at, Pass::Owned));
        for (at, pass) in free.chain(owned) {
            if !self.matching.budget.spend("") {
                return false;
            }
            let item = self.holders[word][at];
            if self.try_to_take(wanted, item, pass, tried) {
                self.owners.insert(item, wanted);
                return true;
            }
        }
        false
    }

    /// The position, among the word's holders, of the first that has no owner.
    fn first_free_holder(&mut self, word: &'a str) -> usize {
        let holders = &self.holders[word];
        let taken = self.taken.entry(word).or_default();
        while *taken < holders.len() && self.owners.contains_key(&holders[*taken]) {
            *taken += 1;
        }
        *taken
    }

    /// Whether the text's `item` fits and is free. To free it, its owner may be moved elsewhere.
    fn try_to_take(
        &mut self,
        wanted: usize,
        item: usize,
        pass: Pass,
        tried: &mut Vec<usize>,
    ) -> bool {
        match (pass, self.owners.get(&item).copied()) {
            (Pass::Free, None) => !tried.contains(&item) && self.fits(wanted, item),
            (Pass::Owned, Some(owner)) if !tried.contains(&item) && self.fits(wanted, item) => {
                tried.push(item);
                tried.len() <= MAX_CHAIN && self.place(owner, tried)
            }
            _ => false,
        }
    }

    fn fits(&self, wanted: usize, item: usize) -> bool {
        self.matching
            .item_fits(&self.pattern.items[wanted], &self.text.items[item])
    }

    /// Of the words that a partner must hold whole, the one that the fewest do. `None` if no item
    /// holds one of them.
    fn rarest_word(&self, wanted: usize) -> Option<&'a str> {
        let pattern = LinePattern::from_marked(&self.pattern_keys[wanted]);
        let (mut rarest, mut fewest) = self.holders.get_key_value("")?;
        for word in pattern.whole_words() {
            let (word, holders) = self.holders.get_key_value(word)?;
            if holders.len() < fewest.len() {
                rarest = word;
                fewest = holders;
            }
        }
        Some(rarest)
    }
}
