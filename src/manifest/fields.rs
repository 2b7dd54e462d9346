//! The values of an entry's keys.

use std::time::Duration;

use cargo_metadata::semver::Version;
use cargo_platform::Platform;
use jiff::SignedDuration;
use jiff::civil::Date;
use toml::de::DeValue;

use super::reader::{Reader, Value};
use super::when::{ToolchainReq, When};
use super::{Glob, Issue, NameMatcher, Selector, hints};

pub const WHEN_KEYS: [&str; 6] = [
    "platform",
    "profile",
    "toolchain",
    "features",
    "env",
    "except",
];

/// Those of [`WHEN_KEYS`] that are a condition by themselves: all but `except`.
pub const CONDITION_KEYS: &[&str] = WHEN_KEYS.split_at(WHEN_KEYS.len() - 1).0;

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
    /// The value of `test`.
    pub fn selectors(&mut self, value: &Value) -> Vec<Selector> {
        self.one_or_many("test", value, Self::selector)
    }

    fn selector(&mut self, value: &Value) -> Option<Selector> {
        let (names, written) = if value.get_ref().is_table() {
            self.name_regex(value)?
        } else {
            let written = self.non_empty_string("test", value)?;
            (NameMatcher::parse(&written), written)
        };
        let span = value.span();
        Some(Selector {
            names,
            written,
            line: self.line(span.start),
            span,
        })
    }

    pub fn glob(&mut self, key: &str, value: &Value) -> Option<Glob> {
        self.non_empty_string(key, value)
            .map(|text| Glob::new(&text))
    }

    /// Reads `{ regex = '…' }`, and returns the regex's text too.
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

    /// A string that `build` accepts as a regex.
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
        match build(&text) {
            Ok(regex) => Some(regex),
            Err(cause) => {
                self.error(value.span(), format!("invalid regex: {cause}"))
                    .help(help);
                None
            }
        }
    }

    pub fn when(&mut self, value: &Value) -> Option<Box<When>> {
        self.conditions("when", &WHEN_KEYS, value).map(Box::new)
    }

    /// The table of `when`, or one of its `except`, which may have the `known` keys.
    fn conditions(&mut self, table: &str, known: &[&str], value: &Value) -> Option<When> {
        let mut when = When::default();
        for (key, value) in self.table(table, value, "{ platform = 'cfg(windows)' }")? {
            let name = key.get_ref().as_ref();
            match name {
                "platform" => when.platforms = self.parsed_list(name, value, platform),
                "profile" => when.profiles = self.non_empty_strings(name, value),
                "toolchain" => when.toolchains = self.parsed_list(name, value, toolchain),
                "features" => when.features = self.non_empty_strings(name, value),
                "env" => when.env = self.variables(value).unwrap_or_default(),
                "except" if known.contains(&name) => when.except = self.exceptions(value),
                _ => _ = self.unknown_key(key, &format!("`{table}`"), known),
            }
        }
        Some(when)
    }

    fn exceptions(&mut self, value: &Value) -> Vec<When> {
        self.one_or_many("except", value, |reader, item| {
            reader.conditions("except", CONDITION_KEYS, item)
        })
    }

    /// The value of `when.env`, in which `false` asks for a variable to be unset.
    fn variables(&mut self, value: &Value) -> Option<Vec<(String, Option<String>)>> {
        let mut variables = Vec::new();
        for (name, value) in self.table("env", value, "{ BACKEND = \"vulkan\" }")? {
            let name = name.get_ref().to_string();
            if value.get_ref().as_bool() == Some(false) {
                variables.push((name, None));
            } else if let Some(wanted) = self.string(&name, value) {
                variables.push((name, Some(wanted)));
            }
        }
        Some(variables)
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
        match date(&datetime.to_string()) {
            Ok(date) => Some(date),
            Err(help) => {
                let message = "`expires` must be a date without a time";
                self.error(value.span(), message).help(help);
                None
            }
        }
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
