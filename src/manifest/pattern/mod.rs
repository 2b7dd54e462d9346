//! The literal texts of `match.text` and `match.printed`, in which `[..]` is any text within a line
//! and `...` alone on a line is any lines.
//!
//! Each wildcard is given the earliest place that fits, which leaves the most room for the rest, so
//! nothing backtracks. Two searches can still try a line many times: for a run of lines after
//! `...`, and for the partner of an item under `any-order`. They draw on a [`Budget`] that grows
//! with the length of the texts, and a search that uses it up is a mismatch.

mod arrange;
mod budget;
mod group;
mod inline;
mod line;
mod ordered;
mod portable;
mod tree;
mod unordered;
pub mod words;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;

pub use arrange::MovedLines;
pub use line::{LinePattern, WILDCARD};

use crate::outcome::{Evidence, evidence, spacing};
use arrange::Arranger;
use budget::Budget;
use group::{Group, Item, Layout, Lists};
use line::{ANY_LINES_MARK, WILDCARD_MARK};
use tree::{Nesting, Reading};
use unordered::Matching;

const ANY_LINES: &str = "...";

/// Two runs of lines, each in its own order, that may have been printed in any interleaving.
pub type Streams<'s, 't> = [&'s [&'t str]; 2];

/// A whole text, line by line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TextPattern(pub Vec<Line>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// `...`.
    Any,
    Text(LinePattern),
}

/// What may come in another order than the pattern's. The greater is the freer.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Order {
    #[default]
    Same,
    /// `any-order = true`: lines, and the items of `{…}`.
    Any,
    /// `any-order = true` in a pin that has no such lines or items. There it can only be meant for
    /// a `[…]` over several lines.
    AnyInList,
    /// `any-order = "all"`: the items of `[…]` too.
    All,
}

impl TextPattern {
    pub fn parse(source: &str) -> TextPattern {
        TextPattern(
            evidence::normalize(source)
                .lines()
                .map(Line::parse)
                .collect(),
        )
    }

    /// For `whitespace = "strict"`.
    pub fn parse_strictly(source: &str) -> TextPattern {
        TextPattern::parse(&spacing::with_line_ends(source))
    }

    /// For `match.printed`, which sees no log lines and so must ask for none.
    pub fn parse_without_log_lines(source: &str) -> TextPattern {
        TextPattern::parse(&evidence::without_log_lines(&evidence::normalize(source)).join("\n"))
    }

    /// Without the characters that this evidence cannot hold.
    pub fn as_seen_in(&self, evidence: &Evidence) -> Cow<'_, TextPattern> {
        if !evidence.lacks_control_characters {
            return Cow::Borrowed(self);
        }
        Cow::Owned(TextPattern::parse(
            &self.to_string().replace(|c: char| c < ' ' && c != '\n', ""),
        ))
    }

    /// Its lines, but for `...`.
    pub fn lines(&self) -> impl Iterator<Item = &LinePattern> {
        self.0.iter().filter_map(Line::pattern)
    }

    /// Whether the lines of the two streams, each in its own order, can make up this text.
    pub fn matches(&self, streams: Streams, order: Order) -> bool {
        let lines = streams.concat();
        if ordered::matches(&self.0, &lines, &self.budget(&lines)) {
            return true;
        }
        let has_both = streams.iter().all(|stream| !stream.is_empty());
        if has_both && ordered::matches_interleaved(&self.0, streams, &self.budget(&lines)) {
            return true;
        }
        order != Order::Same && self.matches_in_any_order(streams, order, &self.budget(&lines))
    }

    /// For one search of this pattern in these lines.
    fn budget(&self, lines: &[&str]) -> Budget {
        let own = self.lines().map(LinePattern::literal_len);
        Budget::for_lines(own.chain(lines.iter().map(|line| line.len())))
    }

    fn matches_in_any_order(&self, streams: Streams, order: Order, budget: &Budget) -> bool {
        let pattern = self.as_tree_for(order, &streams.concat());
        let mut text = tree::parse(streams[0], pattern.reading);
        text.items
            .extend(tree::parse(streams[1], pattern.reading).items);
        Matching::new(budget).group_fits(&pattern.root, &text)
    }

    /// For a pattern on its own, whose stray brackets are taken to be those of its text.
    fn as_tree(&self, order: Order) -> PatternTree {
        self.parse_tree(order, nesting)
    }

    /// If a `...` hides one of a pair of brackets, the pattern shows no nesting that could be held
    /// against the text's.
    fn as_tree_for(&self, order: Order, text: &[&str]) -> PatternTree {
        self.parse_tree(order, |pattern| {
            if hides_a_bracket(pattern, text) {
                Nesting::None
            } else {
                nesting(pattern)
            }
        })
    }

    fn parse_tree(&self, order: Order, nesting: impl Fn(&[&str]) -> Nesting) -> PatternTree {
        let marked: Vec<_> = self.0.iter().map(Line::marked).collect();
        let lines: Vec<_> = marked.iter().map(String::as_str).collect();
        let lists = match order {
            Order::Same | Order::Any => Lists::Fixed,
            Order::AnyInList => Lists::FreeOverLines,
            Order::All => Lists::Free,
        };
        let reading = Reading {
            lists,
            nesting: nesting(&lines),
        };
        PatternTree {
            root: tree::parse(&lines, reading),
            reading,
        }
    }

    /// The lines, with each item where the pattern has its like.
    pub fn arrange(
        &self,
        lines: &[LinePattern],
        order: Order,
        moved: &mut MovedLines,
    ) -> Vec<LinePattern> {
        let marked: Vec<_> = lines.iter().map(LinePattern::marked).collect();
        let lines: Vec<_> = marked.iter().map(String::as_str).collect();
        let pattern = self.as_tree_for(order, &lines);
        let mut text = tree::parse(&lines, pattern.reading);
        let budget = &self.budget(&lines);
        Arranger { budget, moved }.arrange(&pattern.root, &mut text, 0);
        text.to_lines()
            .iter()
            .map(|line| LinePattern::from_marked(line))
            .collect()
    }

    /// With what may move sorted, so that it is the same whichever order its samples had.
    pub fn sorted(&self, order: Order, moved: &MovedLines) -> TextPattern {
        let mut root = self.as_tree(order).root;
        arrange::sort(&mut root, "", moved, 0);
        let lines = root.to_lines();
        TextPattern(lines.iter().map(|line| Line::from_marked(line)).collect())
    }

    /// Whether it has a map, or lines in the sorted order in which `bless` writes those that move.
    pub fn has_lines_or_maps_to_move(&self) -> bool {
        let root = self.as_tree(Order::Any).root;
        let mut found = root.items.len() > 2 && arrange::is_sorted(&root);
        root.each_group(&mut |before, group| {
            let are_lines = group.layout == Layout::Lines && !group.items.iter().any(is_left_value);
            found |= group.items.len() > 1 && (are_lines || group::opens_a_map(before));
        });
        found
    }

    /// Whether a `[…]` of several items runs over several lines.
    pub fn has_list_over_lines(&self) -> bool {
        let root = self.as_tree(Order::Any).root;
        let mut found = false;
        root.each_group(&mut |before, group| {
            found |= before.ends_with('[') && group.items.len() > 1;
        });
        found
    }
}

