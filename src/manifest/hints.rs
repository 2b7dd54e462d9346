//! What people really type, and what they meant.

use std::sync::LazyLock;

use regex::Regex;
use toml::de::DeValue;

use super::Value;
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

/// A hint for a line that is not TOML.
pub fn for_syntax(line: &str, message: &str) -> Option<String> {
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let (key, value) = (key.trim(), value.trim());
    let bare_key = !key.starts_with(['"', '\'', '[', '#']);
    Some(if message.contains("recurs") {
        "the manifest nests too deeply: the limit is 80 levels, and no value needs more than three"
            .into()
    } else if message.contains("duplicate key") {
        "a key stands once; to list a test twice, as for two suites, use `[[xfail]]`".into()
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "these are curly quotes; TOML needs straight ones, \" or '".into()
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}', '\u{202f}']) {
        "the line holds an invisible character such as a no-break space; retype its spaces".into()
    } else if line.trim_end().contains('\r') {
        "lines must end in LF or CRLF, not in CR alone".into()
    } else if bare_key && (key.contains("::") || key.contains(" - ") || key.contains(['*', '/'])) {
        format!(
            "put the test's name in quotes: \"{key}\" = {}",
            if value.is_empty() { "true" } else { value }
        )
    } else if line.contains('\\') && (message.contains("escape") || message.contains("unicode")) {
        r"inside double quotes a backslash starts an escape; use single quotes, as in '\d+'".into()
    } else if key == "expires" && has_local_date(value) {
        SWAPPABLE_DATE.into()
    } else if key == "expires" {
        "write the date as YYYY-MM-DD".into()
    } else if !line.contains('=') && !key.starts_with('[') {
        "a line of `[tests]` is \"name\" = true".into()
    } else if ["true", "false"]
        .iter()
        .any(|word| value.eq_ignore_ascii_case(word) && value != *word)
    {
        format!("write `{}` in lower case", value.to_lowercase())
    } else if !value.is_empty() && !value.starts_with(['"', '\'', '{', '[']) {
        format!("put text in quotes: {key} = \"{value}\"")
    } else {
        return None;
    })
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

/// Mends the hint for an unknown key, if it and its value can be a line of `[tests]`. Only a key that
/// no table could have is sure to be a test's name.
pub fn for_test_line(error: &mut Diagnostic, key: &str, value: &Value, hint: &str) {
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
