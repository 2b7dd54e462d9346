//! A pin's keys with their values, for people and programs to read.

use std::fmt;

use super::Matcher;
use super::pattern::{Order, TextPattern};
use super::quote::{list, quote};
use crate::text;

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
    /// Those of its keys that are given.
    pub fn values(&self) -> Vec<(&'static str, PinValue)> {
        let Matcher {
            kinds,
            message,
            contains,
            left,
            right,
            file,
            output,
            command,
            text,
            printed,
            order,
            whitespace: _,
        } = self;
        let kinds = kinds.iter().map(|kind| kind.as_str().to_owned()).collect();
        let values = [
            ("kind", PinValue::list(kinds)),
            (
                "message",
                message
                    .as_ref()
                    .map(|regex| PinValue::Word(regex.as_str().into())),
            ),
            ("contains", contains.clone().map(PinValue::Word)),
            ("left", left.clone().map(PinValue::Word)),
            ("right", right.clone().map(PinValue::Word)),
            ("file", file.clone().map(PinValue::Word)),
            (
                "output",
                output
                    .as_ref()
                    .map(|regex| PinValue::Word(regex.as_str().into())),
            ),
            ("text", text.as_ref().map(PinValue::text)),
            ("printed", printed.as_ref().map(PinValue::text)),
            ("any-order", PinValue::order(*order)),
            ("command", PinValue::list(command.clone())),
        ];
        values
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }

    /// The first line that it asks of the failure, or else of the output.
    pub fn headline(&self) -> Option<String> {
        let first_line =
            |text: &Option<TextPattern>| Some(text.as_ref()?.lines().next()?.to_string());
        first_line(&self.text)
            .or_else(|| Some(self.contains.as_ref()?.lines().next()?.to_owned()))
            .or_else(|| Some(self.message.as_ref()?.as_str().to_owned()))
            .or_else(|| {
                self.left
                    .as_ref()
                    .map(|_| "an assertion on `left` and `right`".to_owned())
            })
            .or_else(|| first_line(&self.printed))
    }
}

impl PinValue {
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
        let pairs = self.values().into_iter().map(|(key, value)| match value {
            PinValue::Word(word) => format!("{key} = {}", quote(&word)),
            PinValue::Text(text) => format!("{key} = {}", quote(&text::truncate_end(&text, 200))),
            PinValue::List(items) if key == "command" && items.len() == 1 => {
                format!("{key} = [{}]", quote(&items[0]))
            }
            PinValue::List(items) => {
                format!(
                    "{key} = {}",
                    list(items.iter().map(|it| quote(it)).collect())
                )
            }
            PinValue::Flag(flag) => format!("{key} = {flag}"),
        });
        match pairs.collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => f.write_str("any ordinary failure"),
            pairs => f.write_str(&pairs),
        }
    }
}
