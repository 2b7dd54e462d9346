//! An expected failure, in whichever form it was written.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use cargo_metadata::semver::Version;
use jiff::civil::Date;

use super::when::{When, WhenContext};
use super::{Glob, Matcher, NameMatcher};
use crate::outcome::{FailureKind, SuiteId};

/// One line of `[tests]`, or one `[[xfail]]`.
#[derive(Debug, Default)]
pub struct Entry {
    /// Index into the manifest's sources.
    pub source: usize,
    pub form: EntryForm,
    pub selectors: Vec<Selector>,
    pub scope: Scope,
    /// `= false`: an ordinary test after all.
    pub exception: bool,
    pub label: Option<String>,
    pub matcher: Option<Matcher>,
    pub issue: Option<Issue>,
    pub owner: Option<String>,
    pub since: Option<String>,
    pub expires: Option<Date>,
    pub fix_by: Option<Box<Version>>,
    pub flaky: bool,
    pub run: Option<RunMode>,
    pub isolate: bool,
    pub timeout: Option<Duration>,
    pub count: Option<usize>,
    pub when: Option<Box<When>>,
}

/// Where in the file an entry is written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum EntryForm {
    /// A key of `[tests]`.
    #[default]
    Short,
    /// The `[[xfail]]` with this index.
    Long(usize),
}

/// One of the names, patterns or regexes of an entry.
#[derive(Debug)]
pub struct Selector {
    pub names: NameMatcher,
    /// As it stands in the manifest, without quotes.
    pub written: String,
    pub line: usize,
    pub span: Range<usize>,
}

/// The packages and suites that an entry or a rule is limited to.
#[derive(Debug, Default)]
pub struct Scope {
    /// The package whose own manifest holds the entry.
    pub manifest_package: Option<String>,
    pub package: Option<Glob>,
    pub suite: Option<Glob>,
}

/// The value of `run`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunMode {
    Always,
    Never,
}

/// A reference to the user's bug tracker.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Issue {
    Number(u64),
    Url(String),
    /// Such as `PROJ-12`.
    Key(String),
}

impl Entry {
    /// Whether its scope and its `when` both hold.
    pub fn applies(&self, suite: &SuiteId, context: &WhenContext) -> bool {
        self.scope.holds(suite) && self.holds_under(context)
    }

    /// Whether its `when` holds.
    pub fn holds_under(&self, context: &WhenContext) -> bool {
        self.when.as_ref().is_none_or(|when| when.holds(context))
    }

    /// Whether a person has said something of its bug, which no run could say again.
    pub fn is_tracked(&self) -> bool {
        self.label.is_some()
            || self.issue.is_some()
            || self.owner.is_some()
            || self.since.is_some()
            || self.deadline().is_some()
    }

    /// Whether its tests run one to a process. One that is known to take its process down does.
    pub fn isolates(&self) -> bool {
        self.isolate || self.expects(FailureKind::Crash) || self.expects(FailureKind::Timeout)
    }

    /// Whether `match.kind` names this kind.
    pub fn expects(&self, kind: FailureKind) -> bool {
        self.matcher.as_ref().is_some_and(|matcher| matcher.kinds.contains(&kind))
    }

    /// Such as `2027-01-31, by 2.0.0`.
    pub fn deadline(&self) -> Option<String> {
        match (&self.expires, &self.fix_by) {
            (Some(date), Some(version)) => Some(format!("{date}, {version}")),
            (Some(date), None) => Some(date.to_string()),
            (None, Some(version)) => Some(version.to_string()),
            (None, None) => None,
        }
    }

    /// Its label or, failing that, its first test.
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.selectors[0].written)
    }
}

impl Scope {
    /// A suite without a name is in every scope.
    pub fn holds(&self, suite: &SuiteId) -> bool {
        let package = suite.package();
        !suite.is_named()
            || (self.manifest_package.as_ref().is_none_or(|own| own == package)
                && self.package.as_ref().is_none_or(|glob| glob.matches(package))
                && self.suite.as_ref().is_none_or(|glob| glob.matches(suite.as_str())))
    }

    /// The package as written, or that of the manifest.
    pub fn package_name(&self) -> Option<&str> {
        self.package.as_ref().map(Glob::as_str).or(self.manifest_package.as_deref())
    }

    pub fn is_everywhere(&self) -> bool {
        self.manifest_package.is_none() && self.package.is_none() && self.suite.is_none()
    }
}

impl Issue {
    pub fn parse(text: &str) -> Issue {
        match text.trim_start_matches('#').parse() {
            Ok(number) => Issue::Number(number),
            Err(_) if text.contains("://") => Issue::Url(text.to_owned()),
            Err(_) => Issue::Key(text.to_owned()),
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
