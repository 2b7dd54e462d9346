//! A text as the items that brackets and indentation make of it, for `any-order`.
//!
//! Patterns and plain texts are read alike, both as [marked](super::LinePattern::marked) lines.

use std::collections::BTreeSet;
use std::ops::Range;

use super::inline;
use super::line::{ANY_LINES_MARK, WILDCARD_MARK};

/// What lies deeper keeps its order, which bounds the passes over a text.
pub const MAX_DEPTH: usize = 32;

/// Which items may move, besides lines and those of `{…}`.
#[derive(Clone, Copy, PartialEq)]
pub enum Lists {
    Fixed,
    FreeOverLines,
    Free,
}

/// What makes one line part of another's item.
#[derive(Clone, Copy, PartialEq)]
pub enum Nesting {
    None,
    Brackets,
    BracketsAndIndentation,
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub lists: Lists,
    pub nesting: Nesting,
}

#[derive(Clone, Debug, Default)]
pub struct Item {
    /// The texts before, between and after its groups.
    pub parts: Vec<String>,
    pub groups: Vec<Group>,
    pub has_comma: bool,
    /// The lines that are indented under it.
    pub children: Group,
    /// Its text, without `children`. It is the same for any order of what may move.
    pub key: String,
}

#[derive(Clone, Debug, Default)]
pub struct Group {
    pub items: Vec<Item>,
    pub layout: Layout,
    pub is_free: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Layout {
    /// Without brackets.
    #[default]
    Lines,
    BracketedLines,
    Inline {
        separator: &'static str,
    },
}

impl Item {
    pub fn new(parts: Vec<String>, groups: Vec<Group>) -> Item {
        let mut key = String::new();
        for (at, part) in parts.iter().enumerate() {
            key += part;
            if let Some(group) = groups.get(at) {
                key += &group.key();
            }
        }
        Item {
            parts,
            groups,
            key,
            ..Item::default()
        }
    }

    /// Whether it is the line `...`.
    pub fn is_any_lines(&self) -> bool {
        self.key == ANY_LINES_MARK
    }

    /// With its children.
    pub fn whole_key(&self) -> String {
        match self.children.items[..] {
            [] => self.key.clone(),
            _ => self.key.clone() + &self.children.key(),
        }
    }

    fn write(&self, out: &mut String) {
        for (at, part) in self.parts.iter().enumerate() {
            *out += part;
            if let Some(group) = self.groups.get(at) {
                group.write(out);
            }
        }
        *out += if self.has_comma { "," } else { "" };
        self.children.write(out);
    }
}

impl Group {
    /// Whether it is a pattern that lets a text have further items.
    pub fn allows_more(&self) -> bool {
        self.items.iter().any(|item| match self.layout {
            Layout::Inline { .. } => item.key.strip_prefix(WILDCARD_MARK) == Some(""),
            Layout::Lines | Layout::BracketedLines => item.is_any_lines(),
        })
    }

    fn key(&self) -> String {
        let mut keys: Vec<_> = self.items.iter().map(Item::whole_key).collect();
        if self.is_free {
            keys.sort_unstable();
        }
        match self.layout {
            Layout::Inline { separator } => keys.join(separator),
            // The marks tell a child from a sibling.
            Layout::Lines | Layout::BracketedLines => format!("\n<{}>\n", keys.join("\n")),
        }
    }

    fn write(&self, out: &mut String) {
        for (at, item) in self.items.iter().enumerate() {
            *out += match self.layout {
                Layout::Inline { .. } if at == 0 => "",
                Layout::Inline { separator } => separator,
                Layout::Lines | Layout::BracketedLines => "\n",
            };
            item.write(out);
        }
        *out += if self.layout == Layout::BracketedLines {
            "\n"
        } else {
            ""
        };
    }

    /// The lines of a whole text.
    pub fn to_lines(&self) -> Vec<String> {
        let mut text = String::new();
        self.write(&mut text);
        text.split('\n').skip(1).map(str::to_owned).collect()
    }

