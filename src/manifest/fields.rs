//! The values of an entry's keys.

use std::time::Duration;

use cargo_metadata::semver::Version;
use cargo_platform::Platform;
use jiff::SignedDuration;
use jiff::civil::Date;
use toml::de::DeValue;

use super::lazy_regex::LazyRegex;
use super::pattern::{Order, TextPattern};
use super::reader::{Reader, Value};
use super::when::{ToolchainReq, When};
use super::{Issue, Matcher, NameMatcher, Selector, hints, side_file};
use crate::outcome::{FailureKind, Whitespace};

/// In the order in which `bless` writes them.
pub const MATCH_KEYS: [&str; 11] = [
    "kind",
    "left",
    "right",
    "any-order",
    "text",
    "printed",
    "message",
    "contains",
    "file",
    "output",
    "command",
];
pub const WHEN_KEYS: [&str; 6] = [
    "platform",
    "profile",
    "toolchain",
    "features",
    "env",
    "except",
];

pub fn duration(text: &str) -> Result<Duration, String> {
    let signed = text.parse::<SignedDuration>().ok();
    let duration = signed.and_then(|signed| Duration::try_from(signed).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| {
            "write a duration above zero with its unit, such as \"500ms\", \"30s\" or \"5m\"".into()
        })
}

impl Reader<'_> {
    pub fn selectors(&mut self, value: &Value) -> Vec<Selector> {
        self.one_or_many("test", value, |reader, item| {
            let (names, written) = match item.get_ref() {
                DeValue::Table(_) => reader.name_regex(item)?,
                _ => reader
                    .non_empty_string("test", item)
                    .map(|written| (NameMatcher::parse(&written), written))?,
            };
            let span = item.span();
            Some(Selector {
                names,
                written,
                line: reader.line(span.start),
                span,
            })
        })
    }

    fn name_regex(&mut self, value: &Value) -> Option<(NameMatcher, String)> {
        let mut found = None;
        for (key, value) in self.table("test", value, "{ regex = 'parse::.*' }")? {
            match key.get_ref().as_ref() {
                "regex" => {
                    found = self.regex("regex", value, |text| {
                        Ok((NameMatcher::regex(text)?, text.to_owned()))
                    });
                }
                _ => _ = self.unknown_key(key, "`test`", &["regex"]),
            }
        }
        found
    }

    pub fn regex<T>(
        &mut self,
        key: &str,
        value: &Value,
        build: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = self.non_empty_string(key, value)?;
        if text.contains('\u{8}') {
            let message = r"inside double quotes, `\b` is a backspace and no word boundary";
            self.error(value.span(), message)
                .help(r"use single quotes, as in '\bword\b'");
            return None;
        }
        let help = match key {
            "match" | "message" => "to find literal text, write `match = { contains = '…' }`",
            _ => r"put a backslash before a character that is meant literally, as in '\('",
        };
        build(&text)
            .map_err(|cause| {
                self.error(value.span(), format!("invalid regex: {cause}"))
                    .help(help)
            })
            .ok()
    }

    pub fn matcher(&mut self, value: &Value, whitespace: Whitespace) -> Option<Matcher> {
        let mut matcher = Matcher {
            whitespace,
            ..Matcher::default()
        };
        if value.get_ref().is_str() {
            matcher.message = self.regex("match", value, LazyRegex::new);
            return Some(matcher);
        }
        for (key, value) in self.table("match", value, "'regex', or { contains = \"text\" }")? {
            match key.get_ref().as_ref() {
                "message" => matcher.message = self.regex("message", value, LazyRegex::new),
                "output" => {
                    matcher.output = self.regex("output", value, LazyRegex::new).map(Box::new)
                }
                "contains" => matcher.contains = self.non_empty_string("contains", value),
                "text" => {
                    matcher.text = self.text("text", value).map(|text| match whitespace {
                        Whitespace::Loose => TextPattern::parse(&text),
                        Whitespace::Strict => TextPattern::parse_strictly(&text),
                    })
                }
                "printed" => {
                    matcher.printed = self
                        .text("printed", value)
                        .map(|text| TextPattern::parse_without_log_lines(&text))
                }
                "any-order" => matcher.order = self.order(value),
                "left" => matcher.left = self.string("left", value),
                "right" => matcher.right = self.string("right", value),
                "file" => matcher.file = self.non_empty_string("file", value),
                "kind" => {
                    let kinds = FailureKind::NAMED.map(|kind| (kind.as_str(), kind));
                    matcher.kinds = self.one_or_many("kind", value, |reader, item| {
                        reader.choice("kind", item, &kinds)
                    });
                }
                "command" if value.get_ref().is_array() => {
                    matcher.command = self.one_or_many("command", value, |reader, item| {
                        reader.string("command", item)
                    });
                }
                "command" => self
                    .expected("command", value, "a list of arguments")
                    .help("no shell is involved: write [\"python3\", \"check.py\"]"),
                _ => _ = self.unknown_key(key, "`match`", &MATCH_KEYS),
            }
        }
        let table = value.get_ref().as_table()?;
        if let Some(order) = table
            .get("any-order")
            .filter(|_| !table.contains_key("text") && !table.contains_key("printed"))
        {
            self.error(
                order.span(),
                "`any-order` is about `text` and `printed`, and this `match` has neither",
            )
            .help("add one of them, or remove `any-order`");
        }
        if matcher.order == Order::Any {
            matcher.order = matcher.order_for_true();
        }
        Some(matcher)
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
            let help = "restore the file, or remove this key and run `cargo xfail bless --repin`";
            let text = (self.load)(folder, &path).map_err(|cause| {
                self.error(value.span(), format!("cannot read this file: {cause}"))
                    .help(help)
            });
            self.side_files.insert(path.clone(), text.ok()?);
        }
        self.side_files.get(&path).cloned()
    }

    pub fn when(&mut self, value: &Value) -> Option<Box<When>> {
        self.conditions("when", value).map(Box::new)
    }

    /// The table of `when`, or one of its `except`.
    fn conditions(&mut self, table: &str, value: &Value) -> Option<When> {
        let keys = &WHEN_KEYS[..WHEN_KEYS.len() - usize::from(table == "except")];
        let mut when = When::default();
        for (key, value) in self.table(table, value, "{ platform = 'cfg(windows)' }")? {
            match key.get_ref().as_ref() {
                name @ "platform" => {
                    when.platforms = self.one_or_many(name, value, |reader, item| {
                        reader.parsed(name, item, platform)
                    });
                }
                name @ "profile" => {
                    when.profiles = self.one_or_many(name, value, |reader, item| {
                        reader.non_empty_string(name, item)
                    });
                }
                name @ "toolchain" => {
                    when.toolchains = self.one_or_many(name, value, |reader, item| {
                        reader.parsed(name, item, toolchain)
                    });
                }
                name @ "features" => {
                    when.features = self.one_or_many(name, value, |reader, item| {
                        reader.non_empty_string(name, item)
                    });
                }
                "env" => {
                    for (name, value) in self
                        .table("env", value, "{ BACKEND = \"vulkan\" }")
                        .into_iter()
                        .flatten()
                    {
                        let name = name.get_ref().to_string();
                        match value.get_ref() {
                            DeValue::Boolean(false) => when.env.push((name, None)),
                            _ => when
                                .env
                                .extend(self.string(&name, value).map(|it| (name, Some(it)))),
                        }
                    }
                }
                name @ "except" if keys.contains(&name) => {
                    when.except =
                        self.one_or_many(name, value, |reader, item| reader.conditions(name, item));
                }
                _ => _ = self.unknown_key(key, &format!("`{table}`"), keys),
            }
        }
        Some(when)
    }

    pub fn issue(&mut self, value: &Value) -> Option<Issue> {
        match value.get_ref() {
            DeValue::Integer(_) => self
                .positive("issue", value)
                .map(|number| Issue::Number(number as u64)),
            _ => self
                .non_empty_string("issue", value)
                .map(|text| Issue::parse(&text)),
        }
    }

    pub fn date(&mut self, value: &Value) -> Option<Date> {
        let DeValue::Datetime(datetime) = value.get_ref() else {
            return self.parsed("expires", value, date);
        };
        let message = "`expires` must be a date without a time";
        date(&datetime.to_string())
            .map_err(|help| self.error(value.span(), message).help(help))
            .ok()
    }
}

