//! An expected failure, in whichever form it was written.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::when::{When, WhenContext};
use super::{BugKeys, Matcher, NameMatcher, NamedBug, Scope};
use crate::outcome::name::MAIN;
use crate::outcome::{FailureKind, SuiteId, TestNames};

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
    pub bug: Option<Arc<NamedBug>>,
    /// Its own keys and, where it has none, those of its bug.
    pub about: BugKeys,
    pub matcher: Option<Matcher>,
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

/// The value of `run`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunMode {
    Always,
    Never,
}

impl RunMode {
    pub fn as_str(self) -> &'static str {
        match self {
            RunMode::Always => "always",
            RunMode::Never => "never",
        }
    }
}

impl Selector {
    /// Whether it makes a `harness = false` target one test, whatever tests that displays.
    pub fn names_a_program(&self) -> bool {
        self.written == MAIN
    }
}

impl Entry {
    /// Whether its scope and its `when` both hold.
    pub fn applies(&self, suite: &SuiteId, context: &WhenContext) -> bool {
        self.scope.holds(suite) && self.holds_under(context)
    }

    /// Whether its scope and the form of its names allow a test of this suite.
    pub(super) fn can_be_in(&self, suite: &SuiteId, names: TestNames) -> bool {
        self.scope.holds(suite)
            && self
                .selectors
                .iter()
                .any(|selector| selector.names.could_name(names))
    }

    /// Whether its `when` holds.
    pub fn holds_under(&self, context: &WhenContext) -> bool {
        self.when.as_ref().is_none_or(|when| when.holds(context))
    }

    /// Whether a person has said something of its bug, which no run could say again.
    pub fn is_tracked(&self) -> bool {
        self.bug.is_some() || super::BUG_KEYS.iter().any(|key| self.about.has(key))
    }

    /// Whether it says which bug it is for.
    pub fn is_named(&self) -> bool {
        self.bug_name().is_some() || self.about.issue.is_some()
    }

    /// Its label or, failing that, the id of its bug.
    pub fn bug_name(&self) -> Option<&str> {
        self.about.label.as_deref().or(self.bug_id())
    }

    pub fn bug_id(&self) -> Option<&str> {
        self.bug.as_ref().map(|bug| &*bug.id)
    }

    /// Whether its tests run one to a process. One that is known to take its process down does.
    pub fn isolates(&self) -> bool {
        self.isolate || self.expects(FailureKind::Crash) || self.expects(FailureKind::Timeout)
    }

    /// The time limit of a test that these entries decide. It wins over any other limit.
    pub fn time_limit(entries: &[&Entry]) -> Option<Duration> {
        entries.iter().filter_map(|entry| entry.timeout).max()
    }

    /// Whether `match.kind` names this kind.
    pub fn expects(&self, kind: FailureKind) -> bool {
        self.matcher
            .as_ref()
            .is_some_and(|matcher| matcher.kinds.contains(&kind))
    }

    /// Such as `2027-01-31, 2.0.0`.
    pub fn deadline(&self) -> Option<String> {
        match (&self.about.expires, &self.about.fix_by) {
            (Some(date), Some(version)) => Some(format!("{date}, {version}")),
            (Some(date), None) => Some(date.to_string()),
            (None, Some(version)) => Some(version.to_string()),
            (None, None) => None,
        }
    }

    /// The name of its bug or, failing that, its first test.
    pub fn title(&self) -> &str {
        self.bug_name().unwrap_or(&self.selectors[0].written)
    }
}
