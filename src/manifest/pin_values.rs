//! A pin's keys with their values, for people and programs to read.

use std::fmt;

use super::lazy_regex::LazyRegex;
use super::pattern::{Order, TextPattern};
use super::quote::{list, quote};
use super::{MatchKey, Matcher};
use crate::text;

/// The value of one key.
#[derive(PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum PinValue {
    Word(String),
    /// That of `text` or `printed`, which may be long.
    Text(String),
    List(Vec<String>),
    Flag(bool),
}

impl Matcher {
    /// The name and the value of each key that is given.
    pub fn values(&self) -> Vec<(&'static str, PinValue)> {
        MatchKey::in_shown_order()
            .into_iter()
            .filter_map(|key| Some((key.as_str(), self.value(key)?)))
            .collect()
    }

    /// The key's value, if it is given.
    pub fn value(&self, key: MatchKey) -> Option<PinValue> {
        match key {
            MatchKey::Kind => {
                PinValue::list(self.kinds.iter().map(|kind| kind.as_str().into()).collect())
            }
            MatchKey::Left => self.left.clone().map(PinValue::Word),
            MatchKey::Right => self.right.clone().map(PinValue::Word),
            MatchKey::AnyOrder => PinValue::order(self.order),
            MatchKey::Text => self.text.as_ref().map(PinValue::text),
            MatchKey::Printed => self.printed.as_ref().map(PinValue::text),
            MatchKey::Message => self.message.as_ref().map(PinValue::regex),
            MatchKey::Contains => self.contains.clone().map(PinValue::Word),
            MatchKey::File => self.file.clone().map(PinValue::Word),
            MatchKey::Output => self.output.as_deref().map(PinValue::regex),
            MatchKey::Command => PinValue::list(self.command.clone()),
        }
    }

    /// The first line that it asks of the failure, or else of the output.
    pub fn headline(&self) -> Option<String> {
        if let Some(line) = self.text.as_ref().and_then(first_line) {
            Some(line)
        } else if let Some(line) = self.contains.as_ref().and_then(|text| text.lines().next()) {
            Some(line.to_owned())
        } else if let Some(regex) = &self.message {
            Some(regex.as_str().to_owned())
        } else if self.left.is_some() {
            Some("an assertion on `left` and `right`".to_owned())
        } else {
            self.printed.as_ref().and_then(first_line)
        }
    }
}

fn first_line(text: &TextPattern) -> Option<String> {
    text.lines().next().map(ToString::to_string)
}

impl PinValue {
    fn regex(regex: &LazyRegex) -> PinValue {
        PinValue::Word(regex.as_str().into())
    }

    fn text(text: &TextPattern) -> PinValue {
        PinValue::Text(text.to_string())
    }

    fn order(order: Order) -> Option<PinValue> {
        match order {
            Order::Same => None,
            Order::Any | Order::AnyInList => Some(PinValue::Flag(true)),
            Order::All => Some(PinValue::Word("all".into())),
        }
    }

    fn list(items: Vec<String>) -> Option<PinValue> {
        (!items.is_empty()).then_some(PinValue::List(items))
    }
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pairs = Vec::new();
        for key in MatchKey::in_shown_order() {
            if let Some(value) = self.value(key) {
                pairs.push(format!("{key} = {}", as_toml(key, value)));
            }
        }
        if pairs.is_empty() {
            f.write_str("any ordinary failure")
        } else {
            f.write_str(&pairs.join(", "))
        }
    }
}

/// On one line, with a long text cut short.
fn as_toml(key: MatchKey, value: PinValue) -> String {
    const MAX_TEXT: usize = 200;
    match value {
        PinValue::Word(word) => quote(&word),
        PinValue::Text(text) => quote(&text::truncate_end(&text, MAX_TEXT)),
        // A command is a list even if it has no arguments.
        PinValue::List(items) if key == MatchKey::Command && items.len() == 1 => {
            format!("[{}]", quote(&items[0]))
        }
        PinValue::List(items) => list(items.iter().map(|item| quote(item)).collect()),
        PinValue::Flag(flag) => flag.to_string(),
    }
}
