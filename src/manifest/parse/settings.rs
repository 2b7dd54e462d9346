//! `[settings]`.

use toml::Spanned;
use toml::de::DeString;

use super::{BELONGS_IN_TESTS, ENTRY_KEYS, Parser};
use crate::manifest::reader::{Reader, Value};
use crate::manifest::{Glob, Protocol, Settings, Severity, fields, hints};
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

const SEVERITIES: [(&str, Severity); 3] = [
    ("deny", Severity::Deny),
    ("warn", Severity::Warn),
    ("allow", Severity::Allow),
];
const DENY_OR_WARN: [(&str, Severity); 2] = [("deny", Severity::Deny), ("warn", Severity::Warn)];
const PROTOCOLS: [(&str, Protocol); 3] = [
    ("auto", Protocol::Auto),
    ("json", Protocol::Json),
    ("text", Protocol::Text),
];
const WHITESPACE: [(&str, Whitespace); 2] =
    [("loose", Whitespace::Loose), ("strict", Whitespace::Strict)];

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
        let mut settings = Settings::default();
        for (key, value) in table {
            let line = reader.line(key.span().start);
            settings.lines.insert(key.get_ref().to_string(), line);
            reader.setting(key, value, &mut settings);
        }
        self.manifest.settings = settings;
    }
}

impl Reader<'_> {
    fn setting(&mut self, key: &Spanned<DeString>, value: &Value, settings: &mut Settings) {
        let name = key.get_ref().as_ref();
        match name {
            "xpass" => settings.xpass = self.choice_or_default(name, value, &DENY_OR_WARN),
            "stale" => settings.stale = self.choice_or_default(name, value, &SEVERITIES),
            "expired" => settings.expired = self.choice_or_default(name, value, &SEVERITIES),
            "flaky" => settings.flaky = self.choice(name, value, &SEVERITIES),
            "retries" => settings.retries = self.at_least(0, name, value),
            "require" | "invert-skip" if is_empty_list(value) => {}
            "require" => settings.require = self.names_of_entry_keys(name, value),
            "issue-url" => settings.issue_url = self.parsed(name, value, issue_url),
            "timeout" => settings.timeout = self.parsed(name, value, fields::duration),
            "protocol" => settings.protocol = self.choice_or_default(name, value, &PROTOCOLS),
            "whitespace" => settings.whitespace = self.choice_or_default(name, value, &WHITESPACE),
            "parallel" => settings.parallel = self.positive(name, value),
            "invert-skip" => settings.invert_skip = self.globs(name, value),
            _ => {
                let error = self.unknown_key(key, "`[settings]`", &SETTINGS_KEYS);
                hints::for_test_line(error, name, value, BELONGS_IN_TESTS);
            }
        }
    }

    /// A wrong value is still an error. The default only lets the reading go on.
    fn choice_or_default<T: Copy + Default>(
        &mut self,
        key: &str,
        value: &Value,
        choices: &[(&str, T)],
    ) -> T {
        self.choice(key, value, choices).unwrap_or_default()
    }

    fn names_of_entry_keys(&mut self, key: &str, value: &Value) -> Vec<&'static str> {
        let names = ENTRY_KEYS.map(|name| (name, name));
        self.one_or_many(key, value, |reader, item| reader.choice(key, item, &names))
    }

    fn globs(&mut self, key: &str, value: &Value) -> Vec<Glob> {
        self.one_or_many(key, value, |reader, item| reader.glob(key, item))
    }
}

fn is_empty_list(value: &Value) -> bool {
    value
        .get_ref()
        .as_array()
        .is_some_and(|list| list.is_empty())
}

fn issue_url(text: &str) -> Result<String, String> {
    if text.contains("{}") {
        Ok(text.to_owned())
    } else {
        Err("put `{}` where the issue's number goes".into())
    }
}
