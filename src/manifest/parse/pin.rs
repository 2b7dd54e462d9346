//! An entry's `match`.

use toml::de::{DeTable, DeValue};

use crate::manifest::lazy_regex::LazyRegex;
use crate::manifest::pattern::{Order, TextPattern};
use crate::manifest::reader::{Reader, Value};
use crate::manifest::{MATCH_KEYS, MatchKey, Matcher, side_file};
use crate::outcome::{FailureKind, Whitespace};

impl Reader<'_> {
    /// A table of keys, or a string, which is short for `message`.
    pub(super) fn matcher(&mut self, value: &Value, whitespace: Whitespace) -> Option<Matcher> {
        let mut matcher = Matcher {
            whitespace,
            ..Matcher::default()
        };
        if value.get_ref().is_str() {
            matcher.message = self.regex("match", value, LazyRegex::new);
            return Some(matcher);
        }
        let table = self.table("match", value, "'regex', or { contains = \"text\" }")?;
        for (name, value) in table {
            match MatchKey::parse(name.get_ref()) {
                Some(key) => self.match_key(key, value, &mut matcher),
                None => _ = self.unknown_key(name, "`match`", &MATCH_KEYS),
            }
        }
        self.check_order_has_a_text(table);
        if matcher.order == Order::Any {
            matcher.order = matcher.order_for_true();
        }
        Some(matcher)
    }

    fn match_key(&mut self, key: MatchKey, value: &Value, matcher: &mut Matcher) {
        let name = key.as_str();
        match key {
            MatchKey::Kind => matcher.kinds = self.kinds(value),
            MatchKey::Left => matcher.left = self.string(name, value),
            MatchKey::Right => matcher.right = self.string(name, value),
            MatchKey::AnyOrder => matcher.order = self.order(value),
            MatchKey::Text => matcher.text = self.text_pattern(value, matcher.whitespace),
            MatchKey::Printed => matcher.printed = self.printed_pattern(value),
            MatchKey::Message => matcher.message = self.regex(name, value, LazyRegex::new),
            MatchKey::Contains => matcher.contains = self.non_empty_string(name, value),
            MatchKey::File => matcher.file = self.non_empty_string(name, value),
            MatchKey::Output => {
                matcher.output = self.regex(name, value, LazyRegex::new).map(Box::new)
            }
            MatchKey::Command => matcher.command = self.command(value),
        }
    }

    fn check_order_has_a_text(&mut self, table: &DeTable) {
        if let Some(order) = table.get(MatchKey::AnyOrder.as_str())
            && !table.contains_key(MatchKey::Text.as_str())
            && !table.contains_key(MatchKey::Printed.as_str())
        {
            let message = "`any-order` is about `text` and `printed`, and this `match` has neither";
            self.error(order.span(), message)
                .help("add one of them, or remove `any-order`");
        }
    }

    fn kinds(&mut self, value: &Value) -> Vec<FailureKind> {
        let kinds = FailureKind::NAMED.map(|kind| (kind.as_str(), kind));
        self.one_or_many("kind", value, |reader, item| {
            reader.choice("kind", item, &kinds)
        })
    }

    fn command(&mut self, value: &Value) -> Vec<String> {
        if !value.get_ref().is_array() {
            self.expected("command", value, "a list of arguments")
                .help("no shell is involved: write [\"python3\", \"check.py\"]");
            return Vec::new();
        }
        self.one_or_many("command", value, |reader, item| {
            reader.string("command", item)
        })
    }

    fn order(&mut self, value: &Value) -> Order {
        match value.get_ref() {
            DeValue::Boolean(true) => return Order::Any,
            DeValue::Boolean(false) => {}
            DeValue::String(word) if word == "all" => return Order::All,
            _ => self
                .expected("any-order", value, "true, false or \"all\"")
                .help(
                    "`true` frees lines and the items of `{…}`, and `\"all\"` those of `[…]` too",
                ),
        }
        Order::Same
    }

    fn text_pattern(&mut self, value: &Value, whitespace: Whitespace) -> Option<TextPattern> {
        let text = self.text("text", value)?;
        Some(match whitespace {
            Whitespace::Loose => TextPattern::parse(&text),
            Whitespace::Strict => TextPattern::parse_strictly(&text),
        })
    }

    fn printed_pattern(&mut self, value: &Value) -> Option<TextPattern> {
        let text = self.text("printed", value)?;
        Some(TextPattern::parse_without_log_lines(&text))
    }

    /// A string, or the content of `{ from = "PATH" }`.
    fn text(&mut self, key: &str, value: &Value) -> Option<String> {
        if !value.get_ref().is_table() {
            return self.string(key, value);
        }
        let mut text = None;
        for (name, value) in self.table(key, value, "{ from = \"xfail/name.txt\" }")? {
            match name.get_ref().as_ref() {
                "from" => text = self.side_file(value),
                _ => _ = self.unknown_key(name, &format!("`{key}`"), &["from"]),
            }
        }
        text
    }

    fn side_file(&mut self, value: &Value) -> Option<String> {
        let folder = self.folder;
        let path = self.parsed("from", value, |written| side_file::resolve(folder, written))?;
        if !self.side_files.contains_key(&path) {
            match (self.load)(folder, &path) {
                Ok(text) => _ = self.side_files.insert(path.clone(), text),
                Err(cause) => self
                    .error(value.span(), format!("cannot read this file: {cause}"))
                    .help(
                        "restore the file, or remove this key and run `cargo xfail bless --repin`",
                    ),
            }
        }
        self.side_files.get(&path).cloned()
    }
}