pub fn date(text: &str) -> Result<Date, String> {
    match text.parse() {
        Ok(date) if text.len() == "YYYY-MM-DD".len() => Ok(date),
        _ if hints::has_local_date(text) => Err(hints::SWAPPABLE_DATE.into()),
        _ => Err("write a real date as YYYY-MM-DD".into()),
    }
}

/// `2` and `2.0` mean `2.0.0`.
pub fn version(text: &str) -> Result<Version, String> {
    let text = text.strip_prefix('v').unwrap_or(text);
    let padded = ["", ".0", ".0.0"]
        .iter()
        .find_map(|zeros| format!("{text}{zeros}").parse().ok());
    padded.ok_or_else(|| "write a version such as \"2.0.0\"".into())
}

pub fn platform(text: &str) -> Result<Platform, String> {
    // The parser recurses without a limit.
    const MAX_GROUPS: usize = 100;
    if text.matches('(').count() > MAX_GROUPS {
        return Err(format!(
            "a `cfg` may have {MAX_GROUPS} pairs of parentheses at most"
        ));
    }
    match text
        .parse::<Platform>()
        .map_err(|error| error.to_string())?
    {
        // A name that is no triple would never hold, and so switch the entry off in silence.
        Platform::Name(name) if !name.contains('-') => Err(match name.as_str() {
            "windows" | "unix" => format!("write 'cfg({name})', or a target triple"),
            _ => format!("write 'cfg(target_os = \"{name}\")', or a target triple"),
        }),
        platform => Ok(platform),
    }
}

pub fn toolchain(text: &str) -> Result<ToolchainReq, String> {
    ToolchainReq::parse(text).ok_or_else(|| {
        "write \"stable\", \"beta\", \"nightly\", or a requirement such as \">=1.91\"".into()
    })
}
