//! `[settings]`.

use super::{ENTRY_KEYS, Parser, glob};
use crate::manifest::reader::Value;
use crate::manifest::{Protocol, Settings, Severity, fields, hints};
use crate::outcome::Whitespace;

pub const SETTINGS_KEYS: [&str; 12] = [
    "xpass",
    "stale",
    "expired",
    "flaky",
    "retries",
    "require",
    "issue-url",
    "timeout",
    "parallel",
    "protocol",
    "whitespace",
    "invert-skip",
];

impl Parser<'_> {
    pub(super) fn settings(&mut self, value: &Value) {
        let reader = &mut self.reader;
        if self.source.package.is_some() {
            return reader
                .error(value.span(), "`[settings]` stands in a member's manifest")
                .help("move it to the xfail.toml at the workspace root");
        }
        let Some(table) = value.get_ref().as_table() else {
            return reader
                .expected("settings", value, "a table")
                .help("write `[settings]`");
        };
        let levels = [
            ("deny", Severity::Deny),
            ("warn", Severity::Warn),
            ("allow", Severity::Allow),
        ];
        let keys = ENTRY_KEYS.map(|key| (key, key));
        let mut settings = Settings::default();
        for (key, value) in table {
            let name = key.get_ref().as_ref();
            settings
                .lines
                .insert(name.to_owned(), reader.line(key.span().start));
            let is_empty = value
                .get_ref()
                .as_array()
                .is_some_and(|list| list.is_empty());
            match name {
                "xpass" => {
                    settings.xpass = reader.choice(name, value, &levels[..2]).unwrap_or_default()
                }
                "stale" => settings.stale = reader.choice(name, value, &levels).unwrap_or_default(),
                "expired" => {
                    settings.expired = reader.choice(name, value, &levels).unwrap_or_default()
                }
                "flaky" => settings.flaky = reader.choice(name, value, &levels),
                "retries" => settings.retries = reader.at_least(0, name, value),
                "require" | "invert-skip" if is_empty => {}
                "require" => {
                    settings.require = reader
                        .one_or_many(name, value, |reader, item| reader.choice(name, item, &keys))
                }
                "issue-url" => settings.issue_url = reader.parsed(name, value, issue_url),
                "timeout" => settings.timeout = reader.parsed(name, value, fields::duration),
                "protocol" => {
                    let protocols = [
                        ("auto", Protocol::Auto),
                        ("json", Protocol::Json),
                        ("text", Protocol::Text),
                    ];
                    settings.protocol = reader.choice(name, value, &protocols).unwrap_or_default()
                }
                "whitespace" => {
                    let choices = [("loose", Whitespace::Loose), ("strict", Whitespace::Strict)];
                    settings.whitespace = reader.choice(name, value, &choices).unwrap_or_default()
                }
                "parallel" => settings.parallel = reader.positive(name, value),
                "invert-skip" => {
                    settings.invert_skip =
                        reader.one_or_many(name, value, |reader, item| glob(reader, name, item))
                }
                _ => {
                    let error = reader.unknown_key(key, "`[settings]`", &SETTINGS_KEYS);
                    hints::for_test_line(
                        error,
                        name,
                        value,
                        "a test's line belongs under a `[tests]` header",
                    );
                }
            }
        }
        self.manifest.settings = settings;
    }
}

fn issue_url(text: &str) -> Result<String, String> {
    if text.contains("{}") {
        Ok(text.to_owned())
    } else {
        Err("put `{}` where the issue's number goes".into())
    }
}
