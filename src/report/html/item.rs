//! What a page lists and filters: a group of results, a problem or a bug.

use std::collections::HashMap;

use askama::Template;
use askama::filters::HtmlSafe;

use super::room::Room;
use super::table::Link;
use crate::report::field::{self, Field};

/// Items and tests come in batches of so many, and the browser lays out only those in view.
const BATCH: usize = 50;

#[derive(Template)]
#[template(path = "section.html")]
pub struct Section {
    title: &'static str,
    items: Vec<Item>,
    left_out: usize,
}

#[derive(Template, Default)]
#[template(path = "item.html")]
pub struct Item {
    /// Its fragment in the page's address.
    pub id: String,
    pub is_open: bool,
    /// What the filter takes it for, apart from its tests.
    pub verdict: Option<&'static str>,
    pub badges: Vec<Badge>,
    pub title: String,
    pub facts: Vec<Link>,
    pub parts: Vec<Part>,
}

pub struct Badge {
    pub class: &'static str,
    pub text: String,
}

/// Some tests, and what holds for all of them.
#[derive(Default)]
pub struct Part {
    pub tests: Vec<TestLine>,
    pub left_out: usize,
    pub fields: Vec<ItemField>,
}

pub struct TestLine {
    pub verdict: Option<&'static str>,
    pub name: String,
    pub note: String,
}

pub struct ItemField {
    key: String,
    value: Value,
}

enum Value {
    Text(String),
    Diff(Vec<DiffLine>),
}

enum DiffLine {
    Removed(String),
    Added(String),
    Other(String),
}

#[derive(Template, Default)]
#[template(path = "filters.html")]
pub struct Filters {
    /// Each with the number of its results.
    pub verdicts: Vec<(&'static str, usize)>,
}

impl HtmlSafe for Section {}
impl HtmlSafe for Item {}
impl HtmlSafe for Filters {}

impl Section {
    /// Makes only the items for which there is room. Their ids start with the prefix.
    pub fn new(
        title: &'static str,
        id_prefix: &str,
        all: impl Iterator<Item = Item>,
        count: usize,
        room: Room,
    ) -> Section {
        let mut items: Vec<_> = all.take(room.items).collect();
        let mut uses: HashMap<String, usize> = HashMap::new();
        for item in &mut items {
            let id = format!("{id_prefix}-{}", id_of(&item.id));
            let times = uses
                .entry(id.clone())
                .and_modify(|times| *times += 1)
                .or_insert(1);
            item.id = if *times == 1 {
                id
            } else {
                format!("{id}.{times}")
            };
        }
        Section {
            title,
            left_out: count - items.len(),
            items,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }
}

/// Stays the same from run to run, and needs no escaping in an address.
fn id_of(name: &str) -> String {
    const MAX_BYTES: usize = 48;
    let words = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let id = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    crate::text::start(&id, MAX_BYTES).to_owned()
}

impl Badge {
    pub fn of(word: &'static str) -> Badge {
        Badge {
            class: word,
            text: word.to_owned(),
        }
    }
}

impl Part {
    pub fn of_fields(fields: Vec<ItemField>) -> Part {
        Part {
            fields,
            ..Part::default()
        }
    }

    /// Makes only so many of the lines.
    pub fn of_tests(all: impl ExactSizeIterator<Item = TestLine>, most: usize) -> Part {
        let left_out = all.len().saturating_sub(most);
        Part {
            tests: all.take(most).collect(),
            left_out,
            fields: Vec::new(),
        }
    }
}

impl ItemField {
    pub fn text(key: &str, text: &str, room: Room) -> ItemField {
        ItemField {
            key: key.to_owned(),
            value: Value::Text(room.text(text)),
        }
    }

    pub fn of_detail(Field { key, value }: &Field, room: Room) -> ItemField {
        if !field::is_diff(key) {
            return ItemField::text(key, value, room);
        }
        let lines = room.text(value).lines().map(DiffLine::new).collect();
        ItemField {
            key: (*key).to_owned(),
            value: Value::Diff(lines),
        }
    }
}

impl DiffLine {
    fn new(line: &str) -> DiffLine {
        match line.chars().next() {
            Some('-') => DiffLine::Removed(line.to_owned()),
            Some('+') => DiffLine::Added(line.to_owned()),
            _ => DiffLine::Other(line.to_owned()),
        }
    }
}