    /// Calls `visit` with each group inside it, and the text before that group.
    pub fn each_group(&self, visit: &mut impl FnMut(&str, &Group)) {
        for item in &self.items {
            for (before, group) in item.parts.iter().zip(&item.groups) {
                visit(before, group);
                group.each_group(visit);
            }
            visit("", &item.children);
            item.children.each_group(visit);
        }
    }
}

/// Whether the group that follows this text is a map or a set. A struct has a name before its braces.
pub fn opens_a_map(before: &str) -> bool {
    let Some(name) = before.trim_end().strip_suffix('{') else {
        return false;
    };
    let name = name.strip_suffix(' ').unwrap_or_default();
    let name = name
        .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
        .next()
        .unwrap_or_default();
    !name.starts_with(char::is_uppercase)
}

pub fn parse(lines: &[&str], reading: Reading) -> Group {
    let closers = match reading.nesting {
        Nesting::None => vec![None; lines.len()],
        _ => closers(lines),
    };
    Parser {
        lines,
        closers,
        reading,
    }
    .group(0..lines.len(), Layout::Lines, true, 0)
}

/// Whether each bracket that ends a line is closed by one that starts a line, and the reverse.
pub fn is_balanced(lines: &[&str]) -> bool {
    let pairs = closers(lines).iter().flatten().count();
    lines.iter().filter(|line| opener(line).is_some()).count() == pairs
        && lines.iter().filter(|line| closer(line).is_some()).count() == pairs
}

const OPENERS: [char; 3] = ['{', '[', '('];
const CLOSERS: [char; 3] = ['}', ']', ')'];

/// The index in [`OPENERS`] of the bracket that ends the line.
fn opener(line: &str) -> Option<usize> {
    let last = line.chars().next_back()?;
    OPENERS.iter().position(|opener| *opener == last)
}

/// The marks of a diff or a margin may come before it.
fn closer(line: &str) -> Option<usize> {
    let rest = line.trim_start_matches([' ', '\t', '+', '-', '<', '>', '|', '│']);
    CLOSERS.iter().position(|closer| rest.starts_with(*closer))
}

/// For each line that opens a bracket, the line that closes it.
fn closers(lines: &[&str]) -> Vec<Option<usize>> {
    /// So many stray brackets may stand between a pair.
    const REACH: usize = 8;
    let mut closers = vec![None; lines.len()];
    let mut open: Vec<(usize, usize)> = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        if let Some(kind) = closer(line)
            && let Some(strays) = open
                .iter()
                .rev()
                .take(REACH)
                .position(|(_, it)| *it == kind)
        {
            let depth = open.len() - 1 - strays;
            closers[open[depth].0] = Some(at);
            open.truncate(depth);
        }
        open.extend(opener(line).map(|kind| (at, kind)));
    }
    closers
}

struct Parser<'a> {
    lines: &'a [&'a str],
    closers: Vec<Option<usize>>,
    reading: Reading,
}

impl Parser<'_> {
    fn group(&self, lines: Range<usize>, layout: Layout, is_free: bool, depth: usize) -> Group {
        if depth == MAX_DEPTH {
            let items = self.lines[lines]
                .iter()
                .map(|it| Item::new(vec![(*it).into()], Vec::new()));
            return Group {
                items: items.collect(),
                layout,
                is_free: false,
            };
        }
        let (mut items, mut at) = (Vec::new(), lines.start);
        while at < lines.end {
            let (mut item, own_end) = self.item(at, depth);
            let end = self.end_of_children(at, own_end..lines.end);
            item.children = self.group(own_end..end, Layout::Lines, true, depth + 1);
            items.push(item);
            at = end;
        }
        Group {
            items,
            layout,
            is_free,
        }
    }

    /// Without its children. Also returns the line after it.
    fn item(&self, first: usize, depth: usize) -> (Item, usize) {
        let (mut parts, mut groups, mut at) = (Vec::new(), Vec::new(), first);
        while let Some(end) = self.closers[at] {
            inline::split(
                self.lines[at],
                self.reading.lists,
                &mut parts,
                &mut groups,
                0,
            );
            let is_free = self.lines[at].ends_with('{')
                || (self.lines[at].ends_with('[') && self.reading.lists != Lists::Fixed);
            groups.push(self.group(at + 1..end, Layout::BracketedLines, is_free, depth + 1));
            at = end;
        }
        let without_comma = self.lines[at].strip_suffix(',');
        let last = without_comma.unwrap_or(self.lines[at]);
        inline::split(last, self.reading.lists, &mut parts, &mut groups, 0);
        (
            Item {
                has_comma: without_comma.is_some(),
                ..Item::new(parts, groups)
            },
            at + 1,
        )
    }

    fn end_of_children(&self, parent: usize, after: Range<usize>) -> usize {
        let parent = self.lines[parent];
        let (mut end, mut at) = (after.start, after.start);
        if self.reading.nesting != Nesting::BracketsAndIndentation || parent == ANY_LINES_MARK {
            return end;
        }
        while at < after.end {
            if self.lines[at] == ANY_LINES_MARK {
                at += 1;
            } else if is_under(self.lines[at], parent) {
                while let Some(closer) = self.closers[at] {
                    at = closer;
                }
                at += 1;
                end = at;
            } else {
                break;
            }
        }
        end
    }
}

/// Numbers that are aligned to the right only look indented.
fn is_under(line: &str, parent: &str) -> bool {
    if is_section(parent) {
        return !is_section(line);
    }
    let end_of_number = |line: &str| {
        let rest = line[indent(line)..].trim_start_matches(|c: char| c.is_ascii_digit());
        Some(line.len() - rest.len()).filter(|end| *end > indent(line))
    };
    indent(line) > indent(parent)
        && end_of_number(line).is_none_or(|end| end_of_number(parent) != Some(end))
}

/// Such as TOML's `[name]`, which heads the lines up to the next.
fn is_section(line: &str) -> bool {
    let name = line
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or_default();
    let name = name.trim_matches(['[', ']']);
    name.starts_with(|c: char| c.is_alphabetic() || c == '"') && !name.contains([',', '[', ']'])
}

/// Whether the indented lines are a column of words that is aligned to the right.
pub fn is_aligned_right(lines: &[&str]) -> bool {
    let end_of_word = |line: &str| line[indent(line)..].find(' ').map(|end| indent(line) + end);
    let indented = lines.iter().filter(|line| indent(line) > 0);
    let ends: BTreeSet<_> = indented.clone().map(|line| end_of_word(line)).collect();
    let indents: BTreeSet<_> = indented.map(|line| indent(line)).collect();
    ends.len() == 1 && !ends.contains(&None) && indents.len() > 2
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}
