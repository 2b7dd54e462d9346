//! Putting items in another order: that of a pattern, so that like is compared with like, or a
//! sorted one.

use std::collections::BTreeSet;

use super::budget::Budget;
use super::group::{self, Group, Item, Layout};
use super::line::LinePattern;
use super::unordered::Matching;
use super::words;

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
        let partners = self.partners(pattern, text);
        if text.layout == Layout::Lines && !partners.iter().flatten().is_sorted() {
            self.moved.insert(depth);
        }
        self.move_to_partners(pattern, text, partners, depth);
    }

    /// For each item of the pattern, the position of the text's item that belongs in its place.
    fn partners(&self, pattern: &Group, text: &Group) -> Vec<Option<usize>> {
        if !text.is_free {
            let count = pattern.items.len().min(text.items.len());
            return (0..count).map(Some).collect();
        }
        let matching = Matching::new(self.budget).partners(pattern, text);
        with_similar_partners(matching, pattern, text)
    }

    /// Items that are nobody's partner go where the pattern has `...`, or else to the end.
    fn move_to_partners(
        &mut self,
        pattern: &Group,
        text: &mut Group,
        partners: Vec<Option<usize>>,
        depth: usize,
    ) {
        let mut items: Vec<_> = std::mem::take(&mut text.items)
            .into_iter()
            .map(Some)
            .collect();
        let mut place_of_rest = None;
        for (wanted, partner) in pattern.items.iter().zip(partners) {
            if wanted.is_any_lines() && text.is_free {
                place_of_rest = Some(text.items.len());
            }
            if let Some(mut item) = partner.and_then(|at| items[at].take()) {
                self.arrange_within(wanted, &mut item, depth);
                text.items.push(item);
            }
        }
        let at = place_of_rest.unwrap_or(text.items.len());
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

fn as_line(item: &Item) -> LinePattern {
    LinePattern::from_marked(&item.whole_key())
}

/// Gives each item that has no partner a similar one. If as many items as that leaves in the
/// pattern are left in the text, those are paired in their order.
fn with_similar_partners(
    mut partners: Vec<Option<usize>>,
    pattern: &Group,
    text: &Group,
) -> Vec<Option<usize>> {
    let taken: BTreeSet<_> = partners.iter().flatten().copied().collect();
    let free = (0..text.items.len()).filter(|at| !taken.contains(at));
    let mut free: Vec<_> = free.map(|at| (at, as_line(&text.items[at]))).collect();
    let mut unpaired = Vec::new();
    for (at, wanted) in pattern.items.iter().enumerate() {
        if partners[at].is_none() && !wanted.is_any_lines() {
            match words::most_similar(&as_line(wanted), free.iter().map(|(_, line)| line)) {
                Some(similar) => partners[at] = Some(free.remove(similar).0),
                None => unpaired.push(at),
            }
        }
    }
    if unpaired.len() == free.len() {
        for (at, (partner, _)) in unpaired.into_iter().zip(free) {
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
    let needs_sorting = match group.layout {
        Layout::Lines => moved.contains(&depth),
        _ => group::opens_a_map(before) || before.trim_end().ends_with('['),
    };
    if needs_sorting && group.is_free {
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

/// Where the items after the heading start. The first item is one if it alone ends in a colon.
fn after_heading(group: &Group) -> usize {
    let mut headings = group.items.iter().map(|item| item.key.ends_with(':'));
    usize::from(headings.next() == Some(true) && !headings.any(|is_heading| is_heading))
}
