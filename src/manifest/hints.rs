//! What people really type, and what they meant.

use std::sync::LazyLock;

use regex::Regex;
use toml::Spanned;
use toml::de::DeValue;

use super::diagnostic::Diagnostic;
use crate::text;

pub const SWAPPABLE_DATE: &str =
    "day and month could be either way round; write the date as YYYY-MM-DD";

/// Whether the text holds a date such as `01/02/2027` or `1.2.27`.
pub fn has_local_date(text: &str) -> bool {
    static DATE: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"(^|[^0-9./-])[0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{2,4}"));
    DATE.is_match(text)
}

/// A hint for a line that is not TOML, given the parser's message.
pub fn for_syntax(line: &str, message: &str) -> Option<String> {
    match for_message(message).or_else(|| for_characters(line)) {
        Some(hint) => Some(hint.into()),
        None => for_key_and_value(line, message),
    }
}

fn for_message(message: &str) -> Option<&'static str> {
    if message.contains("recurs") {
        Some(
            "the manifest nests too deeply: the limit is 80 levels, and no value needs more \
             than three",
        )
    } else if message.contains("duplicate key") {
        Some("a key stands once; to list a test twice, as for two suites, use `[[xfail]]`")
    } else {
        None
    }
}

fn for_characters(line: &str) -> Option<&'static str> {
    if line.contains(['“', '”', '‘', '’', '„']) {
        Some("these are curly quotes; TOML needs straight ones, \" or '")
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}', '\u{202f}']) {
        Some("the line holds an invisible character such as a no-break space; retype its spaces")
    } else if line.trim_end().contains('\r') {
        Some("lines must end in LF or CRLF, not in CR alone")
    } else {
        None
    }
}

fn for_key_and_value(line: &str, message: &str) -> Option<String> {
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let key = key.trim();
    let value = value.trim();
    Some(if is_unquoted_test_name(key) {
        let value = if value.is_empty() { "true" } else { value };
        format!("put the test's name in quotes: \"{key}\" = {value}")
    } else if line.contains('\\') && (message.contains("escape") || message.contains("unicode")) {
        r"inside double quotes a backslash starts an escape; use single quotes, as in '\d+'".into()
    } else if key == "expires" && has_local_date(value) {
        SWAPPABLE_DATE.into()
    } else if key == "expires" {
        "write the date as YYYY-MM-DD".into()
    } else if !line.contains('=') && !key.starts_with('[') {
        "a line of `[tests]` is \"name\" = true".into()
    } else if is_boolean_with_capitals(value) {
        format!("write `{}` in lower case", value.to_lowercase())
    } else if !value.is_empty() && !value.starts_with(['"', '\'', '{', '[']) {
        format!("put text in quotes: {key} = \"{value}\"")
    } else {
        return None;
    })
}

fn is_unquoted_test_name(key: &str) -> bool {
    let is_bare = !key.starts_with(['"', '\'', '[', '#']);
    is_bare && (key.contains("::") || key.contains(" - ") || key.contains(['*', '/']))
}

fn is_boolean_with_capitals(value: &str) -> bool {
    ["true", "false"]
        .iter()
        .any(|word| value.eq_ignore_ascii_case(word) && value != *word)
}

/// A hint for a key that is not among `known`.
pub fn for_key(key: &str, known: &[&str]) -> String {
    let synonyms = [
        ("reason", "label"),
        ("name", "test"),
        ("regex", "match"),
        ("regex", "message"),
        ("os", "platform"),
        ("target", "platform"),
        ("crate", "package"),
        ("ticket", "issue"),
    ];
    let synonym = synonyms
        .iter()
        .find(|(typed, meant)| *typed == key && known.contains(meant));
    let lower = key.to_lowercase();
    match synonym
        .map(|(_, meant)| *meant)
        .or_else(|| text::closest_match(&lower, known.iter().copied()))
    {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("the keys here are {}", known.join(", ")),
    }
}

/// Adds `hint` to the help for an unknown key, if the key and its value can be a line of `[tests]`.
/// A key that no table could have is sure to be a test's name, so there `hint` replaces the help.
pub fn for_test_line(error: &mut Diagnostic, key: &str, value: &Spanned<DeValue>, hint: &str) {
    let fits = matches!(
        value.get_ref(),
        DeValue::Boolean(_) | DeValue::String(_) | DeValue::Table(_)
    );
    match &mut error.help {
        help if key.contains([':', ' ', '*', '/']) => *help = Some(hint.into()),
        Some(help) if fits && key.contains('_') => {
            *help += &format!("; if `{key}` is a test, {hint}")
        }
        _ => {}
    }
}
