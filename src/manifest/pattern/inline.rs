//! The items between commas inside brackets that close on their own line.

use super::tree::{Group, Item, Layout, Lists, MAX_DEPTH};

/// Adds the line's groups whose items may move, and the texts before, between and after them.
pub fn split(
    line: &str,
    lists: Lists,
    parts: &mut Vec<String>,
    groups: &mut Vec<Group>,
    depth: usize,
) {
    let mut copied = 0;
    for bounds in if depth < MAX_DEPTH {
        outermost_groups(line, lists)
    } else {
        Vec::new()
    } {
        let (open, close) = (bounds[0], bounds[bounds.len() - 1]);
        let inside = &line[open + 1..close];
        let start = close - inside.trim_start_matches(' ').len();
        parts.push(line[copied..start].to_owned());
        copied = start + inside.trim_matches(' ').len();

        let texts = bounds
            .windows(2)
            .map(|pair| line[pair[0] + 1..pair[1]].trim_matches(' '));
        let items = texts.map(|text| item(text, lists, depth + 1)).collect();
        let separator = if line[bounds[1]..].starts_with(", ") {
            ", "
        } else {
            ","
        };
        groups.push(Group {
            items,
            layout: Layout::Inline { separator },
            is_free: true,
        });
    }
    parts.push(line[copied..].to_owned());
}

fn item(text: &str, lists: Lists, depth: usize) -> Item {
    let (mut parts, mut groups) = (Vec::new(), Vec::new());
    split(text, lists, &mut parts, &mut groups, depth);
    Item::new(parts, groups)
}

/// For each, where its brackets and its own commas are.
fn outermost_groups(line: &str, lists: Lists) -> Vec<Vec<usize>> {
    let (mut groups, mut bounds) = (Vec::new(), Vec::new());
    let (mut depth, mut closer) = (0usize, b'}');
    let (mut in_string, mut is_escaped) = (false, false);
    for (at, byte) in line.bytes().enumerate() {
        match byte {
            b'{' if depth == 0 => (depth, closer, bounds) = (1, b'}', vec![at]),
            b'[' if depth == 0 && lists == Lists::Free => {
                (depth, closer, bounds) = (1, b']', vec![at]);
            }
            _ if depth == 0 => {}
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' | b'(' => depth += 1,
            b',' if depth == 1 => bounds.push(at),
            _ if depth == 1 && byte == closer => {
                depth = 0;
                bounds.push(at);
                groups.push(std::mem::take(&mut bounds));
            }
            b'}' | b']' | b')' if depth > 1 => depth -= 1,
            _ => {}
        }
    }
    groups
}
