//! Items, and the groups of them in which `any-order` lets them move.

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

/// What moves as a whole: a value between commas, or a line with all that is nested in it.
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

/// Items that are siblings.
#[derive(Clone, Debug, Default)]
pub struct Group {
    pub items: Vec<Item>,
    pub layout: Layout,
    /// The items may come in any order.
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

/// The parts and the groups of an item, as far as it has been read.
#[derive(Default)]
pub struct ItemBuilder {
    pub parts: Vec<String>,
    pub groups: Vec<Group>,
}

impl ItemBuilder {
    pub fn finish(self) -> Item {
        let ItemBuilder { parts, groups } = self;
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
}

impl Item {
    /// An item in which nothing may move.
    pub fn plain(text: &str) -> Item {
        Item {
            parts: vec![text.to_owned()],
            key: text.to_owned(),
            ..Item::default()
        }
    }

    /// Whether it is the line `...`.
    pub fn is_any_lines(&self) -> bool {
        self.key == ANY_LINES_MARK
    }

    /// Its `key`, with that of its children.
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
        if self.has_comma {
            out.push(',');
        }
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
        if self.layout == Layout::BracketedLines {
            out.push('\n');
        }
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

/// Whether the group that follows this text is a map or a set, and not a struct, which has a name
/// before its braces.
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
