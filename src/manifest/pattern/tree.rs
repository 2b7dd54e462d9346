//! A text as the items that brackets and indentation make of it, for `any-order`.
//!
//! Patterns and plain texts are read alike, both as [marked](super::LinePattern::marked) lines.

use std::collections::BTreeSet;
use std::ops::Range;

use super::group::{Group, Item, ItemBuilder, Layout, Lists, MAX_DEPTH};
use super::inline;
use super::line::ANY_LINES_MARK;

/// What makes one line part of another's item.
#[derive(Clone, Copy, PartialEq)]
pub enum Nesting {
    None,
    Brackets,
    BracketsAndIndentation,
}

/// How lines are made into items.
#[derive(Clone, Copy)]
pub struct Reading {
    pub lists: Lists,
    pub nesting: Nesting,
}

pub fn parse(lines: &[&str], reading: Reading) -> Group {
    let closers = match reading.nesting {
        Nesting::None => vec![None; lines.len()],
        _ => closers(lines),
    };
    let parser = Parser {
        lines,
        closers,
        reading,
    };
    parser.group(0..lines.len(), Layout::Lines, 0)
}

/// The lines that end or start with a bracket that has no partner.
pub fn lines_with_stray_brackets<'a>(lines: &[&'a str]) -> impl Iterator<Item = &'a str> {
    let closers = closers(lines);
    let closing: BTreeSet<_> = closers.iter().flatten().copied().collect();
    let strays = lines.iter().enumerate().filter(move |(at, line)| {
        let is_unclosed = opener(line).is_some() && closers[*at].is_none();
        is_unclosed || (closer(line).is_some() && !closing.contains(at))
    });
    strays.map(|(_, line)| *line)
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

/// A bracket that ends a line, and is not closed yet.
struct OpenBracket {
    line: usize,
    /// The index in [`OPENERS`].
    kind: usize,
}

/// For each line that opens a bracket, the line that closes it.
fn closers(lines: &[&str]) -> Vec<Option<usize>> {
    /// So many stray brackets may stand between a pair.
    const REACH: usize = 8;
    let mut closers = vec![None; lines.len()];
    let mut open: Vec<OpenBracket> = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        let mut innermost = open.iter().rev().take(REACH);
        if let Some(kind) = closer(line)
            && let Some(strays) = innermost.position(|bracket| bracket.kind == kind)
        {
            let depth = open.len() - 1 - strays;
            closers[open[depth].line] = Some(at);
            open.truncate(depth);
        }
        if let Some(kind) = opener(line) {
            open.push(OpenBracket { line: at, kind });
        }
    }
    closers
}

struct Parser<'a> {
    lines: &'a [&'a str],
    closers: Vec<Option<usize>>,
    reading: Reading,
}

impl Parser<'_> {
    /// Its items are free to move, unless it lies too deep.
    fn group(&self, lines: Range<usize>, layout: Layout, depth: usize) -> Group {
        if depth == MAX_DEPTH {
            return self.fixed_lines(lines, layout);
        }
        let mut items = Vec::new();
        let mut at = lines.start;
        while at < lines.end {
            let mut item = self.item(at, depth);
            let own_end = self.end_of_brackets(at);
            let end = self.end_of_children(at, own_end..lines.end);
            item.children = self.group(own_end..end, Layout::Lines, depth + 1);
            items.push(item);
            at = end;
        }
        Group {
            items,
            layout,
            is_free: true,
        }
    }

    fn fixed_lines(&self, lines: Range<usize>, layout: Layout) -> Group {
        let items = self.lines[lines].iter().map(|line| Item::plain(line));
        Group {
            items: items.collect(),
            layout,
            is_free: false,
        }
    }

    /// The item that starts on this line, without its children.
    fn item(&self, first: usize, depth: usize) -> Item {
        let mut builder = ItemBuilder::default();
        let mut at = first;
        while let Some(end) = self.closers[at] {
            inline::split(self.lines[at], self.reading.lists, &mut builder, 0);
            let mut group = self.group(at + 1..end, Layout::BracketedLines, depth + 1);
            group.is_free &= self.opens_free_group(self.lines[at]);
            builder.groups.push(group);
            at = end;
        }
        let without_comma = self.lines[at].strip_suffix(',');
        let last = without_comma.unwrap_or(self.lines[at]);
        inline::split(last, self.reading.lists, &mut builder, 0);
        Item {
            has_comma: without_comma.is_some(),
            ..builder.finish()
        }
    }

    fn opens_free_group(&self, line: &str) -> bool {
        line.ends_with('{') || (line.ends_with('[') && self.reading.lists != Lists::Fixed)
    }

    /// The line after this one, or after the brackets that it opens.
    fn end_of_brackets(&self, mut at: usize) -> usize {
        while let Some(closer) = self.closers[at] {
            at = closer;
        }
        at + 1
    }

    /// A `...` is a child only if another child follows it.
    fn end_of_children(&self, parent: usize, after: Range<usize>) -> usize {
        let parent = self.lines[parent];
        let mut end = after.start;
        if self.reading.nesting != Nesting::BracketsAndIndentation || parent == ANY_LINES_MARK {
            return end;
        }
        let mut at = after.start;
        while at < after.end {
            if self.lines[at] == ANY_LINES_MARK {
                at += 1;
            } else if is_under(self.lines[at], parent) {
                at = self.end_of_brackets(at);
                end = at;
            } else {
                break;
            }
        }
        end
    }
}

/// Whether the line is in the parent's section, or is indented further. Numbers that are aligned to
/// the right only look indented.
fn is_under(line: &str, parent: &str) -> bool {
    if is_section(parent) {
        return !is_section(line);
    }
    indent(line) > indent(parent)
        && end_of_number(line).is_none_or(|end| end_of_number(parent) != Some(end))
}

/// `None` unless the line starts with a number, after its indentation.
fn end_of_number(line: &str) -> Option<usize> {
    let start = indent(line);
    let digits = line[start..].bytes().take_while(u8::is_ascii_digit).count();
    (digits > 0).then_some(start + digits)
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
    let indented = lines.iter().filter(|line| indent(line) > 0);
    let ends: BTreeSet<_> = indented
        .clone()
        .map(|line| end_of_first_word(line))
        .collect();
    let indents: BTreeSet<_> = indented.map(|line| indent(line)).collect();
    ends.len() == 1 && !ends.contains(&None) && indents.len() > 2
}

fn end_of_first_word(line: &str) -> Option<usize> {
    let start = indent(line);
    Some(start + line[start..].find(' ')?)
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}
