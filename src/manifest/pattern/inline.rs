//! The items between commas inside brackets that close on their own line.

use std::ops::Range;

use super::group::{Group, Item, ItemBuilder, Layout, Lists, MAX_DEPTH};

/// Adds the line's groups whose items may move, and the texts before, between and after them.
pub fn split(line: &str, lists: Lists, builder: &mut ItemBuilder, depth: usize) {
    let mut copied = 0;
    if depth < MAX_DEPTH {
        for bounds in outermost_groups(line, lists) {
            let inside = bounds.inside(line);
            builder.parts.push(line[copied..inside.start].to_owned());
            builder.groups.push(group(line, &bounds, lists, depth));
            copied = inside.end;
        }
    }
    builder.parts.push(line[copied..].to_owned());
}

fn group(line: &str, bounds: &Bounds, lists: Lists, depth: usize) -> Group {
    let items = bounds.texts(line).map(|text| item(text, lists, depth + 1));
    Group {
        items: items.collect(),
        layout: Layout::Inline {
            separator: bounds.separator(line),
        },
        is_free: true,
    }
}

fn item(text: &str, lists: Lists, depth: usize) -> Item {
    let mut builder = ItemBuilder::default();
    split(text, lists, &mut builder, depth);
    builder.finish()
}

/// Where a group has its opening bracket, its own commas and its closing bracket.
struct Bounds(Vec<usize>);

impl Bounds {
    /// What is between the brackets, without the spaces next to them.
    fn inside(&self, line: &str) -> Range<usize> {
        let close = self.0[self.0.len() - 1];
        let inside = line[self.0[0] + 1..close].trim_start_matches(' ');
        let start = close - inside.len();
        start..start + inside.trim_end_matches(' ').len()
    }

    /// The text of each item.
    fn texts<'l>(&self, line: &'l str) -> impl Iterator<Item = &'l str> {
        self.0
            .windows(2)
            .map(|pair| line[pair[0] + 1..pair[1]].trim_matches(' '))
    }

    /// As it stands after the first item.
    fn separator(&self, line: &str) -> &'static str {
        if line[self.0[1]..].starts_with(", ") {
            ", "
        } else {
            ","
        }
    }
}

fn outermost_groups(line: &str, lists: Lists) -> Vec<Bounds> {
    let mut groups = Vec::new();
    let mut bytes = line.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        let closer = match byte {
            b'{' => b'}',
            b'[' if lists == Lists::Free => b']',
            _ => continue,
        };
        if let Some(bounds) = rest_of_group(at, closer, &mut bytes) {
            groups.push(bounds);
        }
    }
    groups
}

/// Reads on from the bracket at `open` to its `closer`. `None` if the line ends first.
fn rest_of_group(
    open: usize,
    closer: u8,
    bytes: &mut impl Iterator<Item = (usize, u8)>,
) -> Option<Bounds> {
    let mut bounds = vec![open];
    let mut inner_brackets = 0usize;
    let mut in_string = false;
    let mut is_escaped = false;
    for (at, byte) in bytes {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' | b'(' => inner_brackets += 1,
            b'}' | b']' | b')' if inner_brackets > 0 => inner_brackets -= 1,
            b',' if inner_brackets == 0 => bounds.push(at),
            _ if byte == closer => {
                bounds.push(at);
                return Some(Bounds(bounds));
            }
            _ => {}
        }
    }
    None
}
