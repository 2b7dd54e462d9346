//! References to the user's bug tracker.

use std::fmt;

/// The value of `issue`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Issue {
    Number(u64),
    Url(String),
    /// Such as `PROJ-12`.
    Key(String),
}

impl Issue {
    pub fn parse(text: &str) -> Issue {
        match text.trim_start_matches('#').parse() {
            Ok(number) => Issue::Number(number),
            Err(_) if text.contains("://") => Issue::Url(text.to_owned()),
            Err(_) => Issue::Key(text.to_owned()),
        }
    }

    /// Its number or key, which for a URL is the last part.
    pub fn id(&self) -> String {
        match self {
            Issue::Number(number) => number.to_string(),
            Issue::Key(key) => key.clone(),
            Issue::Url(url) => without_ending(url)
                .rsplit(['/', '='])
                .next()
                .unwrap_or(url)
                .into(),
        }
    }

    /// For a table: a URL that ends in a number is shown as that number.
    pub fn brief(&self) -> String {
        match self {
            Issue::Url(url) => match url.rsplit('/').next().map(str::parse::<u64>) {
                Some(Ok(number)) => format!("#{number}"),
                _ => url.clone(),
            },
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Issue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Issue::Number(number) => write!(f, "#{number}"),
            Issue::Url(text) | Issue::Key(text) => f.write_str(text),
        }
    }
}

impl serde::Serialize for Issue {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Issue::Number(number) => serializer.serialize_u64(*number),
            Issue::Url(text) | Issue::Key(text) => serializer.serialize_str(text),
        }
    }
}

/// The URL without a fragment or a last slash.
pub(super) fn without_ending(url: &str) -> &str {
    url.split('#').next().unwrap_or(url).trim_end_matches('/')
}
