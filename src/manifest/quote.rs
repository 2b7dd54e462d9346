//! Values as they are written in a manifest.

use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

use super::conflict;

/// A string on one line, in the quotes that need the fewest escapes.
pub fn quote(text: &str) -> String {
    let builder = TomlStringBuilder::new(text);
    builder
        .as_basic_pretty()
        .or(builder.as_literal())
        .unwrap_or(builder.as_basic())
        .to_toml_value()
}

/// As [`quote`], but in single quotes where possible, so that backslashes stay single.
pub fn quote_regex(regex: &str) -> String {
    let builder = TomlStringBuilder::new(regex);
    let literal = builder
        .as_literal()
        .or(builder.as_ml_literal().filter(|_| !regex.contains('\n')));
    literal.map_or_else(|| quote(regex), |literal| literal.to_toml_value())
}

/// A key, in quotes only if it needs them.
pub fn key(name: &str) -> String {
    name.to_toml_key()
}

/// One value as itself, and several as a list.
pub fn list(values: Vec<String>) -> String {
    if values.len() == 1 {
        values.concat()
    } else {
        format!("[{}]", values.join(", "))
    }
}

/// A regex for literal text, with no more backslashes than it needs.
pub fn escape(text: &str) -> String {
    let mut regex = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\\' | '.' | '+' | '*' | '?' | '(' | ')' | '|' | '[' | ']' | '{' | '}' | '^' | '$' => {
                regex.extend(['\\', c])
            }
            '\n' | '\r' | '\t' => regex.extend(c.escape_default()),
            _ if c.is_control() => regex += &format!(r"\x{:02X}", u32::from(c)),
            _ => regex.push(c),
        }
    }
    regex
}

/// A text of `match`, with each of its lines on a line of its own.
pub fn quote_text(text: &str) -> String {
    if !text.contains('\n') {
        return quote(text);
    }
    let lines = format!("{text}\n");
    let builder = TomlStringBuilder::new(&lines);
    if conflict::sides(text).is_some() {
        // The test's own conflict markers must not pass for those of a merge.
        return builder
            .as_ml_basic()
            .to_toml_value()
            .replace("\n<<<<<<<", "\n\\u003C<<<<<<");
    }
    builder
        .as_ml_literal()
        .unwrap_or(builder.as_ml_basic())
        .to_toml_value()
}
