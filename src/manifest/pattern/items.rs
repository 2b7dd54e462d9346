//! The items between commas inside `{…}`, whose order `any-order` leaves open.

use std::ops::Range;

/// Deeper braces are taken as plain text, which bounds the passes over a line.
const MAX_DEPTH: usize = 16;

/// One outermost `{…}` of a line.
pub struct Group<'a> {
    /// From its first item to its last, without the braces and the spaces inside them.
    pub range: Range<usize>,
    pub items: Vec<&'a str>,
}

/// The groups of a line that close on that line.
pub fn groups(line: &str) -> Vec<Group<'_>> {
    let (mut groups, mut bounds) = (Vec::new(), Vec::new());
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for (at, byte) in line.bytes().enumerate() {
        match byte {
            b'{' if depth == 0 => (depth, bounds) = (1, vec![at]),
            _ if depth == 0 => {}
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' | b'(' => depth += 1,
            b',' if depth == 1 => bounds.push(at),
            b'}' if depth == 1 => {
                depth = 0;
                bounds.push(at);
                let inside = &line[bounds[0] + 1..at];
                let start = at - inside.trim_start().len();
                let items = bounds.windows(2).map(|pair| line[pair[0] + 1..pair[1]].trim());
                groups.push(Group {
                    range: start..start + inside.trim().len(),
                    items: items.collect(),
                });
            }
            b'}' | b']' | b')' if depth > 1 => depth -= 1,
            _ => {}
        }
    }
    groups
}

/// The line with each group's items replaced by what `new` makes of them.
pub fn replace_groups(line: &str, new: impl Fn(&Group) -> String) -> String {
    let (mut replaced, mut copied) = (String::new(), 0);
    for group in groups(line) {
        replaced.extend([&line[copied..group.range.start], &new(&group)]);
        copied = group.range.end;
    }
    replaced + &line[copied..]
}

/// The same for any order of the items.
pub fn sort_items(line: &str) -> String {
    fn sort(line: &str, depth: usize) -> String {
        if depth == MAX_DEPTH {
            return line.to_owned();
        }
        replace_groups(line, |group| {
            let mut items: Vec<_> = group.items.iter().map(|item| sort(item, depth + 1)).collect();
            items.sort_unstable();
            items.join(if line[group.range.clone()].contains(", ") { ", " } else { "," })
        })
    }
    sort(line, 0)
}

/// Whether the line shows a map or a set so small that its order often repeats by chance. A struct
/// has a name before its braces, and spaces inside them.
pub fn may_be_unordered(line: &str) -> bool {
    fn search(line: &str, depth: usize) -> bool {
        groups(line).iter().any(|group| {
            let is_bare = line[..group.range.start].ends_with('{');
            (is_bare && (2..=4).contains(&group.items.len()))
                || (depth < MAX_DEPTH && group.items.iter().any(|item| search(item, depth + 1)))
        })
    }
    search(line, 0)
}