/// A pattern as items.
struct PatternTree {
    root: Group,
    /// How it was read, and so how a text must be read that is held against it.
    reading: Reading,
}

fn is_left_value(item: &Item) -> bool {
    item.key.starts_with("  left: ")
}

/// Whether the pattern has a `...`, and a bracket without a partner that is no stray in the text.
fn hides_a_bracket(pattern: &[&str], text: &[&str]) -> bool {
    if !pattern.contains(&ANY_LINES_MARK) {
        return false;
    }
    let of_text: BTreeSet<_> = tree::lines_with_stray_brackets(text).collect();
    tree::lines_with_stray_brackets(pattern).any(|line| {
        let wanted = LinePattern::from_marked(line);
        !of_text.contains(line) && !of_text.iter().any(|line| wanted.matches(line))
    })
}

/// The nesting that a pattern still shows. A wildcard may hide a line's indentation.
fn nesting(pattern: &[&str]) -> Nesting {
    if pattern.iter().any(|line| has_open_margin(line)) || tree::is_aligned_right(pattern) {
        Nesting::Brackets
    } else {
        Nesting::BracketsAndIndentation
    }
}

/// Whether a wildcard stands for the margin of quoted source code, and so hides the indentation.
fn has_open_margin(line: &str) -> bool {
    line.strip_prefix(WILDCARD_MARK)
        .is_some_and(|rest| rest.trim_start().starts_with(['|', '│']))
}

/// The maps and sets of the text that are so small that their order often repeats by chance, each
/// with its items in the order that they have.
pub fn small_maps(lines: &[&str]) -> Vec<Vec<String>> {
    let mut maps = Vec::new();
    if lines.iter().any(|line| line.contains('{')) {
        let reading = Reading {
            lists: Lists::Fixed,
            nesting: Nesting::Brackets,
        };
        tree::parse(lines, reading).each_group(&mut |before, group| {
            if group::opens_a_map(before) && (2..=4).contains(&group.items.len()) {
                maps.push(group.items.iter().map(Item::whole_key).collect());
            }
        });
    }
    maps
}

impl Line {
    fn parse(source: &str) -> Line {
        if source == ANY_LINES {
            return Line::Any;
        }
        match source.strip_prefix('\\') {
            Some(literal) if is_dots(literal) => Line::Text(LinePattern::literal(literal)),
            _ => Line::Text(LinePattern::parse(source)),
        }
    }

    /// The reverse of [`Line::parse`].
    fn written(&self) -> String {
        match self.pattern().map(LinePattern::to_string) {
            None => ANY_LINES.to_owned(),
            Some(line) if is_dots(&line) => format!("\\{line}"),
            Some(line) => line,
        }
    }

    fn marked(&self) -> String {
        self.pattern()
            .map_or_else(|| ANY_LINES_MARK.to_owned(), LinePattern::marked)
    }

    fn from_marked(marked: &str) -> Line {
        if marked == ANY_LINES_MARK {
            Line::Any
        } else {
            Line::Text(LinePattern::from_marked(marked))
        }
    }

    /// `None` for `...`.
    pub fn pattern(&self) -> Option<&LinePattern> {
        match self {
            Line::Any => None,
            Line::Text(pattern) => Some(pattern),
        }
    }
}

/// Whether a literal line needs one more backslash, so as not to be read as `...`.
fn is_dots(line: &str) -> bool {
    line.trim_start_matches('\\') == ANY_LINES
}

impl fmt::Display for TextPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written: Vec<_> = self.0.iter().map(Line::written).collect();
        f.write_str(&written.join("\n"))
    }
}

#[cfg(test)]
mod tests;
