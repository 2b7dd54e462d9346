//! Putting items in another order: that of a pattern, so that like is compared with like, or a
//! sorted one.

use std::collections::BTreeSet;

use super::tree::{self, Group, Item, Layout};
use super::unordered::Matching;
use super::{Budget, LinePattern, words};

/// The depths at which lines without brackets around them have changed places.
pub type MovedLines = BTreeSet<usize>;

pub struct Arranger<'a> {
    pub budget: &'a Budget,
    pub moved: &'a mut MovedLines,
}

impl Arranger<'_> {
    /// Moves each item to where the pattern has one that matches it, or else a similar one.
    pub fn arrange(&mut self, pattern: &Group, text: &mut Group, depth: usize) {
        if pattern.items.is_empty() || text.items.is_empty() {
            return;
        }
        let partners = if text.is_free {
            with_similar_partners(
                Matching::new(self.budget).partners(pattern, text),
                pattern,
                text,
            )
        } else {
            (0..pattern.items.len().min(text.items.len()))
                .map(Some)
                .collect()
        };
        if text.layout == Layout::Lines && !partners.iter().flatten().is_sorted() {
            self.moved.insert(depth);
        }
        let mut items: Vec<_> = std::mem::take(&mut text.items)
            .into_iter()
            .map(Some)
            .collect();
        let mut place_of_rest = None;
        for (wanted, partner) in pattern.items.iter().zip(partners) {
            if wanted.is_any_lines() {
                place_of_rest = Some(text.items.len());
            }
            if let Some(mut item) = partner.and_then(|at| items[at].take()) {
                self.arrange_within(wanted, &mut item, depth);
                text.items.push(item);
            }
        }
        let at = place_of_rest
            .filter(|_| text.is_free)
            .unwrap_or(text.items.len());
        text.items.splice(at..at, items.into_iter().flatten());
    }

    fn arrange_within(&mut self, pattern: &Item, item: &mut Item, depth: usize) {
        item.has_comma = pattern.has_comma;
        for (wanted, group) in pattern.groups.iter().zip(&mut item.groups) {
            self.arrange(wanted, group, depth + 1);
        }
        self.arrange(&pattern.children, &mut item.children, depth + 1);
    }
}

fn with_similar_partners(
    mut partners: Vec<Option<usize>>,
    pattern: &Group,
    text: &Group,
) -> Vec<Option<usize>> {
    let as_line = |item: &Item| LinePattern::from_marked(&item.whole_key());
    let taken: BTreeSet<_> = partners.iter().flatten().copied().collect();
    let free = (0..text.items.len()).filter(|at| !taken.contains(at));
    let mut free: Vec<_> = free.map(|at| (at, as_line(&text.items[at]))).collect();
    let mut lonely = Vec::new();
    for (at, wanted) in pattern.items.iter().enumerate() {
        if partners[at].is_none() && !wanted.is_any_lines() {
            match words::most_similar(&as_line(wanted), free.iter().map(|(_, line)| line)) {
                Some(similar) => partners[at] = Some(free.remove(similar).0),
                None => lonely.push(at),
            }
        }
    }
    if lonely.len() == free.len() {
        for (at, (partner, _)) in lonely.into_iter().zip(free) {
            partners[at] = Some(partner);
        }
    }
    partners
}

/// Sorts maps, sets and free lists, and those lines that were seen to move. A struct's fields stay.
pub fn sort(group: &mut Group, before: &str, moved: &MovedLines, depth: usize) {
    for item in &mut group.items {
        for (before, inner) in item.parts.iter().zip(&mut item.groups) {
            sort(inner, before, moved, depth + 1);
        }
        sort(&mut item.children, "", moved, depth + 1);
    }
    let is_sorted = match group.layout {
        Layout::Lines => moved.contains(&depth),
        _ => tree::opens_a_map(before) || before.trim_end().ends_with('['),
    };
    if is_sorted && group.is_free {
        sort_items(group);
    }
}

/// The commas stay where they are, and so does a heading.
fn sort_items(group: &mut Group) {
    let commas: Vec<_> = group.items.iter().map(|item| item.has_comma).collect();
    let start = after_heading(group);
    group.items[start..].sort_by_cached_key(Item::whole_key);
    if group.layout == Layout::BracketedLines {
        for (item, has_comma) in group.items.iter_mut().zip(commas) {
            item.has_comma = has_comma;
        }
    }
}

pub fn is_sorted(group: &Group) -> bool {
    group.items[after_heading(group)..].is_sorted_by_key(Item::whole_key)
}

fn after_heading(group: &Group) -> usize {
    let mut headings = group.items.iter().map(|item| item.key.ends_with(':'));
    usize::from(headings.next() == Some(true) && !headings.any(|is_heading| is_heading))
}
