//! How a listed test must fail.

use std::fmt;

use super::lazy_regex::LazyRegex;
use super::quote::quote;
use crate::outcome::name::with_slashes;
use crate::outcome::{Failure, FailureKind};

/// An entry's `match`. Every key that is given must hold.
#[derive(Debug, Default)]
pub struct Matcher {
    pub kinds: Vec<FailureKind>,
    pub message: Option<LazyRegex>,
    pub contains: Option<String>,
    pub left: Option<String>,
    pub right: Option<String>,
    pub file: Option<String>,
    pub output: Option<LazyRegex>,
    pub command: Vec<String>,
}

impl Matcher {
    /// The first key, `command` aside, that does not hold.
    pub fn failing_key(&self, failure: &Failure) -> Option<&'static str> {
        let kind = match failure.kind {
            FailureKind::Unknown => !self.kinds.is_empty(),
            kind if self.kinds.is_empty() => kind.is_ordinary(),
            kind => self.kinds.contains(&kind),
        };
        let equal =
            |wanted: &Option<String>, actual: &Option<String>| wanted.is_none() || wanted == actual;
        let found = |search: &Option<LazyRegex>, text| {
            search.as_ref().is_none_or(|search| search.is_match(text))
        };
        let file = || failure.file.as_deref().map(with_slashes);
        let in_file = |end: &String| file().is_some_and(|file| file.ends_with(&with_slashes(end)));
        if !kind {
            Some("kind")
        } else if !equal(&self.left, &failure.left) {
            Some("left")
        } else if !equal(&self.right, &failure.right) {
            Some("right")
        } else if !self.file.as_ref().is_none_or(in_file) {
            Some("file")
        } else if !self.contains.as_ref().is_none_or(|text| failure.message.contains(text)) {
            Some("contains")
        } else if !found(&self.message, &failure.message) {
            Some("message")
        } else if !found(&self.output, &failure.output) {
            Some("output")
        } else {
            None
        }
    }

    /// What the author of a matcher that objects may have overlooked.
    pub fn hint(&self, failure: &Failure) -> Option<String> {
        let kind = failure.kind;
        match (self.failing_key(failure)?, &self.message) {
            ("kind", _) if kind == FailureKind::Unknown => Some(
                "this input cannot tell a crash from a failure, so only an entry that names a \
                 `kind` accepts it; nextest's JUnit report can"
                    .into(),
            ),
            ("kind", _) if !kind.is_ordinary() => Some(format!(
                "only an entry with `match = {{ kind = \"{kind}\" }}` excuses a {kind}"
            )),
            ("left" | "right", _) if failure.left.is_none() => {
                Some("`left` and `right` match only a failed `assert_eq!` or `assert_ne!`".into())
            }
            ("message", Some(regex)) if failure.message.contains(regex.as_str()) => Some(format!(
                "the regex's text occurs literally; write `match = {{ contains = {} }}`",
                quote(regex.as_str())
            )),
            ("message", Some(regex)) if regex.is_match(&failure.output) => Some(
                "the regex matches the captured output, but not the failure that ended the test; \
                 `match.output` searches all of it"
                    .into(),
            ),
            _ => None,
        }
    }
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: Vec<String>| format!("[{}]", items.join(", "));
        let kinds = match &self.kinds[..] {
            [] => None,
            [kind] => Some(quote(kind.as_str())),
            kinds => Some(list(kinds.iter().map(|kind| quote(kind.as_str())).collect())),
        };
        let command = self.command.iter().map(|word| quote(word)).collect();
        let keys = [
            ("kind", kinds),
            ("message", self.message.as_ref().map(|regex| quote(regex.as_str()))),
            ("contains", self.contains.as_deref().map(quote)),
            ("left", self.left.as_deref().map(quote)),
            ("right", self.right.as_deref().map(quote)),
            ("file", self.file.as_deref().map(quote)),
            ("output", self.output.as_ref().map(|regex| quote(regex.as_str()))),
            ("command", (!self.command.is_empty()).then(|| list(command))),
        ];
        let given: Vec<_> = keys
            .into_iter()
            .filter_map(|(key, value)| Some(format!("{key} = {}", value?)))
            .collect();
        if given.is_empty() {
            f.write_str("any ordinary failure")
        } else {
            f.write_str(&given.join(", "))
        }
    }
}
